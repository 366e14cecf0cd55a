//! Random spins on a plane, and random complete graphs.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::cell::{Cell, Vector};
use crate::error::{Result, refuse};

/// Drops `count` spins on a periodic square, each at least a distance of 1 from those before it.
pub fn random_plane(count: usize, density: f64, random: &mut ChaCha8Rng) -> Result<Cell> {
    let side = (count as f64 / density).sqrt();
    let across = |difference: f64| difference.abs().min(side - difference.abs());
    let is_apart = |a: &Vector, b: &Vector| across(a.x - b.x).powi(2) + across(a.y - b.y).powi(2) >= 1.0;
    // A small square can jam before it is full.
    for _ in 0..1000 {
        let mut positions: Vec<Vector> = Vec::with_capacity(count);
        for _ in 0..200 * count {
            let trial = Vector::new(random.random(), random.random(), 0.0) * side;
            if positions.iter().all(|position| is_apart(position, &trial)) {
                positions.push(trial);
            }
            if positions.len() == count {
                return Ok(Cell::new(vec![Vector::x() * side, Vector::y() * side], positions));
            }
        }
    }
    refuse!("{count} random spins do not fit on the plane; lower geometry.density")
}

/// Gaussian couplings, scaled as J_ij → λ_i λ_j J_ij until Σ_j J_ij² = 1 in each row.
pub fn random_complete(count: usize, random: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
    loop {
        let mut couplings = vec![vec![0.0; count]; count];
        for i in 0..count {
            for j in 0..i {
                let radius = (-2.0 * libm::log(1.0 - random.random::<f64>())).sqrt();
                couplings[i][j] = radius * libm::cos(TAU * random.random::<f64>());
                couplings[j][i] = couplings[i][j];
            }
        }
        // Only a tiny graph that all but falls apart fails to settle; it is drawn again.
        if let Some(squares) = squared_scales(&couplings) {
            for (row, own) in couplings.iter_mut().zip(&squares) {
                row.iter_mut().zip(&squares).for_each(|(coupling, other)| *coupling *= (own * other).sqrt());
            }
            return couplings;
        }
    }
}

/// The λ_i², by the symmetric form of Sinkhorn's iteration.
fn squared_scales(couplings: &[Vec<f64>]) -> Option<Vec<f64>> {
    let mut squares = vec![1.0; couplings.len()];
    for _ in 0..100_000 {
        let row_sum = |(row, own): (&Vec<f64>, &f64)| {
            own * row.iter().zip(&squares).map(|(coupling, other)| coupling * coupling * other).sum::<f64>()
        };
        let sums: Vec<f64> = couplings.iter().zip(&squares).map(row_sum).collect();
        if sums.iter().all(|sum| (sum - 1.0).abs() < 1e-12) {
            return Some(squares);
        }
        squares.iter_mut().zip(sums).for_each(|(square, sum)| *square /= sum.sqrt());
    }
    None
}
