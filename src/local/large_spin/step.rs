//! One fourth-order Magnus step in the interaction picture, where the Hamiltonian has three diagonals.

use nalgebra::Complex;

use super::levels::Levels;
use crate::field::vectors::{Complexes, Reals};

/// Rows of zeros before and after a matrix, so that every row has all its neighbours.
const BORDER: usize = 2;
const MOST_LEVELS: usize = 10;
/// The norms up to which 3, 4, … terms of the exponential series leave less than 5×10⁻⁶.
const SERIES_LIMITS: [f32; 7] = [0.1, 0.22, 0.39, 0.59, 0.81, 1.06, 1.33];

/// The propagators of a few samples.
#[derive(Default)]
pub struct Propagator {
    count: usize,
    /// The propagator, and two matrices of working space.
    matrices: [Vec<Complexes>; 3],
    exponent: Exponent,
}

/// The upper half of an anti-Hermitian matrix with five diagonals. The bands have borders like the matrices.
struct Exponent {
    /// The imaginary parts.
    diagonal: [Reals; MOST_LEVELS],
    near: [Complexes; MOST_LEVELS + BORDER],
    far: [Complexes; MOST_LEVELS + BORDER],
}

impl Default for Exponent {
    fn default() -> Self {
        let band = [Complexes::ZERO; MOST_LEVELS + BORDER];
        Self { diagonal: [Reals::ZERO; MOST_LEVELS], near: band, far: band }
    }
}

impl Propagator {
    /// Starts as 1 in the used lanes, and as 0 in the others.
    pub fn reset(&mut self, count: usize, used: Reals) {
        (self.count, self.exponent) = (count, Exponent::default());
        for matrix in &mut self.matrices {
            matrix.clear();
            matrix.resize((count + 2 * BORDER) * count, Complexes::ZERO);
        }
        (0..count).for_each(|level| self.matrices[0][(level + BORDER) * count + level].re = used);
    }

    /// Row by row.
    #[inline(always)]
    pub fn matrix(&self) -> &[Complexes] {
        &self.matrices[0][BORDER * self.count..][..self.count * self.count]
    }

    #[inline(always)]
    pub fn apply(&mut self, pulse: &[Complex<f64>]) {
        let (count, [now, next, _]) = (self.count, &mut self.matrices);
        for row in 0..count {
            for column in 0..count {
                let mut sum = Complexes::ZERO;
                for inner in 0..count {
                    sum = sum.plus(Complexes::all(pulse[row * count + inner]), now[(inner + BORDER) * count + column]);
                }
                next[(row + BORDER) * count + column] = sum;
            }
        }
        std::mem::swap(now, next);
    }

    /// U → U (3 − U†U)/2. The series is cut short, and its small loss of norm would add up over a long window.
    #[inline(always)]
    pub fn restore_unitarity(&mut self) {
        let (count, [now, excess, next]) = (self.count, &mut self.matrices);
        let at = |row: usize, column: usize| (row + BORDER) * count + column;
        for (row, column) in (0..count * count).map(|entry| (entry / count, entry % count)) {
            let mut sum = Complexes::all(Complex::new(3.0 * f64::from(row == column), 0.0));
            for inner in 0..count {
                sum = sum.minus_conjugate(now[at(inner, row)], now[at(inner, column)]);
            }
            excess[at(row, column)] = sum.scaled(Reals::all(0.5));
        }
        for (row, column) in (0..count * count).map(|entry| (entry / count, entry % count)) {
            let mut sum = Complexes::ZERO;
            for inner in 0..count {
                sum = sum.plus(now[at(row, inner)], excess[at(inner, column)]);
            }
            next[at(row, column)] = sum;
        }
        std::mem::swap(now, next);
    }

