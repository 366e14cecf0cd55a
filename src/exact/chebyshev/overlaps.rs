//! The matrix elements of the highest spin between the planes of all Chebyshev vectors.
//!
//! They give ⟨S(t)⟩ at any number of times, without forming the state at any of them.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, Par};

use super::state::{Plane, TILE};

/// The rows that are multiplied at once, so that they stay in the cache.
const PANEL: usize = 128;
const ARCHIVE_ENTRIES: usize = 1 << 27;
const FEWEST_PLANES: usize = 16;

/// With each plane v split by the highest spin into v↓ and v↑.
pub struct Overlaps {
    /// v↓_p · v↓_q.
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
/// each pass holds the first ones, and meets the others in small groups.
pub struct Collector<'a> {
    /// Single precision halves the memory; the rounding errors of the entries average out in the sums.
    archive: &'a mut Vec<f32>,
    half: usize,
    length: usize,
    slots: usize,
    most_held: usize,
    /// The number of the plane in each filled slot.
    planes: Vec<usize>,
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
        if archive.len() < slots * length {
            *archive = Vec::new();
            archive.resize(slots * length, 0.0);
        }
        // An even number keeps the two planes of a complex vector together.
        let most_held = if slots < count { slots * 3 / 8 * 2 } else { slots };
        let square = || Mat::zeros(count, count);
        let overlaps = Overlaps { down: square(), raising: is_transverse.then(square) };
        Self { archive, half: dimension / 2, length, slots, most_held, planes: Vec::new(), overlaps }
    }

    pub fn take(&mut self, number: usize, plane: &Plane) {
        if self.planes.len() == self.slots {
            self.release_passing();
        }
        let slot = &mut self.archive[self.planes.len() * self.length..][..self.length];
        for (entries, tile) in slot.chunks_exact_mut(TILE).zip(plane) {
            entries.iter_mut().zip(&tile.0).for_each(|(entry, &value)| *entry = value as f32);
        }
        self.planes.push(number);
    }

    /// Tells how many planes the pass held. Their overlaps are complete, so they need not come again.
    pub fn end_pass(&mut self) -> usize {
        self.release_passing();
        self.multiply(self.planes.len(), 0);
        self.planes.drain(..).len()
    }

    fn release_passing(&mut self) {
        if self.planes.len() > self.most_held {
            self.multiply(self.most_held, self.most_held);
            self.planes.truncate(self.most_held);
        }
    }

    /// The overlaps of the planes in the first `held` slots with those from the slot `first` on.
    fn multiply(&mut self, held: usize, first: usize) {
        let (rows, others) = (PANEL.min(self.half), self.planes.len() - first);
        let load = |panel: &mut Mat<f64>, first_slot: usize, row: usize| {
            for column in 0..panel.ncols() {
                let entries = &self.archive[(first_slot + column) * self.length + row..];
                panel.col_as_slice_mut(column).iter_mut().zip(entries).for_each(|(to, &from)| *to = from.into());
            }
        };
        let full = BlockStructure::Rectangular;
        let add = |sums: &mut Mat<f64>, shape, other: &Mat<f64>, held: &Mat<f64>| {
            triangular::matmul(sums, shape, Accum::Add, other.transpose(), full, held, full, 1.0, Par::Seq);
        };
        let [mut held_down, mut held_up, mut other_down, mut other_up] =
            [held, held, others, others].map(|planes| Mat::zeros(rows, planes));
        let [mut down_down, mut down_up, mut up_down] = [(); 3].map(|()| Mat::zeros(others, held));
        for row in (0..self.half).step_by(rows) {
            load(&mut held_down, 0, row);
            let (shape, other_down) = if first == 0 {
                (BlockStructure::TriangularLower, &held_down)
            } else {
                load(&mut other_down, first, row);
                (full, &other_down)
            };
            add(&mut down_down, shape, other_down, &held_down);
            if self.overlaps.raising.is_some() {
                load(&mut held_up, 0, self.half + row);
                add(&mut down_up, full, other_down, &held_up);
                if first > 0 {
                    load(&mut other_up, first, self.half + row);
                    add(&mut up_down, full, &other_up, &held_down);
                }
            }
        }
        if first == 0 {
            up_down = down_up.transpose().to_owned();
        }
        let Overlaps { down, raising } = &mut self.overlaps;
        for (other, &p) in self.planes[first..].iter().enumerate() {
            for (slot, &q) in self.planes[..held.min(first + other + 1)].iter().enumerate() {
                (down[(p, q)], down[(q, p)]) = (down_down[(other, slot)], down_down[(other, slot)]);
                if let Some(raising) = raising {
                    (raising[(p, q)], raising[(q, p)]) = (up_down[(other, slot)], down_up[(other, slot)]);
                }
            }
        }
    }
}
