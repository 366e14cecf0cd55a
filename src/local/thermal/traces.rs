//! The traces of one spin ½ in imaginary time, for one vector of samples at a time.
//!
//! With F = U(τ, 0) and B = U(β, τ), every trace Tr(B S^a F S^b) is a sum of B₀₀F₀₀, B₁₁F₁₁, B₀₁F₁₀ and their like.

use crate::field::complex::{Complexes, Stored, WideComplexes};
use crate::field::matsubara::{Fields, Sampler};
use crate::simd::{self, AlignedRows, MOST_LANES, Real, Simd, Wide, WithSimd};

const SLICES_BETWEEN_RESCALING: usize = 8;
/// The series of cosh q and sinh q/q end once a term is below this.
const SMALLEST_TERM: f32 = 3e-8;
/// The coefficients of cosh q and of −sinh q/q in powers of q². They serve up to |q| = 8.
const SERIES: [[f32; 2]; 17] = {
    let (mut series, mut term) = ([[1.0, -1.0]; 17], 1);
    while term < series.len() {
        let even = -series[term - 1][1] / (2 * term) as f32;
        series[term] = [even, -even / (2 * term + 1) as f32];
        term += 1;
    }
    series
};

/// Row by row.
type Matrix<S> = [WideComplexes<S>; 4];

/// Weighted sums.
pub struct Traces {
    slices: usize,
    /// Each slice's propagator, and the product of those before it.
    propagators: AlignedRows,
    /// Of the samples that were propagated last: Tr U, and the log of the factor that it and all traces lack.
    trace: [f32; MOST_LANES],
    log_factor: [f64; MOST_LANES],
    /// Lane by lane, what [`Traces::correlations`] gives.
    sums: AlignedRows,
    /// 2 S_z, summed over the slices.
    pub magnetisation: f64,
    pub weight: f64,
    pub squared_weight: f64,
}

impl Traces {
    pub fn new(slices: usize) -> Self {
        Self {
            slices,
            propagators: AlignedRows::default(),
            trace: [0.0; MOST_LANES],
            log_factor: [0.0; MOST_LANES],
            sums: AlignedRows::default(),
            magnetisation: 0.0,
            weight: 0.0,
            squared_weight: 0.0,
        }
    }

    /// Propagates the fields that were drawn last, and gives the largest log of about their weights.
    pub fn propagate(&mut self, sampler: &mut Sampler) -> f64 {
        simd::dispatch_wide(Forward { traces: self, sampler })
    }

    /// Adds the first `used` samples, with weights in units of exp(`log_unit`). None can count for more than that.
    pub fn add(&mut self, used: usize, log_unit: f64) {
        let mut factors = [0.0; MOST_LANES];
        for lane in 0..used.min(simd::width()) {
            factors[lane] = libm::expf((self.log_factor[lane] - log_unit).min(0.0) as f32);
            let weight = f64::from(factors[lane] * self.trace[lane]);
            self.weight += weight;
            self.squared_weight += weight * weight;
        }
        simd::dispatch_wide(Backward { traces: self, factors });
    }

    /// For each τ before β: S⁺S⁻, S⁻S⁺, and 1/4 − S_z S_z twice over.
    pub fn correlations(&mut self) -> Vec<[f64; 3]> {
        let width = simd::width();
        let totals = Vec::from_iter(self.sums.floats(3 * self.slices * width).chunks(width).map(simd::total));
        totals.as_chunks().0.to_vec()
    }
}

/// For each slice, two matrices.
#[inline(always)]
fn matrices<S: Simd>(rows: &mut AlignedRows, slices: usize) -> &mut [[[Stored<S>; 4]; 2]] {
    simd::rows_mut::<S, 2>(rows.floats(16 * slices * S::F32_LANES)).as_chunks_mut().0.as_chunks_mut().0
}

struct Forward<'a> {
    traces: &'a mut Traces,
    sampler: &'a mut Sampler,
}

impl WithSimd for Forward<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { traces, sampler } = self;
        let (fields, all) = (sampler.fields::<S>(), matrices::<S>(&mut traces.propagators, traces.slices));
        let (mut product, mut doublings) = (diagonal(Wide::splat(simd, 1.0)), simd.splat_u32s(0));
        let (terms, runs) = (terms_for(simd, &fields, all.len()), all.len().div_ceil(SLICES_BETWEEN_RESCALING));
        for first in (0..runs).map(|run| run * SLICES_BETWEEN_RESCALING) {
            let last = all.len().min(first + SLICES_BETWEEN_RESCALING) - 1;
            for slice in first..last + 1 {
                let (along, raising, lowering) = fields.at(simd, slice);
                let own = exponential(along, raising, lowering, terms);
                all[slice] = [stored(own), stored(product)];
                product = multiply(&own, &product);
            }
            let factor = rescaling(simd, &product, &mut doublings);
            for entry in 0..4 {
                all[last][0][entry] = Complexes::load(simd, all[last][0][entry]).scaled(factor).stored();
                product[entry] = product[entry].scaled(factor);
            }
        }
        traces.trace = (product[0].re + product[3].re).lanes();
        let doublings = Wide::load(simd, simd.transmute_f32s_u32s(doublings)).lanes();
        let mut largest = f64::NEG_INFINITY;
        for lane in 0..S::F32_LANES {
            let doublings = f64::from(doublings[lane].to_bits() as i32);
            traces.log_factor[lane] = doublings * std::f64::consts::LN_2 + f64::from(sampler.log_weight[lane]);
            largest = largest.max(traces.log_factor[lane]);
        }
        largest
    }
}

struct Backward<'a> {
    traces: &'a mut Traces,
    factors: [f32; MOST_LANES],
}

