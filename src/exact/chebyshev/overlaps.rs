//! The matrix elements of the highest spin between the planes of all Chebyshev vectors.
//!
//! They give ⟨S(t)⟩ at any number of times, without forming the state at any of them.

use std::ops::Range;

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, Par};

use super::state::{Plane, TILE};

/// The rows that are multiplied at once, so that they stay in the cache.
const PANEL: usize = 128;
const ARCHIVE_ENTRIES: usize = 1 << 27;
const FEWEST_PLANES: usize = 16;

/// With each plane v split by the highest spin into v↓ and v↑.
pub struct Overlaps {
    /// v↓_p · v↓_q, for p ≥ q.
    pub down: Mat<f64>,
    /// v↑_p · v↓_q, if the transverse components are wanted.
    pub raising: Option<Mat<f64>>,
}

/// S^z alone needs only the half of each plane in which the highest spin is down.
pub fn kept_length(dimension: usize, is_transverse: bool) -> usize {
    if is_transverse { dimension } else { dimension / 2 }
}

/// How many planes of `length` entries the archive holds. It depends on the problem alone, as the result's bits do.
pub fn capacity(length: usize) -> usize {
    (ARCHIVE_ENTRIES / length).max(FEWEST_PLANES)
}

/// Collects the overlaps of planes that come one by one. If not all fit, they must come in several passes:
/// each pass holds some, and meets the later ones in small groups.
pub struct Collector<'a> {
    /// Single precision halves the memory; the rounding errors of the entries average out in the sums.
    archive: &'a mut Vec<f32>,
    half: usize,
    length: usize,
    count: usize,
    held: usize,
    passing: usize,
    pub overlaps: Overlaps,
}

impl<'a> Collector<'a> {
    pub fn new(
        archive: &'a mut Vec<f32>,
        dimension: usize,
        count: usize,
        is_transverse: bool,
        capacity: usize,
    ) -> Self {
        let (length, slots) = (kept_length(dimension, is_transverse), capacity.min(count));
        let passing = if slots < count { slots / 4 } else { 0 };
        if archive.len() < slots * length {
            *archive = Vec::new();
            archive.resize(slots * length, 0.0);
        }
        let square = || Mat::zeros(count, count);
        let overlaps = Overlaps { down: square(), raising: is_transverse.then(square) };
        Self { archive, half: dimension / 2, length, count, held: slots - passing, passing, overlaps }
    }

    pub fn passes(&self) -> usize {
        self.count.div_ceil(self.held)
    }

    pub fn take(&mut self, pass: usize, index: usize, plane: &Plane) {
        let held = pass * self.held..self.count.min((pass + 1) * self.held);
        if held.contains(&index) {
            self.store(index - held.start, plane);
            if index + 1 == held.end {
                self.multiply(&held, &held, 0);
            }
        } else if index >= held.end {
            let place = (index - held.end) % self.passing;
            self.store(self.held + place, plane);
            if place + 1 == self.passing || index + 1 == self.count {
                self.multiply(&held, &(index - place..index + 1), self.held);
            }
        }
    }

    fn store(&mut self, slot: usize, plane: &Plane) {
        for (entries, tile) in self.archive[slot * self.length..][..self.length].chunks_exact_mut(TILE).zip(plane) {
            entries.iter_mut().zip(&tile.0).for_each(|(entry, &value)| *entry = value as f32);
        }
    }

    /// The overlaps of the `held` planes with the `others`, which lie in the archive from `other_slot` on.
    fn multiply(&mut self, held: &Range<usize>, others: &Range<usize>, other_slot: usize) {
        let rows = PANEL.min(self.half);
        let load = |panel: &mut Mat<f64>, first_slot: usize, row: usize| {
            for column in 0..panel.ncols() {
                let entries = &self.archive[(first_slot + column) * self.length + row..];
                panel.col_as_slice_mut(column).iter_mut().zip(entries).for_each(|(to, &from)| *to = from.into());
            }
        };
        let add = |sums: &mut Mat<f64>, corner: [usize; 2], shape, left: &Mat<f64>, right: &Mat<f64>| {
            let (block, full) =
                (sums.submatrix_mut(corner[0], corner[1], left.ncols(), right.ncols()), BlockStructure::Rectangular);
            triangular::matmul(block, shape, Accum::Add, left.transpose(), full, right, full, 1.0, Par::Seq);
        };
        let [mut held_down, mut held_up, mut other_down, mut other_up] =
            [held, held, others, others].map(|planes| Mat::zeros(rows, planes.len()));
        let (Overlaps { down, raising }, full) = (&mut self.overlaps, BlockStructure::Rectangular);
        for row in (0..self.half).step_by(rows) {
            load(&mut held_down, 0, row);
            let (shape, other_down) = if held == others {
                (BlockStructure::TriangularLower, &held_down)
            } else {
                load(&mut other_down, other_slot, row);
                (full, &other_down)
            };
            add(down, [others.start, held.start], shape, other_down, &held_down);
            let Some(raising) = raising else { continue };
            load(&mut held_up, 0, self.half + row);
            add(raising, [held.start, others.start], full, &held_up, other_down);
            if held != others {
                load(&mut other_up, other_slot, self.half + row);
                add(raising, [others.start, held.start], full, &other_up, &held_down);
            }
        }
    }
}
