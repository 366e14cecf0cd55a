//! The steps that a problem needs, and whether the user's are enough.

use std::f64::consts::TAU;

use super::step_error::Rates;
use crate::config::Config;
use crate::config::numerics::{Accuracy, MOST_STEPS, Method};
use crate::error::{Result, refuse};
use crate::model::grid::slack;

/// The paper's rule: ten steps to a period.
pub const LARGEST_PHASE: f64 = TAU / 10.0;
const FEWEST_STEPS: usize = 16;
/// The ghosts of a segment need four points.
const FEWEST_IN_A_SEGMENT: f64 = 3.0;
/// A field that only turns the solution is resolved for the eye, up to this many steps.
const MOST_STEPS_FOR_THE_EYE: f64 = 1000.0;
/// Single precision keeps no phase of larger angles.
const LARGEST_ANGLE: f64 = 1e5;
/// The same for the frame, which is in double precision.
const LARGEST_LARMOR_PHASE: f64 = 1e12;

/// The scatter of one plain sample at long times, 1/(4√3).
pub const PLAIN_SCATTER: f64 = 0.144_337_567_297_406_43;

/// A guess at the largest standard error, for use before any sample is drawn.
pub fn expected_error(samples: f64, method: Method) -> f64 {
    PLAIN_SCATTER / samples.sqrt() / if method == Method::Plain { 1.0 } else { 3.0 }
}

/// The longest step that the accuracy allows. `demanded` is a local problem's own count for the window.
pub fn longest_step(config: &Config, rates: &Rates, demanded: Option<usize>) -> f64 {
    let (last_time, method) = (config.time.max, config.sampling.method);
    let by_count = last_time / demanded.unwrap_or(0).max(FEWEST_STEPS) as f64;
    if config.thermal.is_some() {
        return by_count;
    }
    rates.step_for(allowed_error(config), method, last_time).min(LARGEST_PHASE / rates.fastest()).min(by_count)
}

/// What the step may add to g: a third of the largest statistical error.
pub fn allowed_error(config: &Config) -> f64 {
    match config.sampling.accuracy {
        Accuracy::Error(error) => error / 3.0,
        Accuracy::Samples(samples) => expected_error(samples as f64, config.sampling.method) / 3.0,
    }
}

/// The longest step from which a cubic gives the times in between. Its error in g is up to 0.01 (rδt)⁴.
pub fn step_to_interpolate(config: &Config, rates: &Rates) -> f64 {
    (allowed_error(config) / 0.01).powf(0.25) / rates.coupling.hypot(rates.noise).max(rates.local)
}

/// The steps between two edges that are `length` apart.
pub fn segment_steps(length: f64, longest_step: f64) -> f64 {
    (length / longest_step * (1.0 - 1e-9)).ceil().max(FEWEST_IN_A_SEGMENT)
}

/// The steps that show the precession in the static field, where that takes few.
pub fn steps_for_the_eye(last_time: f64, larmor: f64) -> f64 {
    Some(last_time * larmor / LARGEST_PHASE).filter(|&steps| steps <= MOST_STEPS_FOR_THE_EYE).unwrap_or(0.0).ceil()
}

/// The fewest even steps that serve every segment between the `edges`.
pub fn even_steps(edges: &[f64], longest_step: f64, larmor: f64) -> f64 {
    let last_time = edges[edges.len() - 1];
    let shortest = edges.windows(2).map(|pair| pair[1] - pair[0]).fold(last_time, f64::min);
    segment_steps(last_time, longest_step.min(shortest / FEWEST_IN_A_SEGMENT * (1.0 + 1e-6)))
        .max(steps_for_the_eye(last_time, larmor))
}

/// Whether each of the `edges` has a point of its own among so many even steps.
pub fn fits(edges: &[f64], steps: usize) -> bool {
    let last_time = edges[edges.len() - 1];
    let step = last_time / steps as f64;
    let is_on_grid = |edge: &f64| (edge - (edge / step).round() * step).abs() <= slack(last_time, step);
    edges.iter().all(is_on_grid) && edges.windows(2).all(|pair| pair[1] - pair[0] > step / 2.0)
}

/// The fewest even steps from `least` to `most` that fit the edges.
pub fn next_that_fits(edges: &[f64], least: f64, most: f64) -> Option<usize> {
    (least as usize..=most.min(MOST_STEPS as f64) as usize).find(|&steps| fits(edges, steps))
}

pub fn within_limit(steps: f64) -> Result<usize> {
    if steps > MOST_STEPS as f64 {
        refuse!(
            "this model needs {steps:.1e} steps or more, past the limit of {MOST_STEPS}; lower time.max, or use \
             dipolar-rwa in a strong field"
        );
    }
    Ok(steps as usize)
}

/// Warns of what even steps cannot resolve.
pub fn check_resolution(rates: &Rates, last_time: f64, steps: usize, warnings: &mut Vec<String>) -> Result<()> {
    let step = last_time / steps as f64;
    if rates.fastest() * step > LARGEST_ANGLE {
        refuse!(
            "a spin turns by {:.1e} rad in one step; check the units of the model and of time.max, or leave out time.steps",
            rates.fastest() * step
        );
    }
    if rates.larmor * last_time > LARGEST_LARMOR_PHASE {
        refuse!("the field turns a spin by more than 1e12 rad; check the units of model.field and of time.max");
    }
    let needed = |rate: f64| (last_time * rate / LARGEST_PHASE).ceil();
    let named = [
        (rates.coupling, "the mean field"),
        (rates.noise, "the static noise or shift"),
        (rates.local, "the motion within the local problem"),
        (rates.applied, "the Larmor period or the drive"),
    ];
    for (rate, name) in named.into_iter().filter(|(rate, _)| needed(*rate) > steps as f64) {
        warnings.push(format!(
            "the step cannot resolve {name} ({:.2} rad in a step), and the error bars leave that out; raise time.steps \
             to {}, or leave it out",
            rate * step,
            needed(rate)
        ));
    }
    if rates.applied < rates.larmor && needed(rates.larmor) > steps as f64 {
        warnings.push(format!(
            "the step cannot resolve the Larmor period: the values are right, but g_xx and g_xy oscillate between the \
             grid points; look at them with --frame rotating, or raise time.steps to {}",
            needed(rates.larmor)
        ));
    }
    Ok(())
}
