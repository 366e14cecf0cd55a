//! The source's correlation between many pairs of times: the mean of Re ⟨r| σ^a(t) σ^b(s) |r⟩ over random states r.
//!
//! That is a Gram matrix of the vectors σ^a(t) r, so every sample is positive semidefinite. There are two ways to the
//! same numbers: carry three more states from each origin on, or carry the whole propagator and go back with it.

use rand_chacha::ChaCha8Rng;

use super::evolution::Evolution;
use super::fields::Drawn;
use super::states::random_state;
use super::wide::Amplitude;
use crate::model::pairs::Pairs;
use crate::simd::{self, Vectorised};
use crate::tensor::Tensor;

/// The mean number of states that are carried from the origins.
fn from_origins(pairs: Pairs) -> f64 {
    3.0 * pairs.len() as f64 / pairs.count as f64
}

/// The mean number of states in a step.
pub fn carried_states(pairs: Pairs, dimension: usize) -> f64 {
    1.0 + from_origins(pairs).min(dimension as f64)
}

/// The most states that are held at once.
pub fn held_states(pairs: Pairs, dimension: usize) -> f64 {
    7.0 + 3.0 * pairs.origins as f64 + if from_origins(pairs) > dimension as f64 { dimension as f64 } else { 0.0 }
}

/// Adds the samples' g̃/g(0) to the `sums` of all pairs.
pub fn sample(
    evolution: &mut Evolution,
    drawn: Drawn,
    random: &mut ChaCha8Rng,
    states: &mut Vec<Amplitude>,
    pairs: Pairs,
    sums: &mut [Tensor],
) -> Option<()> {
    let dimension = evolution.probe.dimension();
    let has_propagator = from_origins(pairs) > dimension as f64;
    states.clear();
    states.extend(random_state(random, dimension, drawn.used_lanes));
    if has_propagator {
        let entry = |index: usize| Amplitude::all([f32::from(index / dimension == index % dimension), 0.0]);
        states.extend((0..dimension * dimension).map(entry));
    }
    let (mut frames, mut at_start) = (Vec::new(), Vec::new());
    let (mut flipped, mut overlaps) = (Vec::new(), Vec::new());
    evolution.run(drawn, states, &mut |point, frame, states| {
        flip(&states[..dimension], &mut flipped);
        if has_propagator {
            overlap(&states[dimension..], &flipped, &mut overlaps);
            (0..3 * dimension).for_each(|place| flipped[place] = overlaps[place % dimension][place / dimension]);
        }
        let (origins, first) = if has_propagator { (&mut at_start, 0) } else { (states, dimension) };
        if point < pairs.origins {
            origins.extend(&flipped);
            frames.push(*frame);
        }
        overlap(&origins[first..], &flipped, &mut overlaps);
        let sums = &mut sums[pairs.index(point, 0)..];
        for ((sum, overlaps), earlier) in sums.iter_mut().zip(overlaps.chunks(3)).zip(&frames) {
            *sum += frame.tr_mul(&Tensor::from_fn(|a, b| overlaps[b][a].re.sum())) * earlier;
        }
    })
}

/// σ^x, σ^y and σ^z of the source on a state.
fn flip(state: &[Amplitude], flipped: &mut Vec<Amplitude>) {
    let (pairs, _) = state.as_chunks();
    let times_i = |Amplitude { re, im }| Amplitude { re: -im, im: re };
    let negative = |Amplitude { re, im }| Amplitude { re: -re, im: -im };
    flipped.clear();
    flipped.extend(pairs.iter().flat_map(|&[up, down]| [down, up]));
    flipped.extend(pairs.iter().flat_map(|&[up, down]| [negative(times_i(down)), times_i(up)]));
    flipped.extend(pairs.iter().flat_map(|&[up, down]| [up, negative(down)]));
}

/// ⟨bra|ket⟩ of each of the `bras` with each of three `kets`.
fn overlap(bras: &[Amplitude], kets: &[Amplitude], overlaps: &mut Vec<[Amplitude; 3]>) {
    overlaps.resize(3 * bras.len() / kets.len(), [Amplitude::default(); 3]);
    simd::dispatch(Overlap { bras, kets, overlaps });
}

struct Overlap<'a> {
    bras: &'a [Amplitude],
    kets: &'a [Amplitude],
    overlaps: &'a mut [[Amplitude; 3]],
}

impl Vectorised for Overlap<'_> {
    #[inline(always)]
    fn run(self) {
        let dimension = self.kets.len() / 3;
        for (bra, overlaps) in self.bras.chunks(dimension).zip(self.overlaps) {
            let mut sums = [Amplitude::default(); 3];
            for place in 0..dimension {
                for axis in 0..3 {
                    sums[axis] = sums[axis].plus_overlap(bra[place], self.kets[axis * dimension + place]);
                }
            }
            *overlaps = sums;
        }
    }
}
