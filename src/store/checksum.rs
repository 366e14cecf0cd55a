//! Two CRC-32 checksums.
//!
//! A trailer after the HDF5 data covers every byte, so damage is found before the HDF5 library
//! parses it. Tools that rewrite the file drop the trailer; the checksum of the contents survives them.

use crc32fast::Hasher;

use crate::record::document::{Attribute, Document, Values};

const MARK: &[u8; 12] = b"spindmft-crc";

pub fn append_trailer(bytes: &mut Vec<u8>) {
    let checksum = crc32fast::hash(bytes);
    bytes.extend(MARK);
    bytes.extend(checksum.to_le_bytes());
}

/// Whether the bytes match their trailer, or `None` if there is none.
pub fn trailer_matches(bytes: &[u8]) -> Option<bool> {
    let (marked, checksum) = bytes.split_last_chunk()?;
    Some(crc32fast::hash(marked.strip_suffix(MARK)?) == u32::from_le_bytes(*checksum))
}

pub fn of_contents(document: &Document) -> i64 {
    let mut hasher = Hasher::new();
    for (name, attribute) in &document.attributes {
        hasher.update(name.as_bytes());
        match attribute {
            Attribute::Integer(value) => hasher.update(&value.to_le_bytes()),
            Attribute::Number(value) => hasher.update(&value.to_le_bytes()),
            Attribute::Text(value) => hasher.update(value.as_bytes()),
        }
    }
    for (path, array) in &document.arrays {
        hasher.update(path.as_bytes());
        for (_, length) in &array.axes {
            hasher.update(&(*length as u64).to_le_bytes());
        }
        match &array.values {
            Values::Numbers(values) => feed(&mut hasher, values, f64::to_le_bytes),
            Values::Integers(values) => feed(&mut hasher, values, i64::to_le_bytes),
        }
    }
    hasher.finalize().into()
}

fn feed<T: Copy>(hasher: &mut Hasher, values: &[T], to_bytes: impl Fn(T) -> [u8; 8]) {
    for chunk in values.chunks(4096) {
        let bytes: Vec<_> = chunk.iter().map(|&value| to_bytes(value)).collect();
        hasher.update(bytes.as_flattened());
    }
}
