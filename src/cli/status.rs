//! `spindmft status`: a table of runs. It only reads, so it is safe while they run.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::common::{Exit, print};
use super::wording::{duration, grouped};
use crate::analysis::table::{Cell, Table};
use crate::error::{Error, Result, refuse};
use crate::record::Iteration;
use crate::record::Record;
use crate::store::folder::{PARTIAL, RESULT, is_in_use};
use crate::store::sweep::{Settings, plan, point_folder, sweep_points};

#[derive(clap::Args)]
pub struct Arguments {
    /// Folders of runs or sweeps, or result files
    #[arg(required = true, value_name = "DIR")]
    paths: Vec<PathBuf>,
}

struct Run {
    path: PathBuf,
    state: String,
    history: Vec<Iteration>,
    settings: Settings,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let (mut runs, mut faults) = (Vec::new(), Vec::new());
    for path in &arguments.paths {
        let plan = plan(path);
        let points = BTreeSet::from_iter(sweep_points(path).into_iter().map(|(point, _)| point).chain(0..plan.len()));
        if points.is_empty() {
            match look_at(path) {
                Ok(run) => runs.push(run),
                Err(error) => faults.push(error),
            }
        }
        // One point that cannot be read must not hide the others.
        for point in points {
            let (path, settings) = (point_folder(path, point), plan.get(point).cloned().unwrap_or_default());
            runs.push(look_at(&path).unwrap_or_else(|error| {
                let state = match error {
                    Error::Failure(_) => "unreadable",
                    _ if path.join(RESULT).exists() => "damaged",
                    _ => "not started",
                };
                Run { path, state: state.into(), history: Vec::new(), settings }
            }));
        }
    }
    // A pattern such as runs/* also matches pictures and studies.
    if runs.is_empty() {
        return Err(faults.remove(0));
    }
    faults.iter().for_each(|fault| tracing::warn!("{fault}"));
    let keys = differing_keys(&runs);

    let header = ["run", "state", "iterations", "samples", "change", "error", "time"].map(String::from);
    let mut table = Table { header: [&header[..], &keys].concat(), rows: Vec::new() };
    for Run { path, state, history, settings } in runs {
        let mut row = vec![path.display().to_string(), state, history.len().to_string()];
        row.extend(history.last().map_or(["-"; 4].map(String::from), |last| {
            let seconds = history.iter().map(|line| line.seconds).sum();
            [grouped(last.samples), format!("{:.1e}", last.change), format!("{:.1e}", last.error), duration(seconds)]
        }));
        row.extend(keys.iter().map(|key| value_of(&settings, key).map_or_else(|| "-".into(), ToString::to_string)));
        table.rows.push(row.into_iter().map(Cell::Text).collect());
    }
    print(&table.to_text())
}

fn look_at(path: &Path) -> Result<Run> {
    let is_running = is_in_use(path);
    let partial = match Record::open(path.join(PARTIAL)) {
        Err(error @ Error::Failure(_)) => return Err(error),
        partial => partial.ok(),
    };
    let has_result = !path.is_dir() || path.join(RESULT).exists();
    if !has_result && !is_running && partial.is_none() {
        refuse!("{} holds no run; give the folder that was passed to --out", path.display());
    }
    let result = has_result.then(|| Record::open(path)).transpose()?;
    let done = result.as_ref().map_or(0, Record::iterations);
    let saved = partial.as_ref().filter(|partial| partial.iterations() >= done).and_then(|partial| {
        let count = |name| partial.extra.integer(name).ok();
        Some(format!(
            " ({} % of iteration {} saved)",
            100 * count("partial_blocks_done")? / count("partial_blocks")?.max(1),
            partial.iterations() + 1
        ))
    });
    let is_converged = result.as_ref().is_some_and(|result| result.converged);
    let (settings, history) = result.or(partial).map(|record| (record.settings(), record.history)).unwrap_or_default();
    let state = match saved {
        _ if is_running => "running",
        None if is_converged => "converged",
        None if value_of(&settings, "iteration.max") == Some(&(done as i64).into()) => "not converged",
        _ => "unfinished",
    };
    Ok(Run { path: path.into(), state: format!("{state}{}", saved.unwrap_or_default()), history, settings })
}

fn value_of<'a>(settings: &'a Settings, key: &str) -> Option<&'a toml::Value> {
    settings.iter().find(|(name, _)| name == key).map(|(_, value)| value)
}

/// The keys that two runs have with different values.
fn differing_keys(runs: &[Run]) -> Vec<String> {
    let fullest = runs.iter().map(|run| &run.settings).max_by_key(|settings| settings.len());
    let differs = |(key, value): &&(String, toml::Value)| {
        runs.iter().any(|run| value_of(&run.settings, key).is_some_and(|other| other != value))
    };
    fullest.into_iter().flatten().filter(differs).map(|(key, _)| key.clone()).collect()
}
