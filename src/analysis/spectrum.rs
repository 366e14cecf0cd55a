//! Spectra: S(ω) = ∫₀^T g^{ab}(t) e^{iωt} dt, or in quadrature S(ω) = ∫₀^T (g^{xb} + i g^{yb}) e^{−iωt} dt.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::choices::Timing;
use super::component::Component;
use super::grid::GAUSS;
use super::readable;
use super::signal::Signal;
use super::spectrometer::Spectrometer;
use super::warnings::warn_once;
use crate::error::{Result, refuse};
use crate::record::curve::Curve;
use crate::tensor::Tensor;

/// The frequencies lie this much closer than 2π/T, which draws a line smoothly.
const PADDING: usize = 8;
const MOST_INTERVALS: f64 = 500_000.0;
/// A Larmor phase above this, in radians, gets the band round the line in place of all frequencies from 0.
const FAR_PHASE: f64 = 5000.0;
/// A curve that ends above this share of g(0) rings visibly.
const DECAYED: f64 = 0.02;

pub struct Spectrum {
    /// Rising, in even steps.
    pub omega: Vec<f64>,
    pub values: Vec<Complex64>,
    /// Of the real and the imaginary part. Zero for a result without batches.
    pub errors: Vec<Complex64>,
}

/// What is transformed, and where: F(ω) = ∫ f(t) e^{−iωt} dt for ω − `centre` in `offsets`.
struct Band {
    /// f = Σ_a `receiver`_a (g `source`)_a exp(−`damping` t).
    receiver: [Complex64; 3],
    source: Vector3<f64>,
    damping: f64,
    centre: f64,
    offsets: [f64; 2],
}

impl Spectrum {
    /// One for each signal and, within that, for each component.
    pub fn all(signals: &[Signal], components: &[Component], spectrometer: &Spectrometer) -> Result<Vec<Self>> {
        let (mut spectra, mut doubts) = (Vec::new(), Vec::new());
        for signal in signals {
            let path = signal.identity.path.as_path();
            for &component in components {
                let of = || Ok((Self::of(signal, component, spectrometer)?, ringing(signal, component, spectrometer)?));
                let (spectrum, doubt) = of().map_err(|error: crate::error::Error| error.within(path.display()))?;
                spectra.push(spectrum);
                doubts.extend(doubt.map(|doubt| (path, doubt)));
            }
            let middles: Vec<_> = signal.times().windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
            doubts.extend(signal.doubt_at(&middles).map(|doubt| (path, doubt)));
        }
        warn_once(doubts);
        Ok(spectra)
    }

    /// Whether the line lies so far from 0 that only the band round it is transformed.
    pub fn is_far(signal: &Signal) -> bool {
        let (rate, step) = (signal.precession.abs(), signal.times()[1] - signal.times()[0]);
        !signal.is_discrete() && rate * signal.span()[1] > FAR_PHASE && rate * step > 8.0 * PI
    }

    fn of(signal: &Signal, component: Component, spectrometer: &Spectrometer) -> Result<Self> {
        signal.check_real_time("a spectrum")?;
        signal.check_has(component)?;
        if let Some(cause) = signal.aliasing(component) {
            refuse!("{cause}");
        }
        let [along, source] = component.axes();
        let (damping, is_far) = (spectrometer.damping(signal.has_units)?, Self::is_far(signal));
        let nyquist = PI / (signal.times()[1] - signal.times()[0]);
        // A grid that resolves a drive holds its lines already.
        let nutation = Some(signal.nutation()).filter(|&rate| rate > nyquist / 2.0).unwrap_or(0.0);
        let beyond = if is_far { nutation } else { nutation + signal.precession.abs() };
        let reach = if signal.is_discrete() { nyquist } else { nyquist + beyond };
        // This picks the part of `along` that turns as e^{iΩt}.
        let turning =
            [Complex64::ONE, Complex64::I, Complex64::ZERO].map(|unit| unit * Complex64::new(along.x, -along.y));
        let centre = if is_far { signal.precession } else { 0.0 };
        let band = Band { receiver: turning, source, damping, centre, offsets: [-reach, reach] };
        if spectrometer.is_quadrature() {
            if along.z.abs() > 1e-9 {
                refuse!("quadrature detects across the field; take a component that starts with x or y, such as xx");
            }
            return band.transform(signal);
        }
        let mut spectrum = if is_far && along.z.abs() < 1.0 {
            let receiver = turning.map(|part| if centre > 0.0 { part / 2.0 } else { part.conj() / 2.0 });
            let band = Band { receiver, centre: centre.abs(), ..band };
            // The line at −Ω is felt through its far wing alone.
            let (mut spectrum, start) = (band.transform(signal)?, band.detect(&signal.stored.g[0], 0.0).conj());
            for (value, omega) in spectrum.values.iter_mut().zip(&spectrum.omega) {
                *value += start / Complex64::new(damping, omega + band.centre);
            }
            spectrum
        } else {
            let receiver = [along.x, along.y, along.z].map(Complex64::from);
            Band { receiver, centre: 0.0, offsets: [0.0, reach], ..band }.transform(signal)?
        };
        spectrum.values.iter_mut().for_each(|value| *value = value.conj());
        Ok(spectrum)
    }
}

