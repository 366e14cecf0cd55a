//! The estimate from all time origins of a long history: the mean over m of R(t_{m+l}) R(t_m)ᵀ, by FFT.

use std::sync::Arc;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};
use realfft::num_complex::{Complex32, Complex64};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::step::{Quaternion, StepRule, compose, get_lane, half_departure, renormalize, set_lane, step_rotations};
use crate::field::fourier::{circle_length, fast_length};
use crate::field::histories::Histories;
use crate::field::{LANES, Lanes};
use crate::local::seam::Layout;
use crate::model::symmetry::Symmetry;
use crate::simd::{self, Vectorised};
use crate::sums::{Cancel, proceed};

pub struct AllOrigins {
    steps: usize,
    symmetry: Symmetry,
    /// The steady applied field × δt.
    turn: Vector3<f64>,
    path: Path,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    /// The pairs of axes a ≤ b whose correlation the symmetry does not fix at zero.
    pairs: Vec<(usize, usize)>,
    series: Vec<f32>,
    spectra: [Vec<Complex32>; 3],
    scratch: Vec<Complex32>,
}

/// The entries of the rotation along one sample's field.
struct Path {
    /// The steps taken: the circle less the stencil's overhang.
    points: usize,
    /// The rotation of the frame at each point of the field.
    frame: Vec<Quaternion>,
    entries: [Vec<f32>; 9],
}

