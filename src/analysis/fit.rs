//! Fits of a decay law on a window.
//!
//! A fit makes ∫(g/g(0) − f)² dt least over the interpolated curve, so it does not depend on the grid.
//! A power law makes ∫(ln g/g(0) − ln f)² d(ln t) least. Echoes, ends of cycles and tables have sums over their points.

use std::path::Path;

use super::choices::Frame;
use super::component::Component;
use super::fit_task::{Task, is_within};
use super::form::Form;
use super::grid::GAUSS;
pub use super::least_squares::Estimate;
use super::least_squares::Problem;
use super::readable;
use super::sheet::{Sheet, Trace};
use super::signal::Signal;
use super::warnings::warn_once;
use super::window::Window;
use crate::error::{Result, refuse};
use crate::record::curve::Curve;
use crate::tensor::Tensor;

/// A root-mean-square miss above this share of the curve's height draws a warning.
const POOR_FIT: f64 = 0.1;
/// A curve precesses if (g^{yx} − g^{xy})/2 reaches this share of g(0).
const PRECESSING: f64 = 0.03;

#[derive(Debug, Clone)]
pub struct Fit {
    pub form: Form,
    /// The part of the window that holds data.
    pub window: [f64; 2],
    pub has_units: bool,
    pub estimate: Estimate,
    /// The root-mean-square miss in what was fitted; for a power law, in its logarithm.
    pub residual: f64,
    /// The data over what was fitted: g(0), or 1 for a table.
    pub scale: f64,
}

impl Fit {
    /// A fit for each signal and, within that, for each window. No window means all times.
    pub fn all(signals: &[Signal], form: Form, component: Component, windows: &[Window]) -> Result<Vec<Self>> {
        let curves = signals.iter().map(|signal| (signal.identity.path.as_path(), signal));
        each(curves, windows, |signal, window| of_signal(signal, form, component, window))
    }

    /// The same for each curve of each table.
    pub fn of_sheets(sheets: &[Sheet], form: Form, windows: &[Window]) -> Result<Vec<Self>> {
        let curves =
            sheets.iter().flat_map(|sheet| sheet.traces.iter().map(move |one| (sheet.path.as_path(), (sheet, one))));
        each(curves, windows, |(sheet, trace), window| of_trace(trace, sheet.has_units, form, window))
    }

    pub fn parameters(&self) -> &'static [&'static str] {
        &self.form.parameters()[..self.estimate.values.len()]
    }

    /// The fitted curve, on the scale of the data.
    pub fn value(&self, time: f64) -> f64 {
        self.scale * self.form.value(&self.estimate.values, time)
    }

    /// The base unit of a parameter. That of a power law's amplitude, s^exponent, is left unsaid.
    pub fn unit(&self, parameter: usize) -> &'static str {
        readable::time_unit(self.has_units && parameter == 0 && self.form != Form::PowerLaw)
    }

    /// A parameter with its error and unit.
    pub fn show(&self, parameter: usize) -> String {
        readable::measured(self.estimate.values[parameter], self.estimate.error(parameter), self.unit(parameter))
    }
}

fn each<'a, Data: Copy>(
    curves: impl Iterator<Item = (&'a Path, Data)>,
    windows: &[Window],
    fit: impl Fn(Data, &Window) -> Result<(Fit, Vec<String>)>,
) -> Result<Vec<Fit>> {
    let (whole, mut fits, mut doubts) = ([Window::default()], Vec::new(), Vec::new());
    for (path, data) in curves {
        for window in if windows.is_empty() { &whole } else { windows } {
            let (fit, own) = fit(data, window).map_err(|error| error.within(path.display()))?;
            fits.push(fit);
            doubts.extend(own.into_iter().map(|doubt| (path, doubt)));
        }
    }
    warn_once(doubts);
    Ok(fits)
}

