//! How the streams are numbered, and where their numbers lie in one vector.
//!
//! A copy is one self-consistent solution: a replica, or in a powder one orientation of a replica. A stream is
//! one unit of one copy. Streams are numbered by orientation, then unit, then replica; and so are the channels.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::config::numerics::REPLICAS;

/// The number of one of the `count` units or channels of a copy, among those of all copies.
pub fn place(copy: usize, index: usize, count: usize) -> usize {
    (copy / REPLICAS * count + index) * REPLICAS + copy % REPLICAS
}

/// The inverse of [`place`].
pub fn split(place: usize, count: usize) -> (usize, usize) {
    (place / (count * REPLICAS) * REPLICAS + place % REPLICAS, place / REPLICAS % count)
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Spans {
    /// For each unit or channel of a copy, the numbers in those before it; then the numbers in all.
    starts: Vec<usize>,
    copies: usize,
}

impl Spans {
    pub fn new(lengths: impl Iterator<Item = usize>, copies: usize) -> Self {
        let mut starts = vec![0];
        lengths.for_each(|length| starts.push(starts[starts.len() - 1] + length));
        Self { starts, copies }
    }

    /// The numbers of one unit or channel of a copy.
    pub fn of(&self, copy: usize, index: usize) -> Range<usize> {
        let (before, length) = (self.starts[index], self.starts[index + 1] - self.starts[index]);
        let start = (copy / REPLICAS * self.in_a_copy() + before) * REPLICAS + copy % REPLICAS * length;
        start..start + length
    }

    /// The same by its [`place`].
    pub fn at(&self, place: usize) -> Range<usize> {
        let (copy, index) = split(place, self.starts.len() - 1);
        self.of(copy, index)
    }

    pub fn total(&self) -> usize {
        self.copies * self.in_a_copy()
    }

    fn in_a_copy(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }
}
