//! How far one iteration moved the correlation, and whether that was more than noise.

use super::average::Average;
use super::problem::Problem;
use crate::config::numerics::REPLICAS;
use crate::local::Layout;
use crate::tensor::{Tensor, about_z};

/// The ends of the stretches of time that are judged apart, so that a large early signal cannot hide
/// a tail that is still moving.
const STRETCH_ENDS: [f64; 6] = [1.0 / 64.0, 1.0 / 16.0, 0.25, 0.5, 0.75, 1.0];
/// The rms change allowed, in standard errors, over all times and in any one stretch and component.
const ALLOWED_OVERALL: f64 = 2.0;
const ALLOWED_IN_A_STRETCH: f64 = 4.0;
/// Changes in g below this are the rounding of single precision.
const ROUNDING: f64 = 3e-8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Drift {
    /// Whether the change was within its statistical error everywhere.
    pub is_settled: bool,
    /// The rms change, with the noise subtracted in squares.
    pub size: f64,
    /// The largest standard error of the change in the average over all spins.
    pub noise: f64,
}

/// Sums of the squared mean change, and of its squared standard error.
#[derive(Debug, Clone, Copy, Default)]
struct Squares {
    change: f64,
    noise: f64,
    count: f64,
}

/// The paper's ΔI, and the drift.
pub fn between(problem: &Problem, before: &[f64], after: &[f64]) -> (f64, Drift) {
    let plan = &problem.plan;
    let cells = Vec::from_iter((0..plan.tiers.count()).map(|tier| cells_of(plan.tier(tier))));
    let empty = vec![Squares::default(); STRETCH_ENDS.len() * plan.layout.estimate.component_count()];
    let (shares, orientations) = (problem.site_shares(), plan.orientations() as f64);

    // A shift that all sites share can hide in each site's noise, so their average is judged too.
    let (mut of_sites, mut of_average) = (empty.clone(), empty);
    let (mut averages, mut largest) = (vec![Average::new(plan); REPLICAS], 0.0_f64);
    for (site, share) in shares.iter().enumerate() {
        let (layout, length) = (plan.layout_of(site), plan.layout_of(site).length());
        let mut changes = vec![0.0; REPLICAS * length];
        for copy in 0..plan.copies() {
            let own = plan.states.of(copy, site).start;
            let differences = after[own..].iter().zip(&before[own..]).map(|(after, before)| after - before);
            let changes = changes[copy % REPLICAS * length..][..length].iter_mut();
            changes.zip(differences).for_each(|(change, difference)| *change += difference / orientations);
        }
        averages.iter_mut().zip(changes.chunks(length)).for_each(|(average, own)| average.add(site, *share, own));
        let mean = add_squares(&changes, &cells[plan.tiers.of(site)], &mut of_sites);
        let frames = &layout.timeline.frame(plan.local(0).nuclei()[site].species).at_points;
        let in_laboratory = |(point, frame): (usize, &Tensor)| {
            let afterwards = about_z(problem.larmor.afterwards * layout.timeline.times[point]);
            (afterwards * frame * layout.estimate.expand(layout.entry(&mean, point, 0))).abs()
        };
        largest = largest.max(frames.iter().enumerate().map(in_laboratory).sum::<Tensor>().max() / frames.len() as f64);
    }
    if shares.len() > 1 {
        add_squares(&Vec::from_iter(averages.into_iter().flat_map(Average::finish)), &cells[0], &mut of_average);
    } else {
        of_average.clone_from(&of_sites);
    }
    let judged = total(&of_average);
    let size = ((judged.change - judged.noise).max(0.0) / judged.count).sqrt();
    let is_settled = is_noise(&of_sites) && is_noise(&of_average) && rest_is_settled(problem, before, after);
    let noise = of_average.iter().map(|cell| cell.noise / cell.count.max(1.0)).fold(0.0, f64::max).sqrt();
    (largest, Drift { is_settled, size, noise })
}

/// For each number of a correlation, its stretch of time and its component.
fn cells_of(layout: &Layout) -> Vec<usize> {
    let (components, steps) = (layout.estimate.component_count(), layout.timeline.steps() as f64);
    let stretch = |later: usize| STRETCH_ENDS.partition_point(|end| end * steps < later as f64);
    let of_pair = |(later, _)| (0..components).map(move |part| stretch(later) * components + part);
    layout.pairs.iter().flat_map(of_pair).collect()
}

/// Judges each number that the local problem wants settled.
fn rest_is_settled(problem: &Problem, before: &[f64], after: &[f64]) -> bool {
    let plan = &problem.plan;
    let numbers = |state, copy| plan.local(copy).settling(&plan.layout, &plan.state_of(state, copy));
    let change =
        |copy| numbers(after, copy).into_iter().zip(numbers(before, copy)).map(|(after, before)| after - before);
    let changes: Vec<f64> = (0..REPLICAS).flat_map(change).collect();
    let mut squares = vec![Squares::default(); changes.len() / REPLICAS];
    add_squares(&changes, &Vec::from_iter(0..squares.len()), &mut squares);
    squares.chunks(1).all(is_noise)
}

/// Adds each number's mean over the replicas, and its error, to its cell. Returns the means.
fn add_squares(changes: &[f64], cells: &[usize], squares: &mut [Squares]) -> Vec<f64> {
    let replicas = REPLICAS as f64;
    let judge = |(index, &cell): (usize, &usize)| {
        let values = changes[index..].iter().step_by(cells.len());
        let mean = values.clone().sum::<f64>() / replicas;
        squares[cell].change += mean * mean;
        squares[cell].noise += values.map(|value| (value - mean).powi(2)).sum::<f64>() / (replicas * (replicas - 1.0));
        squares[cell].count += 1.0;
        mean
    };
    cells.iter().enumerate().map(judge).collect()
}

fn total(cells: &[Squares]) -> Squares {
    let sum = |part: fn(&Squares) -> f64| cells.iter().map(part).sum();
    Squares { change: sum(|cell| cell.change), noise: sum(|cell| cell.noise), count: sum(|cell| cell.count) }
}

fn is_noise(cells: &[Squares]) -> bool {
    let all = total(cells);
    // Where g is nearly exact, a change far below the typical error does not matter.
    let floor = ROUNDING.powi(2) + 1e-3 * all.noise / all.count.max(1.0);
    let is_within = |cell: &Squares, allowed: f64| cell.change <= allowed * allowed * (cell.noise + floor * cell.count);
    is_within(&all, ALLOWED_OVERALL) && cells.iter().all(|cell| is_within(cell, ALLOWED_IN_A_STRETCH))
}
