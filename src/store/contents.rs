//! What a file holds, borrowed from a record, so that saving copies no large array.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io;

use crate::record::document::{Attribute, Document, Values};
use crate::tensor::{Tensor, rows};

/// Bytes are handed on in pieces that stay in the cache.
const VALUES_PER_PIECE: usize = 1 << 13;

pub enum Data<'a> {
    Numbers(Cow<'a, [f64]>),
    Integers(Cow<'a, [i64]>),
    /// Nine numbers each, row by row.
    Tensors(Cow<'a, [Tensor]>),
    /// The integers from 0 up to this count.
    Indices(usize),
}

impl Data<'_> {
    pub fn count(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Integers(values) => values.len(),
            Self::Tensors(tensors) => 9 * tensors.len(),
            Self::Indices(count) => *count,
        }
    }

    /// Writes the values in little-endian order.
    pub fn write_to(&self, sink: &mut dyn io::Write) -> io::Result<()> {
        let mut write = |piece: Vec<[u8; 8]>| sink.write_all(piece.as_flattened());
        match self {
            Self::Numbers(values) => values
                .chunks(VALUES_PER_PIECE)
                .try_for_each(|piece| write(piece.iter().map(|value| value.to_le_bytes()).collect())),
            Self::Integers(values) => values
                .chunks(VALUES_PER_PIECE)
                .try_for_each(|piece| write(piece.iter().map(|value| value.to_le_bytes()).collect())),
            Self::Tensors(tensors) => tensors
                .chunks(VALUES_PER_PIECE / 9)
                .try_for_each(|piece| write(piece.iter().flat_map(rows).flatten().map(f64::to_le_bytes).collect())),
            Self::Indices(count) => (0..*count).step_by(VALUES_PER_PIECE).try_for_each(|start| {
                write((start..*count).take(VALUES_PER_PIECE).map(|index| (index as i64).to_le_bytes()).collect())
            }),
        }
    }
}

pub struct Dataset<'a> {
    /// For each axis, the path of its dimension scale and its length.
    pub axes: Vec<(String, usize)>,
    pub data: Data<'a>,
}

pub struct Contents<'a> {
    pub attributes: BTreeMap<String, Attribute>,
    pub datasets: BTreeMap<String, Dataset<'a>>,
}

impl<'a> Contents<'a> {
    pub fn of(document: &'a Document) -> Self {
        let mut datasets = BTreeMap::new();
        for (path, array) in &document.arrays {
            let data = match &array.values {
                Values::Numbers(values) => Data::Numbers(values.into()),
                Values::Integers(values) => Data::Integers(values.into()),
            };
            datasets.insert(path.clone(), Dataset { axes: array.axes.clone(), data });
        }
        Self { attributes: document.attributes.clone(), datasets }
    }

    pub fn set_attribute(&mut self, name: &str, value: Attribute) {
        self.attributes.insert(name.into(), value);
    }

    pub fn set_text(&mut self, name: &str, text: impl AsRef<str>) {
        self.set_attribute(name, Attribute::text(text.as_ref()));
    }

    pub fn set_numbers(&mut self, path: &str, axes: &[(&str, usize)], values: impl Into<Cow<'a, [f64]>>) {
        self.set(path, axes, Data::Numbers(values.into()));
    }

    pub fn set_integers(&mut self, path: &str, axes: &[(&str, usize)], values: Vec<i64>) {
        self.set(path, axes, Data::Integers(values.into()));
    }

    /// The axes a and b follow the given ones.
    pub fn set_tensors(&mut self, path: &str, axes: &[(&str, usize)], tensors: impl Into<Cow<'a, [Tensor]>>) {
        self.set(path, &[axes, &[("a", 3), ("b", 3)]].concat(), Data::Tensors(tensors.into()));
    }

    pub fn set(&mut self, path: &str, axes: &[(&str, usize)], data: Data<'a>) {
        assert_eq!(axes.iter().map(|axis| axis.1).product::<usize>(), data.count(), "the shape of {path}");
        let axes = axes.iter().map(|&(scale, length)| (scale.into(), length)).collect();
        self.datasets.insert(path.into(), Dataset { axes, data });
    }
}
