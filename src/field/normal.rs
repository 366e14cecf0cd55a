//! Random bits to normal deviates, in loops that vectorise.

use super::lanes::{LANES, Lanes};
use crate::simd::{Aligned, polynomial};

/// A least-squares fit of z/x against √(w + 2)/2 − 5/4, with x = erf(z/√2) and w = −ln(1 − x²).
/// The even and the odd powers are apart, so that the processor works on both at once.
const EVEN: [f32; 8] =
    [2.708_803, 0.234_518_33, 1.081_007, -1.644_949_2, 1.323_839_7, 0.182_386_47, -1.104_108_8, -0.025_397_96];
const ODD: [f32; 7] = [3.177_926_5, -0.963_597_54, 0.146_306_7, 1.064_069_5, -2.079_657, 1.401_168_5, 0.316_387_86];

/// A minimax fit of z/x as a ratio of polynomials in √(1 − x²), for 1 − x² from `BULK` on: all but one value in 8,000.
const ABOVE: [f32; 6] = [5.111_406, 1_094.982_4, 32_433.123, 188_684.34, 187_191.84, 4_166.343_3];
const BELOW: [f32; 6] = [1.0, 270.760_86, 10_151.337, 82_647.69, 161_989.98, 74_924.85];
const BULK: f32 = 1.0 / 4096.0;

/// Φ⁻¹((bits + ½)/2³²) in each lane, to a few parts in 10⁶. It reaches ±6.3.
#[inline(always)]
pub fn to_normals(bits: &Lanes<u32>, normals: &mut Lanes) {
    // Two short loops run faster than one long one. Positive floats order like their bits.
    let (Aligned(roots), mut least) = (&mut Aligned([0.0; LANES]), u32::MAX);
    for lane in 0..LANES {
        let tails = both_tails(bits[lane]);
        let square = tails * (2.0 - tails);
        least = least.min(square.to_bits());
        (roots[lane], normals[lane]) = (square.sqrt(), signed(1.0 - tails, bits[lane]));
    }
    for lane in 0..LANES {
        normals[lane] = normals[lane] * polynomial(&ABOVE, roots[lane]) / polynomial(&BELOW, roots[lane]);
    }
    if least < BULK.to_bits() {
        for lane in 0..LANES {
            let tails = both_tails(bits[lane]);
            let square = tails * (2.0 - tails);
            let root = (2.0 - logarithm(square)).sqrt().mul_add(0.5, -1.25);
            let ratio = polynomial(&ODD, root * root).mul_add(root, polynomial(&EVEN, root * root));
            normals[lane] = if square < BULK { signed((1.0 - tails) * ratio, bits[lane]) } else { normals[lane] };
        }
    }
}

#[inline(always)]
fn signed(size: f32, bits: u32) -> f32 {
    f32::from_bits(size.to_bits() ^ (!bits & 1 << 31))
}

/// One deviate, for code that needs few.
pub fn quantile(bits: u32) -> f32 {
    let mut normals = [0.0; LANES];
    to_normals(&[bits; LANES], &mut normals);
    normals[0]
}

/// 1 − x. Counting from the nearer end keeps both tails equally precise.
#[inline(always)]
fn both_tails(bits: u32) -> f32 {
    let upper_half = (bits as i32 >> 31) as u32;
    ((bits ^ upper_half) as i32 as f32).mul_add(1.0 / (1_u64 << 31) as f32, 1.0 / (1_u64 << 32) as f32)
}

/// ln(2^e m) = e ln 2 + 2 artanh((m − 1)/(m + 1)), with m between √½ and √2.
#[inline(always)]
fn logarithm(value: f32) -> f32 {
    let exponent = (value.to_bits() as i32).wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits(value.to_bits().wrapping_sub((exponent << 23) as u32));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = ratio * polynomial(&[2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0], ratio * ratio);
    (exponent as f32).mul_add(std::f32::consts::LN_2, series)
}
