//! What a run will cost.

use std::time::Instant;

use super::run::start;
use crate::config::Config;
use crate::error::Result;
use crate::solver::Solver;
use crate::solver::budget::Size;
use crate::solver::problem::Problem;
use crate::sums::Workload;

/// Timing a problem needs part of its memory, and `check` often runs on a shared login node.
const MOST_BYTES_TO_TIME: f64 = 3e9;

pub struct Forecast {
    pub description: String,
    pub size: Size,
    /// On one core. `None` if measuring that would itself take too much memory.
    pub seconds: Option<f64>,
}

pub fn of(config: &Config, problem: Problem, threads: usize) -> Result<Forecast> {
    let (description, size) = (problem.describe(), problem.size(config, threads));
    let solver = (size.memory() <= MOST_BYTES_TO_TIME).then(|| start(config, problem, None)).transpose()?;
    Ok(Forecast { description, size, seconds: solver.as_ref().map(core_seconds) })
}

/// From the speed of two blocks.
fn core_seconds(solver: &Solver) -> f64 {
    let iterations = solver.samples_to_come();
    let sampling = solver.trial(iterations[iterations.len() - 1]);
    let (mut scratch, mut sums) = (Default::default(), vec![0.0; sampling.window(0).len()]);
    let [with_basis, without] = [0, 0].map(|block| {
        let begun = Instant::now();
        sampling.compute(block, &mut scratch, &mut sums, &|| false);
        begun.elapsed().as_secs_f64()
    });
    let bases = (with_basis - without).max(0.0) * (sampling.stream_count() * iterations.len()) as f64;
    bases + without * sampling.block_count() as f64 * iterations.iter().sum::<u64>() as f64 / sampling.samples() as f64
}
