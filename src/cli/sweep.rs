//! The points of a sweep, each a run in a folder of its own.

use std::path::Path;

use tracing::info;

use super::common::Exit;
use super::run::run_one;
use crate::config::Config;
use crate::config::source::Source;
use crate::error::{Result, refuse};
use crate::ranks::Team;
use crate::record::Record;
use crate::solver::problem::Problem;
use crate::solver::{Solver, check_resumable};
use crate::store::folder::holds_a_run;
use crate::store::sweep::{clear_points, point_folder, save_plan};

/// Runs one point, or all in turn.
pub fn run(source: &Source, out: &Path, only: Option<usize>, fresh: bool, team: &Team) -> Result<Exit> {
    if holds_a_run(out) {
        refuse!("{} holds a single run, and a sweep needs a folder of its own; choose another --out", out.display());
    }
    let points = only.map_or_else(|| Vec::from_iter(0..source.point_count()), |point| vec![point]);
    let configs = points.iter().map(|&point| source.point(point)).collect::<Result<Vec<_>>>()?;
    // A bad point must show before hours go into the ones before it.
    for (&point, config) in points.iter().zip(&configs) {
        check_point(config, &point_folder(out, point), fresh, team.threads)
            .map_err(|error| error.within(format!("sweep point {point}")))?;
    }
    // All at once, so that a stop cannot leave old points among new ones.
    if fresh && only.is_none() {
        clear_points(out)?;
    }
    save_plan(out, &Vec::from_iter((0..source.point_count()).map(|point| source.point_settings(point))))?;

    let mut exit = Exit::Done;
    for (&point, config) in points.iter().zip(&configs) {
        info!("point {point} of 0 to {}: {}", source.point_count() - 1, describe_point(source, point));
        match run_one(config, &point_folder(out, point), fresh, team)? {
            Exit::Stopped => return Ok(Exit::Stopped),
            Exit::Done => {}
            other => exit = other,
        }
    }
    Ok(exit)
}

fn check_point(config: &Config, folder: &Path, fresh: bool, threads: usize) -> Result<()> {
    let problem = Problem::new(config, None, threads)?;
    match Record::open(folder) {
        Ok(record) if !fresh => check_resumable(config, &record).map_err(|error| error.within(folder.display())),
        _ => Solver::start(config, problem).map(drop),
    }
}

/// The swept keys and their values, on one line.
pub fn describe_point(source: &Source, point: usize) -> String {
    let settings = source.point_settings(point).into_iter().map(|(key, value)| format!("{key} = {value}"));
    Vec::from_iter(settings).join(", ").replace('\n', " ")
}