impl AllOrigins {
    pub fn new(Layout { timeline, estimate, .. }: &Layout, species: usize) -> Self {
        let (steps, symmetry) = (timeline.steps(), *estimate);
        let turn = timeline.frame(species).applied[0] * timeline.step();
        let circle = circle_length(steps);
        let (points, padded) = (circle - 3, circle.next_multiple_of(LANES) + LANES);
        // The padding with zeros keeps the lags up to `steps` from wrapping round.
        let length = fast_length(points + steps);
        let forward = RealFftPlanner::new().plan_fft_forward(length);
        let half_turn = |point: usize| {
            let frame = UnitQuaternion::from_scaled_axis(turn * point as f64);
            [frame.w, frame.i, frame.j, frame.k].map(|part| part as f32)
        };
        let mut pairs = vec![(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
        pairs.truncate(match symmetry {
            Symmetry::General => 6,
            Symmetry::Twisted => 4,
            _ => 3,
        });
        Self {
            steps,
            symmetry,
            turn,
            path: Path {
                points,
                frame: if turn == Vector3::zeros() { Vec::new() } else { (0..padded).map(half_turn).collect() },
                entries: std::array::from_fn(|_| vec![0.0; padded]),
            },
            inverse: RealFftPlanner::new().plan_fft_inverse(length),
            pairs,
            series: forward.make_input_vec(),
            spectra: std::array::from_fn(|_| forward.make_output_vec()),
            scratch: forward.make_scratch_vec(),
            forward,
        }
    }

    /// Writes the sum over samples of the mean of R − 1, in the Larmor frame and the symmetry's components.
    pub fn sum(&mut self, histories: &mut Histories, sums: &mut [f64], cancel: Cancel) -> Option<()> {
        let samples = histories.samples();
        let mut powers = vec![vec![Complex64::ZERO; self.spectra[0].len()]; self.pairs.len()];
        while let Some(field) = histories.next_circle() {
            proceed(cancel)?;
            simd::dispatch(Propagate { path: &mut self.path, field });
            for column in 0..3 {
                self.transform_column(column);
                simd::dispatch(AddPowers { pairs: &self.pairs, spectra: &self.spectra, powers: &mut powers });
            }
        }

        let mut correlations = vec![Matrix3::zeros(); self.steps + 1];
        let mut series = self.inverse.make_output_vec();
        for (&(a, b), power) in self.pairs.iter().zip(&mut powers) {
            self.inverse.process(power, &mut series).expect("the lengths fit, and both ends of the spectrum are real");
            for (lag, correlation) in correlations.iter_mut().enumerate() {
                correlation[(b, a)] = series[(series.len() - lag) % series.len()];
                correlation[(a, b)] = series[lag];
            }
        }
        // R Rᵀ = 1, so lag 0 measures the transforms' gain, with its rounding.
        let gain = correlations[0].trace() / (3 * self.path.points * samples) as f64;
        for (lag, sums) in sums.chunks_mut(self.symmetry.component_count()).enumerate().skip(1) {
            let mean = correlations[lag] / (gain * (self.path.points - lag) as f64);
            let turned = Rotation3::new(-self.turn * lag as f64) * mean;
            self.symmetry.project(&(turned - Matrix3::identity() * samples as f64), sums);
        }
        Some(())
    }

    fn transform_column(&mut self, column: usize) {
        for (axis, spectrum) in self.spectra.iter_mut().enumerate() {
            let (path, padding) = self.series.split_at_mut(self.path.points);
            path.copy_from_slice(&self.path.entries[3 * axis + column][..path.len()]);
            padding.fill(0.0);
            self.forward.process_with_scratch(&mut self.series, spectrum, &mut self.scratch).expect("the lengths fit");
        }
    }
}

/// Propagates along the field. The lanes hold consecutive steps, and only their product is serial.
struct Propagate<'a> {
    path: &'a mut Path,
    field: &'a [Vec<f32>; 3],
}

impl Vectorised for Propagate<'_> {
    #[inline(always)]
    fn run(self) {
        let mut rotation: Quaternion = [1.0, 0.0, 0.0, 0.0];
        let (mut window, mut rotations) = ([[0.0; LANES + 3]; 3], [[0.0; LANES]; 4]);
        let mut entries = [[0.0; LANES]; 9];
        for first in (0..self.path.points).step_by(LANES) {
            for (window, field) in window.iter_mut().zip(self.field) {
                let length = window.len().min(field.len() - first);
                window[..length].copy_from_slice(&field[first..][..length]);
            }
            let [x, y, z] = &mut window;
            for (index, &[a, b, c, d]) in (0..LANES + 3).zip(self.path.frame.get(first..).unwrap_or(&[])) {
                [_, x[index], y[index], z[index]] =
                    compose([a, -b, -c, -d], compose([0.0, x[index], y[index], z[index]], [a, b, c, d]));
            }
            step_rotations(StepRule::FOURTH_ORDER, [shifts(x), shifts(y), shifts(z)], &mut rotations);
            for lane in 0..LANES {
                rotation = compose(get_lane(&rotations, lane), rotation);
                set_lane(&mut rotations, lane, rotation);
            }
            rotation = renormalize(rotation);
            // The step whose stencil starts at a point ends two points later.
            for (lane, &frame) in (0..LANES).zip(self.path.frame.get(first + 2..).unwrap_or(&[])) {
                let in_laboratory = compose(frame, get_lane(&rotations, lane));
                set_lane(&mut rotations, lane, in_laboratory);
            }
            for lane in 0..LANES {
                let departure = half_departure(Symmetry::General, renormalize(get_lane(&rotations, lane)));
                for entry in 0..9 {
                    entries[entry][lane] = departure[entry].mul_add(2.0, f32::from(entry % 4 == 0));
                }
            }
            for (all, these) in self.path.entries.iter_mut().zip(&entries) {
                all[first..][..LANES].copy_from_slice(these);
            }
        }
    }
}

#[inline(always)]
fn shifts(window: &[f32; LANES + 3]) -> [&Lanes; 4] {
    let from = |shift: usize| window[shift..].first_chunk().expect("the window is three longer than the lanes");
    [from(0), from(1), from(2), from(3)]
}

struct AddPowers<'a> {
    pairs: &'a [(usize, usize)],
    spectra: &'a [Vec<Complex32>; 3],
    powers: &'a mut [Vec<Complex64>],
}

impl Vectorised for AddPowers<'_> {
    #[inline(always)]
    fn run(self) {
        for (&(a, b), powers) in self.pairs.iter().zip(self.powers) {
            for ((power, first), second) in powers.iter_mut().zip(&self.spectra[a]).zip(&self.spectra[b]) {
                let product = first * second.conj();
                *power += Complex64::new(product.re.into(), product.im.into());
            }
        }
    }
}