impl WithSimd for Backward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Traces { slices, propagators, sums, magnetisation, .. } = self.traces;
        let all = &matrices::<S>(propagators, *slices)[..*slices];
        let sums = &mut simd::rows_mut::<S, 3>(sums.floats(3 * *slices * S::F32_LANES))[..*slices];
        let (mut after, mut spin) = (diagonal(Wide::part_of(simd, &self.factors, 0)), Wide::splat(simd, 0.0));
        for slice in (0..*slices).rev() {
            after = multiply(&after, &loaded(simd, all[slice][0]));
            let (before, sums) = (loaded(simd, all[slice][1]), &mut sums[slice]);
            let (rising, falling) = (real_product(after[1], before[2]), real_product(after[2], before[1]));
            real_product(after[0], before[3]).add_to(&mut sums[0]);
            real_product(after[3], before[0]).add_to(&mut sums[1]);
            (rising + falling).add_to(&mut sums[2]);
            spin = spin + (real_product(after[0], before[0]) - real_product(after[3], before[3]) + (falling - rising));
        }
        *magnetisation += simd::total(&spin.lanes());
    }
}

#[inline(always)]
fn diagonal<S: Simd>(value: Wide<S>) -> Matrix<S> {
    let zero = value.constant(0.0);
    let (on, off) = (Complexes { re: value, im: zero }, Complexes { re: zero, im: zero });
    [on, off, off, on]
}

#[inline(always)]
fn loaded<S: Simd>(simd: S, [a, b, c, d]: [Stored<S>; 4]) -> Matrix<S> {
    [Complexes::load(simd, a), Complexes::load(simd, b), Complexes::load(simd, c), Complexes::load(simd, d)]
}

#[inline(always)]
fn stored<S: Simd>([a, b, c, d]: Matrix<S>) -> [Stored<S>; 4] {
    [a.stored(), b.stored(), c.stored(), d.stored()]
}

#[inline(always)]
fn real_product<S: Simd>(a: WideComplexes<S>, b: WideComplexes<S>) -> Wide<S> {
    (-a.im).mul_add(b.im, a.re * b.re)
}

#[inline(always)]
fn multiply<S: Simd>(a: &Matrix<S>, b: &Matrix<S>) -> Matrix<S> {
    [
        (a[0] * b[0]).plus(a[1], b[2]),
        (a[0] * b[1]).plus(a[1], b[3]),
        (a[2] * b[0]).plus(a[3], b[2]),
        (a[2] * b[1]).plus(a[3], b[3]),
    ]
}

/// The powers of q² that the series need in any lane and slice.
#[inline(always)]
fn terms_for<S: Simd>(simd: S, fields: &Fields<S>, slices: usize) -> usize {
    let mut largest = simd.splat_f32s(0.0);
    for slice in 0..slices {
        let (along, raising, lowering) = fields.at(simd, slice);
        let bound = along.mul_add(along, (raising.square() + lowering.square()) * along.constant(0.5));
        largest = simd.max_f32s(largest, bound.stored());
    }
    let size = simd.reduce_max_f32s(largest);
    let (mut terms, mut left_out) = (1, size * size / 24.0);
    while left_out >= SMALLEST_TERM && terms + 1 < SERIES.len() {
        terms += 1;
        left_out *= size / ((2 * terms + 1) * (2 * terms + 2)) as f32;
    }
    terms
}

/// exp(−A) = cosh q − A sinh q/q, with A = [[`along`, `lowering`], [`raising`, −`along`]] and q² = −det A.
#[inline(always)]
fn exponential<S: Simd>(
    along: Wide<S>,
    raising: WideComplexes<S>,
    lowering: WideComplexes<S>,
    terms: usize,
) -> Matrix<S> {
    let mut square = raising * lowering;
    square.re = along.mul_add(along, square.re);
    let (mut cosh, mut sinh) =
        (square.scaled(along.constant(SERIES[terms][0])), square.scaled(along.constant(SERIES[terms][1])));
    for term in (1..terms).rev() {
        (cosh.re, sinh.re) = (cosh.re + along.constant(SERIES[term][0]), sinh.re + along.constant(SERIES[term][1]));
        (cosh, sinh) = (cosh * square, sinh * square);
    }
    (cosh.re, sinh.re) = (cosh.re + along.constant(1.0), sinh.re - along.constant(1.0));
    [cosh.plus_scaled(along, sinh), sinh * lowering, sinh * raising, cosh.plus_scaled(-along, sinh)]
}

/// The power of two that brings the sum of the sizes of a matrix's parts to between 1/2 and 1. The exponent of its
/// inverse is added to `doublings`, in two's complement.
#[inline(always)]
fn rescaling<S: Simd>(simd: S, matrix: &Matrix<S>, doublings: &mut S::u32s) -> Wide<S> {
    // pulp's own absolute value is not always inlined.
    let (mut size, unsigned) = (simd.splat_f32s(0.0), simd.splat_f32s(f32::from_bits(u32::MAX >> 1)));
    for entry in 0..4 {
        let [re, im] = matrix[entry].stored();
        size = simd.add_f32s(size, simd.add_f32s(simd.and_f32s(re, unsigned), simd.and_f32s(im, unsigned)));
    }
    let biased = simd.wrapping_dyn_shr_u32s(simd.transmute_u32s_f32s(size), simd.splat_u32s(23));
    *doublings = simd.add_u32s(*doublings, simd.sub_u32s(biased, simd.splat_u32s(126)));
    let bits = simd.wrapping_dyn_shl_u32s(simd.sub_u32s(simd.splat_u32s(253), biased), simd.splat_u32s(23));
    Wide::load(simd, simd.transmute_f32s_u32s(bits))
}
