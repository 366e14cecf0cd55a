//! A file ready to be written: a few kilobytes of HDF5 headers, followed by the borrowed arrays.
//!
//! The HDF5 library is not used for this. In memory it needs two copies of the file, and on disk it
//! cannot close a file after a failed write.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::checksum::{self, Summed};
use super::contents::{Contents, Data, Dataset};
use super::structures::{Header, Heap, SUPERBLOCK_BYTES, Type, superblock, terminated};
use crate::record::document::Attribute;

pub const FORMAT_VERSION: i64 = 1;
const ROOT: &str = "";

pub struct Image<'a> {
    headers: Vec<u8>,
    contents: Contents<'a>,
}

/// Where each part of the file starts.
#[derive(Default)]
struct Addresses {
    objects: BTreeMap<String, u64>,
    heap: u64,
    data: u64,
}

impl<'a> Image<'a> {
    pub fn new(mut contents: Contents<'a>) -> Self {
        let listed = |names: Vec<&str>| Attribute::Text(names.join(" "));
        let bookkeeping = [
            ("format_version", Attribute::Integer(FORMAT_VERSION)),
            ("checksum", Attribute::Integer(checksum::of_contents(&contents))),
            ("checksum_attributes", listed(contents.attributes.keys().map(String::as_str).collect())),
            ("checksum_datasets", listed(contents.datasets.keys().map(String::as_str).collect())),
        ];
        bookkeeping.into_iter().for_each(|(name, value)| contents.set_attribute(name, value));
        let axes = BTreeSet::from_iter(contents.datasets.values().flat_map(|dataset| dataset.axes.clone()));
        for (scale, length) in axes {
            if !contents.datasets.contains_key(&scale) {
                contents.set(&scale, &[(&scale, length)], Data::Indices(length));
            }
        }
        // The headers point at each other. A first pass finds their addresses, and a second uses them.
        let (_, addresses) = encode(&contents, &Addresses::default());
        Self { headers: encode(&contents, &addresses).0, contents }
    }

    pub fn write_to(&self, sink: &mut dyn Write) -> io::Result<()> {
        let mut sink = Summed::new(sink);
        sink.write_all(&self.headers)?;
        self.contents.datasets.values().try_for_each(|dataset| dataset.data.write_to(&mut sink))?;
        sink.append_trailer()
    }
}

/// All that precedes the data, with the `assumed` addresses in it, and the addresses that result.
fn encode(contents: &Contents, assumed: &Addresses) -> (Vec<u8>, Addresses) {
    let address_of = |path: &str| assumed.objects.get(path).copied().unwrap_or(0);
    let mut heap = Heap::at(assumed.heap);
    let mut objects = BTreeMap::from([(ROOT, root(contents, &mut heap))]);
    let mut end = assumed.data;
    for (path, Dataset { axes, data }) in &contents.datasets {
        let is_real = matches!(data, Data::Numbers(_) | Data::Tensors(_));
        let of = if is_real { Type::Number } else { Type::Integer { bytes: 8 } };
        objects.insert(path, Header::dataset(of, &Vec::from_iter(axes.iter().map(|axis| axis.1)), end));
        end += 8 * data.count() as u64;
    }
    attach_scales(contents, &address_of, &mut objects, &mut heap);

    let lineage = |path| std::iter::successors(Some(path), |path: &&str| Some(path.rsplit_once('/')?.0));
    for path in BTreeSet::from_iter(contents.datasets.keys().map(String::as_str).flat_map(lineage)) {
        let (parent, name) = path.rsplit_once('/').unwrap_or((ROOT, path));
        assert!(!contents.datasets.contains_key(parent), "{parent} is both a dataset and a group");
        objects.entry(parent).or_insert_with(Header::group).add_link(name, address_of(path));
    }

    let (mut bytes, mut found) = (superblock(SUPERBLOCK_BYTES, end), Addresses::default());
    // The root sorts first, and so follows the superblock.
    for (path, header) in objects {
        found.objects.insert(path.into(), bytes.len() as u64);
        bytes.extend(header.encode());
    }
    found.heap = bytes.len() as u64;
    bytes.extend(heap.encode());
    found.data = bytes.len() as u64;
    (bytes, found)
}

fn root(contents: &Contents, heap: &mut Heap) -> Header {
    let mut root = Header::group();
    for (name, attribute) in &contents.attributes {
        let (of, value) = match attribute {
            Attribute::Integer(value) => (Type::Integer { bytes: 8 }, value.to_le_bytes().into()),
            Attribute::Number(value) => (Type::Number, value.to_le_bytes().into()),
            Attribute::Text(text) => (Type::Text, heap.store(text.len(), text.as_bytes())),
        };
        root.add_attribute(name, of, &[], &value);
    }
    root
}

/// Adds the attributes of the HDF5 Dimension Scale Specification, which tie each axis to its scale and back.
fn attach_scales(
    contents: &Contents,
    address_of: &dyn Fn(&str) -> u64,
    objects: &mut BTreeMap<&str, Header>,
    heap: &mut Heap,
) {
    let mut uses: BTreeMap<&str, Vec<[[u8; 8]; 2]>> = BTreeMap::new();
    for (path, dataset) in contents.datasets.iter().filter(|(path, dataset)| dataset.axes[0].0 != **path) {
        let mut scales = Vec::new();
        for ((scale, _), dimension) in dataset.axes.iter().zip(0..) {
            scales.extend(heap.store(1, &address_of(scale).to_le_bytes()));
            uses.entry(scale).or_default().push([address_of(path), dimension].map(u64::to_le_bytes));
        }
        let header = objects.get_mut(path.as_str()).expect("each dataset has a header");
        header.add_attribute("DIMENSION_LIST", Type::References, &[dataset.axes.len()], &scales);
    }
    for (path, uses) in uses {
        let header = objects.get_mut(path).expect("each scale is a dataset");
        for (name, text) in [("CLASS", "DIMENSION_SCALE"), ("NAME", path.rsplit('/').next().unwrap_or(path))] {
            header.add_attribute(name, Type::FixedText { bytes: text.len() + 1 }, &[], &terminated(text));
        }
        header.add_attribute("REFERENCE_LIST", Type::ScaleUse, &[uses.len()], uses.as_flattened().as_flattened());
    }
}
