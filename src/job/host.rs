//! What happens around the loop: the sums on the ranks, the clocks, the checkpoints and the progress.

use std::time::Instant;

use super::context::{Event, Job};
use super::partial::SaveTimer;
use super::projection::sampling_work;
use super::saver::{Save, Saver};
use super::underway::{Clocks, Underway};
use crate::error::Result;
use crate::solver::sampling::Sampling;
use crate::solver::{Host, Solver};
use crate::sums::Partial;

pub struct Running<'a> {
    job: &'a Job<'a>,
    /// `None` for a run without a folder.
    pub saver: Option<Saver>,
    /// What an earlier job, or a stop, left of the next iteration.
    pub underway: Option<Underway>,
    timer: SaveTimer,
    clocks: Clocks,
    /// In this job.
    samples_drawn: u64,
    /// What one thread took for a sample in the last iteration.
    sample_seconds: Option<f64>,
}

impl<'a> Running<'a> {
    pub fn new(job: &'a Job, saver: Option<Saver>, underway: Option<Underway>) -> Self {
        Self {
            job,
            saver,
            underway,
            timer: SaveTimer::start(),
            clocks: Clocks::start(),
            samples_drawn: 0,
            sample_seconds: None,
        }
    }

    /// `first` is the time and the share done after the first round of this iteration.
    fn show_progress(&self, solver: &Solver, samples: u64, done: f64, first: (Instant, f64)) {
        let to_come = solver.samples_to_come().iter().map(|&samples| samples as f64).sum::<f64>();
        let (before, drawn) = (self.samples_drawn as f64, done * samples as f64);
        let seconds_left = (to_come - drawn) / ((done - first.1) * samples as f64) * first.0.elapsed().as_secs_f64();
        let doing = format!("{:.0} % through iteration {}", (100.0 * done).floor(), solver.history.len() + 1);
        (self.job.tell)(Event::Advanced { share: (before + drawn) / (before + to_come), seconds_left, doing: &doing });
    }
}

impl Host for Running<'_> {
    fn cancel(&self) -> impl Fn() -> bool {
        self.job.team.cancel(self.job.team.stop.time_left())
    }

    fn sum(&mut self, solver: &Solver, sampling: &mut Sampling) -> Result<Option<Vec<f64>>> {
        let (team, samples) = (self.job.team, sampling.samples());
        // However short a job is, it tries at least one round.
        if self.samples_drawn > 0 && team.stop.is_due() {
            return Ok(None);
        }
        let earlier =
            self.underway.take().filter(|earlier| earlier.samples == samples && earlier.partial.fits(sampling));
        let Underway { mut partial, mut clocks, .. } =
            earlier.unwrap_or_else(|| Underway { samples, partial: Partial::new(sampling), clocks: self.clocks });
        (self.job.tell)(Event::Phase(&format!("finding the eigenbasis of iteration {}", solver.history.len() + 1)));

        team.block_seconds
            .set(self.sample_seconds.map(|seconds| seconds * samples as f64 / partial.block_count as f64));
        let (mut timings, mut first_round) = (clocks.team, None);
        let is_done = team.sum(sampling, &mut partial, &mut timings, |partial, &timings| {
            let begun = Instant::now();
            match first_round {
                Some(first) => self.show_progress(solver, samples, partial.share_done(), first),
                None => first_round = Some((begun, partial.share_done())),
            }
            let Some(saver) = &mut self.saver else { return Ok(()) };
            saver.check()?;
            if self.timer.is_due(partial) {
                clocks.team = timings;
                saver.save(Save::Partial, || {
                    Underway { samples, partial: partial.clone(), clocks }.onto(solver.record())
                })?;
                self.timer.note_save(saver.last_took.max(begun.elapsed()));
                clocks.io += begun.elapsed().as_secs_f64();
            }
            Ok(())
        })?;
        clocks.team = timings;
        self.clocks = clocks;
        if !is_done {
            self.underway = Some(Underway { samples, partial, clocks });
            return Ok(None);
        }
        Ok(Some(partial.into_totals()))
    }

    fn after_iteration(&mut self, solver: &mut Solver) -> Result<()> {
        let (team, number, is_last) = (self.job.team, solver.history.len(), solver.next_samples().is_none());
        let note_times = |solver: &mut Solver, clocks: &Clocks| {
            let line = &mut solver.history[number - 1];
            (line.ranks, line.threads) = (team.ranks() as u64, team.threads as u64);
            (line.seconds, line.phases) = (clocks.seconds(), clocks.phases());
            line.broadcast_bytes = clocks.team.broadcast_bytes as f64;
        };
        note_times(solver, &self.clocks);
        if let Some(saver) = &mut self.saver {
            let begun = Instant::now();
            saver.save(Save::Checkpoint, || solver.record())?;
            if is_last {
                saver.finish()?;
            }
            self.timer.note_save(saver.last_took / 2);
            solver.history[number - 1].writing = saver.last_took.as_secs_f64();
            self.clocks.io += begun.elapsed().as_secs_f64();
            note_times(solver, &self.clocks);
            // A file cannot hold the time of its own writing, so the final result is written once more.
            if is_last {
                saver.save(Save::Result, || solver.record())?;
            }
        }
        self.clocks = Clocks::start();
        let line = solver.history[number - 1];
        self.samples_drawn += line.samples;
        self.sample_seconds = Some(sampling_work(&line) / line.samples as f64);
        (self.job.tell)(Event::Iterated { number, line: &line });
        Ok(())
    }
}
