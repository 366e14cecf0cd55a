//! The memory and time that a problem needs.

use std::time::Instant;

use super::problem::Problem;
use super::sampling::Sampling;
use super::{REPLICAS, Solver};
use crate::config::Config;
use crate::config::numerics::Sampler;
use crate::error::{Result, refuse};
use crate::machine::{self, format_bytes};
use crate::model::symmetry::Symmetry;
use crate::ranks::Workload;

const USUAL_ITERATIONS: f64 = 9.0;

#[derive(Debug, Clone, Copy)]
pub struct Size {
    pub sampler: Sampler,
    pub steps: usize,
    pub estimate: Symmetry,
    pub site_count: usize,
    pub threads: usize,
}

impl Size {
    pub fn of(problem: &Problem, threads: usize) -> Self {
        let Problem { sampler, estimate, site_count, .. } = *problem;
        Self { sampler, steps: problem.timeline.steps, estimate, site_count, threads }
    }

    /// The bytes of one stream's estimate.
    fn stream_bytes(self) -> f64 {
        let points = self.steps as f64 + 1.0;
        let entries = if self.sampler == Sampler::TwoTime { points * (points + 1.0) / 2.0 } else { points };
        8.0 * entries * self.estimate.component_count() as f64
    }

    /// The bytes of the result and all checkpoints.
    pub fn disk(self) -> f64 {
        let (points, sites) = (self.steps as f64 + 1.0, self.site_count as f64);
        let tensors = points * (3.0 + 2.0 * sites + if self.sampler == Sampler::TwoTime { 2.0 * points } else { 0.0 });
        (USUAL_ITERATIONS + 1.0) * (3e4 + sites * REPLICAS as f64 * self.stream_bytes() + 72.0 * tensors)
    }

    /// The peak of rank 0 in bytes. The other ranks need less.
    pub fn memory(self) -> f64 {
        let (points, sites, threads) = (self.steps as f64 + 1.0, self.site_count as f64, self.threads as f64);
        let stream = self.stream_bytes();
        // The state is held as correlations, moments, sums, a record and a file image.
        let state = 7.0 * sites * REPLICAS as f64 * stream;
        let output = points * (3000.0 + 450.0 * sites) + 8.0 * sites * sites;
        let per_thread = match self.sampler {
            Sampler::Dense => points * (4000.0 + 100.0 * points.min(500.0)),
            Sampler::Fourier => points * 1500.0,
            Sampler::TwoTime => 8.0 * stream + points * 20_000.0,
        };
        30e6 + state + output + threads * per_thread
    }

    pub fn check(self, config: &Config) -> Result<()> {
        let available = machine::memory() as f64;
        if self.memory() <= available {
            return Ok(());
        }
        let fitting = (1..self.steps).take_while(|&steps| Self { steps, ..self }.memory() <= available).count();
        let cure = match config.time.steps {
            _ if fitting == 0 => "use fewer sites or threads".into(),
            Some(_) => format!("time.steps = {fitting} would fit"),
            None if self.sampler == Sampler::TwoTime => format!(
                "{fitting} steps would fit, but the shortest pulse or gap sets the grid; make short pulses \
                 instantaneous, choose rounder times, or lower time.max"
            ),
            None => format!("{fitting} steps would fit; lower time.max, or ask for less accuracy"),
        };
        refuse!(
            "{} steps with the {} sampler need {} of memory, and this machine has {}; {cure}",
            self.steps,
            self.sampler.name(),
            format_bytes(self.memory()),
            format_bytes(available)
        )
    }
}

impl Solver<'_> {
    /// The seconds on one core that the rest of the run will take, from the speed of two blocks.
    pub fn core_seconds_to_expect(&self) -> f64 {
        let problem = &self.problem;
        let (block_samples, samples) = (Sampling::block_samples(problem.sampler), self.samples_to_come());
        let two_blocks_or_more = (samples as u64).max(2 * block_samples * REPLICAS as u64);
        let sampling = Sampling::without_bases(problem, &self.correlations, 1, two_blocks_or_more);
        let (mut scratch, mut sums) = (Default::default(), vec![0.0; sampling.window(0).len()]);
        let [with_basis, without] = [0, 1].map(|block| {
            let begun = Instant::now();
            sampling.compute(block, &mut scratch, &mut sums, &|| false);
            begun.elapsed().as_secs_f64()
        });
        let bases = (with_basis - without).max(0.0) * problem.stream_count() as f64 * USUAL_ITERATIONS;
        bases + without / block_samples as f64 * samples * problem.site_count as f64
    }
}
