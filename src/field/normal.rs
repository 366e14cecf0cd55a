//! Random bits to normal deviates, without branches, so that it vectorises.

use super::lanes::{LANES, Lanes};
use crate::simd::polynomial;

/// A least-squares fit of z/x against √(w + 2)/2 − 5/4, with x = erf(z/√2) and w = −ln(1 − x²).
/// The even and the odd powers are apart, so that the processor works on both at once.
const EVEN: [f32; 8] =
    [2.708_803, 0.234_518_33, 1.081_007, -1.644_949_2, 1.323_839_7, 0.182_386_47, -1.104_108_8, -0.025_397_96];
const ODD: [f32; 7] = [3.177_926_5, -0.963_597_54, 0.146_306_7, 1.064_069_5, -2.079_657, 1.401_168_5, 0.316_387_86];

/// Φ⁻¹((bits + ½)/2³²) in each lane, to a few parts in 10⁶. It reaches ±6.3.
#[inline(always)]
pub fn to_normals(bits: &Lanes<u32>, normals: &mut Lanes) {
    // Two short loops run faster than one long one.
    for lane in 0..LANES {
        let tails = both_tails(bits[lane]);
        normals[lane] = 2.0 - logarithm(tails * (2.0 - tails));
    }
    for lane in 0..LANES {
        let root = normals[lane].sqrt().mul_add(0.5, -1.25);
        let ratio = polynomial(&ODD, root * root).mul_add(root, polynomial(&EVEN, root * root));
        let size = (1.0 - both_tails(bits[lane])) * ratio;
        normals[lane] = f32::from_bits(size.to_bits() ^ (!bits[lane] & 1 << 31));
    }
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
    ((bits ^ upper_half) as i32 as f32 + 0.5) / (1_u32 << 31) as f32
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
