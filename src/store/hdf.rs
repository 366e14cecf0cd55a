//! Every call into HDF5.
//!
//! A file is built in memory and handed over as bytes, so the library never meets a full disk.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hdf5::types::{FixedAscii, TypeDescriptor, VarLenArray, VarLenUnicode};
use hdf5::{Dataset, File, H5Type, Location, ObjectReference1};

use super::checksum;
use crate::record::document::{Array, Attribute, Document, Values};

pub const FORMAT_VERSION: i64 = 1;
const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Why a file cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("cannot be read: {0}; check the path")]
    Unreadable(#[from] std::io::Error),
    #[error("is not a spindmft file ({0}); give a run's folder, its result.h5 or a checkpoint")]
    Foreign(&'static str),
    #[error("is damaged ({0}); use an earlier checkpoint")]
    Damaged(String),
    #[error("has format version {0}, and this spindmft reads up to {FORMAT_VERSION}; install a newer one")]
    Newer(i64),
}

impl From<hdf5::Error> for Fault {
    fn from(error: hdf5::Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

pub fn encode(document: &Document) -> hdf5::Result<Vec<u8>> {
    // HDF5 tells open files apart by name, also those in memory.
    static FILES: AtomicU64 = AtomicU64::new(0);
    let name = format!("/spindmft-in-memory/{}", FILES.fetch_add(1, Relaxed));
    let file = File::with_options().with_fapl(|access| access.core_filebacked(false)).create(name)?;

    let names = |names: Vec<&str>| Attribute::Text(names.join(" "));
    let bookkeeping = [
        ("format_version", Attribute::Integer(FORMAT_VERSION)),
        ("checksum", Attribute::Integer(checksum::of_contents(document))),
        ("checksum_attributes", names(document.attributes.keys().map(String::as_str).collect())),
        ("checksum_datasets", names(document.arrays.keys().map(String::as_str).collect())),
    ];
    let own = document.attributes.iter().map(|(name, value)| (name.as_str(), value));
    for (name, value) in own.chain(bookkeeping.iter().map(|(name, value)| (*name, value))) {
        match value {
            Attribute::Integer(value) => write_attribute(&file, name, value)?,
            Attribute::Number(value) => write_attribute(&file, name, value)?,
            Attribute::Text(value) => {
                let text: VarLenUnicode = value.parse().map_err(|_| "text with a NUL")?;
                write_attribute(&file, name, &text)?;
            }
        }
    }
    for (path, array) in &document.arrays {
        let shape: Vec<_> = array.axes.iter().map(|axis| axis.1).collect();
        match &array.values {
            Values::Numbers(values) => write_dataset(&file, path, &shape, values)?,
            Values::Integers(values) => write_dataset(&file, path, &shape, values)?,
        }
    }
    attach_scales(&file, document)?;
    file.flush()?;
    let mut bytes = image_of(&file)?;
    file.close()?;
    checksum::append_trailer(&mut bytes);
    Ok(bytes)
}

fn write_attribute<T: H5Type>(owner: &Location, name: &str, value: &T) -> hdf5::Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(value)
}

fn write_dataset<T: H5Type>(file: &File, path: &str, shape: &[usize], values: &[T]) -> hdf5::Result<()> {
    file.new_dataset::<T>().shape(shape).create(path)?.write_raw(values)
}

/// An entry of a scale's `REFERENCE_LIST`: one axis that uses the scale.
#[derive(H5Type)]
#[repr(C)]
struct ScaleUse {
    dataset: ObjectReference1,
    dimension: i32,
}

/// Writes the attributes of the HDF5 dimension scale specification, for which the crate has no binding.
fn attach_scales(file: &File, document: &Document) -> hdf5::Result<()> {
    let mut uses: BTreeMap<&str, Vec<ScaleUse>> = BTreeMap::new();
    for (path, array) in document.arrays.iter().filter(|(path, array)| array.axes[0].0 != **path) {
        let mut scales = Vec::new();
        for ((scale, length), dimension) in array.axes.iter().zip(0..) {
            if !document.has(scale) && !uses.contains_key(scale.as_str()) {
                write_dataset(file, scale, &[*length], &Vec::from_iter(0..*length as i64))?;
            }
            scales.push(VarLenArray::from_slice(&[file.reference::<ObjectReference1>(scale)?]));
            uses.entry(scale).or_default().push(ScaleUse { dataset: file.reference(path)?, dimension });
        }
        write_list(&file.dataset(path)?, "DIMENSION_LIST", &scales)?;
    }
    for (path, uses) in uses {
        let scale = file.dataset(path)?;
        write_terminated::<16>(&scale, "CLASS", "DIMENSION_SCALE")?;
        write_terminated::<32>(&scale, "NAME", path.rsplit('/').next().unwrap_or(path))?;
        write_list(&scale, "REFERENCE_LIST", &uses)?;
    }
    Ok(())
}

fn write_list<T: H5Type>(owner: &Dataset, name: &str, values: &[T]) -> hdf5::Result<()> {
    owner.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

/// Readers of dimension scales accept only NUL-terminated strings; the crate writes NUL-padded ones.
#[expect(unsafe_code, reason = "the crate has no binding for string padding")]
fn write_terminated<const BYTES: usize>(owner: &Dataset, name: &str, text: &str) -> hdf5::Result<()> {
    use hdf5_metno_sys::{h5a, h5p::H5P_DEFAULT, h5t};
    let value = FixedAscii::<BYTES>::from_ascii(text).map_err(|_| "a scale's name is too long")?;
    let datatype = hdf5::Datatype::from_type::<FixedAscii<BYTES>>()?;
    let scalar = hdf5::Dataspace::try_new(())?;
    let name = std::ffi::CString::new(name).map_err(|_| "a name with a NUL")?;
    // SAFETY: the identifiers belong to live handles, `name` is a C string, `value` has the BYTES
    // bytes of the datatype, and `sync` holds the library's lock.
    let status = hdf5::sync::sync(|| unsafe {
        let padded = h5t::H5Tset_strpad(datatype.id(), h5t::H5T_str_t::H5T_STR_NULLTERM);
        let attribute =
            h5a::H5Acreate2(owner.id(), name.as_ptr(), datatype.id(), scalar.id(), H5P_DEFAULT, H5P_DEFAULT);
        padded.min(h5a::H5Awrite(attribute, datatype.id(), value.as_ptr().cast())).min(h5a::H5Aclose(attribute))
    });
    if status < 0 { Err("cannot mark a dimension scale".into()) } else { Ok(()) }
}

#[expect(unsafe_code, reason = "the crate has no binding for H5Fget_file_image")]
fn image_of(file: &File) -> hdf5::Result<Vec<u8>> {
    let copy_into = |buffer: *mut u8, length| {
        // SAFETY: the file is open, `sync` holds the library's lock, and the buffer is either null,
        // which asks for the length, or `length` bytes long.
        let length =
            hdf5::sync::sync(|| unsafe { hdf5_metno_sys::h5f::H5Fget_file_image(file.id(), buffer.cast(), length) });
        usize::try_from(length).map_err(|_| hdf5::Error::from("cannot copy the file out of memory"))
    };
    let mut bytes = vec![0; copy_into(std::ptr::null_mut(), 0)?];
    copy_into(bytes.as_mut_ptr(), bytes.len())?;
    Ok(bytes)
}

pub fn read(path: &Path) -> Result<Document, Fault> {
    check_bytes(path)?;
    // HDF5's locks fail on parallel file systems, and a published file never changes.
    let file = File::with_options().with_fapl(|access| access.file_locking(false)).open(path)?;
    match read_attribute(&file, "format_version") {
        Ok(Attribute::Integer(version)) if version > FORMAT_VERSION => return Err(Fault::Newer(version)),
        Ok(Attribute::Integer(_)) if file.attr("checksum_datasets").is_ok() => {}
        _ => return Err(Fault::Foreign("it is HDF5, but lacks spindmft's attributes")),
    }
    let names = |list| file.attr(list)?.read_scalar::<VarLenUnicode>();
    let mut document = Document::default();
    for name in names("checksum_attributes")?.split_whitespace() {
        document.attributes.insert(name.into(), read_attribute(&file, name)?);
    }
    for path in names("checksum_datasets")?.split_whitespace() {
        document.arrays.insert(path.into(), read_array(&file.dataset(path)?)?);
    }
    if read_attribute(&file, "checksum")? != Attribute::Integer(checksum::of_contents(&document)) {
        return Err(Fault::Damaged("its contents do not match their checksum".into()));
    }
    Ok(document)
}

fn check_bytes(path: &Path) -> Result<(), Fault> {
    use std::io::Read;
    let mut file = std::fs::File::open(path)?;
    let mut bytes = Vec::new();
    file.by_ref().take(SIGNATURE.len() as u64).read_to_end(&mut bytes)?;
    if bytes != SIGNATURE {
        return Err(Fault::Foreign("it is not HDF5, or its start is damaged"));
    }
    file.read_to_end(&mut bytes)?;
    match checksum::trailer_matches(&bytes) {
        Some(false) => Err(Fault::Damaged("its bytes do not match their checksum".into())),
        _ => Ok(()),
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

fn read_array(dataset: &Dataset) -> Result<Array, Fault> {
    let shape = dataset.shape();
    let bytes = shape.iter().map(|&length| length as f64).product::<f64>() * 8.0;
    if bytes > crate::machine::memory() as f64 {
        return Err(Fault::Damaged(format!("{} is larger than this machine's memory", dataset.name())));
    }
    let values = match dataset.dtype()?.to_descriptor()? {
        TypeDescriptor::Integer(_) => Values::Integers(dataset.read_raw()?),
        _ => Values::Numbers(dataset.read_raw()?),
    };
    Ok(Array { axes: shape.into_iter().map(|length| (String::new(), length)).collect(), values })
}
