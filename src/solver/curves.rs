//! The curves g(t, 0) that a state holds, replica by replica.

use std::collections::BTreeMap;

use faer::MatRef;

use super::problem::Problem;
use crate::config::numerics::REPLICAS;
use crate::local::Layout;
use crate::model::symmetry::Symmetry;
use crate::model::transfer::Transfer;
use crate::record::Batches;
use crate::record::curve::mean_and_error;
use crate::tensor::{Tensor, flat, rows};

/// The autocorrelation of each site. A replica of a powder is the mean over its orientations.
pub fn of_sites(problem: &Problem, state: &[f64]) -> Batches {
    let (plan, layout) = (&problem.plan, &problem.plan.layout);
    let (count, points) = (layout.estimate.component_count(), layout.timeline.points());
    let mut components = vec![0.0; plan.site_count() * REPLICAS * points * count];
    let share = (plan.orientations() as f64).recip();
    let to_common = |tier: &Layout| Transfer::to_points(&tier.timeline, &layout.timeline);
    let transfers = Vec::from_iter(plan.tiers.coarser.iter().map(to_common));
    for (index, curve) in components.chunks_mut(points * count).enumerate() {
        let (site, own) = (index / REPLICAS, plan.layout_of(index / REPLICAS));
        for copy in (index % REPLICAS..plan.copies()).step_by(REPLICAS) {
            let shown = plan.local(copy).shown(own, &state[plan.states.of(copy, site)]);
            for (point, sums) in curve.chunks_mut(count).take(own.timeline.points()).enumerate() {
                sums.iter_mut().zip(own.entry(&shown, point, 0)).for_each(|(sum, value)| *sum += share * value);
            }
        }
        if let Some(tier) = plan.tiers.of(site).checked_sub(1) {
            let fine = transfers[tier].times(MatRef::from_row_major_slice(curve, points, count));
            curve.iter_mut().enumerate().for_each(|(number, value)| *value = fine[(number / count, number % count)]);
        }
    }
    let species = Vec::from_iter(plan.local(0).nuclei().iter().map(|nucleus| nucleus.species));
    in_laboratory(problem, layout.estimate, components, &species)
}

/// The local problem's further correlations, each with a site for each species.
pub fn of_signals(problem: &Problem, state: &[f64]) -> BTreeMap<&'static str, Batches> {
    let (plan, shares) = (&problem.plan, problem.site_shares());
    let length = 9 * plan.layout.timeline.points();
    let mut signals: BTreeMap<_, Vec<f64>> = BTreeMap::new();
    for copy in 0..plan.copies() {
        for (name, curves) in plan.local(copy).signals(&plan.layout, &plan.state_of(state, copy), &shares) {
            let all = signals.entry(name).or_insert_with(|| vec![0.0; curves.len() * REPLICAS * length]);
            for (species, curve) in curves.iter().enumerate() {
                let sums = &mut all[(species * REPLICAS + copy % REPLICAS) * length..];
                sums.iter_mut().zip(flat(curve)).for_each(|(sum, value)| *sum += value / plan.orientations() as f64);
            }
        }
    }
    let batches = |(name, components): (_, Vec<f64>)| {
        let species = Vec::from_iter(0..components.len() / (REPLICAS * length));
        (name, in_laboratory(problem, Symmetry::General, components, &species))
    };
    signals.into_iter().map(batches).collect()
}

/// From components in the turning frames, by site, replica and grid point. `species` is that of each site.
fn in_laboratory(problem: &Problem, family: Symmetry, components: Vec<f64>, species: &[usize]) -> Batches {
    let (output, count) = (&problem.output, family.component_count());
    let mut resampled = Vec::with_capacity(species.len() * REPLICAS * output.times.len() * count);
    for curve in components.chunks(problem.plan.layout.timeline.points() * count) {
        output.resampling.apply(curve, count, &mut resampled);
    }
    if let [frame] = &output.frames[..] {
        let basis = family.basis().iter().map(|unit| output.before_first_pulses(0, unit)).collect();
        return Batches { count: REPLICAS, basis, frame: frame.clone(), components: resampled };
    }
    // Batches have one frame for all sites.
    let mut turned = Vec::new();
    for (site, &species) in resampled.chunks(resampled.len() / species.len()).zip(species) {
        let own = output.frame_of(species);
        for (entry, frame) in site.chunks(count).zip(output.frames[own].iter().cycle()) {
            turned.extend(rows(&(frame * output.before_first_pulses(own, &family.expand(entry)))).as_flattened());
        }
    }
    let frame = vec![Tensor::identity(); output.times.len()];
    Batches { count: REPLICAS, basis: Symmetry::General.basis(), frame, components: turned }
}

/// The largest standard error of any site's g(t, 0), and of any signal.
pub fn largest_error(problem: &Problem, state: &[f64]) -> f64 {
    let of_batches = |batches: Batches| {
        let (count, length) = (batches.basis.len(), batches.frame.len() * batches.basis.len());
        let mut largest = 0.0_f64;
        for (point, frame) in batches.frame.iter().enumerate() {
            let units = Vec::from_iter(batches.basis.iter().map(|unit| frame * unit));
            for site in batches.components.chunks(REPLICAS * length) {
                let replica =
                    |own: &[f64]| units.iter().zip(&own[point * count..]).map(|(unit, part)| unit * *part).sum();
                let replicas: [Tensor; REPLICAS] = std::array::from_fn(|index| replica(&site[index * length..]));
                largest = largest.max(mean_and_error(replicas.into_iter()).1.max());
            }
        }
        largest
    };
    of_signals(problem, state).into_values().chain([of_sites(problem, state)]).map(of_batches).fold(0.0, f64::max)
}
