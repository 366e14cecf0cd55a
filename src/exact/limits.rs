//! The refusal of what a method cannot take.

use nalgebra::Vector3;

use super::method::Method;
use super::symmetry::{Surroundings, Symmetry};
use super::system::System;
use super::{chebyshev, ed};
use crate::config::Config;
use crate::config::control::Waveform;
use crate::config::geometry::Kind;
use crate::error::{Result, refuse};
use crate::geometry::hamiltonian::most_demanding_nuclei;
use crate::geometry::moment_map::pair_tensor;
use crate::geometry::sites::Nucleus;
use crate::geometry::{self, Pair};
use crate::machine::format_bytes;

/// A series has about one term for each radian that the fastest phase turns through.
const MOST_RADIANS: f64 = 1e7;

/// What one node offers, and how many ranks and threads share it.
#[derive(Clone, Copy)]
pub struct Node {
    pub memory: f64,
    pub ranks: usize,
    pub threads: usize,
}

pub fn refuse_unsupported(config: &Config, method: Method) -> Result<()> {
    let name = method.name();
    if config.geometry.as_ref().is_some_and(|geometry| geometry.site_resolved) {
        refuse!("the exact methods give the average over all sites only; add --set geometry.site_resolved=false");
    }
    if config.powder.is_some() {
        refuse!("the exact methods take one crystal; remove [powder], and choose a geometry.field_direction");
    }
    if config.spinning.is_some() {
        refuse!("the exact methods take a sample at rest; remove [spinning]");
    }
    if config.thermal.is_some() {
        if method != Method::Ed {
            refuse!("{name} works at infinite temperature only; use --method ed for [thermal]");
        }
        if config.is_driven() {
            refuse!("[thermal] describes an equilibrium; remove the pulses and drives");
        }
        if config.geometry.as_ref().is_some_and(|geometry| geometry.isotopes.len() > 1) {
            refuse!("[thermal] takes one species; leave one in geometry.isotopes");
        }
        let is_lattice = config.geometry.as_ref().is_some_and(|geometry| matches!(geometry.kind, Kind::Lattice(_)));
        if is_lattice && config.resolved["thermal"].get("signs").and_then(toml::Value::as_str) == Some("random") {
            refuse!(
                "ed takes the signs of the couplings from the geometry; remove thermal.signs, or use kind = \"random-complete\""
            );
        }
    }
    if method == Method::Ieom {
        if config.is_driven() {
            refuse!("ieom takes no pulses or drives; use --method chebyshev");
        }
        if !config.nuclei.is_empty() {
            refuse!("ieom takes no [[nucleus]] tables; use --method ed or chebyshev");
        }
    }
    if let Some(index) = config.drives.iter().position(|drive| drive.waveform != Waveform::Constant) {
        refuse!("{name} takes constant drives only; remove the frequency or file of drive.{index}");
    }
    Ok(())
}

pub fn refuse_nuclei(nuclei: &[Nucleus], method: Method) -> Result<()> {
    let name = method.name();
    if let Some(large) = nuclei.iter().find(|own| own.spin > 0.5).filter(|_| method != Method::Ed) {
        refuse!("{name} takes spins 1/2 only, and here is a spin {}; use --method ed", large.spin);
    }
    if method != Method::Chebyshev && nuclei.iter().any(|own| own.noise_variance != [0.0; 3]) {
        refuse!(
            "{name} does not average over static noise; set noise_variance = 0, or use --method chebyshev, which takes \
             spins 1/2 at infinite temperature"
        );
    }
    Ok(())
}

/// What shows only once the couplings are there.
pub fn refuse_system(config: &Config, system: &System, method: Method) -> Result<()> {
    for (index, spins) in system.realisations.iter().enumerate() {
        let symmetry = system.symmetry(index);
        refuse_nuclei(&spins.nuclei, method)?;
        if system.is_thermal && !symmetry.conserves_z {
            refuse!("[thermal] needs couplings that conserve S^z; set model.kind to heisenberg, xxz or ising");
        }
        if method == Method::Chebyshev {
            let couplings = spins.pairs.iter().map(|pair| pair.tensor.abs().sum() / 4.0).sum();
            refuse_endless_series(config, &symmetry, couplings, &spins.nuclei, MOST_RADIANS)?;
        }
    }
    Ok(())
}

/// `couplings` bounds the energy of the couplings, and the fields act on the `nuclei`.
pub fn refuse_endless_series(
    config: &Config,
    symmetry: &Symmetry,
    couplings: f64,
    nuclei: &[Nucleus],
    most: f64,
) -> Result<()> {
    let drives: f64 = config.drives.iter().map(|drive| drive.amplitude.abs()).sum();
    let turns: f64 = config.pulses.iter().filter(|pulse| pulse.duration > 0.0).map(|pulse| pulse.angle.abs()).sum();
    let common = symmetry.remaining_field().norm() + drives + turns / config.time.max;
    let field = |own: &Nucleus| common + own.shift[0].abs() + own.noise_variance.iter().sum::<f64>().sqrt();
    let rate = couplings + nuclei.iter().map(field).sum::<f64>() / 2.0;
    if rate * config.time.max > most {
        refuse!(
            "time.max is too long for these couplings and fields: the series would need {:.1e} terms, past the limit \
             of {most:e}; a time.max of {:.2e} would fit",
            rate * config.time.max,
            0.99 * most / rate
        );
    }
    Ok(())
}

/// It needs no couplings, so that nothing large is built first.
pub fn refuse_too_many_spins(config: &Config, method: Method, has_total: bool, node: Node) -> Result<()> {
    let (count, nuclei) = (geometry::spin_count(config)?, most_demanding_nuclei(config)?);
    refuse_nuclei(&nuclei, method)?;
    let least_symmetric = pair_tensor(&config.model.interaction, &(Vector3::new(2.0, 3.0, 6.0) / 7.0));
    let symmetry = Symmetry::of([&least_symmetric].into_iter(), &nuclei, &Surroundings::of(config, 1));
    let realisations = geometry::realisations(config);
    let is_one_part = method == Method::Ed && (!symmetry.conserves_z || config.thermal.is_some());
    let workers = (node.ranks * node.threads).min(if is_one_part { realisations } else { usize::MAX });
    let bytes = |count: usize, workers: usize| {
        let each = match method {
            Method::Ed => ed::memory(&nuclei[..count.min(nuclei.len())], &symmetry, config.is_driven()),
            _ => chebyshev::memory(count, &symmetry, has_total),
        };
        workers as f64 * each + (node.ranks * realisations * size_of::<Pair>()) as f64 * (count as f64).powi(2)
    };
    if bytes(count, workers) <= node.memory {
        return Ok(());
    }
    let fitting = |workers| (1..count + 1).take_while(|&count| bytes(count, workers) <= node.memory).count();
    let mut cure = format!("{} spins would fit", fitting(workers));
    if fitting(1) > fitting(workers) {
        cure += &format!(", or {} with --threads 1 and one rank per node", fitting(1));
    }
    if method == Method::Ed && config.thermal.is_none() && refuse_nuclei(&nuclei, Method::Chebyshev).is_ok() {
        cure += ", and more with --method chebyshev";
    }
    let needed = if count > 60 { "far more".into() } else { format_bytes(bytes(count, workers)) };
    refuse!(
        "there is {} of memory, and {} on {count} spins needs {needed}; {cure}",
        format_bytes(node.memory),
        method.name()
    )
}
