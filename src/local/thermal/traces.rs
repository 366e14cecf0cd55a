//! The traces of one spin ½ in imaginary time, for a few samples at once.
//!
//! With F = U(τ, 0) and B = U(β, τ), every trace Tr(B S^a F S^b) is a sum of B₀₀F₀₀, B₁₁F₁₁, B₀₁F₁₀ and their like.

use crate::field::matsubara::Sampler;
use crate::field::vectors::{Complexes, Reals, WIDTH};
use crate::simd::{self, Vectorised};

const SLICES_BETWEEN_RESCALING: usize = 8;
/// The series of cosh q and sinh q/q end once a term is below this.
const SMALLEST_TERM: f32 = 3e-8;

/// Row by row.
type Matrix = [Complexes; 4];

const IDENTITY: Matrix = {
    let one = Complexes { re: Reals([1.0; WIDTH]), im: Reals::ZERO };
    [one, Complexes::ZERO, Complexes::ZERO, one]
};

/// Weighted sums, lane by lane.
pub struct Traces {
    /// Each slice's propagator, and the product of those before it.
    slices: Vec<[Matrix; 2]>,
    /// Of the samples that were propagated last: Tr U, and the log of the factor that it and all traces lack.
    trace: Reals,
    log_factor: [f64; WIDTH],
    /// For each τ before β: S⁺S⁻, S⁻S⁺, and 1/4 − S_z S_z twice over.
    pub correlations: Vec<[Reals; 3]>,
    /// 2 S_z, summed over the slices.
    pub magnetisation: Reals,
    pub weight: f64,
    pub squared_weight: f64,
}

impl Traces {
    pub fn new(slices: usize) -> Self {
        Self {
            slices: vec![[IDENTITY; 2]; slices],
            trace: Reals::ZERO,
            log_factor: [0.0; WIDTH],
            correlations: vec![[Reals::ZERO; 3]; slices],
            magnetisation: Reals::ZERO,
            weight: 0.0,
            squared_weight: 0.0,
        }
    }

    /// Propagates the fields that were drawn last, and gives the largest log of about their weights.
    pub fn propagate(&mut self, sampler: &Sampler) -> f64 {
        simd::dispatch(Forward { traces: self, sampler });
        self.log_factor.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    /// Adds the first `used` samples, with weights in units of exp(`log_unit`). None can count for more than that.
    pub fn add(&mut self, used: usize, log_unit: f64) {
        let factors =
            Reals(self.log_factor.map(|log| libm::expf((log - log_unit).min(0.0) as f32))) * Reals::mask(used);
        for weight in (factors * self.trace).0.map(f64::from) {
            self.weight += weight;
            self.squared_weight += weight * weight;
        }
        simd::dispatch(Backward { traces: self, factors });
    }
}

struct Forward<'a> {
    traces: &'a mut Traces,
    sampler: &'a Sampler,
}

impl Vectorised for Forward<'_> {
    #[inline(always)]
    fn run(self) {
        let Self { traces, sampler } = self;
        let (mut product, mut doublings) = (IDENTITY, Reals::ZERO);
        let last = sampler.slices() - 1;
        for (slice, [own, before]) in traces.slices.iter_mut().enumerate() {
            let (along, raising, lowering) = sampler.field(slice);
            let next = exponential(along, raising, lowering);
            // Entry by entry, the values go straight from the registers.
            for entry in 0..4 {
                (own[entry], before[entry]) = (next[entry], product[entry]);
            }
            product = multiply(own, before);
            if slice % SLICES_BETWEEN_RESCALING == last % SLICES_BETWEEN_RESCALING {
                let factor = rescaling(&product, &mut doublings);
                for entry in 0..4 {
                    (own[entry], product[entry]) = (own[entry].scaled(factor), product[entry].scaled(factor));
                }
            }
        }
        traces.trace = product[0].re + product[3].re;
        for lane in 0..WIDTH {
            traces.log_factor[lane] =
                f64::from(doublings.0[lane]) * std::f64::consts::LN_2 + f64::from(sampler.log_weight.0[lane]);
        }
    }
}

