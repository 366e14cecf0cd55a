//! The points of a sweep, each a run in a folder of its own.

use std::path::Path;

use super::context::Job;
use super::run::{Outcome, guess};
use crate::config::Config;
use crate::config::source::Source;
use crate::error::{Error, Result, refuse};
use crate::record::Record;
use crate::solver::Ending;
use crate::solver::problem::Problem;
use crate::solver::resume::check_resumable;
use crate::store::folder::holds_a_run;
use crate::store::sweep::{clear_points, point_folder, save_plan};

/// The problems that the first check makes are kept for their runs, up to this many bytes.
const MOST_KEPT_BYTES: usize = 20 << 20;

impl Job<'_> {
    /// Runs one point, or all in turn, and shows each outcome to `see`. The ending is the worst among them.
    pub fn sweep(
        &self,
        source: &Source,
        out: Option<&Path>,
        only: Option<usize>,
        mut see: impl FnMut(Outcome),
    ) -> Result<Ending> {
        if let Some(out) = out.filter(|out| holds_a_run(out)) {
            refuse!(
                "{} holds a single run, and a sweep needs a folder of its own; choose another --out",
                out.display()
            );
        }
        let points = only.map_or_else(|| Vec::from_iter(0..source.point_count()), |point| vec![point]);
        let configs = points.iter().map(|&point| source.point(point)).collect::<Result<Vec<_>>>()?;
        let folder = |point| out.map(|out| point_folder(out, point));
        // A bad point must show before hours go into the ones before it.
        let (mut problems, mut bytes, begun) = (Vec::new(), 0, std::time::Instant::now());
        for (&point, config) in points.iter().zip(&configs) {
            if self.team.stop.is_due() && begun.elapsed().as_secs() >= 1 {
                self.note("Stopped while checking the points, before any work. The same command continues.");
                return Ok(Ending::Stopped);
            }
            let problem = self.check_point(config, folder(point).as_deref());
            let problem = problem.map_err(|error| error.within(format!("sweep point {point}")))?;
            bytes += problem.bytes();
            problems.push((problems.is_empty() || bytes <= MOST_KEPT_BYTES).then_some(problem));
        }
        if let Some(out) = out {
            // All at once, so that a stop cannot leave old points among new ones.
            if self.fresh && only.is_none() {
                clear_points(out)?;
            }
            save_plan(out, &Vec::from_iter((0..source.point_count()).map(|point| source.point_settings(point))))?;
        }

        let mut worst = Ending::Converged;
        for ((&point, config), problem) in points.iter().zip(&configs).zip(problems) {
            self.note(&format!(
                "point {point} of 0 to {}: {}",
                source.point_count() - 1,
                describe_point(source, point)
            ));
            let problem = problem.map_or_else(|| Problem::new(config, None, self.team.threads), Ok)?;
            let outcome = self.run_problem(config, problem, folder(point).as_deref())?;
            match outcome.ending {
                Ending::Stopped => return Ok(Ending::Stopped),
                Ending::OutOfIterations => worst = Ending::OutOfIterations,
                Ending::Converged => {}
            }
            see(outcome);
        }
        Ok(worst)
    }

    fn check_point(&self, config: &Config, folder: Option<&Path>) -> Result<Problem> {
        let problem = Problem::new(config, None, self.team.threads)?;
        match folder.filter(|_| !self.fresh).map(|folder| (folder, Record::open(folder))) {
            Some((folder, Ok(record))) => {
                check_resumable(config, &problem, &record).map_err(|error| error.within(folder.display()))?
            }
            Some((_, Err(failure @ Error::Failure(_)))) => return Err(failure),
            _ => drop(guess(config, &problem)?),
        }
        Ok(problem)
    }
}

/// The swept keys and their values, on one line.
pub fn describe_point(source: &Source, point: usize) -> String {
    let settings = source.point_settings(point).into_iter().map(|(key, value)| format!("{key} = {value}"));
    Vec::from_iter(settings).join(", ").replace('\n', " ")
}
