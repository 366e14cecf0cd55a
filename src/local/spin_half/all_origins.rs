//! The estimate from all time origins of a long history: the mean over m of R(t_{m+l}) R(t_m)ᵀ, by FFT.
//!
//! Each column of R gives the series M = R_x + iR_y and N = R_z. With an axis of symmetry, ⟨M M*⟩ and ⟨N N⟩ hold
//! all of the correlation, and two columns of N share a transform. Otherwise it takes ⟨M M⟩ and ⟨M N⟩ as well.

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::step::half_departure;
use super::strip::Rotations;
use crate::field::complex::Stored;
use crate::field::transform::{Transform, fast_length};
use crate::model::symmetry::Symmetry;
use crate::simd::{self, AlignedRows, Real, Simd, Wide, WithSimd};
use crate::sums::{Cancel, proceed};
use crate::tensor::Tensor;

#[derive(Default)]
pub struct AllOrigins {
    steps: usize,
    points: usize,
    has_axis: bool,
    transform: Option<Transform>,
    planner: Option<FftPlanner<f64>>,
    /// The transforms of M and of N.
    spectra: [AlignedRows; 2],
    /// The sums of |M|² and |N|².
    powers: [AlignedRows; 2],
    /// The sums of M(k) M(−k) and M N*, if there is no axis.
    products: AlignedRows,
}

impl AllOrigins {
    pub fn start(&mut self, steps: usize, points: usize, symmetry: Symmetry) {
        (self.steps, self.points) = (steps, points);
        self.has_axis = !matches!(symmetry, Symmetry::Diagonal | Symmetry::General);
        let (length, floats) = (self.length(), self.length() * simd::width());
        self.transform = self.transform.take().filter(|known| known.places.len() == length);
        self.powers.iter_mut().for_each(|powers| powers.floats(floats).fill(0.0));
        self.products.floats(if self.has_axis { 0 } else { 4 * floats }).fill(0.0);
    }

    /// The padding with zeros keeps the lags up to `steps` from wrapping round.
    fn length(&self) -> usize {
        fast_length(self.points + self.steps)
    }

    /// Takes the rotations of one vector of samples at all points.
    pub fn add(&mut self, path: &[f32], cancel: Cancel) -> Option<()> {
        let (length, has_axis) = (self.length(), self.has_axis);
        let (transform, floats) =
            (&*self.transform.get_or_insert_with(|| Transform::new(length)), length * simd::width());
        for column in 0..3 {
            let along = match (has_axis, column) {
                (true, 0) => None,
                (true, 1) => Some(Series::TwoAlong),
                _ => Some(Series::Along(column)),
            };
            for (index, series) in [Series::Across(column)].into_iter().chain(along).enumerate() {
                proceed(cancel)?;
                let spectrum = self.spectra[if has_axis { 0 } else { index }].floats(2 * floats);
                let powers = self.powers[index].floats(floats);
                simd::dispatch_wide(AddPowers { series, transform, path, spectrum, powers });
            }
            if !has_axis {
                let [across, along] = self.spectra.each_mut().map(|spectrum| &*spectrum.floats(2 * floats));
                simd::dispatch_wide(AddProducts { across, along, products: self.products.floats(4 * floats) });
            }
        }
        Some(())
    }

    /// The sum of R over the samples, at each lag.
    pub fn totals(&mut self, samples: usize) -> Vec<Tensor> {
        let (length, width) = (self.length(), simd::width());
        let back = self.planner.get_or_insert_with(FftPlanner::new).plan_fft_forward(length);
        let in_time = |spectrum: &dyn Fn(usize) -> Complex64| {
            let mut series = Vec::from_iter((0..length).map(spectrum));
            back.process(&mut series);
            series
        };
        let [across, along] = self.powers.each_mut().map(|powers| {
            let powers = powers.floats(length * width);
            in_time(&|frequency| simd::total(&powers[frequency * width..][..width]).into())
        });
        let [unconjugated, mixed] = [0, 2].map(|first| {
            if self.has_axis {
                return vec![Complex64::ZERO; length];
            }
            let products = self.products.floats(4 * length * width);
            let part = |index: usize| simd::total(&products[index * width..][..width]);
            in_time(&|frequency| Complex64::new(part(4 * frequency + first), part(4 * frequency + first + 1)))
        });
        // R Rᵀ = 1, so lag 0 measures the transforms' gain, with its rounding.
        let gain = (across[0].re + along[0].re) / (3 * self.points * samples) as f64;
        let at = |lag: usize| {
            let (sum, difference) = ((across[lag] + unconjugated[lag]) / 2.0, (across[lag] - unconjugated[lag]) / 2.0);
            let (forth, back) = (mixed[lag], mixed[(length - lag) % length]);
            let total = Tensor::new(
                sum.re,
                -difference.im,
                forth.re,
                sum.im,
                difference.re,
                forth.im,
                back.re,
                back.im,
                along[lag].re,
            );
            total / (gain * (self.points - lag) as f64)
        };
        (0..=self.steps).map(at).collect()
    }
}

