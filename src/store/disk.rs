//! Replacing a file safely, and what to say when the file system fails.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// The ending of a file that is still being written.
pub const UNFINISHED: &str = ".spindmft-tmp";
const BUFFER_BYTES: usize = 1 << 20;

/// Replaces a file so that a kill or a full disk leaves either the old one or the new one.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, &|file| file.write_all(bytes))
}

/// As [`write_atomically`], with the bytes that `fill` writes.
pub fn replace(path: &Path, fill: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let name = path.file_name().unwrap_or_default().display();
    let unfinished = path.with_file_name(format!(".{name}.{}{UNFINISHED}", std::process::id()));
    let write = || {
        let mut file = BufWriter::with_capacity(BUFFER_BYTES, fs::File::create(&unfinished)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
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

pub fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    let cure = match cause.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "the disk or quota is full; free some space and run again",
        ErrorKind::FileTooLarge => "it passes the limit on a file's size; raise `ulimit -f` and run again",
        ErrorKind::ReadOnlyFilesystem | ErrorKind::PermissionDenied => {
            "the folder is read-only; choose another with --out"
        }
        _ => "check the path given to --out",
    };
    Error::Failure(format!("cannot write {}: {cause}: {cure}. Earlier files are unchanged", path.display()))
}

/// A wrong path is bad input. Any other cause is a failure that may pass.
pub fn cannot_read(path: &Path, cause: &io::Error) -> Error {
    let message = |cure| format!("{} cannot be read: {cause}; {cure}", path.display());
    match cause.kind() {
        ErrorKind::NotFound
        | ErrorKind::PermissionDenied
        | ErrorKind::IsADirectory
        | ErrorKind::NotADirectory
        | ErrorKind::InvalidFilename => Error::Input(message("check the path")),
        _ => Error::Failure(message("nothing was changed, so run again once it can be")),
    }
}

/// Unlike `Path::exists`, this does not take a failing file system for a missing file.
pub fn exists(path: &Path) -> Result<bool> {
    match path.try_exists() {
        Err(cause) if cause.kind() == ErrorKind::NotADirectory => Ok(false),
        answer => answer.map_err(|cause| cannot_read(path, &cause)),
    }
}