struct Backward<'a> {
    traces: &'a mut Traces,
    factors: Reals,
}

impl Vectorised for Backward<'_> {
    #[inline(always)]
    fn run(self) {
        let Traces { slices, correlations, magnetisation, .. } = self.traces;
        let (weight, mut spin) = (Complexes { re: self.factors, im: Reals::ZERO }, Reals::ZERO);
        let mut after = [weight, Complexes::ZERO, Complexes::ZERO, weight];
        for slice in (0..slices.len()).rev() {
            let ([own, before], sums) = (&slices[slice], &mut correlations[slice]);
            after = multiply(&after, own);
            let (rising, falling) = (real_product(after[1], before[2]), real_product(after[2], before[1]));
            sums[0] = sums[0] + real_product(after[0], before[3]);
            sums[1] = sums[1] + real_product(after[3], before[0]);
            sums[2] = sums[2] + rising + falling;
            spin = spin + (real_product(after[0], before[0]) - real_product(after[3], before[3]) + (falling - rising));
        }
        *magnetisation = *magnetisation + spin;
    }
}

#[inline(always)]
fn real_product(a: Complexes, b: Complexes) -> Reals {
    (a.re * b.re).plus(-a.im, b.im)
}

#[inline(always)]
fn multiply(a: &Matrix, b: &Matrix) -> Matrix {
    [
        (a[0] * b[0]).plus(a[1], b[2]),
        (a[0] * b[1]).plus(a[1], b[3]),
        (a[2] * b[0]).plus(a[3], b[2]),
        (a[2] * b[1]).plus(a[3], b[3]),
    ]
}

/// exp(−A) = cosh q − A sinh q/q, with A = [[`along`, `lowering`], [`raising`, −`along`]] and q² = −det A.
#[inline(always)]
fn exponential(along: Reals, raising: Complexes, lowering: Complexes) -> Matrix {
    let square = Complexes { re: along * along, im: Reals::ZERO }.plus(raising, lowering);
    let size = (square.re * square.re).plus(square.im, square.im).largest().sqrt();
    let (mut power, mut cosh, mut sinh) = (square, IDENTITY[0], IDENTITY[0]);
    let (mut order, mut coefficient, mut bound) = (2.0_f32, 0.5_f32, size / 2.0);
    loop {
        cosh = cosh.plus_scaled(Reals::all(coefficient), power);
        sinh = sinh.plus_scaled(Reals::all(coefficient / (order + 1.0)), power);
        let ratio = ((order + 1.0) * (order + 2.0)).recip();
        (order, coefficient, bound) = (order + 2.0, coefficient * ratio, bound * size * ratio);
        if !(SMALLEST_TERM..f32::INFINITY).contains(&bound) {
            break;
        }
        power = power * square;
    }
    let negative = Complexes { re: -sinh.re, im: -sinh.im };
    [cosh.plus_scaled(along, negative), negative * lowering, negative * raising, cosh.plus_scaled(along, sinh)]
}

/// The power of two that brings a matrix's norm to between 1/2 and 1. Its exponent is added to `doublings`.
#[inline(always)]
fn rescaling(matrix: &Matrix, doublings: &mut Reals) -> Reals {
    let (mut square, mut factor) = (Reals::ZERO, Reals::ZERO);
    for entry in 0..4 {
        square = square.plus(matrix[entry].re, matrix[entry].re).plus(matrix[entry].im, matrix[entry].im);
    }
    for lane in 0..WIDTH {
        let exponent = ((square.0[lane].to_bits() >> 23) as i32 - 125) >> 1;
        doublings.0[lane] += exponent as f32;
        factor.0[lane] = f32::from_bits(((127 - exponent) as u32) << 23);
    }
    factor
}
