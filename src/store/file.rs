//! One record in one file.

use std::path::Path;

use super::{folder, hdf};
use crate::error::{Error, bad_input};
use crate::record::Record;

impl Record {
    /// Opens a run's folder, a `result.h5` or a checkpoint.
    ///
    /// # Errors
    /// [`Error::Input`] if the file is missing, damaged, or not written by spindmft.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = folder::result_path(path.as_ref())?;
        // A live run may replace the file between the checks of one reading.
        let document = hdf::read(&path).or_else(|_| hdf::read(&path));
        let document = document.map_err(|fault| bad_input!("{} {fault}", path.display()))?;
        Self::from_document(document).map_err(|error| error.within(path.display()))
    }

    /// Writes an HDF5 file that the command line reads as a result. It replaces any file at `path` atomically.
    ///
    /// # Errors
    /// [`Error::Failure`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        folder::write_atomically(path.as_ref(), &self.to_bytes()?)
    }

    pub(super) fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        hdf::encode(&self.to_document())
            .map_err(|cause| Error::Failure(format!("HDF5 cannot encode the result: {cause}")))
    }
}