/// M or N of one column, or N of the first two.
#[derive(Clone, Copy)]
enum Series {
    Across(usize),
    Along(usize),
    TwoAlong,
}

struct AddPowers<'a> {
    series: Series,
    transform: &'a Transform,
    path: &'a [f32],
    spectrum: &'a mut [f32],
    powers: &'a mut [f32],
}

impl WithSimd for AddPowers<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (path, spectrum) = (simd::rows::<S, 4>(self.path), simd::rows_mut::<S, 2>(self.spectrum));
        let places = &self.transform.places[..];
        match self.series {
            Series::Across(0) => place_entries::<S, 0, 3>(simd, path, places, spectrum),
            Series::Across(1) => place_entries::<S, 1, 4>(simd, path, places, spectrum),
            Series::Across(_) => place_entries::<S, 2, 5>(simd, path, places, spectrum),
            Series::Along(0) => place_entries::<S, 6, NO_ENTRY>(simd, path, places, spectrum),
            Series::Along(1) => place_entries::<S, 7, NO_ENTRY>(simd, path, places, spectrum),
            Series::Along(_) => place_entries::<S, 8, NO_ENTRY>(simd, path, places, spectrum),
            Series::TwoAlong => place_entries::<S, 6, 7>(simd, path, places, spectrum),
        }
        self.transform.apply(simd, spectrum);
        for (power, value) in simd::rows_mut::<S, 1>(self.powers).iter_mut().zip(spectrum) {
            let ([re, im], [sum]) = (Wide::each(simd, *value), Wide::each(simd, *power));
            *power = Wide::raw([re.mul_add(re, im.mul_add(im, sum))]);
        }
    }
}

const NO_ENTRY: usize = 9;

/// Lays out two entries of R/2, counted row by row, as the real and the imaginary part of a series.
#[inline(always)]
fn place_entries<S: Simd, const REAL: usize, const IMAGINARY: usize>(
    simd: S,
    path: &[Rotations<S>],
    places: &[u32],
    series: &mut [Stored<S>],
) {
    let zero = Wide::splat(simd, 0.0);
    // It is zero in unused lanes.
    let half = Wide::each(simd, path[0])[0] * zero.constant(0.5);
    for (rotation, &place) in path.iter().zip(places) {
        let [xx, xy, xz, yx, yy, yz, zx, zy, zz] = half_departure(Symmetry::General, Wide::each(simd, *rotation));
        let entries = [xx + half, xy, xz, yx, yy + half, yz, zx, zy, zz + half, zero];
        series[place as usize] = Wide::raw([entries[REAL], entries[IMAGINARY]]);
    }
    for &place in &places[path.len()..] {
        series[place as usize] = Wide::raw([zero; 2]);
    }
}

struct AddProducts<'a> {
    across: &'a [f32],
    along: &'a [f32],
    products: &'a mut [f32],
}

impl WithSimd for AddProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (across, along) = (simd::rows::<S, 2>(self.across), simd::rows::<S, 2>(self.along));
        for (frequency, products) in simd::rows_mut::<S, 4>(self.products).iter_mut().enumerate() {
            let [a, b] = Wide::each(simd, across[frequency]);
            let [c, d] = Wide::each(simd, across[if frequency == 0 { 0 } else { across.len() - frequency }]);
            let ([e, f], sums) = (Wide::each(simd, along[frequency]), Wide::each(simd, *products));
            *products = Wide::raw([
                a.mul_add(c, b.mul_add(-d, sums[0])),
                a.mul_add(d, b.mul_add(c, sums[1])),
                a.mul_add(e, b.mul_add(f, sums[2])),
                b.mul_add(e, a.mul_add(-f, sums[3])),
            ]);
        }
    }
}
