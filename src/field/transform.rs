//! A Fourier transform of several series at once, one in each lane, so that it needs no shuffles.

use std::f64::consts::TAU;

use super::complex::{Complexes, Stored};
use crate::simd::{Real, Simd, Wide};

/// So many complex vectors stay in the first cache.
const CACHED: usize = 256;

/// The multiple of four, without a prime factor above five, that holds `least` points at the lowest cost.
pub fn fast_length(least: usize) -> usize {
    let is_smooth = |length: &usize| radices(*length).iter().all(|&radix| radix <= 5);
    // A pass costs about 6 + 2 × radix instructions for each point, and the work beside the transform 60.
    let cost = |length: &usize| length * (60 + radices(*length).iter().map(|radix| 6 + 2 * radix).sum::<usize>());
    let lengths = (least.max(1).next_multiple_of(4)..).step_by(4).filter(is_smooth);
    lengths.take(4).min_by_key(cost).expect("a power of two follows")
}

fn radices(mut length: usize) -> Vec<usize> {
    let mut found = Vec::new();
    for radix in [5, 4, 3, 2].into_iter().chain(7..) {
        if length == 1 {
            break;
        }
        // What is left is a prime, once it has no smaller factor.
        let radix = if radix > 5 && radix * radix > length { length } else { radix };
        while length.is_multiple_of(radix) {
            found.push(radix);
            length /= radix;
        }
    }
    found
}

/// X_k = Σ_n x_n exp(+2πi nk/length), in place.
pub struct Transform {
    /// Where each x_n must stand beforehand. The X_k come out in order.
    pub places: Vec<u32>,
    passes: Vec<Pass>,
}

/// Joins `radix` neighbouring transforms into one of the length `span`.
struct Pass {
    radix: usize,
    span: usize,
    twiddles: Vec<[f32; 2]>,
    /// exp(2πi n/radix) for each n.
    roots: Vec<[f32; 2]>,
}

impl Transform {
    /// Any length works, and one from [`fast_length`] is quickest.
    pub fn new(length: usize) -> Self {
        let (mut places, mut passes) = (vec![0], Vec::new());
        for radix in radices(length) {
            let (part, span) = (places.len(), places.len() * radix);
            places = (0..span).map(|index| (index % radix * part) as u32 + places[index / radix]).collect();
            let root = |power: usize| {
                let (sine, cosine) = libm::sincos(TAU * power as f64 / span as f64);
                [cosine as f32, sine as f32]
            };
            let twiddles = (0..span).map(|index| root(index / radix * (index % radix))).collect();
            passes.push(Pass { radix, span, twiddles, roots: (0..span).step_by(part).map(root).collect() });
        }
        Self { places, passes }
    }

    /// Each pass runs on a part as soon as that is ready, while it is still in a cache.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, values: &mut [Stored<S>]) {
        let leaf = self.passes.iter().map(|pass| pass.span).rfind(|&span| span <= CACHED).unwrap_or(1);
        for end in (leaf..=values.len()).step_by(leaf) {
            for pass in self.passes.iter().take_while(|pass| end.is_multiple_of(pass.span)) {
                let ready = &mut values[end - pass.span.max(leaf)..end];
                match pass.radix {
                    2 => pass.apply::<S, 2>(simd, ready),
                    3 => pass.apply::<S, 3>(simd, ready),
                    4 => pass.apply::<S, 4>(simd, ready),
                    5 => pass.apply::<S, 5>(simd, ready),
                    _ => pass.apply_term_by_term(simd, ready),
                }
            }
        }
    }
}

impl Pass {
    #[inline(always)]
    fn apply_term_by_term<S: Simd>(&self, simd: S, values: &mut [Stored<S>]) {
        let (radix, part) = (self.radix, self.span / self.radix);
        let mut terms = vec![Complexes::splat(simd, [0.0; 2]); radix];
        for values in values.chunks_mut(self.span) {
            for (index, twiddles) in self.twiddles.chunks(radix).enumerate() {
                for term in 0..radix {
                    let value = Complexes::load(simd, values[term * part + index]);
                    terms[term] = value * Complexes::splat(simd, twiddles[term]);
                }
                for power in 0..radix {
                    let mut sum = terms[0];
                    for term in 1..radix {
                        sum = sum.plus(Complexes::splat(simd, self.roots[term * power % radix]), terms[term]);
                    }
                    values[power * part + index] = sum.stored();
                }
            }
        }
    }

