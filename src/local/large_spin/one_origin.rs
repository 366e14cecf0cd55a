//! The estimate from time 0: Tr(U† S^a U S^b), summed transition by transition so that phases can follow later.

use std::ops::Range;

use nalgebra::Complex;

use super::course::Raising;
use super::levels::Levels;
use super::unrolled::{self, Unrolled};
use crate::field::complex::{Complexes, WideComplexes};
use crate::simd::{self, AlignedRows, Real, Simd};
use crate::tensor::Tensor;

pub struct OneOrigin {
    /// S is cut down to these levels, of `count` in all.
    range: Range<usize>,
    count: usize,
    /// ⟨m|S⁺|m − 1⟩ within the range.
    ladder: Vec<f32>,
    /// Three if the parts are summed too that a rotation about z changes, and otherwise one.
    parts: usize,
    /// For each point and part, a complex number for each level. The parts hold the elements of U S⁻ U†, U S⁺ U† and
    /// U S_z U† at each transition. The last level of the first two has the traces of U S_z U† and U S⁻ U† with S_z.
    sums: AlignedRows,
    points: usize,
    floats_at_a_point: usize,
}

impl OneOrigin {
    pub fn new(levels: &Levels, range: Range<usize>, is_general: bool, points: usize) -> Self {
        let parts = if is_general { 3 } else { 1 };
        Self {
            count: levels.count(),
            ladder: levels.ladder[range.start..range.end - 1].iter().map(|&size| size as f32).collect(),
            parts,
            sums: AlignedRows::default(),
            points,
            floats_at_a_point: 2 * parts * range.len() * simd::width(),
            range,
        }
    }

    /// At most, for the whole spin and its central transition.
    pub fn bytes(points: usize, levels: usize) -> f64 {
        (24 * points * (levels + 2) * simd::width()) as f64
    }

    pub fn see(&mut self, point: usize, matrix: &[f32]) {
        let Self { ref range, count, ref ladder, parts, points, floats_at_a_point: floats, .. } = *self;
        let sums = &mut self.sums.floats(points * floats)[point * floats..][..floats];
        unrolled::dispatch(range.len(), See { first: range.start, count, ladder, is_general: parts > 1, matrix, sums });
    }

    /// The sum of the traces at a grid point, in the laboratory frame.
    pub fn traces(&mut self, point: usize, raising: &Raising) -> Tensor {
        let (floats, levels, width) = (self.floats_at_a_point, self.range.len(), simd::width());
        let (sums, raising) = (&self.sums.floats(self.points * floats)[point * floats..][..floats], raising.at(point));
        let total = |part: usize, level: usize| match sums.chunks(2 * width).nth(part * levels + level) {
            Some(lanes) => Complex::new(simd::total(&lanes[..width]), simd::total(&lanes[width..])),
            None => Complex::default(),
        };
        let [lowered, raised, along]: [Complex<f64>; 3] = std::array::from_fn(|part| {
            (0..levels - 1).map(|level| total(part, level) * raising[self.range.start + level]).sum()
        });
        let (x, y) = ((raised + lowered) / 2.0, (raised - lowered) / Complex::new(0.0, 2.0));
        let (zz, across) = (total(0, levels - 1).re, total(1, levels - 1));
        Tensor::new(x.re, y.re, along.re, x.im, y.im, along.im, across.re, -across.im, zz)
    }
}

struct See<'a> {
    first: usize,
    count: usize,
    ladder: &'a [f32],
    is_general: bool,
    matrix: &'a [f32],
    sums: &'a mut [f32],
}

impl Unrolled for See<'_> {
    #[inline(always)]
    fn run<S: Simd, const COUNT: usize>(self, simd: S) {
        let Self { first, count, is_general, .. } = self;
        let (matrix, ladder) = (simd::rows::<S, 2>(self.matrix), &self.ladder[..COUNT - 1]);
        let sums = simd::rows_mut::<S, 2>(self.sums).as_chunks_mut::<COUNT>().0;
        let (zero, mut projections) = (Complexes::splat(simd, [0.0; 2]), [0.0; COUNT]);
        for level in 0..COUNT {
            projections[level] = (COUNT - 1) as f32 / 2.0 - level as f32;
        }
        let (mut along, mut across, mut above) = (zero.re, zero, [zero; COUNT]);
        for level in 0..COUNT {
            let (entries, mut row) = (&matrix[(first + level) * count + first..][..COUNT], [zero; COUNT]);
            let (projection, mut population) = (along.constant(projections[level]), zero.re);
            for column in 0..COUNT {
                row[column] = Complexes::load(simd, entries[column]);
                population = row[column].square().mul_add(along.constant(projections[column]), population);
            }
            along = projection.mul_add(population, along);
            if level > 0 {
                overlap(ladder, &row[1..], &above).add_to(&mut sums[0][level - 1]);
            }
            if is_general {
                across = across.plus_scaled(projection, overlap(ladder, &row[1..], &row));
                if level > 0 {
                    overlap(ladder, &row, &above[1..]).add_to(&mut sums[1][level - 1]);
                    overlap(&projections, &row, &above).add_to(&mut sums[2][level - 1]);
                }
            }
            above = row;
        }
        along.add_to(&mut sums[0][COUNT - 1][0]);
        if is_general {
            across.add_to(&mut sums[1][COUNT - 1]);
        }
    }
}

/// Σ weight a b*.
#[inline(always)]
fn overlap<S: Simd>(weights: &[f32], first: &[WideComplexes<S>], second: &[WideComplexes<S>]) -> WideComplexes<S> {
    let mut sum = (first[0] * second[0].conjugate()).scaled(first[0].re.constant(weights[0]));
    for index in 1..weights.len() {
        sum = sum.plus_scaled(first[0].re.constant(weights[index]), first[index] * second[index].conjugate());
    }
    sum
}
