//! The correlation of any member with the source at time 0.
//!
//! Two states start with the source up and down, and with the same random state r of the others. Then
//! 4 ⟨S_p^a(t) S_0^b⟩ is the mean of ½ Σ_ss′ ⟨s′, r| σ_p^a(t) |s, r⟩ σ^b_ss′, for all a and b at once.

use rand_chacha::ChaCha8Rng;

use super::evolution::Evolution;
use super::fields::Drawn;
use super::states::random_state;
use super::wide::{Amplitude, Wide, places};
use crate::simd::{self, Vectorised};
use crate::tensor::Tensor;

/// Sums over samples of g̃/g(0), at each grid point after the first.
pub struct Tally<'a> {
    /// That of the source with itself, if it is wanted.
    pub own: Option<&'a mut [Tensor]>,
    /// That of the other members, each times its weight and the `factor`.
    pub others: &'a mut [Tensor],
    pub factor: f64,
    /// Whether only the part that is symmetric about z is wanted.
    pub is_axial: bool,
}

pub fn sample(
    evolution: &mut Evolution,
    drawn: Drawn,
    random: &mut ChaCha8Rng,
    states: &mut Vec<Amplitude>,
    mut tally: Tally,
) -> Option<()> {
    let (probe, dimension) = (evolution.probe, evolution.probe.dimension());
    let mut rest = Vec::from_iter(random_state(random, dimension / 2, drawn.used_lanes));
    // A lone partner's state and its opposite give the whole trace. A weak pair would otherwise drown in noise.
    let passes = if rest.len() == 2 { 2_u8 } else { 1 };
    for _ in 0..passes {
        states.clear();
        states.resize(2 * dimension, Amplitude::default());
        for (index, &amplitude) in rest.iter().enumerate() {
            (states[2 * index], states[dimension + 2 * index + 1]) = (amplitude, amplitude);
        }
        evolution.run(drawn, states, &mut |point, frame, states| {
            let measure = |member: usize| {
                let mut sums = [Amplitude::default(); 5];
                simd::dispatch(Measure { states, bit: 1 << member, is_axial: tally.is_axial, sums: &mut sums });
                frame.tr_mul(&correlation(&sums)) / f64::from(passes)
            };
            if point > 0 {
                tally.own.iter_mut().for_each(|own| own[point] += measure(0));
                for (member, weight) in probe.weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                    tally.others[point] += measure(member) * (weight * tally.factor);
                }
            }
        })?;
        rest[0] = Amplitude { re: -rest[0].re, im: -rest[0].im };
    }
    Some(())
}

/// From the sums of [`Measure`]. Those that an axial measurement leaves at zero have no axial part.
fn correlation([raising, along, lowering, from_across, to_across]: &[Amplitude; 5]) -> Tensor {
    let both = |sum: &Amplitude| (sum.re.sum(), sum.im.sum());
    let [(a, a_im), (b, b_im), (zx, zy), (xz, yz)] = [raising, lowering, from_across, to_across].map(both);
    Tensor::new(a + b, -a_im - b_im, xz, a_im - b_im, a - b, yz, zx, -zy, (along.re - along.im).sum() / 2.0)
}

struct Measure<'a> {
    states: &'a [Amplitude],
    bit: usize,
    is_axial: bool,
    sums: &'a mut [Amplitude; 5],
}

impl Vectorised for Measure<'_> {
    #[inline(always)]
    fn run(self) {
        let ((from_up, from_down), bit) = (self.states.split_at(self.states.len() / 2), self.bit);
        let (mut raising, mut kept, mut flipped) = (Amplitude::default(), Wide::default(), Wide::default());
        for place in places(from_up.len(), bit) {
            let [u0, u1, d0, d1] = [from_up[place], from_up[place | bit], from_down[place], from_down[place | bit]];
            raising = raising.plus_overlap(u0, d1);
            kept = kept + (u0.re * u0.re).plus(u0.im, u0.im).plus(d1.re, d1.re).plus(d1.im, d1.im);
            flipped = flipped + (u1.re * u1.re).plus(u1.im, u1.im).plus(d0.re, d0.re).plus(d0.im, d0.im);
        }
        (self.sums[0], self.sums[1]) = (raising, Amplitude { re: kept, im: flipped });
        if self.is_axial {
            return;
        }
        let [mut lowering, mut from_across, mut to_across] = [Amplitude::default(); 3];
        for place in places(from_up.len(), bit) {
            let [u0, u1, d0, d1] = [from_up[place], from_up[place | bit], from_down[place], from_down[place | bit]];
            lowering = lowering.plus_overlap(u1, d0);
            from_across = from_across.plus_overlap(u0, d0).minus_overlap(u1, d1);
            to_across = to_across.plus_overlap(u0, u1).minus_overlap(d0, d1);
        }
        (self.sums[2], self.sums[3], self.sums[4]) = (lowering, from_across, to_across);
    }
}
