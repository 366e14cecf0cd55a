//! The propagators of one vector of samples.

use nalgebra::Complex;

use super::step::Step;
use super::unrolled::{self, Unrolled};
use crate::field::complex::{Complexes, WideComplexes};
use crate::simd::{self, AlignedRows, Simd};

pub struct Propagator<'a> {
    count: usize,
    /// Row by row: for each entry a vector of real parts, and one of imaginary parts.
    pub matrix: &'a mut [f32],
}

impl<'a> Propagator<'a> {
    /// Starts as 1 in the `used` lanes, and as 0 in the others.
    pub fn new(room: &'a mut AlignedRows, count: usize, used: usize) -> Self {
        let width = simd::width();
        let matrix = room.floats(2 * count * count * width);
        matrix.fill(0.0);
        matrix.chunks_mut(2 * (count + 1) * width).for_each(|entry| entry[..used.min(width)].fill(1.0));
        Self { count, matrix }
    }

    /// See [`Step`] for the `stencil`.
    pub fn step(&mut self, stencil: &[f32]) {
        unrolled::dispatch(self.count, Step { stencil, matrix: self.matrix });
    }

    pub fn apply(&mut self, pulse: &[Complex<f64>]) {
        unrolled::dispatch(self.count, Multiply { pulse: Some(pulse), matrix: self.matrix });
    }

    /// U → (3 − UU†) U/2. The series is cut short, and its small loss of norm would add up over a long window.
    pub fn restore_unitarity(&mut self) {
        unrolled::dispatch(self.count, Multiply { pulse: None, matrix: self.matrix });
    }
}

/// From the left: by the pulse, or else by the factor that restores unitarity.
struct Multiply<'a> {
    pulse: Option<&'a [Complex<f64>]>,
    matrix: &'a mut [f32],
}

impl Unrolled for Multiply<'_> {
    #[inline(always)]
    fn run<S: Simd, const COUNT: usize>(self, simd: S) {
        let rows = &mut simd::rows_mut::<S, 2>(self.matrix).as_chunks_mut::<COUNT>().0[..COUNT];
        let zero = Complexes::splat(simd, [0.0; 2]);
        let mut factor: [[WideComplexes<S>; COUNT]; COUNT] = [[zero; COUNT]; COUNT];
        if let Some(pulse) = self.pulse {
            for (entry, value) in factor.as_flattened_mut().iter_mut().zip(pulse) {
                *entry = Complexes::splat(simd, [value.re as f32, value.im as f32]);
            }
        } else {
            for row in 0..COUNT {
                for column in row..COUNT {
                    let mut sum = Complexes::splat(simd, [3.0 * f32::from(row == column), 0.0]);
                    for inner in 0..COUNT {
                        let right = Complexes::load(simd, rows[column][inner]);
                        sum = sum.minus_overlap(right, Complexes::load(simd, rows[row][inner]));
                    }
                    sum = sum.scaled(simd::Wide::splat(simd, 0.5));
                    (factor[column][row], factor[row][column]) = (sum.conjugate(), sum);
                }
            }
        }
        for column in 0..COUNT {
            let mut sums = [zero; COUNT];
            for inner in 0..COUNT {
                let entry = Complexes::load(simd, rows[inner][column]);
                for row in 0..COUNT {
                    sums[row] = sums[row].plus(factor[row][inner], entry);
                }
            }
            for row in 0..COUNT {
                rows[row][column] = sums[row].stored();
            }
        }
    }
}
