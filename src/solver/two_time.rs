//! The correlation between all pairs of the result's times, from whichever pairs the state holds.

use std::borrow::Cow;

use super::average::Average;
use super::problem::Problem;
use crate::config::numerics::REPLICAS;
use crate::local::Layout;
use crate::model::resampling::MOST_POINTS;
use crate::record::TwoTime;
use crate::record::curve::mean_and_error;
use crate::tensor::Tensor;

/// The site average of g(t_l, t_m), with g^{ab}(t_m, t_l) = g^{ba}(t_l, t_m).
pub fn of_state(problem: &Problem, state: &[f64]) -> TwoTime {
    let (layout, output) = (&problem.plan.layout, &problem.output);
    let (count, averages) = (output.times.len(), averages(problem, state));
    let mut all = TwoTime { g: vec![Tensor::zeros(); count * count], errors: vec![Tensor::zeros(); count * count] };
    for later in 0..count {
        let reach = output.resampling.weights(later).last().map_or(0, |(point, _)| point) + MOST_POINTS;
        let mut replicas = vec![[Tensor::zeros(); REPLICAS]; later + 1];
        for (index, average) in averages.iter().enumerate() {
            let (frame, replica) = (index / REPLICAS, index % REPLICAS);
            let at = |point| {
                output
                    .resampling
                    .weights(later)
                    .map(|(own, weight)| pair(layout, frame, average, own, point) * weight)
                    .sum()
            };
            let (row, frames): (Vec<Tensor>, _) =
                ((0..layout.timeline.points().min(reach)).map(at).collect(), &output.frames[frame]);
            for (earlier, replicas) in replicas.iter_mut().enumerate() {
                let g = output.resampling.weights(earlier).map(|(point, weight)| row[point] * weight).sum();
                replicas[replica] +=
                    frames[later] * output.before_first_pulses(frame, &g) * frames[earlier].transpose();
            }
        }
        for (earlier, replicas) in replicas.into_iter().enumerate() {
            let (g, errors) = mean_and_error(replicas.into_iter());
            (all.g[earlier * count + later], all.errors[earlier * count + later]) = (g.transpose(), errors.transpose());
            (all.g[later * count + earlier], all.errors[later * count + earlier]) = (g, errors);
        }
    }
    all
}

/// For each frame and replica, the part of the average over all spins that its sites give.
fn averages<'a>(problem: &Problem, state: &'a [f64]) -> Vec<Cow<'a, [f64]>> {
    let plan = &problem.plan;
    let shown = |copy, site| plan.local(copy).shown(plan.layout_of(site), &state[plan.states.of(copy, site)]);
    if plan.site_count() * plan.orientations() * problem.output.frames.len() == 1 {
        return (0..REPLICAS).map(|copy| shown(copy, 0)).collect();
    }
    let mut averages = vec![Average::new(plan); problem.output.frames.len() * REPLICAS];
    for ((site, share), nucleus) in problem.site_shares().into_iter().enumerate().zip(plan.local(0).nuclei()) {
        for copy in 0..plan.copies() {
            let average = &mut averages[problem.output.frame_of(nucleus.species) * REPLICAS + copy % REPLICAS];
            average.add(site, share / plan.orientations() as f64, &shown(copy, site));
        }
    }
    averages.into_iter().map(|average| average.finish().into()).collect()
}

/// g̃ between any two grid points. An origin that the state lacks lies whole cycles after one that it has.
fn pair(layout: &Layout, species: usize, correlation: &[f64], one: usize, other: usize) -> Tensor {
    if one < other {
        return pair(layout, species, correlation, other, one).transpose();
    }
    let cycle = layout.timeline.cycle.as_ref().map_or(1, ExactSizeIterator::len);
    let shift = (other + 1).saturating_sub(layout.pairs.origins).next_multiple_of(cycle);
    let g = layout.estimate.expand(layout.entry(correlation, one - shift, other - shift));
    if shift == 0 {
        return g;
    }
    let frames = &layout.timeline.frame(species).at_points;
    frames[one].tr_mul(&frames[one - shift]) * g * frames[other - shift].tr_mul(&frames[other])
}
