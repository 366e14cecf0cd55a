//! The estimate from a few time origins, evenly spaced round the circle: the mean over m of R(t_{m+l}) R(t_m)ᵀ.
//!
//! The field has the period L, so R(t + L) = R(t) R(L), and one lap serves every lag from every origin.

use super::step::{compose, half_departure};
use super::strip::Rotations;
use crate::model::symmetry::Symmetry;
use crate::simd::{self, AlignedRows, Real, Simd, Wide, WithSimd};
use crate::tensor::Tensor;

const ORIGINS: usize = 16;

#[derive(Default)]
pub struct SpacedOrigins {
    steps: usize,
    /// The sums at each lag. With an axis of symmetry they are those of w² − 1, z² and perhaps wz, which need only
    /// half of each quaternion. Otherwise they are the nine of (R − 1)/2.
    parts: usize,
    of_path: AlignedRows,
    running: AlignedRows,
}

impl SpacedOrigins {
    pub fn start(&mut self, steps: usize, symmetry: Symmetry) {
        self.steps = steps;
        self.parts = match symmetry {
            Symmetry::Isotropic | Symmetry::Axial => 2,
            Symmetry::Twisted => 3,
            Symmetry::Diagonal | Symmetry::General => 9,
        };
        self.running.floats(self.length()).fill(0.0);
    }

    fn length(&self) -> usize {
        self.steps * self.parts * simd::width()
    }

    /// Takes the rotations of one vector of samples at the points 0 to L.
    pub fn add(&mut self, path: &[f32]) {
        let (length, parts) = (self.length(), self.parts);
        let (sums, running) = (self.of_path.floats(length), self.running.floats(length));
        sums.fill(0.0);
        simd::dispatch_wide(AddPath { parts, path, sums, running });
    }

    /// The sum of R over the samples, at each lag.
    pub fn totals(&mut self, samples: usize) -> Vec<Tensor> {
        let (length, parts) = (self.length(), self.parts);
        let doubled = |lanes: &[f32]| 2.0 * simd::total(lanes) / ORIGINS as f64;
        let sums = Vec::from_iter(self.running.floats(length).chunks(simd::width()).map(doubled));
        let departure = |sums: &[f64]| match *sums {
            [ww, zz] => Symmetry::Axial.expand(&[(ww - zz) / 2.0, ww + zz]),
            [ww, zz, wz] => Symmetry::Twisted.expand(&[(ww - zz) / 2.0, ww + zz, wz]),
            _ => Symmetry::General.expand(sums),
        };
        let departures = [Tensor::zeros()].into_iter().chain(sums.chunks(parts).map(departure));
        departures.map(|departure| departure + Tensor::identity() * samples as f64).collect()
    }
}

struct AddPath<'a> {
    parts: usize,
    path: &'a [f32],
    sums: &'a mut [f32],
    running: &'a mut [f32],
}

impl WithSimd for AddPath<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.parts {
            2 => self.add::<S, 2>(simd),
            3 => self.add::<S, 3>(simd),
            _ => self.add::<S, 9>(simd),
        }
    }
}

impl AddPath<'_> {
    #[inline(always)]
    fn add<S: Simd, const PARTS: usize>(self, simd: S) {
        let (path, sums) = (simd::rows::<S, 4>(self.path), simd::rows_mut::<S, PARTS>(self.sums));
        let lap = path.len() - 1;
        for origin in (0..ORIGINS).map(|index| index * lap / ORIGINS) {
            let [w, x, y, z] = Wide::each(simd, path[origin]);
            let (within, beyond) = sums.split_at_mut(sums.len().min(lap - origin));
            add_lags(simd, &path[origin + 1..], [w, -x, -y, -z], within);
            add_lags(simd, &path[1..], compose(Wide::each(simd, path[lap]), [w, -x, -y, -z]), beyond);
        }
        // Taking the ones off path by path keeps the precision at short lags. Unused lanes have none.
        let ones = simd.mul_f32s(path[0][0], simd.splat_f32s(if PARTS == 9 { 0.0 } else { ORIGINS as f32 }));
        for (running, sums) in simd::rows_mut::<S, PARTS>(self.running).iter_mut().zip(sums) {
            sums[0] = simd.sub_f32s(sums[0], ones);
            for part in 0..PARTS {
                running[part] = simd.add_f32s(running[part], sums[part]);
            }
        }
    }
}

#[inline(always)]
fn add_lags<S: Simd, const PARTS: usize>(
    simd: S,
    later: &[Rotations<S>],
    back: [Wide<S>; 4],
    sums: &mut [[S::f32s; PARTS]],
) {
    for lag in 0..later.len().min(sums.len()) {
        let (sums, rotation @ [w, _, _, z]) = (&mut sums[lag], compose(Wide::each(simd, later[lag]), back));
        let (mut own, departure) = (Wide::each(simd, *sums), half_departure(Symmetry::General, rotation));
        for part in 0..PARTS {
            own[part] = match (PARTS, part) {
                (9, _) => own[part] + departure[part],
                (_, 0) => w.mul_add(w, own[part]),
                (_, 1) => z.mul_add(z, own[part]),
                _ => w.mul_add(z, own[part]),
            };
        }
        *sums = Wide::raw(own);
    }
}
