//! The part of a problem that every rank needs, and how its streams are numbered.
//!
//! A copy is one self-consistent solution: a replica, or in a powder one orientation of a replica. A stream is
//! one unit of one copy. Streams are numbered by orientation, then unit, then replica.

use serde::{Deserialize, Serialize};

use super::thinning::Thinning;
use crate::config::numerics::{REPLICAS, Sampler};
use crate::field::choice::Needs;
use crate::local::choice::AnyLocal;
use crate::local::{Layout, Local};
use crate::model::symmetry::Symmetry;

/// Up to this many eigenbases are found once, and broadcast. With more, whoever samples a stream finds its own.
const MOST_SHARED_BASES: usize = 4 * REPLICAS;

#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub seed: u64,
    pub sampler: Sampler,
    pub needs: Needs,
    /// The symmetry of the field's moments. The plain method estimates more components than that.
    pub symmetry: Symmetry,
    pub layout: Layout,
    pub thinning: Thinning,
    /// One for all copies, or one for each.
    locals: Vec<AnyLocal>,
    /// These three are the most that any copy has.
    pub unit_count: usize,
    pub channel_count: usize,
    /// The numbers in one stream's state.
    pub stream_length: usize,
}

impl Plan {
    pub fn new(
        seed: u64,
        sampler: Sampler,
        needs: Needs,
        symmetry: Symmetry,
        layout: Layout,
        locals: Vec<AnyLocal>,
    ) -> Self {
        let most =
            |count: &dyn Fn(&dyn Local) -> usize| locals.iter().map(|local| count(local.get())).fold(0, usize::max);
        let (unit_count, channel_count) = (most(&|local| local.unit_count()), most(&|local| local.channels().len()));
        let stream_length = layout.length() + most(&|local| local.extra_length(&layout));
        let thinning = Thinning::default();
        Self { seed, sampler, needs, symmetry, layout, thinning, locals, unit_count, channel_count, stream_length }
    }

    pub fn is_powder(&self) -> bool {
        self.locals.len() > 1
    }

    pub fn orientations(&self) -> usize {
        self.locals.len().div_ceil(REPLICAS)
    }

    pub fn copies(&self) -> usize {
        self.orientations() * REPLICAS
    }

    pub fn local(&self, copy: usize) -> &dyn Local {
        self.locals[copy % self.locals.len()].get()
    }

    pub fn site_count(&self) -> usize {
        self.local(0).nuclei().len()
    }

    pub fn stream_count(&self) -> usize {
        self.copies() * self.unit_count
    }

    pub fn basis_count(&self) -> usize {
        self.copies() * self.channel_count
    }

    /// All the bases, or none.
    pub fn shared_bases(&self) -> usize {
        Some(self.basis_count()).filter(|&count| count <= MOST_SHARED_BASES).unwrap_or(0)
    }

    pub fn copy_and_unit(&self, stream: usize) -> (usize, usize) {
        split(stream, self.unit_count)
    }

    /// The state of one copy, unit by unit.
    pub fn state_of<'a>(&self, state: &'a [f64], copy: usize) -> Vec<&'a [f64]> {
        let unit = |unit| &state[place(copy, unit, self.unit_count) * self.stream_length..][..self.stream_length];
        (0..self.local(copy).unit_count()).map(unit).collect()
    }

    /// The state of each copy, unit by unit.
    pub fn states_of<'a>(&self, state: &'a mut [f64]) -> Vec<Vec<&'a mut [f64]>> {
        let mut copies: Vec<Vec<_>> = (0..self.copies()).map(|_| Vec::new()).collect();
        for (stream, own) in state.chunks_mut(self.stream_length).enumerate() {
            let (copy, unit) = self.copy_and_unit(stream);
            copies[copy].extend((unit < self.local(copy).unit_count()).then_some(own));
        }
        copies
    }
}

/// The number of one of the `count` units or channels of a copy, among those of all copies.
pub fn place(copy: usize, index: usize, count: usize) -> usize {
    (copy / REPLICAS * count + index) * REPLICAS + copy % REPLICAS
}

/// The inverse of [`place`].
pub fn split(place: usize, count: usize) -> (usize, usize) {
    (place / (count * REPLICAS) * REPLICAS + place % REPLICAS, place / REPLICAS % count)
}
