//! The sum over modes, in tiles that stay in registers.

use super::lanes::{LANES, Lanes};
use crate::simd::{self, Real, Simd, Wide, WithSimd};

/// Six rows by two vectors, and their operands, fill sixteen registers.
const TILE: usize = 6;

/// The values of some modes in consecutive rows of a history.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Modes {
    pub count: usize,
    first_row: usize,
    rows: usize,
    /// By tile and mode.
    values: Vec<[f32; TILE]>,
}

impl Modes {
    pub fn new(modes: &[Vec<f32>], rows: std::ops::Range<usize>) -> Self {
        let tile = |first: usize| {
            modes.iter().map(move |mode| std::array::from_fn(|row| mode.get(first + row).copied().unwrap_or(0.0)))
        };
        let values = rows.clone().step_by(TILE).flat_map(tile).collect();
        Self { count: modes.len(), first_row: rows.start, rows: rows.len(), values }
    }
}

/// Modes that start at the first row write their sum there. Those that start later are odd about the middle of the
/// history: their sum is added to the even part in the mirrored row, and taken from it there.
pub struct ModeSum<'a> {
    pub modes: &'a Modes,
    pub amplitudes: &'a [Lanes],
    pub field: &'a mut [Lanes],
}

impl WithSimd for ModeSum<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { modes: &Modes { count, first_row, rows, ref values }, amplitudes, field } = self;
        let (early, own) = field.split_at_mut(first_row);
        let (whole, rest) = own[..rows].as_chunks_mut::<TILE>();
        let early = &mut early[..rows.min(first_row)];
        let (early_rest, mirrored) = early.as_rchunks_mut::<TILE>();
        for tile in 0..whole.len() {
            let mirrored = mirrored.iter_mut().nth_back(tile);
            sum_tile(simd, &values[tile * count..][..count], amplitudes, &mut whole[tile], mirrored);
        }
        if !rest.is_empty() {
            let [mut own, mut mirrored] = [[[0.0; LANES]; TILE]; 2];
            mirrored[TILE - early_rest.len()..].copy_from_slice(early_rest);
            let values = &values[whole.len() * count..];
            sum_tile(simd, values, amplitudes, &mut own, (first_row > 0).then_some(&mut mirrored));
            rest.copy_from_slice(&own[..rest.len()]);
            early_rest.copy_from_slice(&mirrored[TILE - early_rest.len()..]);
        }
    }
}

#[inline(always)]
fn sum_tile<S: Simd>(
    simd: S,
    values: &[[f32; TILE]],
    amplitudes: &[Lanes],
    own: &mut [Lanes; TILE],
    mut mirrored: Option<&mut [Lanes; TILE]>,
) {
    let amplitudes = &amplitudes[..values.len()];
    for pair in 0..LANES / (2 * S::F32_LANES) {
        let mut sums = [[Wide::splat(simd, 0.0); 2]; TILE];
        for mode in 0..values.len() {
            let [left, right] = Wide::each(simd, simd::rows::<S, 2>(&amplitudes[mode])[pair]);
            for row in 0..TILE {
                let value = Wide::splat(simd, values[mode][row]);
                sums[row] = [value.mul_add(left, sums[row][0]), value.mul_add(right, sums[row][1])];
            }
        }
        if let Some(mirrored) = &mut mirrored {
            for row in 0..TILE {
                let mirrored = &mut simd::rows_mut::<S, 2>(&mut mirrored[TILE - 1 - row])[pair];
                let (even, odd) = (Wide::each(simd, *mirrored), sums[row]);
                *mirrored = Wide::raw([even[0] - odd[0], even[1] - odd[1]]);
                simd::rows_mut::<S, 2>(&mut own[row])[pair] = Wide::raw([even[0] + odd[0], even[1] + odd[1]]);
            }
        } else {
            for row in 0..TILE {
                simd::rows_mut::<S, 2>(&mut own[row])[pair] = Wide::raw(sums[row]);
            }
        }
    }
}
