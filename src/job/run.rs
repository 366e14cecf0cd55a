//! One self-consistent calculation, from its start or its last checkpoint.

use std::path::Path;

use super::context::{Event, Job};
use super::host::Running;
use super::saver::{Save, Saver};
use super::underway::Underway;
use crate::config::Config;
use crate::config::numerics::Initial;
use crate::error::{Error, Result};
use crate::record::Record;
use crate::solver::initial::Guess;
use crate::solver::problem::Problem;
use crate::solver::resume::check_resumable;
use crate::solver::{Ending, Solver};
use crate::store::folder::Folder;

pub struct Outcome<'a> {
    pub ending: Ending,
    /// Its `record` is the last finished iteration.
    pub solver: Solver<'a>,
}

impl Job<'_> {
    /// Runs a config in the folder `out`, or without any file.
    pub fn run<'a>(&self, config: &'a Config, out: Option<&Path>) -> Result<Outcome<'a>> {
        self.run_problem(config, Problem::new(config, None, self.team.threads)?, out)
    }

    pub(super) fn run_problem<'a>(
        &self,
        config: &'a Config,
        problem: Problem,
        out: Option<&Path>,
    ) -> Result<Outcome<'a>> {
        problem.size(config, self.team.threads).check_node(self.team.ranks_on_node())?;
        let (folder, mut solver, underway) = match out {
            Some(out) => self.take_up(config, problem, out)?,
            None => (None, start(config, problem, None)?, None),
        };
        self.warn(&solver.problem.warnings);
        self.announce(&solver, underway.as_ref());
        let ending = std::thread::scope(|scope| {
            let most_pending = solver.problem.size(config, self.team.threads).records_in_waiting();
            let saver = folder.as_ref().map(|folder| Saver::start(scope, folder, most_pending)).transpose()?;
            let mut running = Running::new(self, saver, underway);
            let ending = solver.iterate(&mut running)?;
            if let Some(mut saver) = running.saver {
                (self.tell)(Event::Phase("saving"));
                if let (Ending::Stopped, Some(underway)) = (ending, running.underway) {
                    saver.save(Save::Partial, || underway.onto(solver.record()))?;
                }
                saver.finish()?;
            }
            Ok(ending)
        })?;
        if ending != Ending::Stopped {
            self.warn(&solver.caveats());
        }
        (self.tell)(Event::Ended { ending, history: &solver.history, out });
        Ok(Outcome { ending, solver })
    }

    /// Claims the folder, and takes up what it holds. Nothing in it changes until all input has been accepted.
    fn take_up<'a>(
        &self,
        config: &'a Config,
        problem: Problem,
        out: &Path,
    ) -> Result<(Option<Folder>, Solver<'a>, Option<Underway>)> {
        let guess = (self.fresh || !out.exists()).then(|| guess(config, &problem)).transpose()?;
        let within = |error: Error| error.within(out.display());
        let (folder, latest) = self.open(out, |record| check_resumable(config, &problem, record).map_err(within))?;
        let Some(mut record) = latest else { return Ok((Some(folder), start(config, problem, guess)?, None)) };
        let underway = Underway::take_from(&mut record).map_err(within)?;
        let solver = Solver::resume(config, problem, record, self.team.threads).map_err(within)?;

        // A kill can fall between a checkpoint and its result.
        let is_finished = solver.next_samples().is_none();
        let is_current = |(iterations, converged)| iterations == solver.history.len() && (converged || !is_finished);
        if !solver.history.is_empty() && !folder.result_progress().is_some_and(is_current) {
            folder.save_result(&solver.record())?;
        }
        Ok((Some(folder), solver, underway))
    }

    fn announce(&self, solver: &Solver, underway: Option<&Underway>) {
        if solver.next_samples().is_none() {
            return;
        }
        self.note(&format!("{}; {}", solver.problem.describe(), self.team.describe()));
        match (solver.history.len(), underway.map(|underway| (100.0 * underway.partial.share_done()).floor())) {
            (done, Some(percent)) => self.note(&format!("resuming {percent} % into iteration {}", done + 1)),
            (0, None) => {}
            (done, None) => self.note(&format!("resuming after iteration {done}")),
        }
    }
}

pub(super) fn guess(config: &Config, problem: &Problem) -> Result<Guess> {
    match &config.iteration.initial {
        Initial::Gaussian => Ok(Guess::GAUSSIAN),
        Initial::Exponential => Ok(Guess::EXPONENTIAL),
        Initial::Earlier(path) => {
            Record::open(path).and_then(|record| Guess::from_record(&record, config, problem)).map_err(|error| {
                error.within("iteration.initial is neither \"gaussian\", \"exponential\" nor a fitting result")
            })
        }
    }
}

/// A new run, from a guess that is `known` already, or else from that of the config.
fn start(config: &Config, problem: Problem, known: Option<Guess>) -> Result<Solver<'_>> {
    let guess = known.map_or_else(|| guess(config, &problem), Ok)?;
    Ok(Solver::start(config, problem, &guess))
}
