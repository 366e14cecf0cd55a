//! A run's folder: its result, its checkpoints and its lock.

use std::fs;
use std::path::{Path, PathBuf};

use tracing::warn;

pub use super::disk::write_atomically;
use super::disk::{UNFINISHED, cannot_write, exists, replace};
use super::file::explain;
use super::hdf::{Fault, Reader};
use super::image::Image;
use super::lock::Lock;
pub use super::lock::is_held as is_in_use;
use super::names::{CHECKPOINTS, checkpoint, checkpoints, started_points};
pub use super::names::{PARTIAL, RESULT, holds_a_run, result_path};
use crate::error::{Result, refuse};
use crate::record::Record;

/// A folder that this process alone may write, until it is dropped. Its threads may share it.
///
/// A save streams the record's arrays to the file, and copies none of them.
pub struct Folder {
    path: PathBuf,
    lock: Lock,
}

impl Folder {
    /// Creates and locks the folder, and proves that it can be written.
    pub fn claim(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            refuse!("{} is a file; give --out a folder", path.display());
        }
        if !started_points(path)?.is_empty() {
            refuse!(
                "{} holds a sweep, and a single run needs a folder of its own; choose another --out",
                path.display()
            );
        }
        fs::create_dir_all(path).map_err(|cause| cannot_write(path, &cause))?;
        let folder = Self { path: path.into(), lock: Lock::take(path)? };
        let checkpoints = path.join(CHECKPOINTS);
        if checkpoints.exists() {
            tempfile::tempfile_in(&checkpoints).map_err(|cause| cannot_write(&checkpoints, &cause))?;
        }
        for entry in [path, &checkpoints].into_iter().flat_map(fs::read_dir).flatten().flatten() {
            if entry.file_name().to_string_lossy().ends_with(UNFINISHED) {
                fs::remove_file(entry.path()).ok();
            }
        }
        Ok(folder)
    }

    /// The most advanced record that is intact. Damaged ones on the way to it are set aside, with a warning.
    ///
    /// `accept` may refuse the record, and then nothing in the folder changes.
    pub fn latest(&self, accept: impl FnOnce(&Record) -> Result<()>) -> Result<Option<Record>> {
        let (mut latest, mut faulty) = (None::<Record>, Vec::new());
        for (number, path) in self.files()? {
            let is_ahead = |iterations| latest.as_ref().is_none_or(|latest| iterations > latest.iterations());
            if number.is_none_or(is_ahead) {
                match read_if(&path, is_ahead)? {
                    Ok(record) => latest = record.or(latest),
                    Err(fault) => faulty.push((path, fault)),
                }
            }
        }
        if let Some(record) = &latest {
            accept(record)?;
        }
        self.set_aside(faulty, latest.is_some())?;
        Ok(latest)
    }

    /// Removes the files that spindmft wrote, and no other.
    pub fn clear(&self) -> Result<()> {
        let (mut own, mut faulty) = (Vec::new(), Vec::new());
        for (_, path) in self.files()? {
            match read_if(&path, |_| false)? {
                Ok(_) => own.push(path),
                Err(fault) => faulty.push((path, fault)),
            }
        }
        self.set_aside(faulty, !own.is_empty())?;
        own.iter().try_for_each(|path| fs::remove_file(path).map_err(|cause| cannot_write(path, &cause)))?;
        // This fails, as it should, if anything else is there.
        fs::remove_dir(self.path.join(CHECKPOINTS)).ok();
        Ok(())
    }

    /// The files present under spindmft's names, with the iteration of each checkpoint, newest first.
    fn files(&self) -> Result<Vec<(Option<usize>, PathBuf)>> {
        let named = |name| Ok(exists(&self.path.join(name))?.then(|| (None, self.path.join(name))));
        let (partial, result): (Result<_>, Result<_>) = (named(PARTIAL), named(RESULT));
        let numbered = checkpoints(&self.path)?.into_iter().rev().map(|(number, path)| (Some(number), path));
        Ok(partial?.into_iter().chain(numbered).chain(result?).collect())
    }

    fn set_aside(&self, faulty: Vec<(PathBuf, Fault)>, is_own_folder: bool) -> Result<()> {
        if let Some((path, _)) = faulty.iter().find(|(_, fault)| !is_own_folder && matches!(fault, Fault::Foreign(_))) {
            refuse!("{} was not written by spindmft; move it away, or choose another --out", path.display());
        }
        for (path, fault) in faulty {
            let names = (1..).map(|copy| path.with_extension(format!("h5.damaged-{copy}")));
            let aside = names.into_iter().find(|name| !name.exists()).expect("the names are endless");
            fs::rename(&path, &aside).map_err(|cause| cannot_write(&aside, &cause))?;
            let cause = if let Fault::Damaged(cause) = &fault { cause } else { "it is not a spindmft file" };
            warn!(
                "{} is damaged ({cause}); it is kept as {}, and the run falls back to what is intact",
                path.display(),
                aside.display()
            );
        }
        Ok(())
    }

    /// The iterations of the result and whether it converged, if there is one. It keeps no array.
    pub fn result_progress(&self) -> Option<(usize, bool)> {
        let reader = Reader::open(&self.path.join(RESULT)).ok()?;
        let quickly = || Some((reader.intact_count("iterations")?, reader.intact_count("converged")? != 0));
        let in_full = || Record::from_document(reader.read().ok()?).ok();
        quickly().or_else(|| in_full().map(|record| (record.iterations(), record.converged)))
    }

    pub fn save_result(&self, record: &Record) -> Result<()> {
        self.save(RESULT, &Image::new(record.contents()))
    }

    /// Also saves it as the result: a copy, so that damage to one file spares the other.
    pub fn save_checkpoint(&self, record: &Record) -> Result<()> {
        let image = Image::new(record.contents());
        self.save(&checkpoint(record.iterations()), &image)?;
        self.remove_partial();
        self.save(RESULT, &image)
    }

    /// Saves the last finished state together with the sums of the work under way.
    pub fn save_partial(&self, record: &Record) -> Result<()> {
        self.save(PARTIAL, &Image::new(record.contents()))
    }

    pub fn remove_partial(&self) {
        // One that stays behind is harmless: `latest` prefers what is further on.
        fs::remove_file(self.path.join(PARTIAL)).ok();
    }

    fn save(&self, name: &str, image: &Image) -> Result<()> {
        self.lock.confirm()?;
        let path = self.path.join(name);
        let folder = path.parent().unwrap_or(&self.path);
        fs::create_dir_all(folder).map_err(|cause| cannot_write(folder, &cause))?;
        replace(&path, &|file| image.write_to(file))
    }
}

/// Checks a file, and gives its record if one with that many iterations `is_wanted`.
///
/// The outer error ends the run; the inner fault concerns this file alone.
fn read_if(path: &Path, is_wanted: impl Fn(usize) -> bool) -> Result<std::result::Result<Option<Record>, Fault>> {
    let read =
        |reader: Reader| reader.intact_count("iterations").is_none_or(&is_wanted).then(|| reader.read()).transpose();
    match Reader::open(path).and_then(read) {
        Ok(document) => {
            let record =
                document.map(Record::from_document).transpose().map_err(|error| error.within(path.display()))?;
            Ok(Ok(record.filter(|record| is_wanted(record.iterations()))))
        }
        Err(fault @ (Fault::Newer(_) | Fault::Unreadable(_))) => Err(explain(path, &fault)),
        Err(fault) => Ok(Err(fault)),
    }
}
