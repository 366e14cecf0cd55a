//! Fits of a decay law to 4g on a window.
//!
//! A fit makes ∫(4g − f)² dt least over the interpolated curve, so it does not depend on the grid.
//! A power law makes ∫(ln 4g − ln f)² d(ln t) least. An echo decay has sums over its points instead.

use tracing::warn;

use super::component::Component;
use super::grid::GAUSS;
pub use super::least_squares::Estimate;
use super::least_squares::Problem;
use super::readable;
use super::signal::{Signal, values};
use super::window::Window;
use crate::error::{Result, bad_input, refuse};
use crate::record::curve::Curve;

/// A root-mean-square miss above this share of the curve's height draws a warning.
const POOR_FIT: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Form {
    /// 4g = exp(−t²/2 sigma²)
    Gaussian,
    /// 4g = amplitude exp(−t/tau)
    Exponential,
    /// 4g = amplitude exp(−(t/tau)^beta)
    Stretched,
    /// 4g = amplitude t^(−exponent)
    PowerLaw,
}

impl Form {
    pub fn name(self) -> &'static str {
        ["gaussian", "exponential", "stretched", "power-law"][self as usize]
    }

    /// The one that describes the decay comes first.
    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Gaussian => &["sigma"],
            Self::Exponential => &["tau", "amplitude"],
            Self::Stretched => &["tau", "beta", "amplitude"],
            Self::PowerLaw => &["exponent", "amplitude"],
        }
    }

    /// 4g at the time t.
    pub fn value(self, p: &[f64], t: f64) -> f64 {
        match self {
            Self::Gaussian => (-0.5 * (t / p[0]).powi(2)).exp(),
            Self::Exponential => p[1] * (-t / p[0]).exp(),
            Self::Stretched => p[2] * (-(t / p[0]).powf(p[1])).exp(),
            Self::PowerLaw => p[1] * t.powf(-p[0]),
        }
    }

    /// The parameters from the numbers that the search varies: these are of order one, and keep times positive.
    fn decode(self, free: &[f64], last_time: f64) -> [f64; 3] {
        match self {
            Self::Gaussian => [last_time * free[0].exp(), 0.0, 0.0],
            Self::Exponential => [last_time * free[0].exp(), free[1], 0.0],
            Self::Stretched => [last_time * free[0].exp(), free[1].exp(), free[2]],
            Self::PowerLaw => [free[0], free[1].exp() * last_time.powf(free[0]), 0.0],
        }
    }
}

#[derive(Debug, Clone)]
pub struct Fit {
    pub form: Form,
    /// The part of the window that holds data.
    pub window: [f64; 2],
    pub has_units: bool,
    pub estimate: Estimate,
    /// The root-mean-square miss in 4g; for a power law, in ln 4g.
    pub residual: f64,
}

impl Fit {
    pub fn new(signal: &Signal, form: Form, component: Component, window: &Window) -> Result<Self> {
        Self::attempt(signal, form, component, window).map_err(|error| error.within(signal.identity.path.display()))
    }

    /// A fit for each signal and, within that, for each window. No window means all times.
    pub fn all(signals: &[Signal], form: Form, component: Component, windows: &[Window]) -> Result<Vec<Self>> {
        let whole = [Window::default()];
        let windows = if windows.is_empty() { &whole } else { windows };
        let each = |signal| windows.iter().map(move |window| Self::new(signal, form, component, window));
        signals.iter().flat_map(each).collect()
    }

