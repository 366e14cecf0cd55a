//! The eigenmodes that carry a covariance, found without touching the empty ones.
//!
//! A smooth field has few modes, however fine the grid. Random probes find the space they span
//! (Halko, Martinsson and Tropp, SIAM Review 53, 217), and the small projected matrix is diagonalised.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par, Side};
use rand::RngExt;

use super::covariance::Covariance;
use crate::random::{Purpose, stream};

const FEWEST_PROBES: usize = 8;

/// A factor F with F Fᵀ ≈ the covariance. The weights are sums of eigenvalues.
pub struct Modes {
    pub factor: Mat<f64>,
    pub clipped: f64,
    pub dropped: f64,
}

/// Clips the negative eigenvalues, and drops the smallest positive ones.
///
/// Those dropped sum to at most `allowed`, plus the clipped weight. Sampling noise makes
/// small eigenvalues of both signs, and keeping one sign alone would add power that the field lacks.
pub fn modes(covariance: &dyn Covariance, allowed: f64) -> Modes {
    let size = covariance.size();
    let trace: f64 = (0..size).map(|row| covariance.entry(row, row)).sum();
    if trace <= allowed {
        return Modes { factor: Mat::zeros(size, 0), clipped: 0.0, dropped: trace.max(0.0) };
    }
    let space = range(covariance, allowed);
    let projected = match &space {
        Some(space) => space.transpose() * covariance.times(space.as_ref()),
        None => Mat::from_fn(size, size, |row, column| covariance.entry(row, column)),
    };
    let eigen = projected.self_adjoint_eigen(Side::Lower).expect("a finite symmetric matrix has eigenvalues");
    let rising: Vec<f64> = eigen.S().column_vector().iter().copied().collect();

    let clipped: f64 = rising.iter().map(|value| (-value).max(0.0)).sum();
    let (mut first_kept, mut dropped) = (rising.partition_point(|&value| value <= 0.0), 0.0);
    while first_kept + 1 < rising.len() && dropped + rising[first_kept] <= clipped + allowed {
        dropped += rising[first_kept];
        first_kept += 1;
    }
    let kept = Mat::from_fn(rising.len(), rising.len() - first_kept, |row, mode| {
        let index = rising.len() - 1 - mode;
        eigen.U()[(row, index)] * rising[index].sqrt()
    });
    let mut factor = space.map_or_else(|| kept.clone(), |space| space * &kept);
    restore_variances(covariance, &mut factor);
    Modes { factor, clipped, dropped }
}

/// Orthonormal columns outside which the covariance has a Frobenius norm of about `allowed` at most.
/// `None` if they would be so many that the whole matrix is quicker to diagonalise.
fn range(covariance: &dyn Covariance, allowed: f64) -> Option<Mat<f64>> {
    let size = covariance.size();
    let mut generator = stream(0, Purpose::Probes, [0; 3]);
    let mut space = Mat::zeros(size, 0);
    // Wide products are quicker, so the probes grow with the space.
    let probe_count = |space: &Mat<f64>| (space.ncols() / 4).max(1).next_multiple_of(FEWEST_PROBES);
    while 2 * (space.ncols() + probe_count(&space)) <= size {
        let count = probe_count(&space);
        let probes = Mat::from_fn(size, count, |_, _| generator.random_range(-1.0..1.0));
        let mut found = covariance.times(probes.as_ref());
        remove_overlap(&mut found, &space);
        // Each entry of a probe has the variance ⅓.
        if space.ncols() > 0 && found.norm_l2() * (3.0 / count as f64).sqrt() <= allowed {
            return Some(space);
        }
        found = found.qr().compute_thin_Q();
        if space.ncols() > 0 {
            // Normalising a tiny remainder magnifies the rounding errors that lie within the space.
            remove_overlap(&mut found, &space);
            found = found.qr().compute_thin_Q();
        }
        let known = space.ncols();
        space.resize_with(size, known + count, |row, column| found[(row, column - known)]);
    }
    None
}

fn remove_overlap(vectors: &mut Mat<f64>, space: &Mat<f64>) {
    let overlap = space.transpose() * &*vectors;
    matmul(vectors, Accum::Add, space, overlap, -1.0, Par::Seq);
}

/// Scales each row to its exact variance, on which the decay at short times rests.
/// Also fixes each mode's sign, so that similar covariances draw similar fields from one seed.
fn restore_variances(covariance: &dyn Covariance, factor: &mut Mat<f64>) {
    let mut variances = vec![0.0; factor.nrows()];
    for mode in factor.col_iter() {
        variances.iter_mut().zip(mode.iter()).for_each(|(variance, value)| *variance += value * value);
    }
    let scale =
        |(row, variance): (usize, &f64)| (covariance.entry(row, row).max(0.0) / variance.max(1e-300)).sqrt().min(2.0);
    let scales: Vec<f64> = variances.iter().enumerate().map(scale).collect();
    for mode in factor.col_iter_mut() {
        let sign = mode[0].signum();
        mode.iter_mut().zip(&scales).for_each(|(value, scale)| *value *= sign * scale);
    }
}
