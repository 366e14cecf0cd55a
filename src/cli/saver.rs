//! The observer that writes checkpoints.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::ranks::Partial;
use crate::record::Record;
use crate::solver::{Observer, Solver, Underway};
use crate::store::folder::Folder;

/// An unfinished iteration is saved after this long. The wait then doubles, so that a job of any
/// length loses at most half its work to a kill, and never more than `LONGEST_WAIT`.
const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// Waiting this many times the length of a save keeps timed saves under 1 % of the run.
const WORK_PER_SAVE: u32 = 100;

pub struct Saver<'a> {
    folder: &'a Folder,
    started: Instant,
    next_save: Instant,
}

impl<'a> Saver<'a> {
    pub fn new(folder: &'a Folder) -> Self {
        let started = Instant::now();
        Self { folder, started, next_save: started + FIRST_WAIT }
    }

    /// A kill can fall between a checkpoint and its result.
    pub fn bring_result_up_to_date(&self, solver: &Solver, out: &Path) -> Result<()> {
        let is_finished = solver.next_samples().is_none();
        let is_current =
            |result: Record| result.iterations() == solver.history.len() && (result.converged || !is_finished);
        if solver.history.is_empty() || Record::open(out).is_ok_and(is_current) {
            return Ok(());
        }
        self.folder.save_result(&solver.record())
    }

    fn plan_next_save(&mut self, last_took: Duration) {
        let wait = self.started.elapsed().clamp(FIRST_WAIT, LONGEST_WAIT).max(last_took * WORK_PER_SAVE);
        self.next_save = Instant::now() + wait;
    }
}

impl Observer for Saver<'_> {
    fn after_round(&mut self, solver: &Solver, underway: &Underway, partial: &Partial) -> Result<()> {
        let begun = Instant::now();
        if begun >= self.next_save && partial.blocks_done < underway.block_count {
            self.folder.save_partial(&solver.partial_record(underway, partial))?;
            self.plan_next_save(begun.elapsed());
        }
        Ok(())
    }

    fn after_iteration(&mut self, solver: &mut Solver) -> Result<()> {
        let begun = Instant::now();
        self.folder.save_checkpoint(&solver.record())?;
        let took = begun.elapsed();
        self.plan_next_save(took / 2);
        let line = solver.history.last_mut().expect("an iteration has just ended");
        line.seconds += took.as_secs_f64();
        line.phases[line.phases.len() - 1] += took.as_secs_f64();
        // A file cannot hold the time of its own writing, so the final result is written once more.
        if solver.next_samples().is_none() {
            self.folder.save_result(&solver.record())?;
        }
        Ok(())
    }
}
