//! A run's folder: its result, its checkpoints and its lock.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use tracing::warn;

use super::hdf::{self, Fault};
use super::lock::Lock;
pub use super::lock::is_held as is_in_use;
use super::sweep::sweep_points;
use crate::error::{Error, Result, refuse};
use crate::record::Record;

pub const RESULT: &str = "result.h5";
const CHECKPOINTS: &str = "checkpoints";
pub const PARTIAL: &str = "checkpoints/partial.h5";
const UNFINISHED: &str = ".spindmft-tmp";

/// The file that a path to a result stands for.
pub fn result_path(path: &Path) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.into());
    }
    if !path.join(RESULT).exists() {
        refuse!("{} holds no {RESULT}; give the folder of one run with a finished iteration", path.display());
    }
    Ok(path.join(RESULT))
}

pub fn holds_a_run(folder: &Path) -> bool {
    [RESULT, PARTIAL].iter().any(|name| folder.join(name).exists())
}

/// The entries named `prefix`, a number and `suffix`, by rising number.
pub(super) fn numbered(folder: &Path, prefix: &str, suffix: &str) -> Vec<(usize, PathBuf)> {
    let number = |entry: fs::DirEntry| {
        let number = entry.file_name().to_str()?.strip_prefix(prefix)?.strip_suffix(suffix)?.parse().ok()?;
        Some((number, entry.path()))
    };
    let mut found: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().filter_map(number).collect();
    found.sort();
    found
}

/// Replaces a file so that a kill or a full disk leaves either the old one or the new one.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let name = path.file_name().unwrap_or_default().display();
    let unfinished = path.with_file_name(format!(".{name}{UNFINISHED}"));
    let write = || {
        let mut file = fs::File::create(&unfinished)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&unfinished, path)
    };
    write().map_err(|cause| {
        fs::remove_file(&unfinished).ok();
        cannot_write(path, &cause)
    })?;
    // Makes the rename durable. Some file systems refuse, and the data is safe without it.
    path.parent().and_then(|folder| fs::File::open(folder).ok()).map(|folder| folder.sync_all());
    Ok(())
}

pub(super) fn cannot_write(path: &Path, cause: &std::io::Error) -> Error {
    let cure = match cause.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "the disk or quota is full; free some space and run again",
        ErrorKind::ReadOnlyFilesystem | ErrorKind::PermissionDenied => {
            "the folder is read-only; choose another with --out"
        }
        _ => "check the path given to --out",
    };
    Error::Failure(format!("cannot write {}: {cause}: {cure}. Earlier files are unchanged", path.display()))
}

/// A folder that this process alone may write, until it is dropped.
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
        if !sweep_points(path).is_empty() {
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
        let mut faulty = Vec::new();
        let mut read = |path: &PathBuf| match read_record(path)? {
            Ok(record) => Ok(Some(record)),
            Err(fault) => {
                faulty.push((path.clone(), fault));
                Ok::<_, Error>(None)
            }
        };
        let mut latest: Option<Record> = None;
        for (number, path) in self.files() {
            if number.is_some_and(|number| latest.as_ref().is_some_and(|latest| number <= latest.iterations())) {
                continue;
            }
            let is_ahead =
                |record: &Record| latest.as_ref().is_none_or(|latest| record.iterations() > latest.iterations());
            latest = read(&path)?.filter(is_ahead).or(latest);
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
        for (_, path) in self.files() {
            match read_record(&path)? {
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
    fn files(&self) -> Vec<(Option<usize>, PathBuf)> {
        let checkpoints = numbered(&self.path.join(CHECKPOINTS), "iteration-", ".h5");
        let mut files = vec![(None, self.path.join(PARTIAL))];
        files.extend(checkpoints.into_iter().rev().map(|(number, path)| (Some(number), path)));
        files.push((None, self.path.join(RESULT)));
        files.retain(|(_, path)| path.exists());
        files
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

    pub fn save_result(&self, record: &Record) -> Result<()> {
        self.save(RESULT, &record.to_bytes()?)
    }

    /// Also saves it as the result: a copy, so that damage to one file spares the other.
    pub fn save_checkpoint(&self, record: &Record) -> Result<()> {
        let bytes = record.to_bytes()?;
        self.save(&format!("{CHECKPOINTS}/iteration-{:04}.h5", record.iterations()), &bytes)?;
        self.remove_partial();
        self.save(RESULT, &bytes)
    }

    /// Saves the last finished state together with the sums of the work under way.
    pub fn save_partial(&self, record: &Record) -> Result<()> {
        self.save(PARTIAL, &record.to_bytes()?)
    }

    pub fn remove_partial(&self) {
        // One that stays behind is harmless: `latest` prefers what is further on.
        fs::remove_file(self.path.join(PARTIAL)).ok();
    }

    fn save(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.lock.confirm()?;
        let path = self.path.join(name);
        let folder = path.parent().unwrap_or(&self.path);
        fs::create_dir_all(folder).map_err(|cause| cannot_write(folder, &cause))?;
        write_atomically(&path, bytes)
    }
}

/// The outer error ends the run; the inner fault concerns this file alone.
fn read_record(path: &Path) -> Result<std::result::Result<Record, Fault>> {
    match hdf::read(path) {
        Ok(document) => Ok(Record::from_document(document).map_err(|error| Fault::Damaged(error.to_string()))),
        Err(fault @ (Fault::Newer(_) | Fault::Unreadable(_))) => refuse!("{} {fault}", path.display()),
        Err(fault) => Ok(Err(fault)),
    }
}
