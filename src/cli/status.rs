//! `spindmft status`: a table of runs. It only reads, so it is safe while they run.

use std::path::{Path, PathBuf};

use super::common::{Exit, print};
use super::wording::{duration, grouped};
use crate::Record;
use crate::analysis::table::{Cell, Table};
use crate::error::{Result, refuse};
use crate::store::folder::{PARTIAL, RESULT, is_in_use, sweep_points};

#[derive(clap::Args)]
pub struct Arguments {
    /// Folders of runs or sweeps, or result files
    #[arg(required = true, value_name = "DIR")]
    paths: Vec<PathBuf>,
}

struct Run {
    path: PathBuf,
    state: String,
    record: Option<Record>,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let mut runs = Vec::new();
    for path in &arguments.paths {
        let points = sweep_points(path);
        if points.is_empty() {
            runs.push(look_at(path)?);
        }
        // One point that cannot be read must not hide the others.
        for (_, path) in points {
            let state = if path.join(RESULT).exists() { "damaged" } else { "not started" }.into();
            runs.push(look_at(&path).unwrap_or(Run { path, state, record: None }));
        }
    }
    let settings: Vec<_> = runs.iter().map(|run| run.record.as_ref().map(Record::settings)).collect();
    let keys = differing_keys(&settings);

    let header = ["run", "state", "iterations", "samples", "change", "error", "time"].map(String::from);
    let mut table = Table { header: [&header[..], &keys].concat(), rows: Vec::new() };
    for (run, settings) in runs.iter().zip(&settings) {
        let history = run.record.as_ref().map_or(&[][..], |record| &record.history);
        let mut row = vec![run.path.display().to_string(), run.state.clone(), history.len().to_string()];
        row.extend(history.last().map_or(["-"; 4].map(String::from), |last| {
            let seconds = history.iter().map(|line| line.seconds).sum();
            [grouped(last.samples), format!("{:.1e}", last.change), format!("{:.1e}", last.error), duration(seconds)]
        }));
        let value = |key: &String| Some(settings.as_ref()?.iter().find(|(name, _)| name == key)?.1.to_string());
        row.extend(keys.iter().map(|key| value(key).unwrap_or_else(|| "-".into())));
        table.rows.push(row.into_iter().map(Cell::Text).collect());
    }
    print(&table.to_text())
}

fn look_at(path: &Path) -> Result<Run> {
    let (is_running, partial) = (is_in_use(path), Record::open(path.join(PARTIAL)).ok());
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
    let state = match &result {
        _ if is_running => "running",
        Some(result) if result.converged && saved.is_none() => "converged",
        _ => "unfinished",
    };
    let mut record = result.or(partial);
    // Only the history and the config are shown, and a sweep may have thousands of points.
    record = record.map(|Record { config, history, .. }| Record { config, history, ..Record::default() });
    Ok(Run { path: path.into(), state: format!("{state}{}", saved.unwrap_or_default()), record })
}

/// The keys that all runs have, but not with the same value.
fn differing_keys(settings: &[Option<Vec<(String, toml::Value)>>]) -> Vec<String> {
    let known: Vec<_> = settings.iter().flatten().collect();
    let differs = |setting: &&(String, toml::Value)| {
        known.iter().all(|other| other.iter().any(|(key, _)| *key == setting.0))
            && known.iter().any(|other| !other.contains(setting))
    };
    known.first().map_or_else(Vec::new, |first| first.iter().filter(differs).map(|(key, _)| key.clone()).collect())
}
