//! The search for a decay law's parameters on one window of one curve.

use super::form::Form;
use super::least_squares::{Estimate, Problem};
use super::readable;
use super::window::Window;
use crate::error::{Error, Result, bad_input, refuse};

/// One fit's task. The values that it takes are of order one; for a power law they are logarithms.
pub struct Task<'a> {
    form: Form,
    /// Of the curve.
    name: &'a str,
    parameters: usize,
    has_units: bool,
    pub window: [f64; 2],
    /// Warnings to give.
    pub doubts: Vec<String>,
}

impl<'a> Task<'a> {
    /// Takes the part of a window that the rising `times` cover, if that can hold a fit.
    pub fn new(
        form: Form,
        name: &'a str,
        parameters: usize,
        has_units: bool,
        times: &[f64],
        window: &Window,
    ) -> Result<Self> {
        let ([start, end], &[first, .., last]) = (window.times(has_units)?, times) else {
            refuse!("{name} has fewer than two points, too few for a fit");
        };
        let count = times.iter().filter(|&&time| is_within(time, [start, end])).count();
        let (needed, span) = (parameters + 1, readable::time_span([first, last], has_units));
        if count == 0 {
            refuse!(
                "the window {window} is empty: it holds none of the times, which run from {span}; move or widen it"
            );
        }
        if count < needed {
            refuse!(
                "the window {window} holds {count} of the times from {span}, and this form needs {needed}; widen it"
            );
        }
        if form == Form::PowerLaw && start.max(first) <= 0.0 {
            refuse!("a power law diverges at t = 0; give a window that starts later");
        }
        let is_cut = end.is_finite() && end > last * (1.0 + 1e-9);
        let doubts = Vec::from_iter(is_cut.then(|| format!("the window {window} is cut to the times there are")));
        Ok(Self { form, name, parameters, has_units, window: [start.max(first), end.min(last)], doubts })
    }

    /// Takes the logarithms for a power law, and gives the height against which a miss is judged.
    pub fn prepare(&self, times: &[f64], samples: &mut [Vec<f64>]) -> Result<f64> {
        let name = self.name;
        if self.form != Form::PowerLaw {
            let height = samples[0].iter().map(|value| value.abs()).fold(0.0, f64::max);
            if height < 1e-12 {
                refuse!("{name} is zero in this window; choose another component or window");
            }
            return Ok(height);
        }
        if let Some(point) = (0..times.len()).find(|&point| samples.iter().any(|sample| sample[point] <= 0.0)) {
            refuse!(
                "a power law needs positive values, but {name} is negative, or zero within its error, \
                 at t = {}; end the window before that",
                readable::quantity(times[point], readable::time_unit(self.has_units))
            );
        }
        samples.iter_mut().flatten().for_each(|value| *value = value.ln());
        Ok(1.0)
    }

    pub fn residual(&self, free: &[f64], times: &[f64], y: &[f64], weights: &[f64]) -> f64 {
        let square = |i: usize| weights[i] * (self.form.model(free, times[i], self.window[1]) - y[i]).powi(2);
        (0..y.len()).map(square).sum::<f64>().sqrt()
    }

    pub fn solve(&self, x: &[f64], y: &[f64], weights: &[f64], start: Option<&[f64]>) -> Result<Vec<f64>> {
        let (form, last_time) = (self.form, self.window[1]);
        let best_guess = || {
            let guesses = form.first_guesses(x, y, weights, last_time).into_iter();
            let judged = guesses
                .map(|guess| guess[..self.parameters].to_vec())
                .map(|guess| (self.residual(&guess, x, y, weights), guess));
            judged.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
        };
        let model = |free: &[f64], time: f64| form.model(free, time, last_time);
        let solved =
            Problem { model: &model, x, y, weights, parameters: start.map_or_else(best_guess, Vec::from) }.solve();
        // A decay time that runs off to zero or infinity is no result.
        solved.filter(|free| form == Form::PowerLaw || free[0].abs() < 14.0).ok_or_else(|| self.failure())
    }

    pub fn failure(&self) -> Error {
        let (form, span) = (self.form.name(), readable::time_span(self.window, self.has_units));
        bad_input!("the {form} form finds no decay in {} from {span}; try another form, window or --frame", self.name)
    }

    /// The form's parameters, from the numbers that the search varies.
    pub fn decode(&self, free: &Estimate) -> Estimate {
        free.map(|free| self.form.decode(free, self.window[1])[..free.len()].to_vec())
    }
}

pub fn is_within(time: f64, [start, end]: [f64; 2]) -> bool {
    time * (1.0 + 1e-9) >= start && time * (1.0 - 1e-9) <= end
}
