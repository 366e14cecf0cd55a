//! Imaginary time: ⟨A(τ) B†⟩ = Σ_mn e^{−(β − τ)E_m − τE_n} A_mn B_mn*/Z.
//!
//! Energies count from the lowest one found so far, so no weight exceeds 1.

use super::block::Block;
use super::space::{Space, Term};
use super::traces::{Groups, Weights, axial};
use crate::tensor::Tensor;

/// Thermal averages, summed over the groups of each curve.
pub struct Averages {
    /// The entry xy holds the imaginary part, since the real part vanishes.
    pub curves: Vec<Vec<Tensor>>,
    /// ∫₀^β dτ of the first curve's xx and zz.
    pub integrals: [f64; 2],
    /// Of all spins together.
    pub spin_z: f64,
    pub energy: f64,
}

/// H must conserve S^z, and `time` must run evenly from 0 to β.
pub fn averages(space: &Space, terms: &[Term], curves: &[Groups], time: &[f64]) -> Averages {
    let (beta, zeros) = (time[time.len() - 1], vec![vec![Tensor::zeros(); time.len()]; curves.len()]);
    let mut sums = Averages { curves: zeros, integrals: [0.0; 2], spin_z: 0.0, energy: 0.0 };
    let (mut partition, mut lowest, mut below) = (0.0, f64::INFINITY, None);
    for height in 0..=space.top() {
        let block = Block::<f64>::new(space, terms, Some(height));
        let before = lowest;
        lowest = block.energies.iter().copied().fold(lowest, f64::min);
        let factor = libm::exp(beta * (lowest - before));
        sums.scale(factor);
        partition *= factor;

        let decay = |energy: f64, time: f64| libm::exp((lowest - energy) * time);
        for &energy in &block.energies {
            partition += decay(energy, beta);
            sums.energy += decay(energy, beta) * energy;
            sums.spin_z += decay(energy, beta) * (height as f64 - space.top() as f64 / 2.0);
        }
        let traces = |weights: &Weights, right: &Block<f64>| {
            let left = |m: usize, time: f64| decay(block.energies[m], (beta - time).max(0.0)).into();
            weights.sum(time, [&left, &|n, time| decay(right.energies[n], time).into()])
        };
        let integral = |weights: &Weights, right: &Block<f64>| {
            let term = |m: usize, n: usize| {
                let (a, b) = (block.energies[m], right.energies[n]);
                let gap = (a - b).abs();
                weights.0[(m, n)].re
                    * decay(a.min(b), beta)
                    * if gap > 0.0 { -libm::expm1(-beta * gap) / gap } else { beta }
            };
            (0..weights.0.ncols()).map(|n| (0..weights.0.nrows()).map(|m| term(m, n)).sum::<f64>()).sum::<f64>()
        };
        for (index, (curve, groups)) in sums.curves.iter_mut().zip(curves).enumerate() {
            let along = Weights::along(&block, groups);
            curve.iter_mut().zip(traces(&along, &block)).for_each(|(sum, trace)| sum.m33 += trace.re);
            sums.integrals[1] += if index == 0 { integral(&along, &block) } else { 0.0 };
            drop(along);
            let Some(below) = &below else { continue };
            let across = Weights::across(&block, below, groups);
            // ⟨S^−(τ) S^+⟩ is ⟨S^+(β − τ) S^−⟩.
            let found = traces(&across, below);
            for (sum, (forth, back)) in curve.iter_mut().zip(found.iter().zip(found.iter().rev())) {
                *sum += axial(forth.re + back.re, forth.re - back.re, 0.0) / 4.0;
            }
            sums.integrals[0] += if index == 0 { integral(&across, below) / 2.0 } else { 0.0 };
        }
        below = Some(block);
    }
    sums.scale(partition.recip());
    sums
}

impl Averages {
    fn scale(&mut self, factor: f64) {
        self.curves.iter_mut().flatten().for_each(|sum| *sum *= factor);
        self.integrals = self.integrals.map(|integral| integral * factor);
        self.spin_z *= factor;
        self.energy *= factor;
    }
}
