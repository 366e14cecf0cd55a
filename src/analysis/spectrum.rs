//! The spectrum S(ω) = ∫₀^T g(t) e^{iωt} dt of one component.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use tracing::warn;

use super::component::Component;
use super::grid::GAUSS;
use super::signal::{Signal, values};
use crate::error::{Result, refuse};

/// The frequencies lie this much closer than 2π/T, which draws a line smoothly.
const PADDING: usize = 8;
const MOST_INTERVALS: f64 = 500_000.0;
/// A curve that ends above this share of 1/4 rings visibly.
const DECAYED: f64 = 0.02;

/// For ω ≥ 0; S(−ω) is the complex conjugate.
pub struct Spectrum {
    pub omega: Vec<f64>,
    pub values: Vec<Complex64>,
    /// Of the real and the imaginary part. Zero for a result without batches.
    pub errors: Vec<Complex64>,
}

impl Spectrum {
    /// Integrates the interpolated curve by Gauss's rule: a sum over the grid points alone would be wrong at order δt².
    pub fn of(signal: &Signal, component: Component) -> Result<Self> {
        let grid = signal.grid()?;
        let highest = signal.precession.abs() + PI / grid.step;
        let intervals = (highest * grid.step).ceil() * grid.steps as f64;
        if intervals > MOST_INTERVALS {
            refuse!(
                "the spectrum needs {intervals:.0} intervals, past the limit of {MOST_INTERVALS}; \
                 use --frame rotating, or a run with fewer steps"
            );
        }
        let (intervals, step) = (intervals as usize, grid.last_time() / intervals);
        let length = PADDING * intervals;
        let spacing = TAU / (length as f64 * step);
        let omega: Vec<_> = (0..=(highest / spacing).round() as usize).map(|index| index as f64 * spacing).collect();
        let transform = FftPlanner::new().plan_fft_inverse(length);

        // The mean comes first, then the batches.
        let mut spectra = vec![vec![Complex64::ZERO; omega.len()]; 1 + signal.stored.batches.len()];
        for (node, weight) in GAUSS {
            let curve = signal.at((0..intervals).map(|interval| (interval as f64 + node) * step).collect())?;
            for (spectrum, g) in spectra.iter_mut().zip([&curve.g].into_iter().chain(&curve.batches)) {
                let mut sums: Vec<_> = values(g, component).into_iter().map(Complex64::from).collect();
                sums.resize(length, Complex64::ZERO);
                transform.process(&mut sums);
                for ((value, sum), omega) in spectrum.iter_mut().zip(sums).zip(&omega) {
                    *value += sum * Complex64::from_polar(weight * step, omega * node * step);
                }
            }
        }
        warn_if_cut_off(signal, component);
        let values = spectra.remove(0);
        let pairs = (spectra.len() * spectra.len().saturating_sub(1)).max(1) as f64;
        let error = |index: usize| {
            let of = |part: fn(Complex64) -> f64| {
                (spectra.iter().map(|batch| part(batch[index] - values[index]).powi(2)).sum::<f64>() / pairs).sqrt()
            };
            Complex64::new(of(|value| value.re) + 0.0, of(|value| value.im) + 0.0)
        };
        Ok(Self { errors: (0..omega.len()).map(error).collect(), omega, values })
    }
}

fn warn_if_cut_off(signal: &Signal, component: Component) {
    let g = values(&signal.curve().g, component);
    let left = 4.0 * g[g.len() - 1 - g.len() / 20..].iter().map(|value| value.abs()).fold(0.0, f64::max);
    if left > DECAYED {
        let path = signal.identity.path.display();
        warn!("{path}: 4g_{component} is still {left:.2} at the end, so its spectrum rings; raise time.max");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::fixtures::{batched, gaussian, record, signal};
    use crate::analysis::signal::Frame;

    #[test]
    fn a_gaussian_gives_a_line_at_the_larmor_frequency() {
        let scaled = |factor: f64| record(12.0, 24, 9.0, move |t| factor * gaussian(1.5)(t));
        let signal = signal(batched([0.9, 1.1].into_iter().map(scaled)), Frame::Lab);
        let [xx, xy] = ["xx", "xy"].map(|name| Spectrum::of(&signal, name.parse().unwrap()).unwrap());
        assert!(xx.omega[xx.omega.len() - 1] > 15.0);
        let line = |omega: f64| 1.5 * TAU.sqrt() / 16.0 * gaussian(1.0 / 1.5)(omega);
        for (index, &omega) in xx.omega.iter().enumerate() {
            assert!((xx.values[index].re - line(omega - 9.0) - line(omega + 9.0)).abs() < 1e-6);
            assert!((xy.values[index].im + line(omega - 9.0) - line(omega + 9.0)).abs() < 1e-6);
            assert!((xx.errors[index].re - 0.1 * xx.values[index].re.abs()).abs() < 1e-12);
        }
    }
}
