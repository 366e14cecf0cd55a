//! How far one iteration moved the correlation, and whether that was more than noise.

use super::REPLICAS;
use super::problem::Problem;
use crate::tensor::Tensor;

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
    let (length, components) = (problem.stream_length(), problem.estimate.component_count());
    let stretch =
        |later: usize| STRETCH_ENDS.partition_point(|end| end * (problem.timeline.steps as f64) < later as f64);
    let cells: Vec<usize> = problem
        .entries()
        .flat_map(|(later, _)| (0..components).map(move |part| stretch(later) * components + part))
        .collect();
    let frames = problem.laboratory_frames();
    let empty = vec![Squares::default(); STRETCH_ENDS.len() * components];

    // A shift that all sites share can hide in each site's noise, so their average is judged too.
    let (mut of_sites, mut of_average) = (empty.clone(), empty);
    let mut average = vec![0.0; if problem.site_count > 1 { REPLICAS * length } else { 0 }];
    let mut largest = 0.0_f64;
    for (site, share) in problem.site_shares() {
        let own = site * REPLICAS * length..(site + 1) * REPLICAS * length;
        let changes: Vec<f64> =
            after[own.clone()].iter().zip(&before[own]).map(|(after, before)| after - before).collect();
        average.iter_mut().zip(&changes).for_each(|(average, change)| *average += share * change);
        let mean = add_squares(&changes, &cells, &mut of_sites);
        let in_laboratory = |(point, frame): (usize, &Tensor)| {
            (frame * problem.estimate.expand(&mean[problem.entry_index(point, 0) * components..][..components])).abs()
        };
        largest = largest.max(frames.iter().enumerate().map(in_laboratory).sum::<Tensor>().max() / frames.len() as f64);
    }
    if !average.is_empty() {
        add_squares(&average, &cells, &mut of_average);
    }
    let judged = total(if average.is_empty() { &of_sites } else { &of_average });
    let size = ((judged.change - judged.noise).max(0.0) / judged.count).sqrt();
    (largest, Drift { is_settled: is_noise(&of_sites) && is_noise(&of_average), size })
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
