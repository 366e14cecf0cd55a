//! The square roots of the spectral matrices S_k = Σ_c R_c e^{−2πikc/L} / L.
//!
//! Sampling noise makes some eigenvalues negative. Clipping them would add power where the field has least, and just
//! that power relaxes a decoupled spin. So what a frequency cannot hold passes on to its neighbour, towards the peak.

use faer::{Mat, Side, c64};
use realfft::RealFftPlanner;
use serde::{Deserialize, Serialize};

use super::circle::Circle;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Spectrum {
    /// The cycles on the circle.
    pub length: usize,
    pub shape_count: usize,
    /// For each frequency up to half a turn, mode by mode: the complex factor from a complex normal deviate to the
    /// frequency's part of each shape's amplitude.
    pub modes: Vec<Vec<[f32; 2]>>,
}

impl Spectrum {
    /// Also gives the rms over the `lags` of the error in their trace. Modes below `allowed` in all are passed on too.
    pub fn new(circle: &Circle, lags: &[Mat<f64>], allowed: f64) -> (Self, f64) {
        let (length, size, half) = (circle.length, lags[0].nrows(), circle.length / 2);
        let mut weights = weights(circle, lags);
        let mut modes = vec![Vec::new(); half + 1];
        let mut kept = vec![vec![0.0; size]; half + 1];
        // Each frequency comes before the one that it passes on to. The level and the line come last.
        let middle = circle.line / 2;
        let downwards = (1..=middle).rev().chain((circle.line + 1..=half).rev()).map(|own| (own, Some(own - 1)));
        let upwards = (middle + 1..circle.line).map(|own| (own, Some(own + 1)));
        let peaks = [0].into_iter().chain((circle.line > 0).then_some(circle.line)).map(|own| (own, None));
        for (frequency, next) in downwards.chain(upwards).chain(peaks).filter(|_| size > 0) {
            let mut rest = std::mem::replace(&mut weights[frequency], Mat::new());
            let is_real = frequency % half == 0;
            if is_real {
                rest = Mat::from_fn(size, size, |a, b| rest[(a, b)].re.into());
            }
            let eigen = rest.self_adjoint_eigen(Side::Lower).expect("a finite Hermitian matrix has eigenvalues");
            let first = (0..size).take_while(|&mode| eigen.S()[mode].re <= allowed / (length * size) as f64).count();
            let factor = Mat::from_fn(size, size - first, |shape, mode| {
                eigen.U()[(shape, first + mode)] * eigen.S()[first + mode].re.sqrt()
            });
            let held = &factor * factor.adjoint();
            kept[frequency] = (0..size).map(|shape| held[(shape, shape)].re).collect();
            if let Some(next) = next {
                weights[next] += rest - held;
            }
            let narrow = |value: &c64| [value.re, value.im].map(|part| part as f32 * if is_real { 1.0 } else { 0.5 });
            modes[frequency] = factor.col_iter().flat_map(|mode| mode.iter().map(narrow)).collect();
        }

        // The exact variances set the decay at short times.
        let scale = |shape: usize| {
            (lags[0][(shape, shape)] / kept.iter().map(|own| own[shape]).sum::<f64>().max(1e-300)).min(2.0)
        };
        let scales: Vec<f64> = (0..size).map(scale).collect();
        for (value, scale) in modes.iter_mut().flatten().zip(scales.iter().cycle()) {
            *value = value.map(|part: f32| part * scale.sqrt() as f32);
        }
        let traces = kept.iter().map(|own| own.iter().zip(&scales).map(|(weight, scale)| weight * scale).sum());
        (Self { length, shape_count: size, modes }, misfit(traces.collect(), lags))
    }

    pub fn mode_count(&self) -> usize {
        2 * self.modes.iter().map(Vec::len).sum::<usize>() / self.shape_count.max(1)
    }
}

/// The matrices S_k, each together with its mirror image at −k.
fn weights(circle: &Circle, lags: &[Mat<f64>]) -> Vec<Mat<c64>> {
    let (length, size) = (circle.length, lags[0].nrows());
    let transform = RealFftPlanner::new().plan_fft_forward(length);
    let (mut series, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
    let mut weights = vec![Mat::zeros(size, size); spectrum.len()];
    for (a, b) in (0..size).flat_map(|b| (b..size).map(move |a| (a, b))) {
        circle.around(&|lag| lags[lag][(a, b)], &|lag| lags[lag][(b, a)], &mut series);
        transform.process(&mut series, &mut spectrum).expect("the lengths fit");
        for (frequency, (weights, power)) in weights.iter_mut().zip(&spectrum).enumerate() {
            let weight = power * if frequency % (length / 2) == 0 { 1.0 } else { 2.0 } / length as f64;
            (weights[(b, a)], weights[(a, b)]) = (weight.conj(), weight);
        }
    }
    weights
}

fn misfit(traces: Vec<f64>, lags: &[Mat<f64>]) -> f64 {
    let half = traces.len() - 1;
    let transform = RealFftPlanner::new().plan_fft_inverse(2 * half);
    let own = |(frequency, trace): (usize, f64)| c64::from(if frequency % half == 0 { trace } else { trace / 2.0 });
    let (mut spectrum, mut drawn) =
        (Vec::from_iter(traces.into_iter().enumerate().map(own)), transform.make_output_vec());
    transform.process(&mut spectrum, &mut drawn).expect("the lengths fit, and the spectrum is real");
    let square = |(lag, drawn): (&Mat<f64>, f64)| (lag.diagonal().column_vector().sum() - drawn).powi(2);
    (lags.iter().zip(drawn).map(square).sum::<f64>() / lags.len() as f64).sqrt()
}