    #[inline(always)]
    fn apply<S: Simd, const RADIX: usize>(&self, simd: S, mut values: &mut [Stored<S>]) {
        let twiddles = self.twiddles.as_chunks::<RADIX>().0;
        let mut terms = [[Wide::splat(simd, 0.0); 2]; 5];
        if twiddles.len() == 1 {
            for values in values.as_chunks_mut::<RADIX>().0 {
                for term in 0..RADIX {
                    terms[term] = Wide::each(simd, values[term]);
                }
                let sums = butterfly(RADIX, terms);
                for term in 0..RADIX {
                    values[term] = Wide::raw(sums[term]);
                }
            }
            return;
        }
        // Parts of a known length need no checks of bounds.
        while values.len() >= self.span {
            let mut parts: [&mut [Stored<S>]; 5] = [&mut [], &mut [], &mut [], &mut [], &mut []];
            for term in 0..RADIX {
                (parts[term], values) = values.split_at_mut(twiddles.len());
            }
            for index in 0..twiddles.len() {
                terms[0] = Wide::each(simd, parts[0][index]);
                for term in 1..RADIX {
                    let [re, im] = Wide::each(simd, parts[term][index]);
                    let [cosine, sine] = Wide::splats(simd, twiddles[index][term]);
                    terms[term] = [re.mul_add(cosine, -(im * sine)), im.mul_add(cosine, re * sine)];
                }
                let sums = butterfly(RADIX, terms);
                for term in 0..RADIX {
                    parts[term][index] = Wide::raw(sums[term]);
                }
            }
        }
    }
}

/// The transform of the first `radix` terms.
#[inline(always)]
fn butterfly<T: Real>(radix: usize, [a, b, c, d, e]: [[T; 2]; 5]) -> [[T; 2]; 5] {
    match radix {
        2 => [sum(a, b), difference(a, b), c, d, e],
        3 => {
            let (even, odd) = (sum(b, c), scaled(0.866_025_4, difference(b, c)));
            let [first, second] = crossed(scaled_sum(-0.5, even, a), odd);
            [sum(a, even), first, second, d, e]
        }
        4 => {
            let (outer, inner) = (sum(a, c), sum(b, d));
            let [first, third] = crossed(difference(a, c), difference(b, d));
            [sum(outer, inner), first, difference(outer, inner), third, e]
        }
        _ => {
            // Of a fifth and of two fifths of a turn.
            const COSINES: [f32; 2] = [0.309_017, -0.809_017];
            const SINES: [f32; 2] = [0.951_056_54, 0.587_785_24];
            let (even, odd) = ([sum(b, e), sum(c, d)], [difference(b, e), difference(c, d)]);
            let [first, fourth] = crossed(
                scaled_sum(COSINES[0], even[0], scaled_sum(COSINES[1], even[1], a)),
                scaled_sum(SINES[0], odd[0], scaled(SINES[1], odd[1])),
            );
            let [second, third] = crossed(
                scaled_sum(COSINES[1], even[0], scaled_sum(COSINES[0], even[1], a)),
                scaled_sum(SINES[1], odd[0], scaled(-SINES[0], odd[1])),
            );
            [sum(a, sum(even[0], even[1])), first, second, third, fourth]
        }
    }
}

#[inline(always)]
fn sum<T: Real>(a: [T; 2], b: [T; 2]) -> [T; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

#[inline(always)]
fn difference<T: Real>(a: [T; 2], b: [T; 2]) -> [T; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline(always)]
fn scaled<T: Real>(factor: f32, [re, im]: [T; 2]) -> [T; 2] {
    [re * re.constant(factor), im * re.constant(factor)]
}

#[inline(always)]
fn scaled_sum<T: Real>(factor: f32, [re, im]: [T; 2], b: [T; 2]) -> [T; 2] {
    [re.mul_add(re.constant(factor), b[0]), im.mul_add(re.constant(factor), b[1])]
}

/// a + ib and a − ib.
#[inline(always)]
fn crossed<T: Real>(a: [T; 2], b: [T; 2]) -> [[T; 2]; 2] {
    [[a[0] - b[1], a[1] + b[0]], [a[0] + b[1], a[1] - b[0]]]
}
