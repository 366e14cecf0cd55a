//! Propagates one vector of samples through a few steps, with their rotation in registers.

use super::step::{COSINE, SERIES_LIMIT, SINC, StepRule, renormalize};
use crate::simd::{Real, Simd, Wide};

/// The steps taken at once. Their field stays in the first cache, and their rounding is removed at the end.
pub const CHUNK: usize = 16;
/// Up to these v², two and four terms of each series are good to single precision.
const SHORT_SERIES_LIMITS: [f32; 2] = [0.002, 0.2];

/// One quaternion in each lane.
pub type Rotations<S> = [<S as Simd>::f32s; 4];

/// A [`StepRule`] without its drift, for u = v/`inner`, which saves a product on each axis.
#[derive(Clone, Copy)]
pub struct Stepper {
    inner: f32,
    outer: f32,
    commutator: f32,
    /// The series of cos |v| and sin |v|/|u| in u².
    cosine: [f32; 6],
    sine: [f32; 5],
}

impl Stepper {
    pub fn new(StepRule { inner, outer, commutator, .. }: StepRule) -> Self {
        let scaled = |term: f32, power: usize| (f64::from(term) * f64::from(inner).powi(power as i32)) as f32;
        Self {
            inner,
            outer: outer / inner,
            commutator: commutator / inner,
            cosine: std::array::from_fn(|term| scaled(COSINE[term], 2 * term)),
            sine: std::array::from_fn(|term| scaled(SINC[term], 2 * term + 1)),
        }
    }

    /// Shows the rotation after each of up to [`CHUNK`] steps to `see`, and returns the last. `field` gives the
    /// three axes at a place, and the first step has the places 0 to 3. `room` has an entry for each step.
    #[inline(always)]
    pub fn advance<S: Simd>(
        self,
        simd: S,
        field: impl Fn(usize) -> [S::f32s; 3],
        start: Rotations<S>,
        room: &mut [Rotations<S>],
        see: impl FnMut(usize, [Wide<S>; 4]),
    ) -> Rotations<S> {
        let zero = Wide::splat(simd, 0.0);
        let (outer, commutator) = (zero.constant(self.outer), zero.constant(self.commutator));
        let mut largest = simd.splat_f32s(0.0);
        for step in 0..room.len().min(CHUNK) {
            let (before, first) = (Wide::each(simd, field(step)), Wide::each(simd, field(step + 1)));
            let (second, after) = (Wide::each(simd, field(step + 2)), Wide::each(simd, field(step + 3)));
            let mut u = [zero; 3];
            for axis in 0..3 {
                let (a, b) = ((axis + 1) % 3, (axis + 2) % 3);
                let mean = outer.mul_add(before[axis] + after[axis], first[axis] + second[axis]);
                u[axis] = commutator.mul_add(second[a].mul_add(first[b], -(second[b] * first[a])), mean);
            }
            let [x, y, z] = u;
            room[step] = Wide::raw([z.mul_add(z, y.mul_add(y, x * x)), x, y, z]);
            largest = simd.max_f32s(largest, room[step][0]);
        }
        let largest = simd.reduce_max_f32s(largest) * self.inner * self.inner;
        let start = Wide::each(simd, start);
        Wide::raw(renormalize(if largest <= SHORT_SERIES_LIMITS[0] {
            self.turn::<S, 2, 2>(simd, start, room, 0, see)
        } else if largest <= SHORT_SERIES_LIMITS[1] {
            self.turn::<S, 4, 4>(simd, start, room, 0, see)
        } else {
            // Half the binary exponent, rounded up.
            let doublings = (((largest / SERIES_LIMIT).to_bits() >> 23) as i32 - 125).max(0) / 2;
            self.turn::<S, 6, 5>(simd, start, room, doublings, see)
        }))
    }

    /// From u² and u to the rotations. The series serve for a part of each angle, which is then doubled.
    #[inline(always)]
    fn turn<S: Simd, const COSINES: usize, const SINES: usize>(
        self,
        simd: S,
        mut rotation: [Wide<S>; 4],
        vectors: &[Rotations<S>],
        doublings: i32,
        mut see: impl FnMut(usize, [Wide<S>; 4]),
    ) -> [Wide<S>; 4] {
        let part = Wide::splat(simd, f32::from_bits(((127 - doublings) as u32) << 23));
        for step in 0..vectors.len().min(CHUNK) {
            let [whole_square, x, y, z] = Wide::each(simd, vectors[step]);
            let square = if doublings == 0 { whole_square } else { whole_square * part * part };
            let (mut cosine, mut sine) = (series(&self.cosine[..COSINES], square), series(&self.sine[..SINES], square));
            if doublings > 0 {
                sine = sine * part;
                for _ in 0..doublings {
                    let (of_cosine, of_sine) = (cosine * cosine, sine * sine * whole_square);
                    let shrink = x.constant(2.0) - (of_cosine + of_sine);
                    (cosine, sine) = ((of_cosine - of_sine) * shrink, (sine + sine) * cosine * shrink);
                }
            }
            rotation = compose_in_halves([cosine, x * sine, y * sine, z * sine], rotation);
            see(step, rotation);
        }
        rotation
    }
}

/// [`compose`](super::step::compose) with shorter chains, since each step waits for the one before.
#[inline(always)]
fn compose_in_halves<T: Real>([a, b, c, d]: [T; 4], [w, x, y, z]: [T; 4]) -> [T; 4] {
    [
        a.mul_add(w, -(b * x)) - c.mul_add(y, d * z),
        a.mul_add(x, b * w) + c.mul_add(z, -(d * y)),
        a.mul_add(y, c * w) + d.mul_add(x, -(b * z)),
        a.mul_add(z, d * w) + b.mul_add(y, -(c * x)),
    ]
}

#[inline(always)]
fn series<T: Real>(coefficients: &[f32], x: T) -> T {
    let mut sum = x.constant(coefficients[coefficients.len() - 1]);
    for index in (0..coefficients.len() - 1).rev() {
        sum = sum.mul_add(x, x.constant(coefficients[index]));
    }
    sum
}

/// No rotation in the first lanes, and zero in the others, which so add nothing to any sum.
#[inline(always)]
pub fn unturned<S: Simd>(simd: S, used_lanes: usize) -> Rotations<S> {
    let zero = simd.splat_f32s(0.0);
    [Wide::mask(simd, used_lanes).stored(), zero, zero, zero]
}
