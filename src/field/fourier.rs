//! A stationary field as a Fourier sum, by embedding its covariance in a circle of times.
//!
//! The field is periodic, and has the wanted moments between any two times up to `time.max` apart.

use std::sync::Arc;

use nalgebra::Matrix3;
use realfft::num_complex::{Complex32, Complex64};
use realfft::{ComplexToReal, RealFftPlanner};

use super::amplitudes::Amplitudes;
use super::lanes::{LANES, Lanes};
use super::request::{Fidelity, Request};
use crate::model::symmetry::AxisGroup;

/// The points on the circle: the lags in both directions, each with a quarter more to level off in.
pub fn circle_length(steps: usize) -> usize {
    fast_length(2 * (steps + levelling_steps(steps)) + 2)
}

fn levelling_steps(steps: usize) -> usize {
    steps.div_ceil(4)
}

/// The next length with large powers of two among its factors, for a quick FFT.
pub fn fast_length(least: usize) -> usize {
    let candidates = [1, 3, 5, 9, 15, 27].map(|odd| odd * least.div_ceil(odd).next_power_of_two().max(8));
    candidates.into_iter().fold(usize::MAX, usize::min)
}

/// The square root of the spectrum of W δt/2.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct FourierBasis {
    groups: Vec<GroupSpectrum>,
    /// The standard deviation of the static noise on each axis, and the mean along z, each × δt/2.
    noise: [f32; 3],
    shift: f32,
    pub fidelity: Fidelity,
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
struct GroupSpectrum {
    group: AxisGroup,
    /// For each axis and each eigenvector of the spectral matrix, its weight at each frequency up to
    /// the last one that is not empty.
    weights: Vec<Vec<Complex32>>,
}

impl FourierBasis {
    /// A frequency is empty if, even in resonance for the whole time, it moves 4g by a hundredth of the tolerance.
    pub fn new(request: &Request) -> Self {
        let Request { moments: lags, symmetry, channel, .. } = *request;
        let (step, tolerance) = (request.timeline.step(), request.tolerance / 100.0);
        let steps = lags.len() - 1;
        let length = circle_length(steps);
        let circle = around_circle(lags, length);
        let transform = RealFftPlanner::<f64>::new().plan_fft_forward(length);
        let spectrum_of = |a: usize, b: usize| {
            let mut series: Vec<f64> = circle.iter().map(|w| w[(a, b)] / length as f64).collect();
            let mut spectrum = transform.make_output_vec();
            transform.process(&mut series, &mut spectrum).expect("the lengths fit");
            spectrum
        };
        let mut fidelity = Fidelity::default();
        let mut groups = Vec::new();
        for group in symmetry.axis_groups() {
            let size = group.axes.len();
            let entry = |index: usize| spectrum_of(group.axes.start + index / size, group.axes.start + index % size);
            let spectra: Vec<_> = (0..size * size).map(entry).collect();
            let variance: f64 = group.axes.clone().map(|axis| lags[0][(axis, axis)]).sum();
            let empty = (tolerance / (step * steps as f64).powi(2)).min(tolerance * variance / length as f64);

            let mut weights = vec![Vec::new(); size * size];
            let (mut kept, mut clipped, mut dropped, mut used) = (0.0, 0.0, 0.0, 0);
            for frequency in 0..length / 2 {
                // Every frequency but zero has a mirror image.
                let images = if frequency == 0 { 1.0 } else { 2.0 };
                let (values, vectors) = diagonalize(size, |a, b| spectra[a * size + b][frequency]);
                for (mode, &value) in values.iter().enumerate().take(size) {
                    let is_kept = value > empty;
                    *(if is_kept {
                        &mut kept
                    } else if value > 0.0 {
                        &mut dropped
                    } else {
                        &mut clipped
                    }) += images * value.abs();
                    used = if is_kept { frequency + 1 } else { used };
                    let root = if is_kept { (value / images).sqrt() } else { 0.0 };
                    (0..size).for_each(|axis| weights[axis * size + mode].push(vectors[(axis, mode)] * root));
                }
            }
            // The exact variance sets the decay at short times.
            let scale = (variance / kept).sqrt() * step / 2.0;
            let narrow = |weight: &Complex64| Complex32::new((weight.re * scale) as f32, (weight.im * scale) as f32);
            let weights = weights.iter().map(|weights| weights[..used].iter().map(narrow).collect()).collect();
            let copies = group.copies as f64;
            fidelity.modes += 2 * used * size * group.copies;
            fidelity.variance += variance * copies;
            fidelity.clipped += clipped * copies;
            fidelity.dropped += dropped * copies;
            groups.push(GroupSpectrum { group, weights });
        }
        let noise = channel.noise_variance.map(|variance| (variance.sqrt() * step / 2.0) as f32);
        Self { groups, noise, shift: (channel.shift[0] * step / 2.0) as f32, fidelity }
    }

