//! The names of the files in a run's folder, and of the points in a sweep's.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::disk::{cannot_read, exists};
use crate::error::{Result, refuse};

pub const RESULT: &str = "result.h5";
pub const CHECKPOINTS: &str = "checkpoints";
pub const PARTIAL: &str = "checkpoints/partial.h5";

/// The file that a path to a result stands for.
pub fn result_path(path: &Path) -> Result<PathBuf> {
    if !fs::metadata(path).map_err(|cause| cannot_read(path, &cause))?.is_dir() {
        return Ok(path.into());
    }
    if !exists(&path.join(RESULT))? {
        refuse!("{} holds no {RESULT}; give the folder of one run with a finished iteration", path.display());
    }
    Ok(path.join(RESULT))
}

pub fn holds_a_run(folder: &Path) -> bool {
    [RESULT, PARTIAL].iter().any(|name| folder.join(name).exists())
}

pub fn checkpoint(iteration: usize) -> String {
    format!("{CHECKPOINTS}/iteration-{iteration:04}.h5")
}

/// The checkpoints of a run, with their iterations, in order.
pub fn checkpoints(run: &Path) -> Result<Vec<(usize, PathBuf)>> {
    numbered(&run.join(CHECKPOINTS), "iteration-", ".h5")
}

pub fn point_folder(sweep: &Path, point: usize) -> PathBuf {
    sweep.join(format!("point-{point:04}"))
}

/// The points that have been started, in order. Empty for any other folder.
pub fn started_points(sweep: &Path) -> Result<Vec<(usize, PathBuf)>> {
    numbered(sweep, "point-", "")
}

/// The entries named `prefix`, a number and `suffix`, by rising number.
fn numbered(folder: &Path, prefix: &str, suffix: &str) -> Result<Vec<(usize, PathBuf)>> {
    let entries = match fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Vec::new(),
        entries => entries.map_err(|cause| cannot_read(folder, &cause))?,
    };
    let number = |entry: fs::DirEntry| {
        let number = entry.file_name().to_str()?.strip_prefix(prefix)?.strip_suffix(suffix)?.parse().ok()?;
        Some((number, entry.path()))
    };
    let mut found = Vec::from_iter(entries.into_iter().filter_map(number));
    found.sort();
    Ok(found)
}