impl Band {
    fn detect(&self, g: &Tensor, time: f64) -> Complex64 {
        let signal: Complex64 = self.receiver.iter().zip(&(g * self.source)).map(|(weight, part)| weight * part).sum();
        signal * Complex64::from_polar((-self.damping * time).exp(), -self.centre * time)
    }

    /// Integrates the interpolated curve by Gauss's rule: a sum over the grid points alone would be wrong at order δt².
    /// The ends of cycles are summed as a spectrometer sums its points.
    fn transform(&self, signal: &Signal) -> Result<Spectrum> {
        let (steps, [start, end]) = (signal.times().len() - 1, signal.span());
        let is_summed = signal.timing == Timing::Stroboscopic;
        let parts = if is_summed { 1.0 } else { (self.offsets[1].max(self.damping) * signal.grid()?.step).ceil() };
        let intervals = parts * steps as f64;
        if intervals > MOST_INTERVALS {
            refuse!(
                "the spectrum needs {intervals:.0} intervals, past the limit of {MOST_INTERVALS}; \
                 use --frame rotating, less --broadening, or a run with fewer steps"
            );
        }
        let (intervals, step) = (intervals as usize, (end - start) / intervals);
        let length = PADDING * intervals;
        let spacing = TAU / (length as f64 * step);
        let [lowest, highest] = self.offsets.map(|offset| (offset / spacing).round() as i64);
        let transform = FftPlanner::new().plan_fft_forward(length);

        // The mean comes first, then the batches.
        let mut spectra = vec![vec![Complex64::ZERO; (highest - lowest + 1) as usize]; 1 + signal.stored.batches.len()];
        for &(node, weight) in if is_summed { &[(0.0, 1.0)][..] } else { &GAUSS } {
            let times = (0..intervals).map(|interval| (interval as f64 + node) * step);
            let Curve { time, g, batches, .. } = if is_summed { signal.curve() } else { signal.at(times.collect())? };
            let phase = |index: i64| Complex64::from_polar(weight * step, -(index as f64) * spacing * node * step);
            let phases: Vec<_> = (lowest..=highest).map(phase).collect();
            for (spectrum, g) in spectra.iter_mut().zip([&g].into_iter().chain(&batches)) {
                let mut sums: Vec<_> = g.iter().zip(&time).map(|(g, time)| self.detect(g, time - start)).collect();
                if is_summed {
                    sums[0] /= 2.0;
                    sums[steps] /= 2.0;
                }
                sums.resize(length, Complex64::ZERO);
                transform.process(&mut sums);
                for ((value, phase), index) in spectrum.iter_mut().zip(&phases).zip(lowest..) {
                    *value += sums[index.rem_euclid(length as i64) as usize] * phase;
                }
            }
        }
        let values = spectra.remove(0);
        let pairs = (spectra.len() * spectra.len().saturating_sub(1)).max(1) as f64;
        let error = |index: usize| {
            let of = |part: fn(Complex64) -> f64| {
                (spectra.iter().map(|batch| part(batch[index] - values[index]).powi(2)).sum::<f64>() / pairs).sqrt()
            };
            Complex64::new(of(|value| value.re) + 0.0, of(|value| value.im) + 0.0)
        };
        let omega = (lowest..=highest).map(|index| self.centre + index as f64 * spacing).collect();
        Ok(Spectrum { errors: (0..values.len()).map(error).collect(), omega, values })
    }
}