    /// The part of the field that never changes, from three normal deviates.
    pub fn static_field(&self, normals: [f32; 3]) -> [f32; 3] {
        [self.noise[0] * normals[0], self.noise[1] * normals[1], self.noise[2] * normals[2] + self.shift]
    }
}

/// Continues w past its last lag with a mirrored slope that fades, since a kink would add power at
/// all frequencies. Then closes the circle with w(−t) = w(t)ᵀ.
fn around_circle(lags: &[Matrix3<f64>], length: usize) -> Vec<Matrix3<f64>> {
    let steps = lags.len() - 1;
    let fading = levelling_steps(steps);
    let fade = |beyond: usize| (std::f64::consts::FRAC_PI_2 * beyond as f64 / fading as f64).cos().powi(2);
    let mut half = lags.to_vec();
    let mut level = lags[steps];
    for beyond in 1..=fading {
        level += (lags[steps - beyond + 1] - lags[steps - beyond]) * fade(beyond);
        half.push((level + level.transpose()) / 2.0 + (level - level.transpose()) / 2.0 * fade(beyond));
    }
    half.resize(length / 2 + 1, (level + level.transpose()) / 2.0);
    (0..length).map(|lag| half.get(lag).copied().unwrap_or_else(|| half[length - lag].transpose())).collect()
}

/// The eigenvalues and eigenvectors of a Hermitian matrix of size 1, 2 or 3, padded to 3.
fn diagonalize(size: usize, entry: impl Fn(usize, usize) -> Complex64) -> ([f64; 3], Matrix3<Complex64>) {
    let mut vectors = Matrix3::identity();
    match size {
        1 => ([entry(0, 0).re, 0.0, 0.0], vectors),
        2 => {
            let eigen = nalgebra::Matrix2::from_fn(entry).symmetric_eigen();
            vectors.fixed_view_mut::<2, 2>(0, 0).copy_from(&eigen.eigenvectors);
            ([eigen.eigenvalues.x, eigen.eigenvalues.y, 0.0], vectors)
        }
        _ => {
            let eigen = Matrix3::from_fn(entry).symmetric_eigen();
            (eigen.eigenvalues.into(), eigen.eigenvectors)
        }
    }
}

/// The buffers that turn amplitudes into a field on the circle.
pub struct Synthesizer {
    transform: Arc<dyn ComplexToReal<f32>>,
    normals: Vec<Lanes>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Synthesizer {
    pub fn new(length: usize) -> Self {
        let transform = RealFftPlanner::new().plan_fft_inverse(length);
        let (spectrum, scratch) = (transform.make_input_vec(), transform.make_scratch_vec());
        Self { transform, normals: vec![[0.0; LANES]; (3 * length).div_ceil(LANES)], spectrum, scratch }
    }

    /// Draws one history of each axis, on top of a static field.
    pub fn draw(
        &mut self,
        basis: &FourierBasis,
        amplitudes: &mut Amplitudes,
        static_field: [f32; 3],
        field: &mut [Vec<f32>; 3],
    ) {
        for GroupSpectrum { group, weights } in &basis.groups {
            let (size, used) = (group.axes.len(), weights[0].len());
            for first_axis in group.first_axes() {
                amplitudes.draw(&mut self.normals[..(2 * size * used).div_ceil(LANES)]);
                let (normals, _) = self.normals.as_flattened().as_chunks::<2>();
                for (axis, weights) in (first_axis..).zip(weights.chunks(size)) {
                    self.spectrum.fill(Complex32::ZERO);
                    for (mode, weights) in weights.iter().enumerate() {
                        for ((sum, weight), &[re, im]) in
                            self.spectrum.iter_mut().zip(weights).zip(&normals[mode * used..])
                        {
                            *sum += weight * Complex32::new(re, im);
                        }
                    }
                    self.spectrum[0] = (self.spectrum[0].re + static_field[axis]).into();
                    let done =
                        self.transform.process_with_scratch(&mut self.spectrum, &mut field[axis], &mut self.scratch);
                    done.expect("the lengths fit, and both ends of the spectrum are real");
                }
            }
        }
    }
}
