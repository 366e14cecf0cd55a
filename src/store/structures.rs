//! The few structures of the HDF5 File Format Specification that a result needs, as bytes.
//!
//! Each has the oldest version that serves, which HDF5 reads from 1.8 on. Addresses and lengths have 8 bytes.

pub const SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";
pub const SUPERBLOCK_BYTES: u64 = 96;
const NOWHERE: [u8; 8] = [0xff; 8];
const LEAST_HEAP_BYTES: usize = 4096;

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn short(count: usize) -> [u8; 2] {
    u16::try_from(count).expect("a header's counts are small").to_le_bytes()
}

fn word(count: usize) -> [u8; 4] {
    u32::try_from(count).expect("a header's sizes are small").to_le_bytes()
}

fn long(count: usize) -> [u8; 8] {
    (count as u64).to_le_bytes()
}

pub fn terminated(text: &str) -> Vec<u8> {
    [text.as_bytes(), &[0]].concat()
}

pub fn superblock(root: u64, end: u64) -> Vec<u8> {
    let versions_and_sizes = [0, 0, 0, 0, 0, 8, 8, 0];
    let tree_orders_and_flags = [4, 0, 16, 0, 0, 0, 0, 0];
    let (base, free_space, driver) = ([0; 8], NOWHERE, NOWHERE);
    let start = [*SIGNATURE, versions_and_sizes, tree_orders_and_flags, base, free_space, end.to_le_bytes(), driver];
    let root_entry = [[0; 8], root.to_le_bytes(), [0; 8], [0; 8], [0; 8]];
    [start.as_flattened(), root_entry.as_flattened()].concat()
}

#[derive(Clone, Copy)]
pub enum Type {
    Number,
    Integer {
        bytes: u8,
    },
    /// ASCII, with room for its closing NUL.
    FixedText {
        bytes: usize,
    },
    /// UTF-8, in the [`Heap`].
    Text,
    /// The address of an object.
    Reference,
    /// References, in the [`Heap`].
    References,
    /// One axis that uses a dimension scale: a reference to its dataset, and its index in 4 bytes, padded to 8.
    ScaleUse,
}

impl Type {
    fn encode(self) -> Vec<u8> {
        // The first byte holds version 1 and the class, and the next three hold the class's flags.
        let describe = |class: [u8; 4], bytes: usize, properties: &[u8]| [&class, &word(bytes), properties].concat();
        let member = |name: &str, offset: usize, of: Self| {
            [&padded(&terminated(name))[..], &word(offset), &[0; 28], &of.encode()].concat()
        };
        match self {
            // IEEE 754: the sign at bit 63, 11 bits of exponent from bit 52, 52 of mantissa, and a bias of 1023.
            Self::Number => describe([0x11, 0x20, 63, 0], 8, &[0, 0, 64, 0, 52, 11, 0, 52, 0xff, 3, 0, 0]),
            Self::Integer { bytes } => describe([0x10, 0x08, 0, 0], bytes.into(), &[0, 0, 8 * bytes, 0]),
            Self::FixedText { bytes } => describe([0x13, 0, 0, 0], bytes, &[]),
            Self::Text => describe([0x19, 1, 1, 0], 16, &describe([0x10, 0, 0, 0], 1, &[0, 0, 8, 0])),
            Self::Reference => describe([0x17, 0, 0, 0], 8, &[]),
            Self::References => describe([0x19, 0, 0, 0], 16, &Self::Reference.encode()),
            Self::ScaleUse => {
                let index = Self::Integer { bytes: 4 };
                let members = [member("dataset", 0, Self::Reference), member("dimension", 8, index)];
                describe([0x16, 2, 0, 0], 16, &members.concat())
            }
        }
    }
}

fn dataspace(shape: &[usize]) -> Vec<u8> {
    let start = [1, shape.len() as u8, 0, 0, 0, 0, 0, 0];
    [start].into_iter().chain(shape.iter().map(|&length| long(length))).flatten().collect()
}

#[derive(Clone, Copy)]
enum Message {
    Dataspace = 1,
    LinkInfo = 2,
    Datatype = 3,
    FillValue = 5,
    Link = 6,
    Layout = 8,
    GroupInfo = 10,
    Attribute = 12,
}

/// The header of a group or a dataset. Its length does not depend on the addresses in it.
pub struct Header(Vec<(Message, Vec<u8>)>);

impl Header {
    /// A group that keeps its links in the header.
    pub fn group() -> Self {
        Self(vec![(Message::LinkInfo, [&[0, 0][..], &NOWHERE, &NOWHERE].concat()), (Message::GroupInfo, vec![0, 0])])
    }

    /// A dataset whose values, of 8 bytes each, lie in one piece from `address` on.
    pub fn dataset(of: Type, shape: &[usize], address: u64) -> Self {
        let bytes = 8 * shape.iter().product::<usize>();
        let address = if bytes == 0 { NOWHERE } else { address.to_le_bytes() };
        let (default_fill, contiguous) = ([2, 2, 2, 1, 0, 0, 0, 0], [3, 1]);
        Self(vec![
            (Message::Dataspace, dataspace(shape)),
            (Message::Datatype, of.encode()),
            (Message::FillValue, default_fill.into()),
            (Message::Layout, [&contiguous[..], &address, &long(bytes)].concat()),
        ])
    }

    pub fn add_link(&mut self, name: &str, address: u64) {
        let link = [&[1, 1][..], &short(name.len()), name.as_bytes(), &address.to_le_bytes()];
        self.0.push((Message::Link, link.concat()));
    }

    pub fn add_attribute(&mut self, name: &str, of: Type, shape: &[usize], values: &[u8]) {
        let parts = [terminated(name), of.encode(), dataspace(shape)];
        let mut body = vec![1, 0];
        body.extend(parts.iter().flat_map(|part| short(part.len())));
        body.extend(parts.iter().flat_map(|part| padded(part)));
        body.extend(values);
        self.0.push((Message::Attribute, body));
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut messages = Vec::new();
        for (kind, body) in &self.0 {
            let body = padded(body);
            messages.extend([&short(*kind as usize)[..], &short(body.len()), &[0; 4], &body].concat());
        }
        let links_to_it = word(1);
        [&[1, 0][..], &short(self.0.len()), &links_to_it, &word(messages.len()), &[0; 4], &messages].concat()
    }
}

/// The global heap, which holds the values of varying length.
pub struct Heap {
    address: u64,
    count: usize,
    objects: Vec<u8>,
}

impl Heap {
    pub fn at(address: u64) -> Self {
        Self { address, count: 0, objects: Vec::new() }
    }

    /// Stores the bytes of `length` items, and gives what stands for them in an attribute.
    pub fn store(&mut self, length: usize, bytes: &[u8]) -> Vec<u8> {
        self.count += 1;
        self.objects.extend([&short(self.count)[..], &[0; 6], &long(bytes.len()), &padded(bytes)].concat());
        [&word(length)[..], &self.address.to_le_bytes(), &word(self.count)].concat()
    }

    pub fn encode(&self) -> Vec<u8> {
        // The heap's own header has 16 bytes. An object with the index 0 takes up the free space.
        let used = 16 + self.objects.len();
        let size = (used + 16).max(LEAST_HEAP_BYTES);
        let mut bytes = [&b"GCOL\x01\0\0\0"[..], &long(size), &self.objects, &[0; 8], &long(size - used)].concat();
        bytes.resize(size, 0);
        bytes
    }
}
