//! The config and the species of a result, where the golden rule for flip-flops applies to it.

use crate::config::Config;
use crate::config::difference::file_checksums;
use crate::config::interaction::Interaction;
use crate::config::isotopes::Isotope;
use crate::error::{Result, refuse};
use crate::record::{Record, SPINDMFT};
use crate::tensor::Tensor;

pub fn config(record: &Record) -> Result<Config> {
    if record.method != SPINDMFT {
        refuse!(
            "diffusion needs each site's curve, which the method {} does not give; use a result of `run`",
            record.method
        );
    }
    let config = Config::from_toml(&record.config)?;
    let unfit = [
        (config.geometry.is_none(), "the pairs of a [geometry]; add one"),
        (config.is_driven(), "free spins; remove [[pulse]] and [[drive]]"),
        (config.thermal.is_some(), "real times; remove [thermal]"),
        (config.spinning.is_some(), "a sample at rest; remove [spinning]"),
        (config.powder.is_some(), "one orientation; remove [powder]"),
    ];
    if let Some((_, need)) = unfit.iter().find(|(is_unfit, _)| *is_unfit) {
        refuse!("diffusion needs {need}, and run again");
    }
    let keeps_polarisation = match &config.model.interaction {
        Interaction::Tensor(tensor) => *tensor == Tensor::from_diagonal(&[tensor.m11, tensor.m11, tensor.m33].into()),
        other => *other == Interaction::DipolarRwa,
    };
    let noises = config.nuclei.iter().filter_map(|nucleus| nucleus.noise_variance).chain([config.model.noise_variance]);
    if !keeps_polarisation || noises.into_iter().any(|[x, y, _]| x + y > 0.0) {
        refuse!(
            "this model does not conserve ΣS_z, so polarisation decays and does not diffuse; run with model.kind = \
             \"dipolar-rwa\", \"xxz\" or \"heisenberg\", and with noise along z only"
        );
    }
    let stored = record.extra.text("input_checksums").unwrap_or("");
    if file_checksums(&config)?.lines().any(|line| !stored.lines().any(|stored| stored == line)) {
        refuse!("geometry.file has changed since this result was made; restore the file, or run again");
    }
    Ok(config)
}

/// An index into `isotopes`.
pub fn species(isotopes: &[Isotope], name: Option<&str>) -> Result<usize> {
    let known = Vec::from_iter(isotopes.iter().map(|isotope| &*isotope.name)).join(", ");
    let Some(name) = name else {
        if isotopes.len() > 1 {
            refuse!("polarisation diffuses within one species; choose one of {known} with --species");
        }
        return Ok(0);
    };
    let wanted = Isotope::named(name).map(|isotope| isotope.name).unwrap_or_default();
    match isotopes.iter().position(|isotope| isotope.name == wanted) {
        Some(index) => Ok(index),
        None if isotopes.is_empty() => refuse!("this result names no species; leave out --species"),
        None => refuse!("there is no species {name}; this result has {known}"),
    }
}