    /// `stencil` holds, for each of four nodes, H δt at each transition and then the field along z × δt.
    #[inline(always)]
    pub fn step(&mut self, levels: &Levels, stencil: &[Complexes]) {
        let norm = self.exponent.fill(levels, stencil);
        let parts = (norm / SERIES_LIMITS[SERIES_LIMITS.len() - 1]).ceil().max(1.0);
        let terms = 3 + SERIES_LIMITS.iter().filter(|&&limit| limit * parts < norm).count();
        let [now, sum, next] = &mut self.matrices;
        for _ in 0..parts as usize {
            for term in (1..=terms).rev() {
                let (factor, inner) =
                    (Reals::all((term as f32 * parts).recip()), if term == terms { &*now } else { &*sum });
                // The outer diagonals are of third order in the step, so the later terms can do without them.
                match term {
                    1 | 2 => self.exponent.add_product::<true>(self.count, now, factor, inner, next),
                    _ => self.exponent.add_product::<false>(self.count, now, factor, inner, next),
                }
                std::mem::swap(sum, next);
            }
            std::mem::swap(now, sum);
        }
    }
}

impl Exponent {
    /// Becomes −i ∫H dt − [H₁, H₀] δt²/12, and gives about its largest norm.
    #[inline(always)]
    fn fill(&mut self, levels: &Levels, stencil: &[Complexes]) -> f32 {
        let (count, zero, twelfth) = (levels.count(), Complexes::ZERO, Reals::all(1.0 / 12.0));
        let (early, late) = (&stencil[count..2 * count], &stencil[2 * count..3 * count]);
        let along = mean(stencil, count, count - 1).re;
        let (early_along, late_along) = (early[count - 1].re * twelfth, late[count - 1].re * twelfth);
        let (mut twist_above, mut across) = (zero.re, zero.re);
        for level in 0..count {
            let mut twist = zero.re;
            if level + 1 < count {
                let (mean, early, late) = (mean(stencil, count, level), early[level], late[level]);
                twist = (late.im * early.re).plus(-late.re, early.im) * Reals::all(1.0 / 6.0);
                let first_order = Complexes { re: mean.im, im: -mean.re };
                self.near[level + BORDER] = first_order.plus_scaled(-late_along, early).plus_scaled(early_along, late);
                across = across.plus(mean.re, mean.re).plus(mean.im, mean.im);
            }
            if level + 2 < count {
                let (forward, back) = (late[level].scaled(-twelfth), early[level].scaled(twelfth));
                self.far[level + BORDER] = zero.plus(forward, early[level + 1]).plus(back, late[level + 1]);
            }
            self.diagonal[level] = (twist_above - twist).plus(Reals::all(-levels.projections[level] as f32), along);
            twist_above = twist;
        }
        // This is exact for a field that only turns the spin.
        let spin = levels.projections[0] as f32;
        let squares = (across * Reals::all(6.0 / (spin * (spin + 1.0) * count as f32))).plus(along, along);
        spin * squares.largest().sqrt()
    }

    /// `result` = `start` + `factor` × this × `matrix`.
    #[inline(always)]
    fn add_product<const HAS_FAR: bool>(
        &self,
        count: usize,
        start: &[Complexes],
        factor: Reals,
        matrix: &[Complexes],
        result: &mut [Complexes],
    ) {
        for level in 0..count {
            let row = |offset: usize| (level + offset) * count..(level + offset + 1) * count;
            let [far_above, above, own] = [&matrix[row(0)], &matrix[row(1)], &matrix[row(2)]];
            let (below, far_below) = (&matrix[row(3)], &matrix[row(4)]);
            let (start, result) = (&start[row(BORDER)], &mut result[row(BORDER)]);
            for column in 0..count {
                let turned = own[column].times_i();
                let mut sum = turned
                    .scaled(self.diagonal[level])
                    .plus(self.near[level + 2], below[column])
                    .minus_conjugate(self.near[level + 1], above[column]);
                if HAS_FAR {
                    sum = sum
                        .plus(self.far[level + 2], far_below[column])
                        .minus_conjugate(self.far[level], far_above[column]);
                }
                result[column] = start[column].plus_scaled(factor, sum);
            }
        }
    }
}

/// One entry's mean over the step, from the cubic through four nodes.
#[inline(always)]
fn mean(stencil: &[Complexes], count: usize, entry: usize) -> Complexes {
    let (inner, outer) = (Reals::all(13.0 / 24.0), Reals::all(-1.0 / 24.0));
    let ends = stencil[entry].scaled(outer).plus_scaled(outer, stencil[3 * count + entry]);
    ends.plus_scaled(inner, stencil[count + entry]).plus_scaled(inner, stencil[2 * count + entry])
}
