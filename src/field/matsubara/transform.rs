//! The sum y_j = Σ_n x_n exp(2πi n j/N) of a few samples at once, by Stockham's algorithm.

use std::f64::consts::TAU;

use nalgebra::Complex;

use crate::field::vectors::Complexes;

/// exp(2πi n/N) for each n.
pub fn unit_roots(length: usize) -> Vec<Complex<f64>> {
    let root = |index: usize| libm::sincos(TAU * index as f64 / length as f64);
    (0..length).map(root).map(|(sine, cosine)| Complex::new(cosine, sine)).collect()
}

/// Any length works, and one with small factors is fastest. `spare` is as long as `values`.
#[inline(always)]
pub fn transform(roots: &[Complex<f64>], values: &mut Vec<Complexes>, spare: &mut Vec<Complexes>) {
    let (length, mut stride) = (roots.len(), 1);
    while stride < length {
        let left = length / stride;
        let radix = if left.is_multiple_of(4) { 4 } else { (2..left).find(|radix| left % radix == 0).unwrap_or(left) };
        let part = length / radix;
        for block in 0..left / radix {
            let start = block * stride;
            let twiddle = |power: usize| Complexes::all(roots[start * power]);
            for place in start..start + stride {
                let target = place + start * (radix - 1);
                if radix == 4 {
                    let (a, b) = (values[place], values[place + part]);
                    let (c, d) = (values[place + 2 * part], values[place + 3 * part]);
                    let (even, odd, across, turned) = (a + c, b + d, a - c, (b - d).times_i());
                    spare[target] = even + odd;
                    spare[target + stride] = (across + turned) * twiddle(1);
                    spare[target + 2 * stride] = (even - odd) * twiddle(2);
                    spare[target + 3 * stride] = (across - turned) * twiddle(3);
                    continue;
                }
                for power in 0..radix {
                    let mut sum = values[place];
                    for term in 1..radix {
                        sum = sum.plus(Complexes::all(roots[term * power % radix * part]), values[place + term * part]);
                    }
                    spare[target + power * stride] = sum * twiddle(power);
                }
            }
        }
        std::mem::swap(values, spare);
        stride *= radix;
    }
}
