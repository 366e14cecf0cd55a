//! The field during a preparation, drawn given the field of the first cycles.
//!
//! Its covariance with those cycles is exact. With later ones it has what follows through them.

use faer::{Mat, Side};
use serde::{Deserialize, Serialize};

/// The most amplitudes of the first cycles that the preparation is held against.
const MOST_GIVEN: usize = 160;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Head {
    /// The values are a sum over so many amplitudes of the first cycles, and then so many normal deviates.
    pub given: usize,
    pub free: usize,
    /// For each of those, its part in the values at the nodes of each axis in turn.
    pub factors: Vec<f32>,
}

impl Head {
    /// `own` is the preparation's covariance, and `with_cycle` gives that of a cycle's amplitudes with it.
    pub fn new(own: &Mat<f64>, with_cycle: impl Fn(usize) -> Mat<f64>, lags: &[Mat<f64>], allowed: f64) -> Self {
        let (size, shapes) = (own.nrows(), lags[0].nrows());
        if size == 0 {
            return Self::default();
        }
        let with_cycles = Vec::from_iter((0..(MOST_GIVEN / shapes.max(1)).clamp(1, lags.len())).map(with_cycle));
        let given = with_cycles.len() * shapes;
        let lower = |row: usize, column: usize| match (row.checked_sub(given), column.checked_sub(given)) {
            (Some(row), Some(column)) => own[(row, column)],
            (Some(row), None) => with_cycles[column / shapes][(column % shapes, row)],
            _ => lags[row / shapes - column / shapes][(row % shapes, column % shapes)],
        };
        let joint = Mat::from_fn(given + size, given + size, |row, column| lower(row.max(column), row.min(column)));
        // The negative eigenvalues tell how large the noise is. Smaller variances say nothing about the preparation.
        let (joint, lowest) = function_of(&joint, &|value| value.max(0.0));
        let ridge = (-lowest).max(0.0) + allowed / (shapes + 1) as f64 + f64::MIN_POSITIVE;
        let (of_cycles, _, across, of_head) = joint.split_at(given, given);
        let regression = across * function_of(&of_cycles.to_owned(), &|value| value.max(ridge).recip()).0;
        let explained = &regression * of_cycles * regression.transpose();
        let (rest, _) = function_of(&(of_head - explained), &|value| value.max(0.0).sqrt());
        let columns = regression.col_iter().chain(rest.col_iter());
        Self {
            given,
            free: size,
            factors: columns.flat_map(|column| column.iter().map(|&value| value as f32)).collect(),
        }
    }
}

/// A function of a symmetric matrix, and the matrix's lowest eigenvalue.
fn function_of(matrix: &Mat<f64>, function: &dyn Fn(f64) -> f64) -> (Mat<f64>, f64) {
    let size = matrix.nrows();
    if size == 0 {
        return (Mat::new(), 0.0);
    }
    let eigen = matrix.self_adjoint_eigen(Side::Lower).expect("a finite symmetric matrix has eigenvalues");
    let scaled = Mat::from_fn(size, size, |row, mode| eigen.U()[(row, mode)] * function(eigen.S()[mode]));
    (scaled * eigen.U().transpose(), eigen.S()[0])
}
