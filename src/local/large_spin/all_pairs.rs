//! The estimate for pairs of times: Tr(S^a(t_l) S^b(t_m)), as a product of a real matrix with its transpose.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};
use nalgebra::Complex;

use super::levels::Levels;
use crate::field::complex::Complexes;
use crate::model::pairs::Pairs;
use crate::simd::{self, AlignedRows, Real, Simd, Wide, WithSimd};
use crate::tensor::Tensor;

/// The samples that enter one product.
pub const WIDTH: usize = simd::MOST_LANES;

pub struct AllPairs {
    columns: usize,
    /// For each point and axis, Re + Im of each entry of U† S^a U. That keeps the traces of Hermitian products.
    operators: Vec<f64>,
    /// S^a U for each axis, as (Re + Im) + i (Im − Re).
    halfway: AlignedRows,
    product: Mat<f64>,
}

impl AllPairs {
    pub fn new(pairs: Pairs, levels: usize) -> Self {
        let columns = levels * levels * WIDTH;
        Self {
            columns,
            operators: vec![0.0; 3 * pairs.count * columns],
            halfway: AlignedRows::default(),
            product: Mat::zeros(3 * pairs.origins, 3 * pairs.count),
        }
    }

    pub fn bytes(pairs: Pairs, levels: usize) -> f64 {
        24.0 * pairs.count as f64 * (levels * levels * WIDTH + 3 * pairs.origins) as f64
    }

    /// Takes one vector of the [`WIDTH`] samples, from the lane `first` on.
    pub fn see(&mut self, point: usize, first: usize, levels: &Levels, raising: &[Complex<f64>], matrix: &[f32]) {
        let operators = &mut self.operators[3 * point * self.columns..][..3 * self.columns];
        simd::dispatch_wide(See { first, levels, raising, matrix, halfway: &mut self.halfway, operators });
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

struct See<'a> {
    first: usize,
    levels: &'a Levels,
    raising: &'a [Complex<f64>],
    matrix: &'a [f32],
    halfway: &'a mut AlignedRows,
    operators: &'a mut [f64],
}

impl WithSimd for See<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { first, levels, raising, .. } = self;
        let (count, zero, matrix) = (levels.count(), Complexes::splat(simd, [0.0; 2]), simd::rows::<S, 2>(self.matrix));
        let (size, mixed) = (count * count, |z: Complex<f64>| [(z.re + z.im) as f32, (z.im - z.re) as f32]);
        let halfway = simd::rows_mut::<S, 2>(self.halfway.floats(6 * size * S::F32_LANES));
        for level in 0..count {
            let along = Complexes::splat(simd, mixed(levels.projections[level].into()));
            for entry in level * count..(level + 1) * count {
                let (mut raised, mut lowered) = (zero, zero);
                if level + 1 < count {
                    let element = Complexes::splat(simd, mixed(raising[level] / 2.0));
                    raised = element * Complexes::load(simd, matrix[entry + count]);
                }
                if level > 0 {
                    let element = Complexes::splat(simd, mixed(raising[level - 1].conj() / 2.0));
                    lowered = element * Complexes::load(simd, matrix[entry - count]);
                }
                halfway[entry] = (raised + lowered).stored();
                halfway[size + entry] = (lowered - raised).times_i().stored();
                halfway[2 * size + entry] = (along * Complexes::load(simd, matrix[entry])).stored();
            }
        }
        let mut entries = self.operators.as_chunks_mut::<WIDTH>().0.iter_mut();
        for halfway in halfway.chunks(size) {
            for row in 0..count {
                for column in 0..count {
                    let mut sum = zero.re;
                    for inner in 0..count {
                        let left = Wide::each(simd, matrix[inner * count + row]);
                        let right = Wide::each(simd, halfway[inner * count + column]);
                        sum = left[1].mul_add(right[1], left[0].mul_add(right[0], sum));
                    }
                    let (sum, entry) = (sum.lanes(), entries.next().expect("each entry has its columns"));
                    let entry = &mut entry[first..][..S::F32_LANES];
                    for lane in 0..S::F32_LANES {
                        entry[lane] = sum[lane].into();
                    }
                }
            }
        }
    }
}
