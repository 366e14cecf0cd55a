//! The estimate from time 0: Tr(U† S^a U S^b), summed transition by transition so that phases can follow later.

use std::ops::Range;

use nalgebra::Complex;

use super::course::Raising;
use super::levels::Levels;
use crate::field::vectors::{Complexes, Reals};
use crate::tensor::Tensor;

pub struct OneOrigin {
    /// S is cut down to these levels.
    range: Range<usize>,
    /// Whether to sum the parts too that a rotation about z changes.
    is_general: bool,
    /// For each point, the elements of U S⁻ U†, U S⁺ U† and U S_z U† at each transition; then the traces of the
    /// first and the last with S_z.
    sums: Vec<Complex<f64>>,
}

impl OneOrigin {
    pub fn new(range: Range<usize>, is_general: bool, points: usize) -> Self {
        Self { sums: vec![Complex::default(); points * (3 * range.len() - 1)], range, is_general }
    }

    #[inline(always)]
    pub fn see(&mut self, point: usize, levels: &Levels, matrix: &[Complexes]) {
        let (start, end, count) = (self.range.start, self.range.end, levels.count());
        let (ladder, projections) = (&levels.ladder[start..end - 1], &levels.projections[start..end]);
        let length = 3 * (end - start) - 1;
        let sums = &mut self.sums[point * length..][..length];
        let (mut along, mut across) = (Reals::ZERO, Complexes::ZERO);
        for (index, level) in (start..end).enumerate() {
            let (row, projection) = (&matrix[level * count..][start..end], Reals::all(projections[index] as f32));
            along = along.plus(projection, overlap(projections, row, row).re);
            if self.is_general {
                across = across.plus_scaled(projection, overlap(ladder, &row[1..], row));
            }
            if level + 1 < end {
                let below = &matrix[(level + 1) * count..][start..end];
                sums[3 * index] += overlap(ladder, &below[1..], row).total();
                if self.is_general {
                    sums[3 * index + 1] += overlap(ladder, below, &row[1..]).total();
                    sums[3 * index + 2] += overlap(projections, below, row).total();
                }
            }
        }
        sums[length - 2] += across.total();
        sums[length - 1].re += along.total();
    }

    /// The sum of the traces at a grid point, in the laboratory frame.
    pub fn traces(&self, point: usize, raising: &Raising) -> Tensor {
        let length = 3 * self.range.len() - 1;
        let (sums, raising) = (&self.sums[point * length..][..length], &raising.at(point)[self.range.start..]);
        let [lowered, raised, along]: [Complex<f64>; 3] = std::array::from_fn(|part| {
            sums.chunks_exact(3).zip(raising).map(|(sums, element)| sums[part] * element).sum()
        });
        let (x, y) = ((raised + lowered) / 2.0, (raised - lowered) / Complex::new(0.0, 2.0));
        let (across, zz) = (sums[length - 2], sums[length - 1].re);
        Tensor::new(x.re, y.re, along.re, x.im, y.im, along.im, across.re, -across.im, zz)
    }
}

/// Σ weight a b*.
#[inline(always)]
fn overlap(weights: &[f64], first: &[Complexes], second: &[Complexes]) -> Complexes {
    let mut sum = Complexes::ZERO;
    for index in 0..weights.len() {
        sum = sum.minus_conjugate(second[index], first[index].scaled(Reals::all(-weights[index] as f32)));
    }
    sum
}
