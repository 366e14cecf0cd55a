//! The matrix elements of the highest spin, and of a sum of spins, between the planes of all Chebyshev vectors.
//!
//! They give ⟨S(t)⟩ at any number of times, without forming the state at any of them.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, Par};

use super::state::{Plane, TILE};

/// The rows that are multiplied at once, so that they stay in the cache.
const PANEL: usize = 128;
const ARCHIVE_ENTRIES: usize = 1 << 27;
const FEWEST_PLANES: usize = 16;

pub struct Overlaps {
    /// v_p · (`offset` − S^z) v_q.
    pub down: Mat<f64>,
    pub offset: f64,
    /// v_p · S^+ v_q, if the transverse components are wanted.
    pub raising: Option<Mat<f64>>,
}

impl Overlaps {
    /// Enters the overlaps of the `others` with the `held` planes: those of `down`, of S^+ and of S^−.
    ///
    /// Where the two are the same planes, `down` is known below the diagonal only, and S^− is not needed.
    fn enter(&mut self, held: &[usize], others: &[usize], [down, raised, lowered]: &[Mat<f64>; 3]) {
        let is_square = held == others;
        for (other, &p) in others.iter().enumerate() {
            for (slot, &q) in held.iter().enumerate().take(if is_square { other + 1 } else { held.len() }) {
                (self.down[(p, q)], self.down[(q, p)]) = (down[(other, slot)], down[(other, slot)]);
                if let Some(raising) = &mut self.raising {
                    let mirrored = if is_square { raised[(slot, other)] } else { lowered[(other, slot)] };
                    (raising[(q, p)], raising[(p, q)]) = (mirrored, raised[(other, slot)]);
                }
            }
        }
    }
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
    /// A bit for each spin in the sum, and its overlaps.
    pub total: Option<(usize, Overlaps)>,
}

impl<'a> Collector<'a> {
    pub fn new(
        archive: &'a mut Vec<f32>,
        dimension: usize,
        count: usize,
        is_transverse: bool,
        summed: Option<usize>,
        capacity: usize,
    ) -> Self {
        let (length, slots) = (kept_length(dimension, is_transverse || summed.is_some()), capacity.min(count));
        if archive.len() < slots * length {
            *archive = Vec::new();
            archive.resize(slots * length, 0.0);
        }
        // An even number keeps the two planes of a complex vector together.
        let most_held = if slots < count { slots * 3 / 8 * 2 } else { slots };
        let square = || Mat::zeros(count, count);
        let empty = |offset| Overlaps { down: square(), offset, raising: is_transverse.then(square) };
        let (overlaps, total) = (empty(0.5), summed.map(|spins| (spins, empty(0.0))));
        Self { archive, half: dimension / 2, length, slots, most_held, planes: Vec::new(), overlaps, total }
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
        let own = self.of_highest_spin(held, first);
        let summed = self.total.as_ref().map(|&(spins, _)| self.of_sum(spins, held, first));
        let (held, others) = (&self.planes[..held], &self.planes[first..]);
        self.overlaps.enter(held, others, &own);
        if let Some(((_, total), summed)) = self.total.as_mut().zip(summed) {
            total.enter(held, others, &summed);
        }
    }

    /// With each plane split by the highest spin, they are v↓·v↓, v↑·v↓ and v↓·v↑.
    fn of_highest_spin(&self, held: usize, first: usize) -> [Mat<f64>; 3] {
        let (rows, others) = (PANEL.min(self.half), self.planes.len() - first);
        let [mut held_down, mut held_up, mut other_down, mut other_up] =
            [held, held, others, others].map(|planes| Mat::zeros(rows, planes));
        let [mut down_down, mut down_up, mut up_down] = [(); 3].map(|()| Mat::zeros(others, held));
        for row in (0..self.half).step_by(rows) {
            self.load(&mut held_down, 0, row);
            let other_down = if first == 0 {
                &held_down
            } else {
                self.load(&mut other_down, first, row);
                &other_down
            };
            add_product(&mut down_down, first == 0, other_down, &held_down);
            if self.overlaps.raising.is_some() {
                self.load(&mut held_up, 0, self.half + row);
                add_product(&mut down_up, false, other_down, &held_up);
                if first > 0 {
                    self.load(&mut other_up, first, self.half + row);
                    add_product(&mut up_down, false, &other_up, &held_down);
                }
            }
        }
        if first == 0 {
            up_down = down_up.transpose().to_owned();
        }
        [down_down, up_down, down_up]
    }

    fn of_sum(&self, spins: usize, held: usize, first: usize) -> [Mat<f64>; 3] {
        let (rows, others) = (PANEL.min(self.half), self.planes.len() - first);
        let [mut acted, mut other] = [held, others].map(|planes| Mat::zeros(rows, planes));
        let mut sums = [(); 3].map(|()| Mat::zeros(others, held));
        let wanted = if self.overlaps.raising.is_none() { 1 } else { 2 + usize::from(first > 0) };
        for row in (0..2 * self.half).step_by(rows) {
            self.load(&mut other, first, row);
            let minus_z = |state: usize| f64::from(spins.count_ones()) / 2.0 - f64::from((state & spins).count_ones());
            let minus_z = Vec::from_iter((row..row + rows).map(minus_z));
            for (operator, sums) in sums.iter_mut().enumerate().take(wanted) {
                for (slot, plane) in self.archive.chunks(self.length).enumerate().take(held) {
                    let column = acted.col_as_slice_mut(slot);
                    if operator == 0 {
                        let entries = plane[row..].iter().zip(&minus_z);
                        column.iter_mut().zip(entries).for_each(|(to, (&from, factor))| *to = f64::from(from) * factor);
                    } else {
                        flip_each(spins, operator == 1, plane, row, column);
                    }
                }
                add_product(sums, operator == 0 && first == 0, &other, &acted);
            }
        }
        sums
    }

    fn load(&self, panel: &mut Mat<f64>, first_slot: usize, row: usize) {
        for column in 0..panel.ncols() {
            let entries = &self.archive[(first_slot + column) * self.length + row..];
            panel.col_as_slice_mut(column).iter_mut().zip(entries).for_each(|(to, &from)| *to = from.into());
        }
    }
}

/// Adds `other`ᵀ `held`. Of a symmetric product, the lower triangle is enough.
fn add_product(sums: &mut Mat<f64>, is_symmetric: bool, other: &Mat<f64>, held: &Mat<f64>) {
    let full = BlockStructure::Rectangular;
    let shape = if is_symmetric { BlockStructure::TriangularLower } else { full };
    triangular::matmul(sums, shape, Accum::Add, other.transpose(), full, held, full, 1.0, Par::Seq);
}

/// The entries from `row` on of Σ S^+ `plane`, or else of Σ S^− `plane`, with the sum over the `spins`.
fn flip_each(spins: usize, raises: bool, plane: &[f32], row: usize, column: &mut [f64]) {
    column.fill(0.0);
    for bit in (0..plane.len().ilog2()).map(|spin| 1 << spin).filter(|bit| spins & bit != 0) {
        let run = column.len().min(bit);
        for (targets, state) in column.chunks_mut(run).zip((row..).step_by(run)) {
            if (state & bit != 0) == raises {
                targets.iter_mut().zip(&plane[state ^ bit..]).for_each(|(to, &from)| *to += f64::from(from));
            }
        }
    }
}
