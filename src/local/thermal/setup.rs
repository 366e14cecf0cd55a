//! From a config to the magnet and its slices, and what `[thermal]` cannot honour.

use super::magnet::{Coupling, Magnet};
use crate::config::Config;
use crate::config::interaction::Interaction;
use crate::config::numerics::{Accuracy, Initial};
use crate::config::thermal::{Signs, ThermalConfig};
use crate::error::{Result, refuse};
use crate::geometry::rotor::steady;
use crate::geometry::{self, Environment};
use crate::tensor::Tensor;

const MOST_SLICES: usize = 4096;
/// The largest field × δτ. Past it, the matrices would leave the range of single precision.
const THICKEST_SLICE: f64 = 2.0;
/// Slices leave an error of up to this × (J₂ δτ)², without and with a magnetisation.
const SLICE_ERRORS: [f64; 2] = [0.003, 0.015];
/// About the standard error of g × √samples, where β is near 1/J₂.
const SCATTER: f64 = 0.003;

pub fn magnet(config: &Config, thermal: &ThermalConfig, environment: &mut Environment) -> Result<Magnet> {
    let [across, along] = match config.model.interaction {
        Interaction::Tensor(d) if d == Tensor::from_diagonal(&[d.m11, d.m11, d.m33].into()) => [d.m11, d.m33],
        _ => refuse!(
            "[thermal] needs a model that is symmetric about z; set model.kind to \"heisenberg\", \"xxz\" or \"ising\""
        ),
    };
    let (nuclei, network) = (&environment.crystallites[0].nuclei, &environment.crystallites[0].network);
    let unsupported = [
        (nuclei.iter().any(|nucleus| nucleus.spin != 0.5), "a spin above 1/2"),
        (nuclei.iter().any(|nucleus| nucleus.noise_variance != [0.0; 3]), "noise_variance"),
        (nuclei.iter().any(|nucleus| nucleus.shift != steady(0.0)), "a shift in [[nucleus]]"),
        (environment.sites.is_some(), "geometry.site_resolved"),
        (config.iteration.initial != Initial::Gaussian, "iteration.initial"),
    ];
    if let Some((_, name)) = unsupported.iter().find(|(is_there, _)| *is_there) {
        refuse!("[thermal] does not work together with {name}; remove one of them");
    }
    let squares: Tensor = network.terms.iter().map(|term| term.map.apply(&Tensor::identity()) * term.weights[0]).sum();
    let couplings = geometry::thermal::couplings(config, thermal, &mut environment.warnings)?;
    Ok(Magnet {
        field: config.model.field,
        order_seed: thermal.order_seed,
        along: Coupling { sum: couplings.sum * along, square: squares.m33 },
        across: Coupling { sum: couplings.sum * across, square: squares.m11 },
        has_random_signs: couplings.signs == Signs::Random,
    })
}

/// The standard error in g that the run asks for, or will about reach.
fn expected_error(config: &Config, magnet: &Magnet, beta: f64) -> f64 {
    match config.sampling.accuracy {
        Accuracy::Error(error) => error,
        Accuracy::Samples(samples) => {
            SCATTER * (beta * strongest_field(magnet) / 4.0).max(1.0) / (samples as f64).sqrt()
        }
    }
}

/// A bound on the error that slices of this `step` leave in g and m. An Ising model has none.
pub fn slice_error(magnet: &Magnet, beta: f64, step: f64) -> f64 {
    let square = (magnet.across.square * magnet.across.square.max(magnet.along.square)).sqrt();
    SLICE_ERRORS[usize::from(magnet.is_magnetised())] * square * step * step * (beta * strongest_field(magnet)).min(1.0)
}

fn strongest_field(magnet: &Magnet) -> f64 {
    magnet.field.abs() + magnet.along.sum.abs() / 2.0 + (magnet.along.square + 2.0 * magnet.across.square).sqrt()
}

/// The slices of an automatic grid: a power of two, or three times one.
pub fn slices(config: &Config, magnet: &Magnet, beta: f64) -> Result<usize> {
    let fewest = (beta * strongest_field(magnet) / THICKEST_SLICE).ceil();
    if fewest > MOST_SLICES as f64 {
        refuse!(
            "this temperature needs {fewest:.1e} slices, past the limit of {MOST_SLICES}; raise it, or check the \
             units of [thermal] and [model]"
        );
    }
    match config.time.steps {
        Some(steps) if steps > MOST_SLICES => refuse!("[thermal] takes at most {MOST_SLICES} time.steps; use fewer"),
        Some(steps) if (steps as f64) < fewest => {
            refuse!("time.steps = {steps} is too few at this temperature; use {fewest} or more, or leave it out")
        }
        _ => {}
    }
    let accurate = (slice_error(magnet, beta, beta) * 3.0 / expected_error(config, magnet, beta)).sqrt();
    let least = (accurate.max(4.0 * fewest).ceil() as usize).clamp(16, MOST_SLICES);
    Ok(least.next_power_of_two().min(3 * least.div_ceil(3).next_power_of_two()))
}
