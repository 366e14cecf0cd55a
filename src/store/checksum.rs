//! Two CRC-32 checksums.
//!
//! A trailer after the HDF5 data covers every byte, so damage is found before the HDF5 library
//! parses it. Tools that rewrite the file drop the trailer; the checksum of the contents survives them.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use crc32fast::Hasher;

use super::contents::Contents;
use crate::record::document::Attribute;

const MARK: &[u8; 12] = b"spindmft-crc";
const PIECE_BYTES: usize = 1 << 18;

/// Passes bytes on, and keeps their checksum.
pub struct Summed<W> {
    hasher: Hasher,
    sink: W,
}

impl<W: Write> Summed<W> {
    pub fn new(sink: W) -> Self {
        Self { hasher: Hasher::new(), sink }
    }

    pub fn append_trailer(mut self) -> io::Result<()> {
        self.sink.write_all(MARK)?;
        self.sink.write_all(&self.hasher.finalize().to_le_bytes())
    }
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.sink.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

/// Whether the file's bytes match their trailer. A file without one gives `None`, and is not read.
pub fn trailer_matches(file: &File, length: u64) -> io::Result<Option<bool>> {
    let mut trailer = [0; MARK.len() + 4];
    let Some(covered) = length.checked_sub(trailer.len() as u64) else { return Ok(None) };
    file.read_exact_at(&mut trailer, covered)?;
    let Some(checksum) = trailer.strip_prefix(MARK) else { return Ok(None) };
    let (mut hasher, mut buffer) = (Hasher::new(), vec![0; PIECE_BYTES]);
    for start in (0..covered).step_by(PIECE_BYTES) {
        let piece = &mut buffer[..(covered - start).min(PIECE_BYTES as u64) as usize];
        file.read_exact_at(piece, start)?;
        hasher.update(piece);
    }
    Ok(Some(hasher.finalize().to_le_bytes() == checksum))
}

pub fn of_contents(contents: &Contents) -> i64 {
    let mut sum = Summed::new(io::sink());
    for (name, attribute) in &contents.attributes {
        sum.hasher.update(name.as_bytes());
        match attribute {
            Attribute::Integer(value) => sum.hasher.update(&value.to_le_bytes()),
            Attribute::Number(value) => sum.hasher.update(&value.to_le_bytes()),
            Attribute::Text(value) => sum.hasher.update(value.as_bytes()),
        }
    }
    for (path, dataset) in &contents.datasets {
        sum.hasher.update(path.as_bytes());
        for (_, length) in &dataset.axes {
            sum.hasher.update(&(*length as u64).to_le_bytes());
        }
        dataset.data.write_to(&mut sum).expect("a sink takes everything");
    }
    sum.hasher.finalize().into()
}
