//! What can be done with a config.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use toml::Value;

use super::results::Results;
use super::watch::Watch;
use crate::analysis::runs::Run;
use crate::cli::{check, geometry};
use crate::config::source::Source;
use crate::error::{Error, Result, bad_input};
use crate::exact::Method;
use crate::job::{Event, Job};
use crate::ranks::{Team, launcher};
use crate::solver::Ending;
use crate::store::folder::write_atomically;
use crate::store::sweep::point_folder;

/// A config with its overrides.
pub struct Setup(Source);

/// How to compute.
pub struct Order {
    /// An exact method, or `None` for spinDMFT.
    pub method: Option<String>,
    /// Without a folder no file is written.
    pub out: Option<PathBuf>,
    /// All cores by default.
    pub threads: Option<usize>,
    /// Whether to remove what the folder holds, and start anew.
    pub fresh: bool,
    /// Where to write the config, once the folder has accepted it.
    pub copy: Option<PathBuf>,
}

impl Setup {
    /// Each assignment is `KEY=VALUE`.
    pub fn from_file(path: &Path, assignments: &[String]) -> Result<Self> {
        Self::assigned(Source::from_file(path)?, assignments)
    }

    /// Paths in the TOML are relative to the working directory.
    pub fn from_text(toml: &str, assignments: &[String]) -> Result<Self> {
        Self::assigned(Source::from_text(toml, Path::new(""))?, assignments)
    }

    fn assigned(mut source: Source, assignments: &[String]) -> Result<Self> {
        assignments.iter().try_for_each(|assignment| source.assign(assignment))?;
        Ok(Self(source))
    }

    /// What `spindmft check` prints.
    pub fn check(&self) -> Result<String> {
        let mut text = String::new();
        check::describe(&self.0, &mut |part| {
            text += part;
            Ok(())
        })?;
        Ok(text)
    }

    /// What `spindmft geometry --json` prints.
    pub fn geometry(&self) -> Result<String> {
        geometry::describe(&self.0, true)
    }

    /// Computes in this process alone. It gives `None` if it was stopped.
    pub fn compute(&self, order: &Order, watch: &Watch) -> Result<Option<Results>> {
        let (source, out) = (&self.0, order.out.as_deref());
        let team = Team::alone(order.threads.unwrap_or_else(|| launcher::granted_threads(None)), watch.stop.clone());
        let (point, copy) = (Cell::new(0), Cell::new(order.copy.as_deref()));
        let keep_config = || {
            if let Some(Err(error)) = copy.take().map(|path| self.write(path)) {
                tracing::warn!("{error}");
            }
        };
        let tell = |event: Event| {
            if !matches!(event, Event::Note(_)) {
                keep_config();
            }
            let place =
                source.is_sweep().then(|| format!("point {} of 0 to {}: ", point.get(), source.point_count() - 1));
            watch.see(event, &place.unwrap_or_default());
        };
        let job = Job::new(&team, order.fresh, &tell);
        let single = |record| Results::of(vec![Run::new(out.unwrap_or(Path::new("result")).into(), record)], None);
        let results = if let Some(name) = &order.method {
            let method = Method::from_str(name, true).map_err(|_| {
                let names = Vec::from_iter(Method::value_variants().iter().map(|method| method.name()));
                bad_input!("there is no method \"{name}\"; choose among {}", names.join(", "))
            })?;
            job.exact(&source.single()?, method, out)?.map(single)
        } else if source.is_sweep() {
            let mut runs = Vec::new();
            let ending = job.sweep(source, out, None, |outcome| {
                runs.push(Run::new(point_folder(out.unwrap_or(Path::new("")), runs.len()), outcome.solver.record()));
                point.set(runs.len());
            })?;
            let settings = (0..runs.len()).map(|point| source.point_settings(point)).collect();
            (ending != Ending::Stopped).then(|| Results::of(runs, Some(settings)))
        } else {
            let config = source.single()?;
            let outcome = job.run(&config, out)?;
            (outcome.ending != Ending::Stopped).then(|| single(outcome.solver.record()))
        };
        if results.is_some() {
            keep_config();
        }
        Ok(results)
    }

    /// Writes a config file with the same meaning. It names the files beside it by relative paths, so they can move.
    fn write(&self, path: &Path) -> Result<()> {
        let failure =
            |cause: &dyn std::error::Error| Error::Failure(format!("cannot write {}: {cause}", path.display()));
        let path = &std::path::absolute(path).map_err(|cause| failure(&cause))?;
        let (mut table, old_folder) = self.0.as_written();
        let new_folder = path.parent().unwrap_or(path);
        let moved = |file: &str| {
            let file = old_folder.join(file.trim());
            let file = std::path::absolute(&file).unwrap_or(file);
            file.strip_prefix(new_folder).unwrap_or(&file).display().to_string()
        };
        table.iter_mut().for_each(|(key, value)| change_paths(key, value, &moved));
        std::fs::create_dir_all(new_folder).map_err(|cause| failure(&cause))?;
        write_atomically(path, table.to_string().as_bytes())
    }
}

fn change_paths(key: &str, value: &mut Value, change: &dyn Fn(&str) -> String) {
    match (key.rsplit('.').next(), value) {
        (_, Value::Table(table)) => table.iter_mut().for_each(|(key, value)| change_paths(key, value, change)),
        (_, Value::Array(list)) => list.iter_mut().for_each(|value| change_paths(key, value, change)),
        (Some("initial"), Value::String(guess)) if ["gaussian", "exponential"].contains(&&*guess.to_lowercase()) => {}
        (Some("file" | "initial"), Value::String(path)) => *path = change(path),
        _ => {}
    }
}
