//! The spins that a config describes, and the refusal of what a method cannot take.

use nalgebra::{Matrix3, Vector3};

use super::symmetry::{Surroundings, Symmetry};
use super::{Method, chebyshev, ed, schedule};
use crate::config::Config;
use crate::config::control::Waveform;
use crate::error::{Result, refuse};
use crate::geometry::moment_map::pair_tensor;
use crate::geometry::{self, Pair, Spins};
use crate::machine::format_bytes;

/// A series has about one term for each radian that the fastest phase turns through.
const MOST_RADIANS: f64 = 1e7;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct System {
    pub realisations: Vec<Spins>,
    pub surroundings: Surroundings,
    pub time: Vec<f64>,
}

/// What one node offers, and how many ranks and threads share it.
#[derive(Clone, Copy)]
pub struct Node {
    pub memory: f64,
    pub ranks: usize,
    pub threads: usize,
}

impl System {
    pub fn new(config: &Config, method: Method, node: Node) -> Result<Self> {
        let (count, realisations) = (geometry::spin_count(config)?, geometry::realisations(config));
        refuse_too_many_spins(config, method, count, node)?;
        let realisations: Vec<_> = (0..realisations).map(|one| geometry::spins(config, one)).collect::<Result<_>>()?;
        let spins: usize = realisations.iter().map(|spins| spins.count).sum();
        let tensors = realisations.iter().flat_map(|spins| &spins.pairs).map(|pair| &pair.tensor);
        let time = schedule::time_grid(config, typical_coupling(tensors, spins as f64 / 2.0));
        let system = Self { realisations, surroundings: Surroundings::of(config), time };
        if method == Method::Chebyshev {
            for (index, spins) in system.realisations.iter().enumerate() {
                let couplings = spins.pairs.iter().map(|pair| pair.tensor.abs().sum() / 4.0).sum();
                refuse_endless_series(config, &system.symmetry(index), couplings, spins.count, MOST_RADIANS)?;
            }
        }
        Ok(system)
    }

    pub fn symmetry(&self, realisation: usize) -> Symmetry {
        Symmetry::of(self.realisations[realisation].pairs.iter().map(|pair| &pair.tensor), &self.surroundings)
    }

    pub fn spin_count(&self) -> usize {
        self.realisations.iter().map(|spins| spins.count).max().unwrap_or(0)
    }
}

/// J₂ of the Heisenberg model, and its like for the others, from the bonds of so many `sites`.
pub fn typical_coupling<'a>(tensors: impl Iterator<Item = &'a Matrix3<f64>>, sites: f64) -> f64 {
    (tensors.map(Matrix3::norm_squared).sum::<f64>() / (3.0 * sites)).sqrt()
}

pub fn refuse_unsupported(config: &Config, method: Method) -> Result<()> {
    let name = method.name();
    if config.geometry.as_ref().is_some_and(|geometry| geometry.site_resolved) {
        refuse!("the exact methods give the average over all sites only; add --set geometry.site_resolved=false");
    }
    if method != Method::Chebyshev {
        if Surroundings::of(config).is_driven {
            refuse!("{name} takes no pulses or drives; use --method chebyshev");
        }
        if config.model.noise_variance != [0.0; 3] {
            refuse!("{name} does not average over static noise; use --method chebyshev, or model.noise_variance = 0");
        }
    }
    if config.pulses.iter().any(|pulse| pulse.duration > 0.0) {
        refuse!("{name} takes instantaneous pulses only; remove the duration, or write the pulse as a [[drive]]");
    }
    if let Some(index) = config.drives.iter().position(|drive| drive.waveform != Waveform::Constant) {
        refuse!("{name} takes constant drives only; remove the frequency or file of drive.{index}");
    }
    Ok(())
}

/// `couplings` bounds the energy of the couplings, and the fields act on so many `spins`.
pub fn refuse_endless_series(
    config: &Config,
    symmetry: &Symmetry,
    couplings: f64,
    spins: usize,
    most: f64,
) -> Result<()> {
    let drives: f64 = config.drives.iter().map(|drive| drive.amplitude.abs()).sum();
    let field = symmetry.remaining_field().norm() + drives + config.model.noise_variance.iter().sum::<f64>().sqrt();
    let rate = couplings + spins as f64 * field / 2.0;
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

/// It needs the config alone, so that nothing large is built first.
fn refuse_too_many_spins(config: &Config, method: Method, count: usize, node: Node) -> Result<()> {
    let least_symmetric = pair_tensor(&config.model.interaction, &(Vector3::new(2.0, 3.0, 6.0) / 7.0));
    let symmetry = Symmetry::of([&least_symmetric].into_iter(), &Surroundings::of(config));
    let realisations = geometry::realisations(config);
    // One matrix that cannot be split into blocks keeps one thread busy.
    let is_one_block = method == Method::Ed && !symmetry.conserves_z;
    let workers = (node.ranks * node.threads).min(if is_one_block { realisations } else { usize::MAX });
    let bytes = |count: usize, workers: usize| {
        let each = if method == Method::Ed { ed::memory } else { chebyshev::memory }(count, &symmetry);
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
    if method == Method::Ed {
        cure += ", and more with --method chebyshev";
    }
    let needed = if count > 60 { "far more".into() } else { format_bytes(bytes(count, workers)) };
    refuse!(
        "there is {} of memory, and {} on {count} spins needs {needed}; {cure}",
        format_bytes(node.memory),
        method.name()
    )
}
