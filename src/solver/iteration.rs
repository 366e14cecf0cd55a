//! The paper's six steps.
//!
//! Sixteen replicas iterate side by side, each with its own covariance and its own random numbers.
//! Their mean is the answer. Their scatter is its error, which so includes the noise that earlier
//! iterations feed back.

use super::change::{self, Drift};
use super::initial::Guess;
use super::problem::Problem;
use super::sampling::Sampling;
use super::schedule::Schedule;
use super::{curves, moments};
use crate::config::Config;
use crate::error::Result;
use crate::record::Iteration;

pub struct Solver<'a> {
    pub config: &'a Config,
    pub problem: Problem,
    /// The state of each stream: g in the turning frame, and the local problem's extra numbers.
    pub(super) state: Vec<f64>,
    pub history: Vec<Iteration>,
    pub(super) drifts: Vec<Drift>,
}

/// Whoever runs the loop. It has the ranks, the clocks and the files.
pub trait Host {
    /// Tells whether to give up work that begins now.
    fn cancel(&self) -> impl Fn() -> bool;

    /// The totals of all blocks, or `None` after a stop.
    fn sum(&mut self, solver: &Solver, sampling: &mut Sampling) -> Result<Option<Vec<f64>>>;

    fn after_iteration(&mut self, solver: &mut Solver) -> Result<()>;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Converged,
    OutOfIterations,
    Stopped,
}

impl<'a> Solver<'a> {
    pub fn start(config: &'a Config, problem: Problem, guess: &Guess) -> Self {
        // 1. Guess the correlation g.
        Self {
            config,
            state: guess.state(&problem, problem.plan.copies()),
            problem,
            history: Vec::new(),
            drifts: Vec::new(),
        }
    }

    pub fn iterate(&mut self, host: &mut impl Host) -> Result<Ending> {
        // 6. Repeat until g changes by no more than its noise.
        while let Some(samples) = self.next_samples() {
            if self.history.len() >= self.config.iteration.max {
                return Ok(Ending::OutOfIterations);
            }
            // 2. The neighbours' g gives the second moments of the mean field.
            let moments = moments::of_state(&self.problem, &self.state, &host.cancel());
            let Some(moments) = moments else { return Ok(Ending::Stopped) };
            // 3 and 4. Draw histories of that field, and solve the local problem in each.
            let mut sampling = Sampling::new(&self.problem.plan, &self.state, moments, self.history.len() + 1, samples);
            let Some(totals) = host.sum(self, &mut sampling)? else { return Ok(Ending::Stopped) };
            // 5. Their average is the new g.
            let (state, line) = sampling.finish(&self.state, totals);
            self.accept(state, line);
            host.after_iteration(self)?;
        }
        Ok(Ending::Converged)
    }

    fn accept(&mut self, state: Vec<f64>, line: Iteration) {
        let (change, drift) = change::between(&self.problem, &self.state, &state);
        self.history.push(Iteration { change, error: curves::largest_error(&self.problem, &state), ..line });
        self.drifts.push(drift);
        self.state = state;
    }

    /// The samples of the next iteration, or `None` once the run has converged.
    pub fn next_samples(&self) -> Option<u64> {
        self.schedule().next(&self.history, &self.drifts)
    }

    /// The samples of each iteration that is likely still to come.
    pub fn samples_to_come(&self) -> Vec<u64> {
        self.schedule().samples_to_come(&self.history, &self.drifts)
    }

    fn schedule(&self) -> Schedule {
        Schedule::new(&self.config.sampling, &self.problem.plan)
    }
}
