//! Opening what the user names: results, and the points of sweeps.

use std::path::{Path, PathBuf};

use super::labels::Identity;
use super::warnings::warn_once;
use crate::error::{Result, refuse};
use crate::record::Record;
use crate::store::folder::RESULT;
use crate::store::sweep::sweep_points;

#[derive(Clone)]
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
            warn_once(waiting.iter().map(|point| (point.as_path(), "it has no result yet, and is left out".into())));
            paths = finished;
        }
        paths.into_iter().map(|path| Record::open(&path).map(|record| Self::new(path, record))).collect()
    }

    pub fn open_all(paths: &[PathBuf]) -> Result<Vec<Self>> {
        Ok(paths.iter().map(|path| Self::open(path)).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}
