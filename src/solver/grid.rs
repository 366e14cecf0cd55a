//! Chooses the number of time steps, or checks the user's.

use std::f64::consts::TAU;

use super::step_error::Rates;
use crate::config::Config;
use crate::config::numerics::{Accuracy, MOST_STEPS};
use crate::error::{Result, refuse};
use crate::model::applied::Applied;
use crate::model::control::Control;

/// The paper's rule: ten steps to a period.
const LARGEST_PHASE: f64 = TAU / 10.0;
const FEWEST_STEPS: usize = 16;
/// A field that only turns the solution is resolved for the eye, up to this many steps.
const MOST_STEPS_FOR_THE_EYE: f64 = 1000.0;
/// A pulse this close to a grid point, as a share of `time.max`, lies on it.
const EDGE_TOLERANCE: f64 = 1e-6;
/// Single precision keeps no phase of larger angles.
const LARGEST_ANGLE: f64 = 1e5;
/// The same for the frame, which is in double precision.
const LARGEST_LARMOR_PHASE: f64 = 1e12;

pub fn steps(
    config: &Config,
    applied: &Applied,
    rates: &Rates,
    demanded: Option<usize>,
    earlier: Option<usize>,
    warnings: &mut Vec<String>,
) -> Result<usize> {
    let last_time = config.time.max;
    let mut edges = applied.edges();
    edges.extend([0.0, last_time]);
    edges.sort_by(f64::total_cmp);
    let shortest_drive = applied.controls.iter().map(Control::shortest_drive).fold(f64::INFINITY, f64::min);
    let fits = |steps: &usize| {
        let step = last_time / *steps as f64;
        let is_on_grid = |edge: &f64| (edge - (edge / step).round() * step).abs() <= EDGE_TOLERANCE * last_time;
        shortest_drive > step / 2.0 && edges.iter().all(is_on_grid)
    };
    let next_that_fits = |least: usize| (least..=MOST_STEPS as usize).find(fits);
    let wanted = wanted_steps(config, rates, demanded, &edges);

    let steps = match (config.time.steps, earlier) {
        (Some(steps), _) if fits(&steps) => steps,
        (Some(steps), _) => match next_that_fits(steps) {
            Some(fitting) => refuse!(
                "with time.steps = {steps}, a pulse or the edge of a drive falls between grid points; use \
                 time.steps = {fitting}, or leave it out"
            ),
            None => refuse!("a pulse or drive is too short for any grid; lengthen it, or make the pulse instantaneous"),
        },
        (None, Some(steps)) => {
            if wanted > 1.2 * steps as f64 {
                warnings.push(format!(
                    "this run keeps its {steps} steps, but the accuracy now asked for needs {wanted}; start a new run \
                     with iteration.initial set to this one"
                ));
            }
            steps
        }
        (None, None) => match next_that_fits(wanted as usize) {
            Some(steps) => steps,
            None => refuse!(
                "this model needs {:.1e} steps or more, past the limit of {MOST_STEPS}; lower time.max, or use \
                 dipolar-rwa in a strong field",
                wanted.max(MOST_STEPS as f64)
            ),
        },
    };
    if config.time.steps.is_none() && steps as f64 > 3.0 * wanted.max(50.0) {
        warnings.push(format!(
            "the times of the pulses and drives need {steps} steps, where {wanted} would do; rounder times cost far less"
        ));
    }
    if config.thermal.is_none() {
        check_resolution(rates, last_time, steps, warnings)?;
    }
    Ok(steps)
}

fn wanted_steps(config: &Config, rates: &Rates, demanded: Option<usize>, edges: &[f64]) -> f64 {
    let last_time = config.time.max;
    let statistical_error = match config.sampling.accuracy {
        Accuracy::Error(error) => error,
        Accuracy::Samples(samples) => super::schedule::expected_error(samples as f64, config.sampling.method),
    };
    let step =
        rates.step_for(statistical_error / 3.0, config.sampling.method, last_time).min(LARGEST_PHASE / rates.fastest());
    let for_the_eye = Some(last_time * rates.larmor / LARGEST_PHASE).filter(|&steps| steps <= MOST_STEPS_FOR_THE_EYE);
    // The ghosts of a segment need four points.
    let gaps = edges.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 2.0 * EDGE_TOLERANCE * last_time);
    let for_segments = 3.0 * last_time / gaps.fold(last_time, f64::min) * (1.0 - EDGE_TOLERANCE);
    demanded
        .map_or(last_time / step, |steps| steps as f64)
        .max(for_the_eye.unwrap_or(0.0))
        .max(for_segments)
        .max(FEWEST_STEPS as f64)
        .ceil()
}

fn check_resolution(rates: &Rates, last_time: f64, steps: usize, warnings: &mut Vec<String>) -> Result<()> {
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
