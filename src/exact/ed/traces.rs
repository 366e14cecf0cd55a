//! Traces in the eigenbasis: Tr[A(t) B†] = Σ_mn e^{i(E_m − E_n)t} A_mn B_mn*.

use faer::{Mat, c64};

use super::block::{Amplitude, Block};
use crate::tensor::Tensor;

const TIMES_AT_ONCE: usize = 128;

/// One curve, as groups of sites. The summed spin of each group is correlated with itself, and the groups add up.
pub type Groups = Vec<Vec<usize>>;

/// Σ A_mn B_mn* over the groups.
pub struct Weights(pub Mat<c64>);

impl Weights {
    fn between<T>(left: &Block<T>, right: &Block<T>) -> Self {
        Self(Mat::zeros(left.states.len(), right.states.len()))
    }

    /// Of S^z with itself.
    pub fn along(block: &Block<f64>, groups: &Groups) -> Self {
        let mut weights = Self::between(block, block);
        groups.iter().map(|sites| block.spin_z(sites)).for_each(|z| weights.add(&z, &z));
        weights
    }

    /// Of S^+ with S^−.
    pub fn across(upper: &Block<f64>, lower: &Block<f64>, groups: &Groups) -> Self {
        let mut weights = Self::between(upper, lower);
        groups.iter().map(|sites| upper.raising_from(lower, sites)).for_each(|plus| weights.add(&plus, &plus));
        weights
    }

    fn add<T: Amplitude>(&mut self, a: &Mat<T>, b: &Mat<T>) {
        for n in 0..a.ncols() {
            let elements = a.col_as_slice(n).iter().zip(b.col_as_slice(n));
            for (weight, (&a, &b)) in self.0.col_as_slice_mut(n).iter_mut().zip(elements) {
                *weight += a.into() * b.into().conj();
            }
        }
    }

    /// Σ_mn `left`(m, t)* w_mn `right`(n, t) at each time.
    pub fn sum(&self, time: &[f64], [left, right]: [&dyn Fn(usize, f64) -> c64; 2]) -> Vec<c64> {
        let mut sums = Vec::new();
        for times in time.chunks(TIMES_AT_ONCE) {
            let before = Mat::from_fn(self.0.nrows(), times.len(), |m, l| left(m, times[l]));
            let summed = &self.0 * Mat::from_fn(self.0.ncols(), times.len(), |n, l| right(n, times[l]));
            sums.extend((0..times.len()).map(|l| before.col(l).adjoint() * summed.col(l)));
        }
        sums
    }

    pub fn in_real_time<T>(&self, left: &Block<T>, right: &Block<T>, time: &[f64]) -> Vec<c64> {
        self.sum(time, [&|m, t| c64::cis(-left.energies[m] * t), &|n, t| c64::cis(-right.energies[n] * t)])
    }
}

/// All nine traces in the whole space. With S^± = S^x ± iS^y, five complex ones hold them all.
///
/// If the spins have evolved before, `origin` holds the eigenvectors as taken back to time 0.
pub fn all_nine<T: Amplitude>(now: &Block<T>, origin: Option<&Block<T>>, groups: &Groups, time: &[f64]) -> Vec<Tensor> {
    let mut weights = [(); 5].map(|()| Weights::between(now, now));
    for sites in groups {
        let operators = |block: &Block<T>| [block.spin_z(sites), block.raising_from(block, sites)];
        let (late, early) = (operators(now), origin.map(operators));
        let ([z, plus], [first_z, first_plus]) = (&late, early.as_ref().unwrap_or(&late));
        let first_minus = &first_plus.adjoint().to_owned();
        let factors = [(z, first_z), (z, first_plus), (plus, first_z), (plus, first_plus), (plus, first_minus)];
        weights.iter_mut().zip(factors).for_each(|(weights, (a, b))| weights.add(a, b));
    }
    let found = weights.map(|weights| weights.in_real_time(now, now, time));
    let tensor = |point: usize| {
        let [z_z, z_minus, plus_z, plus_minus, plus_plus] = found.each_ref().map(|trace| trace[point]);
        let (plus_x, plus_y) = ((plus_plus + plus_minus) / 2.0, (plus_plus - plus_minus) / (2.0 * c64::I));
        Tensor::new(plus_x.re, plus_y.re, plus_z.re, plus_x.im, plus_y.im, plus_z.im, z_minus.re, -z_minus.im, z_z.re)
    };
    (0..time.len()).map(tensor).collect()
}

/// A correlation that is symmetric about z.
pub fn axial(xx: f64, xy: f64, zz: f64) -> Tensor {
    Tensor::new(xx, xy, 0.0, -xy, xx, 0.0, 0.0, 0.0, zz)
}
