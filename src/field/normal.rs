//! Random bits to normal deviates, without branches, so that it vectorises.

use crate::simd::polynomial;

/// A least-squares fit of z/x against √(w + 2)/2 − 5/4, with x = erf(z/√2) and w = −ln(1 − x²).
#[rustfmt::skip]
const QUANTILE: [f32; 15] = [
    2.708_803, 3.177_926_5, 0.234_518_33, -0.963_597_54, 1.081_007, 0.146_306_7, -1.644_949_2, 1.064_069_5,
    1.323_839_7, -2.079_657, 0.182_386_47, 1.401_168_5, -1.104_108_8, 0.316_387_86, -0.025_397_96,
];

/// Φ⁻¹((bits + ½)/2³²), to 10⁻⁶. It reaches ±6.3.
#[inline(always)]
pub fn quantile(bits: u32) -> f32 {
    // Counting from the nearer end keeps both tails equally precise.
    let upper_half = (bits as i32 >> 31) as u32;
    let both_tails = ((bits ^ upper_half) as i32 as f32 + 0.5) / (1_u32 << 31) as f32;
    let w = -logarithm(both_tails * (2.0 - both_tails));
    let size = (1.0 - both_tails) * polynomial(&QUANTILE, (w + 2.0).sqrt().mul_add(0.5, -1.25));
    f32::from_bits(size.to_bits() ^ (!bits & 1 << 31))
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
