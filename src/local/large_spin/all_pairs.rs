//! The estimate for pairs of times: Tr(S^a(t_l) S^b(t_m)), as a product of a real matrix with its transpose.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};
use nalgebra::Complex;

use super::levels::Levels;
use crate::field::vectors::{Complexes, Reals, WIDTH};
use crate::model::pairs::Pairs;
use crate::tensor::Tensor;

pub struct AllPairs {
    columns: usize,
    /// For each point and axis, Re + Im of each entry of U† S^a U. That keeps the traces of Hermitian products.
    operators: Vec<f64>,
    /// S^a U for each axis, as (Re + Im) + i (Im − Re).
    halfway: Vec<Complexes>,
    product: Mat<f64>,
}

impl AllPairs {
    pub fn new(pairs: Pairs, levels: usize) -> Self {
        let columns = levels * levels * WIDTH;
        Self {
            columns,
            operators: vec![0.0; 3 * pairs.count * columns],
            halfway: vec![Complexes::ZERO; 3 * levels * levels],
            product: Mat::zeros(3 * pairs.origins, 3 * pairs.count),
        }
    }

    pub fn bytes(pairs: Pairs, levels: usize) -> f64 {
        24.0 * pairs.count as f64 * (levels * levels * WIDTH + 3 * pairs.origins) as f64
    }

    #[inline(always)]
    pub fn see(&mut self, point: usize, levels: &Levels, raising: &[Complex<f64>], matrix: &[Complexes]) {
        let (count, zero) = (levels.count(), Complexes::ZERO);
        let (size, mixing) = (count * count, Complex::new(1.0, -1.0));
        for level in 0..count {
            let along = Complexes::all(mixing * levels.projections[level]);
            for entry in level * count..(level + 1) * count {
                let (mut raised, mut lowered) = (zero, zero);
                if level + 1 < count {
                    raised = zero.plus(Complexes::all(mixing * raising[level] / 2.0), matrix[entry + count]);
                }
                if level > 0 {
                    lowered =
                        zero.plus(Complexes::all(mixing * raising[level - 1].conj() / 2.0), matrix[entry - count]);
                }
                self.halfway[entry] = raised + lowered;
                self.halfway[size + entry] = (lowered - raised).times_i();
                self.halfway[2 * size + entry] = zero.plus(along, matrix[entry]);
            }
        }
        let mut entries = self.operators[3 * point * self.columns..].as_chunks_mut::<WIDTH>().0.iter_mut();
        for halfway in self.halfway.chunks(size) {
            for row in 0..count {
                for (column, entry) in (0..count).zip(&mut entries) {
                    let mut sum = Reals::ZERO;
                    for inner in 0..count {
                        let (left, right) = (matrix[inner * count + row], halfway[inner * count + column]);
                        sum = sum.plus(left.re, right.re).plus(left.im, right.im);
                    }
                    for lane in 0..WIDTH {
                        entry[lane] = sum.0[lane].into();
                    }
                }
            }
        }
    }

    /// Adds the samples that were seen last.
    pub fn add(&mut self) {
        let (origins, rows) = self.product.shape();
        let (first, rest) = MatRef::from_row_major_slice(&self.operators, rows, self.columns).split_at_row(origins);
        let (square, beyond) = self.product.as_mut().split_at_col_mut(origins);
        let (upper, whole) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
        matmul(square, upper, Accum::Add, first, whole, first.transpose(), whole, 1.0, Par::Seq);
        matmul(beyond, whole, Accum::Add, first, whole, rest.transpose(), whole, 1.0, Par::Seq);
    }

    /// The sum of the traces for `later` > `earlier`, in the laboratory frame.
    pub fn traces(&self, later: usize, earlier: usize) -> Tensor {
        Tensor::from_fn(|a, b| self.product[(3 * earlier + b, 3 * later + a)])
    }
}
