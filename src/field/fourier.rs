//! A stationary field as a Fourier sum, by embedding its covariance in a circle of times.
//!
//! The field is periodic, and has the wanted moments between any two times up to `time.max` apart.

use std::f64::consts::TAU;

use nalgebra::Matrix3;
use realfft::RealFftPlanner;
use realfft::num_complex::{Complex32, Complex64};

use super::request::{Fidelity, Request};
use super::transform::fast_length;
use crate::model::symmetry::AxisGroup;

/// On each axis, the lowest frequencies have their amplitudes drawn lane by lane, where they can be Sobol points.
pub const LEADING_FREQUENCIES: usize = 16;

/// The points on the circle: the lags in both directions, each with a quarter more to level off in.
pub fn circle_length(steps: usize) -> usize {
    fast_length(2 * (steps + levelling_steps(steps)) + 2)
}

fn levelling_steps(steps: usize) -> usize {
    steps.div_ceil(4)
}

/// The square root of the spectrum of W δt/2, with the static noise in its zero frequency.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct FourierBasis {
    pub length: usize,
    pub groups: Vec<GroupSpectrum>,
    /// The mean along z, × δt/2.
    pub shift: f32,
    /// How far the real and the imaginary amplitude of each leading frequency and mode turn a spin.
    pub effects: Vec<f64>,
    /// The length of the window × the rms mean field.
    pub decay_times: f64,
    pub fidelity: Fidelity,
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct GroupSpectrum {
    pub group: AxisGroup,
    /// For each frequency that is kept and each axis, the weight of each eigenvector of the spectral matrix.
    pub weights: Vec<Complex32>,
}

impl FourierBasis {
    pub fn new(request: &Request) -> Self {
        let Request { moments: lags, symmetry, channel, .. } = *request;
        let (step, steps) = (request.timeline.step(), lags.len() - 1);
        let length = circle_length(steps);
        let circle = around_circle(lags, length);
        let transform = RealFftPlanner::<f64>::new().plan_fft_forward(length);
        let spectrum_of = |a: usize, b: usize| {
            let mut series: Vec<f64> = circle.iter().map(|w| w[(a, b)] / length as f64).collect();
            let mut spectrum = transform.make_output_vec();
            transform.process(&mut series, &mut spectrum).expect("the lengths fit");
            spectrum
        };
        let (mut fidelity, mut groups, mut effects) = (Fidelity::default(), Vec::new(), Vec::new());
        for group in symmetry.axis_groups() {
            let size = group.axes.len();
            let entry = |index: usize| spectrum_of(group.axes.start + index / size, group.axes.start + index % size);
            let spectra: Vec<_> = (0..size * size).map(entry).collect();
            let mut weights = square_roots(request, &group, &spectra, &mut fidelity);
            add_static_noise(&mut weights[..size * size], &channel.noise_variance[group.axes.clone()]);
            let effect = |row: usize| {
                let (frequency, mode) = (row / 2 / size, row / 2 % size);
                let own = (0..size).filter_map(|axis| weights.get((frequency * size + axis) * size + mode));
                let power: f64 = own.map(|weight| weight.norm_sqr()).sum();
                match frequency {
                    0 if row % 2 == 1 && size == 1 => 0.0,
                    _ => power / (1.0 + (TAU * (frequency * steps) as f64 / length as f64 / 2.0).powi(2)),
                }
            };
            effects.extend(Vec::from_iter((0..2 * LEADING_FREQUENCIES * size).map(effect)).repeat(group.copies));
            let narrow = |weight: Complex64| Complex32::new(weight.re as f32, weight.im as f32);
            let weights = weights.into_iter().map(|weight| narrow(weight * step / 2.0)).collect();
            groups.push(GroupSpectrum { group, weights });
        }
        let decay_times = fidelity.variance.sqrt() * step * steps as f64;
        Self { length, groups, shift: (channel.shift[0] * step / 2.0) as f32, effects, decay_times, fidelity }
    }
}

/// The weights of a group, from the spectrum of each pair of its axes.
///
/// The spectrum ends where the power of all higher frequencies, of either sign, sums to next to nothing: to less than
/// the tolerance allows, and to too little to matter even in resonance for the whole time. Sampling noise has both
/// signs, and keeping one alone would add power that the field lacks.
fn square_roots(
    request: &Request,
    group: &AxisGroup,
    spectra: &[Vec<Complex64>],
    fidelity: &mut Fidelity,
) -> Vec<Complex64> {
    let (size, frequencies, copies) = (group.axes.len(), spectra[0].len() - 1, group.copies as f64);
    let variance: f64 = group.axes.clone().map(|axis| request.moments[0][(axis, axis)]).sum();
    let window = request.timeline.step() * request.timeline.steps() as f64;
    let allowed = request.tolerance * variance.min(10.0 / (window * window));
    let (mut weights, mut kept, mut left) = (Vec::new(), 0.0, variance);
    for frequency in 0..frequencies {
        // Every frequency but zero has a mirror image.
        let images = if frequency == 0 { 1.0 } else { 2.0 };
        let (values, vectors) = diagonalize(size, |a, b| spectra[a * size + b][frequency]);
        let positive: f64 = values.iter().map(|value| images * value.max(0.0)).sum();
        let negative: f64 = values.iter().map(|value| images * (-value).max(0.0)).sum();
        fidelity.clipped += negative * copies;
        if frequency == 0 || left > allowed {
            let weight =
                |index: usize| vectors[(index / size, index % size)] * (values[index % size].max(0.0) / images).sqrt();
            weights.extend((0..size * size).map(weight));
            (kept, left) = (kept + positive, left - positive + negative);
        } else {
            fidelity.dropped += positive * copies;
        }
    }
    fidelity.modes += 2 * weights.len() / size * group.copies;
    fidelity.variance += variance * copies;
    // The exact variance sets the decay at short times.
    let scale = if kept > 0.0 { (variance.max(0.0) / kept).sqrt() } else { 0.0 };
    weights.iter().map(|weight| weight * scale).collect()
}

/// Takes the weights of the zero frequency, and the noise's variance on each of their axes.
fn add_static_noise(weights: &mut [Complex64], variances: &[f64]) {
    let size = variances.len();
    let (values, vectors) = diagonalize(size, |a, b| {
        let own: Complex64 = (0..size).map(|mode| weights[a * size + mode] * weights[b * size + mode].conj()).sum();
        own + if a == b { variances[a] } else { 0.0 }
    });
    for (index, weight) in weights.iter_mut().enumerate() {
        *weight = vectors[(index / size, index % size)] * values[index % size].max(0.0).sqrt();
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
