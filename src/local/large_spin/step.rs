//! One fourth-order Magnus step in the interaction picture, where the Hamiltonian has three diagonals.

use super::unrolled::Unrolled;
use crate::field::complex::{Complexes, Stored, WideComplexes};
use crate::simd::{self, Real, Simd, Wide};

/// The norms up to which 3, 4, … terms of the exponential series leave less than 5×10⁻⁶.
const SERIES_LIMITS: [f32; 7] = [0.1, 0.22, 0.39, 0.59, 0.81, 1.06, 1.33];
/// 1/k!
const SERIES: [f32; 10] =
    [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0, 1.0 / 40320.0, 1.0 / 362_880.0];

/// U → exp(A) U, with A = −i ∫H dt − [H₁, H₀] δt²/12.
pub struct Step<'a> {
    /// For each of four nodes, H δt at each transition and then the field along z × δt.
    pub stencil: &'a [f32],
    /// Row by row.
    pub matrix: &'a mut [f32],
}

impl Unrolled for Step<'_> {
    #[inline(always)]
    fn run<S: Simd, const COUNT: usize>(self, simd: S) {
        let stencil = &simd::rows::<S, 2>(self.stencil).as_chunks::<COUNT>().0[..4];
        let rows = &mut simd::rows_mut::<S, 2>(self.matrix).as_chunks_mut::<COUNT>().0[..COUNT];
        let (mut exponent, squares) = Exponent::new(simd, stencil);
        let (mut square, mut parts) = (simd.reduce_max_f32s(squares.stored()), 1);
        if square > SERIES_LIMITS[SERIES_LIMITS.len() - 1].powi(2) {
            parts += (square.sqrt() / SERIES_LIMITS[SERIES_LIMITS.len() - 1]) as usize;
            square /= (parts as f32).powi(2);
            exponent.scale(squares.constant((parts as f32).recip()));
        }
        let mut terms = 3;
        for index in 0..SERIES_LIMITS.len() - 1 {
            terms += usize::from(square > SERIES_LIMITS[index].powi(2));
        }
        for column in (0..COUNT * parts).map(|turn| turn % COUNT) {
            let (mut start, mut sum) = (exponent.near, exponent.near);
            for level in 0..COUNT {
                start[level] = Complexes::load(simd, rows[level][column]);
                sum[level] = start[level].scaled(squares.constant(SERIES[terms]));
            }
            // The outer diagonals are of third order in the step, so the later terms can do without them.
            for term in (2..terms).rev() {
                sum = exponent.horner::<false>(SERIES[term], &start, &sum);
            }
            sum = exponent.horner::<true>(1.0, &start, &sum);
            sum = exponent.horner::<true>(1.0, &start, &sum);
            for level in 0..COUNT {
                rows[level][column] = sum[level].stored();
            }
        }
    }
}

/// The upper half of an anti-Hermitian matrix with five diagonals.
struct Exponent<S: Simd, const COUNT: usize> {
    /// The imaginary parts.
    diagonal: [Wide<S>; COUNT],
    near: [WideComplexes<S>; COUNT],
    far: [WideComplexes<S>; COUNT],
}

impl<S: Simd, const COUNT: usize> Exponent<S, COUNT> {
    /// Also gives about its squared norm.
    #[inline(always)]
    fn new(simd: S, stencil: &[[Stored<S>; COUNT]]) -> (Self, Wide<S>) {
        let (zero, spin) = (Complexes::splat(simd, [0.0; 2]), (COUNT - 1) as f32 / 2.0);
        let mut exponent = Self { diagonal: [zero.re; COUNT], near: [zero; COUNT], far: [zero; COUNT] };
        let (mut early, mut late, twelfth) = ([zero; COUNT], [zero; COUNT], Wide::splat(simd, 1.0 / 12.0));
        for entry in 0..COUNT {
            early[entry] = Complexes::load(simd, stencil[1][entry]);
            late[entry] = Complexes::load(simd, stencil[2][entry]);
        }
        let along = mean(simd, stencil, COUNT - 1).re;
        let (early_along, late_along) = (early[COUNT - 1].re * twelfth, late[COUNT - 1].re * twelfth);
        let (mut twist_above, mut across) = (zero.re, zero.re);
        for level in 0..COUNT {
            let mut twist = zero.re;
            if level + 1 < COUNT {
                let (mean, early, late) = (mean(simd, stencil, level), early[level], late[level]);
                twist = (-late.re).mul_add(early.im, late.im * early.re) * along.constant(1.0 / 6.0);
                let first_order = Complexes { re: mean.im, im: -mean.re };
                exponent.near[level] = first_order.plus_scaled(-late_along, early).plus_scaled(early_along, late);
                across = across + mean.square();
            }
            if level + 2 < COUNT {
                exponent.far[level] = (early[level] * late[level + 1] - late[level] * early[level + 1]).scaled(twelfth);
            }
            exponent.diagonal[level] = along.mul_add(along.constant(level as f32 - spin), twist_above - twist);
            twist_above = twist;
        }
        // This is exact for a field that only turns the spin.
        let squares = along.mul_add(along, across * along.constant(6.0 / (spin * (spin + 1.0) * COUNT as f32)));
        (exponent, squares * along.constant(spin * spin))
    }

    #[inline(always)]
    fn scale(&mut self, factor: Wide<S>) {
        for level in 0..COUNT {
            self.diagonal[level] = self.diagonal[level] * factor;
            (self.near[level], self.far[level]) = (self.near[level].scaled(factor), self.far[level].scaled(factor));
        }
    }

    /// `coefficient` × `start` + this × `inner`.
    #[inline(always)]
    fn horner<const HAS_FAR: bool>(
        &self,
        coefficient: f32,
        start: &[WideComplexes<S>; COUNT],
        inner: &[WideComplexes<S>; COUNT],
    ) -> [WideComplexes<S>; COUNT] {
        let mut result = *start;
        for level in 0..COUNT {
            let diagonal = self.diagonal[level];
            let mut sum =
                start[level].scaled(diagonal.constant(coefficient)).plus_scaled(diagonal, inner[level].times_i());
            if level + 1 < COUNT {
                sum = sum.plus(self.near[level], inner[level + 1]);
            }
            if level >= 1 {
                sum = sum.minus_overlap(self.near[level - 1], inner[level - 1]);
            }
            if HAS_FAR && level + 2 < COUNT {
                sum = sum.plus(self.far[level], inner[level + 2]);
            }
            if HAS_FAR && level >= 2 {
                sum = sum.minus_overlap(self.far[level - 2], inner[level - 2]);
            }
            result[level] = sum;
        }
        result
    }
}

/// One entry's mean over the step, from the cubic through four nodes.
#[inline(always)]
fn mean<S: Simd, const COUNT: usize>(simd: S, stencil: &[[Stored<S>; COUNT]], entry: usize) -> WideComplexes<S> {
    let ends = Complexes::load(simd, stencil[0][entry]) + Complexes::load(simd, stencil[3][entry]);
    let middle = Complexes::load(simd, stencil[1][entry]) + Complexes::load(simd, stencil[2][entry]);
    ends.scaled(Wide::splat(simd, -1.0 / 24.0)).plus_scaled(Wide::splat(simd, 13.0 / 24.0), middle)
}
