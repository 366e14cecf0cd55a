//! Covariance matrices, known by their entries and their products. Rows run axis by axis.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use nalgebra::Matrix3;

use crate::model::pairs::Pairs;
use crate::model::symmetry::AxisGroup;

pub trait Covariance {
    fn size(&self) -> usize;
    fn entry(&self, row: usize, column: usize) -> f64;
    fn times(&self, vectors: MatRef<f64>) -> Mat<f64>;
}

/// The covariance of a stationary field. No matrix is stored.
pub struct Toeplitz {
    points: usize,
    axes: usize,
    /// For each pair of axes, w^{ab} from the most negative lag to the most positive.
    lags: Vec<Vec<f64>>,
}

impl Toeplitz {
    pub fn new(lags: &[Matrix3<f64>], group: &AxisGroup) -> Self {
        // w^{ab}(−t) = w^{ba}(t).
        let series = |a, b| lags[1..].iter().rev().map(|w| w[(b, a)]).chain(lags.iter().map(|w| w[(a, b)])).collect();
        let pairs = group.axes.clone().flat_map(|a| group.axes.clone().map(move |b| (a, b)));
        Self { points: lags.len(), axes: group.axes.len(), lags: pairs.map(|(a, b)| series(a, b)).collect() }
    }
}

impl Covariance for Toeplitz {
    fn size(&self) -> usize {
        self.axes * self.points
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        let points = self.points;
        self.lags[row / points * self.axes + column / points][points - 1 + row % points - column % points]
    }

    fn times(&self, vectors: MatRef<f64>) -> Mat<f64> {
        let points = self.points;
        let mut product = Mat::zeros(self.size(), vectors.ncols());
        for b in 0..self.axes {
            // With its columns reversed, a Toeplitz matrix is overlapping views of one series.
            let reversed = vectors.subrows(b * points, points).reverse_rows().to_owned();
            for a in 0..self.axes {
                let hankel =
                    MatRef::from_column_major_slice_with_stride(&self.lags[a * self.axes + b], points, points, 1);
                matmul(product.subrows_mut(a * points, points), Accum::Add, hankel, &reversed, 1.0, Par::Seq);
            }
        }
        product
    }
}

/// The covariance of (W(t) ± W(T − t))/2 over the first half of the time, for a stationary field on one axis.
/// The even and the odd part are independent of each other.
pub struct Mirrored<'a> {
    pub whole: &'a Toeplitz,
    pub sign: f64,
}

impl Covariance for Mirrored<'_> {
    fn size(&self) -> usize {
        self.whole.points.div_ceil(2)
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        (self.whole.entry(row, column) + self.sign * self.whole.entry(row, self.whole.points - 1 - column)) / 2.0
    }

    fn times(&self, vectors: MatRef<f64>) -> Mat<f64> {
        let (size, lags) = (self.size(), &self.whole.lags[0]);
        let hankel = |first: usize| MatRef::from_column_major_slice_with_stride(&lags[first..], size, size, 1);
        let mut product = Mat::zeros(size, vectors.ncols());
        let reversed = vectors.reverse_rows().to_owned();
        matmul(&mut product, Accum::Replace, hankel(self.whole.points - size), &reversed, 0.5, Par::Seq);
        matmul(&mut product, Accum::Add, hankel(0), vectors, 0.5 * self.sign, Par::Seq);
        product
    }
}

/// The covariance of a group of axes, from the moments at all pairs of nodes.
pub fn full_matrix(moments: &[Matrix3<f64>], pairs: Pairs, group: &AxisGroup) -> Mat<f64> {
    let (nodes, axes, first) = (pairs.count, group.axes.len(), group.axes.start);
    let mut matrix = Mat::zeros(axes * nodes, axes * nodes);
    for ((later, earlier), moments) in pairs.iter().zip(moments) {
        for (a, b) in (0..axes * axes).map(|index| (index % axes, index / axes)) {
            let (row, column, moment) = (a * nodes + later, b * nodes + earlier, moments[(first + a, first + b)]);
            (matrix[(row, column)], matrix[(column, row)]) = (moment, moment);
        }
    }
    matrix
}

impl Covariance for Mat<f64> {
    fn size(&self) -> usize {
        self.nrows()
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self[(row, column)]
    }

    fn times(&self, vectors: MatRef<f64>) -> Mat<f64> {
        self * vectors
    }
}
