//! A sweep's folder: a run for each point, and the list of all points.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::disk::cannot_write;
use super::folder::Folder;
pub use super::names::point_folder;
use super::names::started_points;
use crate::error::Result;

const PLAN: &str = "spindmft-sweep.json";

/// The swept keys with their values.
pub type Settings = Vec<(String, toml::Value)>;

/// The points that have been started, in order. Empty for any other folder, and for one that cannot be read.
pub fn sweep_points(sweep: &Path) -> Vec<(usize, PathBuf)> {
    started_points(sweep).unwrap_or_default()
}

/// Lists all points, so that those not yet started can be shown.
pub fn save_plan(sweep: &Path, points: &[Settings]) -> Result<()> {
    if plan(sweep) == points {
        return Ok(());
    }
    // The tasks of a job array all write this file, so each needs a temporary name of its own.
    let write = || {
        fs::create_dir_all(sweep)?;
        let mut file = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(sweep)?;
        file.write_all(&serde_json::to_vec(points)?)?;
        file.persist(sweep.join(PLAN)).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| cannot_write(&sweep.join(PLAN), &cause))
}

/// The settings of each point. Empty for any other folder.
pub fn plan(sweep: &Path) -> Vec<Settings> {
    fs::read(sweep.join(PLAN)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
}

/// Removes what spindmft wrote for every point, and the folders that this leaves empty.
pub fn clear_points(sweep: &Path) -> Result<()> {
    let points = started_points(sweep)?;
    // No point is cleared while another is in use.
    points.iter().try_for_each(|(_, folder)| Folder::claim(folder).map(drop))?;
    for (_, folder) in points {
        Folder::claim(&folder)?.clear()?;
        fs::remove_dir(folder).ok();
    }
    Ok(())
}
