//! Reading through the HDF5 library, and telling a damaged file from a failing file system.

use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;

use hdf5::types::{TypeDescriptor, VarLenUnicode};
use hdf5::{Dataset, File};

use super::checksum;
use super::contents::Contents;
use super::image::FORMAT_VERSION;
use super::structures::SIGNATURE;
use crate::record::document::{Array, Attribute, Document, Values};

/// Why a file cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    /// This says nothing about the file's contents.
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    #[error("is not a spindmft file ({0}); give a run's folder, its result.h5 or a checkpoint")]
    Foreign(&'static str),
    #[error("is damaged ({0}); use an earlier checkpoint")]
    Damaged(String),
    #[error("has format version {0}, and this spindmft reads up to {FORMAT_VERSION}; install a newer one")]
    Newer(i64),
}

impl From<hdf5::Error> for Fault {
    fn from(error: hdf5::Error) -> Self {
        // HDF5 gives the number of a failed system call only as text, on some frame of its stack.
        let number = error.stack().iter().flat_map(|stack| stack.iter()).find_map(|frame| {
            frame.desc().split_once("errno = ")?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
        });
        number.map_or_else(|| Self::Damaged(error.to_string()), |number| io::Error::from_raw_os_error(number).into())
    }
}

/// An open file of spindmft's, whose arrays have not been read yet.
pub struct Reader {
    file: File,
    length: u64,
    /// Whether a trailer vouches for every byte.
    is_intact: bool,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let (length, is_intact) = check_bytes(path)?;
        let open = || {
            // HDF5's locks fail on parallel file systems, and a published file never changes.
            let file = File::with_options().with_fapl(|access| access.file_locking(false)).open(path)?;
            let names = file.attr_names()?;
            let has = |wanted: &str| names.iter().any(|name| name == wanted);
            match has("format_version").then(|| read_attribute(&file, "format_version")).transpose()? {
                Some(Attribute::Integer(version)) if version > FORMAT_VERSION => Err(Fault::Newer(version)),
                Some(Attribute::Integer(_)) if has("checksum_datasets") => Ok(Self { file, length, is_intact }),
                _ => Err(Fault::Foreign("it is HDF5, but lacks spindmft's attributes")),
            }
        };
        open().map_err(|fault| excuse(fault, is_intact))
    }

    /// An attribute, if the file is known to be intact without reading its arrays.
    pub fn intact_count(&self, name: &str) -> Option<usize> {
        match read_attribute(&self.file, name) {
            Ok(Attribute::Integer(count)) if self.is_intact => count.try_into().ok(),
            _ => None,
        }
    }

    pub fn read(&self) -> Result<Document, Fault> {
        self.read_listed().map_err(|fault| excuse(fault, self.is_intact))
    }

    fn read_listed(&self) -> Result<Document, Fault> {
        let names = |list| self.file.attr(list)?.read_scalar::<VarLenUnicode>();
        let mut document = Document::default();
        for name in names("checksum_attributes")?.split_whitespace() {
            document.attributes.insert(name.into(), read_attribute(&self.file, name)?);
        }
        for path in names("checksum_datasets")?.split_whitespace() {
            document.arrays.insert(path.into(), self.read_array(&self.file.dataset(path)?)?);
        }
        let checksum = checksum::of_contents(&Contents::of(&document));
        if read_attribute(&self.file, "checksum")? != Attribute::Integer(checksum) {
            return Err(Fault::Damaged("its contents do not match their checksum".into()));
        }
        Ok(document)
    }

    fn read_array(&self, dataset: &Dataset) -> Result<Array, Fault> {
        let shape = dataset.space()?.shape();
        let bytes = shape.iter().map(|&length| length as f64).product::<f64>() * 8.0;
        // Asking for the machine's memory takes longer than reading a small array.
        if bytes > 1e6 && bytes > crate::machine::memory() as f64 {
            let cause = format!("{} is larger than the memory that this process may use", dataset.name());
            let is_true_size = bytes <= self.length as f64 || !dataset.filters().is_empty();
            return Err(if is_true_size { io::Error::other(cause).into() } else { Fault::Damaged(cause) });
        }
        let values = match dataset.dtype()?.to_descriptor()? {
            TypeDescriptor::Integer(_) => Values::Integers(dataset.read_raw()?),
            _ => Values::Numbers(dataset.read_raw()?),
        };
        Ok(Array { axes: shape.into_iter().map(|length| (String::new(), length)).collect(), values })
    }
}

/// A file whose bytes match their checksum is not damaged, whatever happens in a later reading.
fn excuse(fault: Fault, is_intact: bool) -> Fault {
    match fault {
        Fault::Damaged(cause) if is_intact => io::Error::other(format!("it is intact, but {cause}")).into(),
        other => other,
    }
}

/// The file's length, and whether a trailer vouches for it.
fn check_bytes(path: &Path) -> Result<(u64, bool), Fault> {
    let file = std::fs::File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(io::Error::from(ErrorKind::IsADirectory).into());
    }
    let mut start = [0; SIGNATURE.len()];
    if metadata.len() >= start.len() as u64 {
        file.read_exact_at(&mut start, 0)?;
    }
    if start != *SIGNATURE {
        return Err(Fault::Foreign("it is not HDF5, or its start is damaged"));
    }
    match checksum::trailer_matches(&file, metadata.len())? {
        Some(false) => Err(Fault::Damaged("its bytes do not match their checksum".into())),
        matches => Ok((metadata.len(), matches.is_some())),
    }
}

fn read_attribute(file: &File, name: &str) -> hdf5::Result<Attribute> {
    let attribute = file.attr(name)?;
    Ok(match attribute.dtype()?.to_descriptor()? {
        TypeDescriptor::Integer(_) => Attribute::Integer(attribute.read_scalar()?),
        TypeDescriptor::Float(_) => Attribute::Number(attribute.read_scalar()?),
        _ => Attribute::Text(attribute.read_scalar::<VarLenUnicode>()?.to_string()),
    })
}