/// A warning, if the curve has not decayed in its last twentieth, or in its last cycle, which holds an echo.
fn ringing(signal: &Signal, component: Component, spectrometer: &Spectrometer) -> Result<Option<String>> {
    let (Curve { time, g, .. }, [start, end]) = (signal.curve(), signal.span());
    let from = time.partition_point(|&time| time < end - (end / 20.0).max(signal.cycle.unwrap_or(0.0).min(end / 2.0)));
    let [along, source] = component.axes();
    // A precessing curve has not decayed where it passes through zero.
    let height = |g: &Tensor| along.xy().norm() * (g * source).xy().norm() + (along.z * (g * source).z).abs();
    let left = g[from..].iter().map(height).fold(0.0, f64::max) / signal.initial;
    if left * (-spectrometer.damping(signal.has_units)? * (end - start)).exp() <= DECAYED {
        return Ok(None);
    }
    let enough: f64 =
        format!("{:.0e}", 12.0 / (end - start) / if signal.has_units { TAU } else { 1.0 }).parse().unwrap_or(0.0);
    let enough = if signal.has_units { readable::quantity(TAU * enough, "rad/s") } else { readable::number(enough) };
    Ok(Some(format!(
        "g_{component} has not decayed at the end, so its spectrum rings; raise time.max, or add --broadening {}",
        enough.replace(' ', "")
    )))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::choices::Frame;
    use crate::analysis::fixtures::{batched, gaussian, record, signal};

    fn of(signal: &Signal, component: &str, spectrometer: &Spectrometer) -> Spectrum {
        Spectrum::all(std::slice::from_ref(signal), &[component.parse().unwrap()], spectrometer).unwrap().remove(0)
    }

    #[test]
    fn a_gaussian_gives_a_line_at_the_larmor_frequency() {
        let scaled = |factor: f64| record(12.0, 24, 9.0, move |t| factor * gaussian(1.5)(t));
        let signal = signal(batched([0.9, 1.1].into_iter().map(scaled)), Frame::Lab);
        let [xx, xy] = ["xx", "xy"].map(|name| of(&signal, name, &Spectrometer::default()));
        assert!(xx.omega[xx.omega.len() - 1] > 15.0);
        let line = |omega: f64| 1.5 * TAU.sqrt() / 16.0 * gaussian(1.0 / 1.5)(omega);
        for (index, &omega) in xx.omega.iter().enumerate() {
            assert!((xx.values[index].re - line(omega - 9.0) - line(omega + 9.0)).abs() < 1e-6);
            assert!((xy.values[index].im + line(omega - 9.0) - line(omega + 9.0)).abs() < 1e-6);
            assert!((xx.errors[index].re - 0.1 * xx.values[index].re.abs()).abs() < 1e-12);
        }
    }

    /// exp(−t) precessing at Ω has the Lorentzian 1/(1 + i(ω − Ω)) in quadrature, and half of it at ±Ω otherwise.
    #[test]
    fn lines_lie_on_their_side_of_the_carrier_in_any_field() {
        for field in [0.0, 3.0, -3.0, 2e4, -2e6] {
            let mut record = record(20.0, 200, field, |t| (-t).exp());
            // The cusp at t = 0 has no smooth mirror image.
            record.cycle = Some(20.0);
            let signal = signal(record, Frame::Lab);
            let line = |width: f64, offset: f64| 0.25 / Complex64::new(width, offset);
            let broadened = Spectrometer { quadrature: true, broadening: Some("1".into()), ..Spectrometer::default() };
            let Spectrum { omega, values, .. } = of(&signal, "xx", &broadened);
            assert!(omega[0] < field - 30.0 && omega[omega.len() - 1] > field + 30.0 && omega.len() < 4000);
            assert!(omega.iter().zip(values).all(|(omega, value)| (value - line(1.5, omega - field)).norm() < 1e-7));

            let Spectrum { omega, values, .. } = of(&signal, "xy", &Spectrometer::default());
            let expected = |omega: f64| Complex64::I * (line(1.0, -omega - field) - line(1.0, field - omega)) / 2.0;
            assert!(omega[0] < (field.abs() - 30.0).max(1e-9) && omega.len() < 4000);
            assert!(omega.iter().zip(values).all(|(&omega, value)| (value - expected(omega)).norm() < 1e-7), "{field}");
        }
    }
}
