//! Opening what the user names: results, and the points of sweeps.

use std::path::{Path, PathBuf};

use tracing::warn;

use super::echo;
use super::labels::Identity;
use super::signal::{Frame, Signal};
use crate::error::{Result, refuse};
use crate::record::Record;
use crate::record::curve::Selection;
use crate::store::folder::RESULT;
use crate::store::sweep::sweep_points;

pub struct Run {
    pub identity: Identity,
    pub record: Record,
}

impl Run {
    pub fn new(path: PathBuf, record: Record) -> Self {
        let mut settings = vec![("method".into(), record.method.clone().into())];
        settings.extend(record.settings());
        Self { identity: Identity { path, settings }, record }
    }

    /// The result at `path`, or each point of the sweep there that has one.
    pub fn open(path: &Path) -> Result<Vec<Self>> {
        let mut paths: Vec<_> = sweep_points(path).into_iter().map(|(_, point)| point).collect();
        if paths.is_empty() || path.join(RESULT).exists() {
            paths = vec![path.into()];
        } else {
            let (finished, waiting): (Vec<_>, Vec<_>) = paths.into_iter().partition(|one| one.join(RESULT).exists());
            if finished.is_empty() {
                refuse!("no point of the sweep in {} has a result yet; let it run first", path.display());
            }
            waiting.iter().for_each(|point| warn!("{} has no result yet, and is left out", point.display()));
            paths = finished;
        }
        paths.into_iter().map(|path| Record::open(&path).map(|record| Self::new(path, record))).collect()
    }

    pub fn open_all(paths: &[PathBuf]) -> Result<Vec<Self>> {
        Ok(paths.iter().map(|path| Self::open(path)).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

/// Which curves to take from results.
pub struct View {
    pub selections: Vec<Selection>,
    pub frame: Frame,
    /// Whether all the results together are one echo decay. A sweep over the echo time is one in any case.
    pub echo: bool,
}

impl View {
    pub fn signals(&self, paths: &[PathBuf]) -> Result<Vec<Signal>> {
        let groups = if self.echo {
            vec![Run::open_all(paths)?]
        } else {
            paths.iter().map(|path| Run::open(path)).collect::<Result<_>>()?
        };
        let runs = || groups.iter().flatten();
        let with_units = |wanted| runs().find(|run| run.record.has_units == wanted).map(|run| &run.identity.path);
        if let (Some(with), Some(without)) = (with_units(true), with_units(false)) {
            refuse!("{} has units but {} has none; take them one at a time", with.display(), without.display());
        }
        for run in runs().filter(|run| !run.record.converged) {
            warn!("{} has not converged", run.identity.path.display());
        }
        for Run { identity, record } in runs() {
            if let Some(until) =
                record.extra.number("agrees_until").ok().filter(|until| Some(until) < record.time.last())
            {
                warn!("{} is reliable only up to t = {until:.3e}; end the window there", identity.path.display());
            }
        }
        let mut signals = Vec::new();
        for runs in &groups {
            for selection in &self.selections {
                let signal = |run: &Run| {
                    Signal::new(run, selection, self.frame).map_err(|error| error.within(run.identity.path.display()))
                };
                let each: Vec<_> = runs.iter().map(signal).collect::<Result<_>>()?;
                match echo::decays(&each) {
                    Some(decays) => signals.extend(decays),
                    None if self.echo => refuse!(
                        "these results form no echo decay; give at least two with pulses, alike but for their echo times"
                    ),
                    None => signals.extend(each),
                }
            }
        }
        Ok(signals)
    }
}