    /// The base unit of a parameter. That of a power law's amplitude, s^exponent, is left unsaid.
    pub fn unit(&self, parameter: usize) -> &'static str {
        readable::time_unit(self.has_units && parameter == 0 && self.form != Form::PowerLaw)
    }

    /// A parameter with its error and unit.
    pub fn show(&self, parameter: usize) -> String {
        readable::measured(self.estimate.values[parameter], self.estimate.error(parameter), self.unit(parameter))
    }

    fn attempt(signal: &Signal, form: Form, component: Component, window: &Window) -> Result<Self> {
        let window = covered(signal, form, window)?;
        let (curve, weights) = nodes(signal, form, window)?;
        let quadrupled = |g| Vec::from_iter(values(g, component).iter().map(|value| 4.0 * value));
        let mean = quadrupled(&curve.g);
        let others = curve.batches.len() as f64 - 1.0;
        let without =
            |batch| mean.iter().zip(quadrupled(batch)).map(|(mean, one)| mean + (mean - one) / others).collect();
        // The whole sample comes first, then the sample without each batch.
        let mut samples: Vec<Vec<f64>> = vec![mean.clone()];
        samples.extend(curve.batches.iter().map(|batch| without(batch)));
        let height = mean.iter().map(|value| value.abs()).fold(0.0, f64::max);
        if form == Form::PowerLaw {
            if let Some(point) = (0..mean.len()).find(|&point| samples.iter().any(|sample| sample[point] <= 0.0)) {
                refuse!(
                    "a power law needs positive values, but g_{component} is negative, or zero within its error, \
                     at t = {}; end the window before that",
                    readable::quantity(curve.time[point], readable::time_unit(signal.has_units))
                );
            }
            samples.iter_mut().flatten().for_each(|value| *value = value.ln());
        } else if height < 1e-12 {
            refuse!("g_{component} is zero in this window; choose another component or window");
        }

        let last_time = window[1];
        let model = |free: &[f64], t: f64| match form {
            Form::PowerLaw => free[1] - free[0] * (t / last_time).ln(),
            _ => form.value(&form.decode(free, last_time), t),
        };
        let residual = |free: &[f64]| {
            let squares = (0..mean.len()).map(|i| weights[i] * (model(free, curve.time[i]) - samples[0][i]).powi(2));
            squares.sum::<f64>().sqrt()
        };
        let solve = |y: &[f64], parameters| {
            let solved = Problem { model: &model, x: &curve.time, y, weights: &weights, parameters }.solve();
            // A decay time that runs off to zero or infinity is no result.
            solved.filter(|free| form == Form::PowerLaw || free[0].abs() < 14.0).ok_or_else(|| {
                bad_input!(
                    "the {} form finds no decay in g_{component} from {}; try another form, window or --frame",
                    form.name(),
                    readable::time_span(window, signal.has_units)
                )
            })
        };
        let guesses = first_guesses(form, &curve.time, &mean, &weights, last_time);
        let guess = guesses.into_iter().min_by(|a, b| residual(a).total_cmp(&residual(b))).unwrap_or_default();
        let best = solve(&samples[0], guess)?;
        let left_out = samples[1..].iter().map(|sample| solve(sample, best.clone())).collect::<Result<_>>()?;
        let residual = residual(&best);
        if residual > POOR_FIT * if form == Form::PowerLaw { 1.0 } else { height } {
            let cure = if signal.precession == 0.0 { "another form or window" } else { "--frame rotating" };
            let path = signal.identity.path.display();
            warn!("{path}: the {} form describes g_{component} poorly; try {cure}", form.name());
        }
        let decode = |free: &[f64]| form.decode(free, last_time)[..free.len()].to_vec();
        let estimate = Estimate { values: best, left_out }.map(decode);
        Ok(Self { form, window, has_units: signal.has_units, estimate, residual })
    }
}

/// The part of a window that the signal covers, if that can hold a fit.
fn covered(signal: &Signal, form: Form, window: &Window) -> Result<[f64; 2]> {
    let ([start, end], [first, last]) = (window.times(signal.has_units)?, signal.span());
    let count = signal.times().iter().filter(|&&time| is_within(time, [start, end])).count();
    let (needed, span) = (form.parameters().len() + 1, readable::time_span([first, last], signal.has_units));
    if count == 0 {
        refuse!("the window {window} is empty: it holds none of the times, which run from {span}; move or widen it");
    }
    if count < needed {
        refuse!("the window {window} holds {count} of the times from {span}, and this form needs {needed}; widen it");
    }
    if form == Form::PowerLaw && start.max(first) <= 0.0 {
        refuse!("a power law diverges at t = 0; give a window that starts later");
    }
    if end.is_finite() && end > last * (1.0 + 1e-9) {
        warn!("{}: the window {window} is cut to the times there are, {span}", signal.identity.path.display());
    }
    Ok([start.max(first), end.min(last)])
}

fn is_within(time: f64, [start, end]: [f64; 2]) -> bool {
    time * (1.0 + 1e-9) >= start && time * (1.0 - 1e-9) <= end
}

/// The curve at the times that enter the fit, and their weights, which sum to one.
fn nodes(signal: &Signal, form: Form, window: [f64; 2]) -> Result<(Curve, Vec<f64>)> {
    if signal.is_echo_decay() {
        let all = signal.curve();
        let kept: Vec<_> = (0..all.time.len()).filter(|&point| is_within(all.time[point], window)).collect();
        let pick = |g: &Vec<_>| kept.iter().map(|&point| g[point]).collect();
        let time = kept.iter().map(|&point| all.time[point]).collect();
        let curve =
            Curve { time, g: pick(&all.g), errors: pick(&all.errors), batches: all.batches.iter().map(pick).collect() };
        return Ok((curve, vec![1.0 / kept.len() as f64; kept.len()]));
    }
    let (mut times, mut weights) = (Vec::new(), Vec::new());
    for pair in signal.times().windows(2) {
        let (start, end) = (pair[0].max(window[0]), pair[1].min(window[1]));
        for (node, weight) in GAUSS.into_iter().filter(|_| start < end) {
            let is_logarithmic = form == Form::PowerLaw;
            times.push(if is_logarithmic { start * (end / start).powf(node) } else { start + node * (end - start) });
            weights.push(weight * if is_logarithmic { (end / start).ln() } else { end - start });
        }
    }
    let total: f64 = weights.iter().sum();
    Ok((signal.at(times)?, weights.iter().map(|weight| weight / total).collect()))
}

