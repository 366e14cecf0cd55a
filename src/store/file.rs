//! One record in one file.

use std::path::Path;

use super::disk::{cannot_read, replace};
use super::hdf::{Fault, Reader};
use super::image::Image;
use super::names::result_path;
use crate::error::{Error, bad_input};
use crate::record::Record;

impl Record {
    /// Opens a run's folder, a `result.h5` or a checkpoint.
    ///
    /// # Errors
    /// [`Error::Input`] if the file is missing, damaged, or not written by spindmft.
    /// [`Error::Failure`] if the file system fails.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = result_path(path.as_ref())?;
        let read = || Reader::open(&path)?.read();
        // On a network file system, a reading fails if a live run replaces the file meanwhile.
        let document = read().or_else(|_| read()).map_err(|fault| explain(&path, &fault))?;
        Self::from_document(document).map_err(|error| error.within(path.display()))
    }

    /// Writes an HDF5 file that the command line reads as a result. It replaces any file at `path` atomically.
    ///
    /// # Errors
    /// [`Error::Failure`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let image = Image::new(self.contents());
        replace(path.as_ref(), &|file| image.write_to(file))
    }
}

pub fn explain(path: &Path, fault: &Fault) -> Error {
    match fault {
        Fault::Unreadable(cause) => cannot_read(path, cause),
        _ => bad_input!("{} {fault}", path.display()),
    }
}
