//! The estimate for all pairs of times: Σ R(t_l) R(t_m)ᵀ = A Aᵀ.
//!
//! A has a row for each time and axis, and three columns for each sample. As a product of a matrix
//! with its own transpose, the estimate is positive semidefinite by construction.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};

use super::Block;
use super::lanes::{Buffers, Propagator, Watcher};
use super::step::{get_lane, half_departure, renormalize};
use crate::field::dense::pair_index;
use crate::field::{LANES, Lanes};
use crate::model::symmetry::Symmetry;

pub const BLOCK_SAMPLES: usize = 256;

pub struct TwoTimeKernel {
    buffers: Buffers,
    /// A, row by row.
    rotations: Vec<f64>,
    product: Mat<f64>,
}

impl Default for TwoTimeKernel {
    fn default() -> Self {
        Self { buffers: Buffers::default(), rotations: Vec::new(), product: Mat::new() }
    }
}

impl TwoTimeKernel {
    /// Writes Σ (R(t_l) R(t_m)ᵀ − 1) for l > m, nine components at each [`pair_index`].
    pub fn sum(&mut self, propagator: &Propagator, block: Block, sums: &mut [f64]) {
        let points = propagator.timeline.points();
        let (rows, columns) = (3 * points, 3 * block.samples.next_multiple_of(LANES));
        self.rotations.resize(rows * columns, 0.0);
        let mut recorder = Recorder {
            matrix: &mut self.rotations,
            columns,
            points,
            samples: block.samples,
            first_sample: 0,
            departures: [[0.0; LANES]; 9],
        };
        propagator.run(block, &mut self.buffers, &mut recorder);

        self.product.resize_with(rows, rows, |_, _| 0.0);
        let all = MatRef::from_row_major_slice(&self.rotations, rows, columns);
        let (upper, whole) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
        matmul(&mut self.product, upper, Accum::Replace, all, whole, all.transpose(), whole, 1.0, Par::Seq);

        let (pairs, _) = sums.as_chunks_mut::<9>();
        for row in 3..rows {
            let (later, a) = (row / 3, row % 3);
            let (entries, _) = self.product.col_as_slice(row)[..3 * later].as_chunks::<3>();
            for (pair, entries) in pairs[pair_index(later, 0)..].iter_mut().zip(entries) {
                pair[3 * a..][..3].copy_from_slice(entries);
                pair[4 * a] -= block.samples as f64;
            }
        }
    }
}

struct Recorder<'a> {
    matrix: &'a mut [f64],
    columns: usize,
    points: usize,
    samples: usize,
    first_sample: usize,
    departures: [Lanes; 9],
}

impl Watcher for Recorder<'_> {
    #[inline(always)]
    fn see(&mut self, point: usize, rotations: &[Lanes; 4]) {
        if point == 1 {
            self.record(0, &[[0.0; LANES]; 4]);
        }
        self.record(point, rotations);
        if point + 1 == self.points {
            self.first_sample += LANES;
        }
    }
}

impl Recorder<'_> {
    #[inline(always)]
    fn record(&mut self, point: usize, rotations: &[Lanes; 4]) {
        let departures = &mut self.departures;
        for lane in 0..LANES {
            let departure = half_departure(Symmetry::General, renormalize(get_lane(rotations, lane)));
            for entry in 0..9 {
                departures[entry][lane] = departure[entry];
            }
        }
        let used_lanes = self.samples - self.first_sample;
        for (entry, departures) in departures.iter().enumerate() {
            let (a, c) = (entry / 3, entry % 3);
            let start = (3 * point + a) * self.columns + 3 * self.first_sample + c * LANES;
            for (lane, value) in self.matrix[start..][..LANES].iter_mut().enumerate() {
                *value = f64::from(departures[lane]).mul_add(2.0, f64::from(a == c && lane < used_lanes));
            }
        }
    }
}