/// Decay times over seven decades, each with the amplitude that suits it best.
fn first_guesses(form: Form, times: &[f64], y: &[f64], weights: &[f64], last_time: f64) -> Vec<Vec<f64>> {
    let guess = |step: i32| {
        let log_time = 0.5 * f64::from(step) + 0.25;
        let shape = |point: usize| (-times[point] / last_time / log_time.exp()).exp();
        let overlap = |with: &dyn Fn(usize) -> f64| (0..y.len()).map(|i| weights[i] * shape(i) * with(i)).sum::<f64>();
        let amplitude = overlap(&|point| y[point]) / overlap(&shape).max(1e-30);
        match form {
            Form::Gaussian => vec![log_time],
            Form::Exponential => vec![log_time, amplitude],
            Form::Stretched => vec![log_time, 0.0, amplitude],
            Form::PowerLaw => vec![1.0, 1.0],
        }
    };
    (-20..12).map(guess).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::analysis::fixtures::{batched, gaussian, record, signal};
    use crate::analysis::signal::Frame;
    use crate::record::Record;

    fn fit(record: Record, form: Form, window: &str) -> Result<Fit> {
        Fit::new(&signal(record, Frame::Lab), form, "zz".parse().unwrap(), &window.parse().unwrap())
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]

        #[test]
        fn each_form_finds_its_own_parameters(decade in -8..4_i32, time in 0.5..8.0, power in 0.5..2.5, height in 0.1..2.0_f64) {
            let scale = 10_f64.powi(decade);
            for (form, truth) in [
                (Form::Gaussian, vec![time * scale]),
                (Form::Exponential, vec![time * scale, -height]),
                (Form::Stretched, vec![time * scale, power, height]),
                (Form::PowerLaw, vec![power, height]),
            ] {
                let record = record(10.0 * scale, 400, 0.0, |t| form.value(&truth, t.max(1e-3 * scale)));
                let found = fit(record, form, &format!("{}:", 0.41 * scale)).unwrap().estimate;
                prop_assert!(found.values.iter().zip(&truth).all(|(a, b)| (a / b - 1.0).abs() < 1e-6), "{:?}", found);
                prop_assert_eq!(found.error(0), None);
            }
        }
    }

    #[test]
    fn the_error_is_that_of_the_mean_over_batches() {
        let widths = [1.4990, 1.5004, 1.5010, 1.4996];
        let record = batched(widths.into_iter().map(|sigma| record(8.0, 20, 0.0, gaussian(sigma))));
        let expected = (widths.iter().map(|sigma| (sigma - 1.5_f64).powi(2)).sum::<f64>() / 12.0).sqrt();
        let error = fit(record, Form::Gaussian, "0:2.5").unwrap().estimate.error(0).unwrap();
        assert!((error / expected - 1.0).abs() < 1e-3, "{error}");
    }

    #[test]
    fn the_grid_does_not_move_a_fit() {
        let sigma = |steps| fit(record(10.0, steps, 0.0, |t| 1.0 / (0.6 * t).cosh()), Form::Gaussian, "0:2.7").unwrap();
        assert!((sigma(20).estimate.values[0] - sigma(500).estimate.values[0]).abs() < 1e-5);
    }

    #[test]
    fn hopeless_fits_are_refused() {
        let falling: fn(f64) -> f64 = |t| 1.0 - t * t / 25.0;
        for (decay, form, window, cause) in [
            (falling, Form::Gaussian, "20:30", "is empty"),
            (falling, Form::Stretched, "1:2", "needs 4"),
            (falling, Form::PowerLaw, "1:8", "negative"),
            (falling, Form::PowerLaw, "0:3", "diverges"),
            (|_| 1.0, Form::Gaussian, ":", "no decay"),
            (|_| 1.0, Form::Exponential, ":", "no decay"),
            (|_| 0.0, Form::Exponential, ":", "is zero"),
        ] {
            let message = fit(record(10.0, 20, 0.0, decay), form, window).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
