//! The correlation from which the iteration starts.

use std::path::Path;

use nalgebra::Vector3;

use super::REPLICAS;
use super::moments::at_time_zero;
use super::problem::Problem;
use crate::config::Config;
use crate::config::numerics::Initial;
use crate::error::{Result, refuse};
use crate::record::Record;
use crate::record::curve::Selection;
use crate::tensor::Tensor;
use crate::tensor::about_z;

/// The same guess in every replica, laid out as the solver's correlations.
pub fn correlations(config: &Config, problem: &Problem) -> Result<Vec<f64>> {
    let times = problem.timeline.times();
    let guesses = match &config.iteration.initial {
        Initial::Gaussian => shaped(problem, &times, |phase| (-phase * phase / 2.0).exp()),
        Initial::Exponential => shaped(problem, &times, |phase| (-phase).exp()),
        Initial::Earlier(path) => regridded(path, config, problem, &times).map_err(|error| {
            error.within("iteration.initial is neither \"gaussian\", \"exponential\" nor a fitting result")
        })?,
    };
    let mut correlations = Vec::with_capacity(problem.stream_count() * problem.stream_length());
    let mut stream = vec![0.0; problem.stream_length()];
    for guess in guesses {
        for ((later, earlier), components) in
            problem.entries().zip(stream.chunks_mut(problem.estimate.component_count()))
        {
            let lag = later - earlier;
            problem.estimate.project(&(about_z(problem.larmor.in_step * times[lag]) * guess[lag]), components);
        }
        (0..REPLICAS).for_each(|_| correlations.extend(&stream));
    }
    Ok(correlations)
}

/// 4g^{aa} = `shape`(r_a t), where r_a² is the variance of the field across the axis a.
fn shaped(problem: &Problem, times: &[f64], shape: impl Fn(f64) -> f64) -> Vec<Vec<Tensor>> {
    let guess = |moments: &Tensor| {
        let variances = moments.diagonal() + Vector3::from(problem.noise_variance);
        let rates = variances.map(|along| (variances.sum() - along).max(0.0).sqrt());
        times.iter().map(|time| Tensor::from_diagonal(&rates.map(|rate| shape(rate * time) / 4.0))).collect()
    };
    at_time_zero(&problem.network).iter().map(guess).collect()
}

/// An earlier result without its applied fields, on the new grid. Past its end it fades away.
fn regridded(path: &Path, config: &Config, problem: &Problem, times: &[f64]) -> Result<Vec<Vec<Tensor>>> {
    let record = Record::open(path)?;
    if record.has_units != config.has_units {
        refuse!("one of {} and this config has units, and the other has none", path.display());
    }
    let has_same_sites = record.sites.as_ref().is_some_and(|sites| sites.multiplicity.len() == problem.site_count);
    let frame = |point: usize| match (&record.batches, &record.two_time) {
        (Some(batches), Some(_)) => batches.frame[point],
        _ => about_z(record.larmor_frequency * record.time[point]),
    };
    let guess = |site| {
        let curve = record.curve(&if has_same_sites { Selection::Site(site) } else { Selection::Average })?;
        let g: Vec<Tensor> = curve.g.iter().enumerate().map(|(point, g)| frame(point).tr_mul(g)).collect();
        let last = g.len() - 1;
        let at = |time: &f64| match time / curve.time[last] * last as f64 {
            place if place >= last as f64 => g[last] * (1.0 - time / curve.time[last]).exp(),
            place => g[place as usize] * (1.0 - place.fract()) + g[place as usize + 1] * place.fract(),
        };
        Ok(times.iter().map(at).collect())
    };
    (0..problem.site_count).map(guess).collect()
}
