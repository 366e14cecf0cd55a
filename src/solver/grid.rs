//! Chooses the number of time steps, or checks the user's.

use std::f64::consts::TAU;

use super::moments::at_time_zero;
use super::problem::Larmor;
use crate::config::Config;
use crate::config::numerics::{Accuracy, MOST_STEPS, Method};
use crate::error::{Result, refuse};
use crate::geometry::network::Network;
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

/// The angular frequencies that the grid must resolve.
pub struct Rates {
    /// The rms mean field, at the site where it is largest.
    coupling: f64,
    /// The same where it is smallest, among the sites that have one.
    pub slowest_coupling: f64,
    /// The rms static noise.
    noise: f64,
    /// The rate at which the applied fields turn the mean field in the spin's frame.
    applied: f64,
    larmor: f64,
}

impl Rates {
    pub fn new(
        network: &Network,
        noise_variance: [f64; 3],
        control: &Control,
        larmor: Larmor,
        is_co_rotating: bool,
    ) -> Self {
        let mut couplings: Vec<f64> =
            at_time_zero(network).iter().map(|moments| moments.trace().max(0.0).sqrt()).collect();
        couplings.sort_by(f64::total_cmp);
        let is_hidden = is_co_rotating && !control.has_drives();
        Self {
            coupling: couplings[couplings.len() - 1],
            slowest_coupling: couplings.iter().copied().find(|&rate| rate > 0.0).unwrap_or(0.0),
            noise: noise_variance.iter().sum::<f64>().sqrt(),
            applied: control.drive_rate() + larmor.in_step.abs() + if is_hidden { 0.0 } else { larmor.in_frame.abs() },
            larmor: larmor.frequency().abs(),
        }
    }

    fn fastest(&self) -> f64 {
        self.coupling.hypot(self.noise).hypot(self.applied)
    }

    /// The step at which the step's error in g reaches `error`. The constants bound what `study step`
    /// finds over the models, noise strengths, fields and drives listed in `docs/method.md`.
    fn step_for(&self, error: f64, method: Method, last_time: f64) -> f64 {
        let Self { coupling: c, noise: s, applied: b, .. } = *self;
        match method {
            Method::Fast => {
                let undriven = 0.0016 * c.powi(4) + 0.01 * (c * s).powi(2) + 0.015 * c * s.powi(3);
                let driven = b.powi(3) * (0.07 * c + 0.003 * b.min(s * s * last_time));
                (error / (undriven + driven)).powf(0.25)
            }
            Method::Plain => (error / 0.025).sqrt() / self.fastest(),
        }
    }
}

pub fn steps(
    config: &Config,
    control: &Control,
    rates: &Rates,
    earlier: Option<usize>,
    warnings: &mut Vec<String>,
) -> Result<usize> {
    let last_time = config.time.max;
    let mut edges = control.edges();
    edges.extend([0.0, last_time]);
    edges.sort_by(f64::total_cmp);
    let shortest_drive = control.shortest_drive();
    let fits = |steps: &usize| {
        let step = last_time / *steps as f64;
        let is_on_grid = |edge: &f64| (edge - (edge / step).round() * step).abs() <= EDGE_TOLERANCE * last_time;
        shortest_drive > step / 2.0 && edges.iter().all(is_on_grid)
    };
    let next_that_fits = |least: usize| (least..=MOST_STEPS as usize).find(fits);
    let wanted = wanted_steps(config, rates, &edges);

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
    check_resolution(rates, last_time, steps, warnings)?;
    Ok(steps)
}

fn wanted_steps(config: &Config, rates: &Rates, edges: &[f64]) -> f64 {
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
    (last_time / step).max(for_the_eye.unwrap_or(0.0)).max(for_segments).max(FEWEST_STEPS as f64).ceil()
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
        (rates.noise, "the static noise"),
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
