//! The self-consistency loop.
//!
//! Sixteen replicas iterate side by side, each with its own covariance and its own random numbers.
//! Their mean is the answer. Their scatter is its error, which so includes the noise that earlier
//! iterations feed back.

pub mod budget;
mod change;
mod checkpoint;
mod grid;
mod initial;
mod moments;
pub mod problem;
pub mod sampling;
mod scatter;
mod schedule;

use std::time::Instant;

use self::change::Drift;
pub use self::checkpoint::check_resumable;
use self::problem::Problem;
use self::sampling::Sampling;
use self::schedule::Schedule;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::ranks::{Partial, Stop, Team, Timings, Workload, launcher};
use crate::record::{Iteration, Record};

pub const REPLICAS: usize = crate::config::numerics::FEWEST_SAMPLES as usize;

/// Iterates a config to self-consistency on all cores of this process, and writes no file.
///
/// One iteration maps g to the moments w^{ab}(t) = J² Σ_rc χ^{ab}_{rc} g^{rc}(t) + N^{ab} of a Gaussian
/// field W, and back to g^{ab}(t) = ⟨R_ab(t)⟩/4, with R the rotation of dS/dt = (W + γB e_z) × S.
/// Here J is `model.coupling`, γB is `model.field` and N is `model.noise_variance`.
///
/// The result has the same bits as that of `spindmft run`. Check [`Record::converged`].
///
/// # Errors
/// [`Error::Input`] if a file named in the config is invalid, or the problem does not fit in memory.
pub fn solve(config: &Config) -> std::result::Result<Record, Error> {
    let team = Team::alone(launcher::granted_threads(None), Stop::default());
    let mut solver = Solver::start(config, Problem::new(config, None, team.threads)?)?;
    solver.problem.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    solver.iterate(&team, &mut ())?;
    Ok(solver.record())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Converged,
    OutOfIterations,
    Stopped,
}

/// Watches the loop; checkpoints and progress are observers.
pub trait Observer {
    fn after_round(&mut self, _solver: &Solver, _underway: &Underway, _partial: &Partial) -> Result<()> {
        Ok(())
    }

    fn after_iteration(&mut self, _solver: &mut Solver) -> Result<()> {
        Ok(())
    }
}

impl Observer for () {}

/// An iteration that has begun.
#[derive(Debug, Clone, Copy, Default)]
pub struct Underway {
    pub samples: u64,
    pub block_count: u64,
    /// Wall time, that of earlier jobs included.
    pub seconds: f64,
    pub eigenbasis_seconds: f64,
    pub io_seconds: f64,
}

pub struct Solver<'a> {
    pub config: &'a Config,
    pub problem: Problem,
    /// g in the turning frame, by stream, entry and component.
    correlations: Vec<f64>,
    pub history: Vec<Iteration>,
    drifts: Vec<Drift>,
    /// What an earlier job, or a stop, left of the next iteration.
    pub underway: Option<(Underway, Partial)>,
}

impl<'a> Solver<'a> {
    pub fn start(config: &'a Config, problem: Problem) -> Result<Self> {
        let correlations = initial::correlations(config, &problem)?;
        Ok(Self { config, problem, correlations, history: Vec::new(), drifts: Vec::new(), underway: None })
    }

    pub fn iterate(&mut self, team: &Team, observer: &mut impl Observer) -> Result<Ending> {
        let mut is_first = true;
        while let Some(samples) = self.next_samples() {
            if self.history.len() >= self.config.iteration.max {
                return Ok(Ending::OutOfIterations);
            }
            // However short a job is, it does at least one round.
            if (!is_first && team.stop.is_due()) || !self.step(samples, team, observer)? {
                return Ok(Ending::Stopped);
            }
            observer.after_iteration(self)?;
            is_first = false;
        }
        // Sampling noise clips well under one error's worth, and a real misfit shifts g by a tenth of the weight.
        if let Some(last) = self.history.last().filter(|last| last.clipped_weight > 5.0 * last.error.max(1e-6)) {
            tracing::warn!(
                "a share of {:.1e} of the field's variance was clipped, and the error bars leave that out; raise \
                 time.max, or set sampling.sampler = \"dense\"",
                last.clipped_weight
            );
        }
        Ok(Ending::Converged)
    }

    /// The samples of the next iteration, or `None` once the run has converged.
    pub fn next_samples(&self) -> Option<u64> {
        self.schedule().next(&self.history, &self.drifts)
    }

    /// The samples that are likely still to be drawn, those of the next iteration included.
    pub fn samples_to_come(&self) -> f64 {
        self.schedule().samples_to_come(&self.history, &self.drifts)
    }

    fn schedule(&self) -> Schedule {
        Schedule::new(&self.config.sampling, &self.problem)
    }

    /// Applies the self-consistency map once, and tells whether it got to the end.
    fn step(&mut self, samples: u64, team: &Team, observer: &mut impl Observer) -> Result<bool> {
        let begun = Instant::now();
        let earlier = self.underway.take();
        let sampling = Sampling::new(&self.problem, &self.correlations, self.history.len() + 1, samples, team.threads);
        let block_count = sampling.block_count();
        let shape = (samples, block_count, sampling.window(block_count - 1).end);
        let (mut underway, mut partial) = match earlier {
            Some((earlier, sums)) if (earlier.samples, earlier.block_count, sums.fixed_point_sums.len()) == shape => {
                (earlier, sums)
            }
            _ => (Underway { samples, block_count, ..Underway::default() }, Partial::new(&sampling)),
        };
        underway.eigenbasis_seconds += begun.elapsed().as_secs_f64();

        let seconds_before = underway.seconds;
        let is_done = team.sum(&sampling, &mut partial, |partial| {
            let observed = Instant::now();
            underway.seconds = seconds_before + begun.elapsed().as_secs_f64();
            observer.after_round(self, &underway, partial)?;
            underway.io_seconds += observed.elapsed().as_secs_f64();
            Ok(())
        })?;
        if !is_done {
            self.underway = Some((underway, partial));
            return Ok(false);
        }

        let Timings { broadcast, sampling: sampling_seconds, allreduce } = partial.timings;
        let (correlations, quality) = sampling.finish(partial);
        let (change, drift) = change::between(&self.problem, &self.correlations, &correlations);
        self.correlations = correlations;
        self.drifts.push(drift);
        self.history.push(Iteration {
            samples,
            ranks: team.ranks() as u64,
            threads: team.threads as u64,
            change,
            error: self.largest_error(),
            seconds: seconds_before + begun.elapsed().as_secs_f64(),
            phases: [underway.eigenbasis_seconds, broadcast, sampling_seconds, allreduce, underway.io_seconds],
            ..quality
        });
        Ok(true)
    }
}
