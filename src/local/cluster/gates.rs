//! The exact motion of one bond, or of one spin in its field, applied to states.

use nalgebra::{Complex, Matrix2, Matrix4};

use super::wide::{Amplitude, WIDTH, Wide, places};
use crate::tensor::Tensor;

/// exp(−i S·D·S′ τ), up to a phase.
pub struct Gate {
    /// The bit of each of the two members.
    bits: [usize; 2],
    action: Action,
}

enum Action {
    /// Keeps S^z + S′^z: parallel spins are left alone, and opposite ones stay or swap.
    Exchange {
        stay: [f32; 2],
        swap: [f32; 2],
    },
    Any(Box<[[[f32; 2]; 4]; 4]>),
}

impl Gate {
    /// `angles` is D τ. Only with `is_secular` is it diag(A, A, C).
    pub fn new(members: [usize; 2], angles: &Tensor, is_secular: bool) -> Self {
        let narrow = |value: Complex<f64>| [value.re as f32, value.im as f32];
        let action = if is_secular {
            let ((sine, cosine), (im, re)) = (libm::sincos(angles.m11 / 2.0), libm::sincos(angles.m33 / 2.0));
            let phase = Complex::new(re, im);
            Action::Exchange { stay: narrow(phase * cosine), swap: narrow(phase * Complex::new(0.0, -sine)) }
        } else {
            let matrix = exponential(angles);
            Action::Any(Box::new(std::array::from_fn(|row| {
                std::array::from_fn(|column| narrow(matrix[(row, column)]))
            })))
        };
        Self { bits: members.map(|member| 1 << member), action }
    }

    #[inline(always)]
    pub fn apply(&self, states: &mut [Amplitude]) {
        let [first, second] = self.bits;
        match &self.action {
            &Action::Exchange { stay, swap } => {
                let (stay, swap) = (Amplitude::all(stay), Amplitude::all(swap));
                for place in places(states.len(), first | second) {
                    let (one, other) = (states[place | first], states[place | second]);
                    states[place | first] = (stay * one).plus(swap, other);
                    states[place | second] = (stay * other).plus(swap, one);
                }
            }
            Action::Any(matrix) => {
                for place in places(states.len(), first | second) {
                    let four = [place, place | second, place | first, place | first | second];
                    let old = [states[four[0]], states[four[1]], states[four[2]], states[four[3]]];
                    for row in 0..4 {
                        let mut new = Amplitude::default();
                        for column in 0..4 {
                            new = new.plus(Amplitude::all(matrix[row][column]), old[column]);
                        }
                        states[four[row]] = new;
                    }
                }
            }
        }
    }
}

/// By a Taylor series of a small part, squared.
fn exponential(angles: &Tensor) -> Matrix4<Complex<f64>> {
    let (zero, one, i) = (Complex::new(0.0, 0.0), Complex::new(1.0, 0.0), Complex::i());
    let pauli = [[zero, one, one, zero], [zero, -i, i, zero], [one, zero, zero, -one]];
    let pauli = pauli.map(|entries| Matrix2::from_row_slice(&entries));
    let halvings = (4.0 * angles.norm()).max(1.0).log2().ceil() as i32;
    let factor = -i / 4.0 / 2_f64.powi(halvings);
    let term = |index: usize| pauli[index % 3].kronecker(&pauli[index / 3]) * (factor * angles[index]);
    let exponent: Matrix4<Complex<f64>> = (0..9).map(term).sum();
    let horner = |sum, order: u8| Matrix4::identity() + exponent * sum * (one / f64::from(order));
    (0..halvings).fold((1..=8).rev().fold(Matrix4::identity(), horner), |part, _| part * part)
}

/// The quaternion [w, x, y, z] of each lane: the matrix w − i (x, y, z)·σ.
#[derive(Clone, Copy)]
pub struct Rotation(pub [Wide; 4]);

impl Rotation {
    /// Turns about `v` by twice its length.
    #[inline(always)]
    pub fn new([x, y, z]: [Wide; 3]) -> Self {
        let square = (x * x).plus(y, y).plus(z, z);
        let (mut cosine, mut sinc) = (Wide::splat(1.0), Wide::splat(1.0));
        for order in [10.0, 8.0, 6.0, 4.0, 2.0_f32] {
            cosine = Wide::splat(1.0).minus(square * Wide::splat((order * (order - 1.0)).recip()), cosine);
            sinc = Wide::splat(1.0).minus(square * Wide::splat((order * (order + 1.0)).recip()), sinc);
        }
        // Positive floats order like their bits, and an integer maximum vectorises.
        let mut largest = 0;
        for lane in 0..WIDTH {
            largest = largest.max(square.0[lane].to_bits());
        }
        if largest > 1_f32.to_bits() {
            (cosine, sinc) = for_any_angle(square);
        }
        Self([cosine, x * sinc, y * sinc, z * sinc])
    }

    #[inline(always)]
    pub fn apply(&self, member: usize, states: &mut [Amplitude]) {
        let (&Self([w, x, y, z]), bit) = (self, 1 << member);
        for place in places(states.len(), bit) {
            let (up, down) = (states[place], states[place | bit]);
            states[place] = Amplitude {
                re: (w * up.re).plus(z, up.im).minus(y, down.re).plus(x, down.im),
                im: (w * up.im).minus(z, up.re).minus(y, down.im).minus(x, down.re),
            };
            states[place | bit] = Amplitude {
                re: (w * down.re).minus(z, down.im).plus(y, up.re).plus(x, up.im),
                im: (w * down.im).plus(z, down.re).plus(y, up.im).minus(x, up.re),
            };
        }
    }
}

/// cos |v| and sin |v|/|v| from v².
#[cold]
fn for_any_angle(square: Wide) -> (Wide, Wide) {
    let angles = square.0.map(|square| f64::from(square).sqrt().max(1e-30));
    (Wide(angles.map(|angle| libm::cos(angle) as f32)), Wide(angles.map(|angle| (libm::sin(angle) / angle) as f32)))
}

/// Undoes the drift that rounding causes in a state of length 1. Zero stays zero.
#[inline(always)]
pub fn renormalize(state: &mut [Amplitude]) {
    let mut square = Amplitude::default();
    for &amplitude in &*state {
        square = square.plus_overlap(amplitude, amplitude);
    }
    let factor = Wide::splat(1.5).minus(square.re, Wide::splat(0.5));
    for amplitude in state {
        *amplitude = Amplitude { re: amplitude.re * factor, im: amplitude.im * factor };
    }
}
