//! The estimate for all pairs of times: Σ R(t_l) R(t_m)ᵀ = A Aᵀ.
//!
//! A has a row for each time and axis, and three columns for each sample. As a product of a matrix
//! with its own transpose, the estimate is positive semidefinite by construction.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};

use super::lanes::{Watcher, propagate};
use super::step::{get_lane, half_departure, renormalize};
use crate::field::histories::Histories;
use crate::field::{LANES, Lanes};
use crate::local::seam::Task;
use crate::model::symmetry::Symmetry;
use crate::tensor::Tensor;

pub struct AllPairs {
    /// A, row by row.
    rotations: Vec<f64>,
    product: Mat<f64>,
}

impl Default for AllPairs {
    fn default() -> Self {
        Self { rotations: Vec::new(), product: Mat::new() }
    }
}

impl AllPairs {
    /// Writes Σ (R(t_l) R(t_m)ᵀ − 1) for each pair with l > m.
    pub fn sum(&mut self, task: &Task, histories: &mut Histories, sums: &mut [f64]) -> Option<()> {
        let (layout, samples) = (task.layout, histories.samples());
        let points = layout.timeline.points();
        let (rows, columns) = (3 * points, 3 * samples.next_multiple_of(LANES));
        self.rotations.resize(rows * columns, 0.0);
        let (matrix, departures) = (&mut self.rotations, [[0.0; LANES]; 9]);
        propagate(task, histories, &mut Recorder { matrix, columns, points, samples, first_sample: 0, departures })?;

        self.product.resize_with(rows, rows, |_, _| 0.0);
        let all = MatRef::from_row_major_slice(&self.rotations, rows, columns);
        let (upper, whole) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
        matmul(&mut self.product, upper, Accum::Replace, all, whole, all.transpose(), whole, 1.0, Par::Seq);

        for ((later, earlier), sums) in layout.pairs.iter().zip(sums.chunks_mut(layout.estimate.component_count())) {
            if later > earlier {
                let sum = Tensor::from_fn(|a, b| self.product[(3 * earlier + b, 3 * later + a)]);
                layout.estimate.project(&(sum - Tensor::identity() * samples as f64), sums);
            }
        }
        Some(())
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
