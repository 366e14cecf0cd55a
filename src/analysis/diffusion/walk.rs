//! The random walk of polarisation through one realisation.
//!
//! D = (1/2N) Σ_ij W_ij (r_ij + u_j − u_i)(r_ij + u_j − u_i)ᵀ, with the displacements u that make it least. They are
//! zero on a Bravais lattice; elsewhere they take out the jumps that mostly go back and forth.

use nalgebra::DMatrix;

use super::overlaps::Line;
use crate::geometry::Vector;
use crate::geometry::jumps::{Jump, Jumps};
use crate::tensor::Tensor;

/// A leak of this share of a spin's rates fixes u in each connected set of spins.
const LEAK: f64 = 1e-11;

pub struct Walk<'a> {
    pub jumps: &'a Jumps<'a>,
    /// The site of each member.
    pub sites: Vec<usize>,
    /// For each site that a member has.
    pub lines: &'a [Option<Line>],
    /// S(S+1)/3.
    pub variance: f64,
}

impl Walk<'_> {
    pub fn line(&self, member: usize) -> &Line {
        self.lines[self.sites[member]].as_ref().expect("each member's site has a line")
    }

    /// W/J² = 2 S(S+1)/3 ∫ Re[f f′*] dt.
    pub fn rate_factor(&self, from: usize, to: usize, estimate: usize) -> f64 {
        2.0 * self.variance * self.line(from).overlap(self.line(to), estimate)
    }

    /// The factors from one member to each member. Noise can make that of far-apart lines negative.
    pub fn rate_factors(&self, from: usize, estimate: usize) -> Vec<f64> {
        let mut of_site = vec![None; self.lines.len()];
        let factor = |to: usize| *of_site[self.sites[to]].get_or_insert_with(|| self.rate_factor(from, to, estimate));
        (0..self.sites.len()).map(factor).collect()
    }

    /// N D, for the mean and then for each batch. D is stationary in u, so all of them share the u of the mean.
    pub fn tensors(&self, estimates: usize) -> Vec<Tensor> {
        let (displacements, beyond) = (self.displacements(), self.jumps.beyond());
        let mut tensors = vec![Tensor::zeros(); estimates];
        for from in 0..self.sites.len() {
            let mut moments = vec![beyond; self.sites.len()];
            self.jumps.for_each(from, |Jump { to, offset, coupling, share }| {
                let step = offset + displacements[to] - displacements[from];
                moments[to] += step * step.transpose() * (share * coupling * coupling);
            });
            for (estimate, tensor) in tensors.iter_mut().enumerate() {
                let factors = self.rate_factors(from, estimate);
                *tensor += moments.iter().zip(factors).map(|(moment, factor)| moment * (factor / 2.0)).sum::<Tensor>();
            }
        }
        tensors
    }

    /// Solves Σ_j W_ij (r_ij + u_j − u_i) = 0.
    fn displacements(&self) -> Vec<Vector> {
        let count = self.sites.len();
        let (mut laplacian, mut drift) = (DMatrix::<f64>::zeros(count, count), DMatrix::<f64>::zeros(count, 3));
        for from in 0..count {
            let factors = self.rate_factors(from, 0);
            self.jumps.for_each(from, |Jump { to, offset, coupling, share }| {
                let rate = share * coupling * coupling * factors[to].max(0.0);
                laplacian[(from, from)] += rate * (1.0 + LEAK);
                laplacian[(to, from)] -= rate;
                (0..3).for_each(|axis| drift[(from, axis)] += rate * offset[axis]);
            });
            if laplacian[(from, from)] == 0.0 {
                laplacian[(from, from)] = 1.0;
            }
        }
        let solved = laplacian.cholesky().expect("the leak makes the matrix diagonally dominant").solve(&drift);
        (0..count).map(|member| Vector::from_fn(|axis, _| solved[(member, axis)])).collect()
    }
}