fn of_signal(signal: &Signal, form: Form, component: Component, window: &Window) -> Result<(Fit, Vec<String>)> {
    signal.check_real_time("a fit")?;
    signal.check_has(component)?;
    let name = format!("g_{component}");
    let parameters = form.parameters().len() - usize::from(form == Form::Gaussian);
    let mut task = Task::new(form, &name, parameters, signal.has_units, signal.times(), window)?;
    let (curve, weights) = nodes(signal, form, task.window)?;
    let normalised = |g| Vec::from_iter(component.values(g).iter().map(|value| value / signal.initial));
    let mean = normalised(&curve.g);
    let others = curve.batches.len() as f64 - 1.0;
    let without = |batch| mean.iter().zip(normalised(batch)).map(|(mean, one)| mean + (mean - one) / others).collect();
    // The whole sample comes first, then the sample without each batch.
    let mut samples: Vec<Vec<f64>> = vec![mean.clone()];
    samples.extend(curve.batches.iter().map(|batch| without(batch)));
    let height = task.prepare(&curve.time, &mut samples)?;
    let best = task.solve(&curve.time, &samples[0], &weights, None)?;
    let again = |sample: &Vec<f64>| task.solve(&curve.time, sample, &weights, Some(&best));
    let left_out = samples[1..].iter().map(again).collect::<Result<_>>()?;
    let residual = task.residual(&best, &curve.time, &samples[0], &weights);

    let is_turned = |g: &Tensor| (g.m21 - g.m12).abs() / 2.0 > PRECESSING * signal.initial;
    let is_locked = signal.nutation() > 0.0 && matches!(component, Component::Along(_));
    if component.axes()[0].z.abs() < 0.99 && !is_locked && curve.g.iter().any(is_turned) {
        task.doubts
            .push(format!("{name} precesses, and the fit takes that for a decay; {}", cure_for_precession(signal)));
    } else if residual > POOR_FIT * height {
        let is_flipped = signal.frame != Frame::Toggling && mean.iter().any(|&value| value < -POOR_FIT * height);
        let cure = if is_flipped && !signal.sources.is_empty() { "--frame toggling" } else { "another form or window" };
        task.doubts.push(format!("the {} form describes {name} poorly; try {cure}", form.name()));
    }
    task.doubts.extend(signal.aliasing(component).or_else(|| signal.doubt_at(&curve.time)));
    let estimate = task.decode(&Estimate { values: best, left_out });
    let Signal { has_units, initial: scale, .. } = *signal;
    Ok((Fit { form, window: task.window, has_units, estimate, residual, scale }, task.doubts))
}

fn cure_for_precession(signal: &Signal) -> &'static str {
    if signal.nutation() > 0.0 {
        "try --axis with the direction of the whole field"
    } else if signal.frame != Frame::Toggling && !signal.sources.is_empty() {
        "try --frame toggling"
    } else if signal.precession != 0.0 {
        "try --frame rotating"
    } else {
        "its line is shifted or lopsided, as the spectrum with --quadrature shows"
    }
}

/// Each point weighs as 1/error², where the table has errors.
fn of_trace(trace: &Trace, has_units: bool, form: Form, window: &Window) -> Result<(Fit, Vec<String>)> {
    let mut points = trace.points.clone();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let times = Vec::from_iter(points.iter().map(|point| point[0]));
    let mut task = Task::new(form, &trace.name, form.parameters().len(), has_units, &times, window)?;
    points.retain(|point| is_within(point[0], task.window));
    if task.window[0] < 0.0 {
        refuse!("a decay starts at t = 0, and {} has earlier times; give a window such as 0:", trace.name);
    }
    let size = points.iter().map(|point| point[1].abs()).fold(f64::MIN_POSITIVE, f64::max);
    let (times, y): (Vec<_>, Vec<_>) = points.iter().map(|point| (point[0], point[1] / size)).unzip();
    let mut samples = [y];
    let height = task.prepare(&times, &mut samples)?;
    // A point without an error, such as the one that the data were divided by, weighs as the best of the others.
    let least = points.iter().map(|point| point[2]).filter(|&error| error > 0.0).reduce(f64::min);
    let weight = |&[_, value, error]: &[f64; 3]| {
        least.map_or(1.0, |least| (if form == Form::PowerLaw { value } else { size } / error.max(least)).powi(2))
    };
    let ([y], weights) = (samples, Vec::from_iter(points.iter().map(weight)));
    let best = task.solve(&times, &y, &weights, None)?;
    let residual = task.residual(&best, &times, &y, &vec![1.0 / y.len() as f64; y.len()]);
    if residual > POOR_FIT * height {
        task.doubts.push(format!(
            "the {} form describes {} poorly; try another form or window",
            form.name(),
            trace.name
        ));
    }
    let model = |free: &[f64], time: f64| form.model(free, time, task.window[1]);
    let problem = Problem { model: &model, x: &times, y: &y, weights: &weights, parameters: Vec::new() };
    let estimate = problem.linear_estimate(best, least.is_some()).ok_or_else(|| task.failure())?;
    let amplitude = form.parameters().len() - 1;
    let estimate = task.decode(&estimate).map(|values| [&values[..amplitude], &[size * values[amplitude]]].concat());
    let residual = residual * if form == Form::PowerLaw { 1.0 } else { size };
    Ok((Fit { form, window: task.window, has_units, estimate, residual, scale: 1.0 }, task.doubts))
}

/// The curve at the times that enter the fit, and their weights, which sum to one.
fn nodes(signal: &Signal, form: Form, window: [f64; 2]) -> Result<(Curve, Vec<f64>)> {
    if signal.is_discrete() {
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::analysis::choices::Frame;
    use crate::analysis::fixtures::{batched, gaussian, record, signal};
    use crate::record::Record;

    fn fit(record: Record, form: Form, window: &str) -> Result<Fit> {
        let signal = Signal { initial: 0.25, ..signal(record, Frame::Lab) };
        Ok(Fit::all(&[signal], form, "zz".parse().unwrap(), &[window.parse().unwrap()])?.remove(0))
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
