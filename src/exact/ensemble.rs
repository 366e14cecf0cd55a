//! The average over realisations and random states, cut into blocks for the ranks.
//!
//! A sample is one independent estimate of g: a whole realisation if there are several, and otherwise one random
//! state on each inequivalent site. Consecutive samples form the batches whose scatter gives the errors.

use std::ops::Range;

use rand::RngExt;

use super::chebyshev::{self, Chebyshev, Probe};
use super::hamiltonian::Hamiltonian;
use super::output::{equal_batches, fingerprint};
use super::system::{Node, System};
use super::{Cancel, Method, ed, schedule};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::machine::format_bytes;
use crate::random::{Purpose, stream};
use crate::sums::{Partial, Workload, abandonable};
use crate::tensor::Tensor;

const MOST_BATCHES: u64 = 64;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Ensemble {
    pub(super) system: System,
    /// `None` for full diagonalisation.
    chebyshev: Option<Chebyshev>,
    /// As `exact.states` counts them.
    pub(super) states: u64,
    samples: u64,
    blocks_per_sample: u64,
    /// The sum of the samples' weights.
    total_weight: f64,
}

impl Ensemble {
    pub(super) fn new(config: &Config, method: Method, node: Node) -> Result<Self> {
        let system = System::new(config, method, node)?;
        let realisations = system.realisations.len() as u64;
        let sites = probed_sites(&system, 0) as u64;
        let states = config.exact.states.unwrap_or_else(|| usual_states(&system, sites));
        let (samples, blocks_per_sample) = match method {
            Method::Chebyshev if realisations > 1 => (realisations, states),
            Method::Chebyshev if states == 1 => refuse!("one random state gives no error bars; raise exact.states"),
            Method::Chebyshev => (states, sites),
            _ => (realisations, ed::part_count(system.spin_count()) as u64),
        };
        let chebyshev = (method == Method::Chebyshev).then(|| Chebyshev {
            seed: config.sampling.seed,
            tolerance: config.exact.tolerance,
            segments: schedule::segments(config, &system.time),
        });
        let mut ensemble = Self { system, chebyshev, states, samples, blocks_per_sample, total_weight: 0.0 };
        ensemble.total_weight = (0..samples).map(|sample| ensemble.weight(sample)).sum();

        // The sums, the batches and the file's image exist in several copies at the end.
        let curves = 8 * ensemble.batch_count() as usize + 4 * node.ranks * node.threads;
        let (bytes_per_step, steps) = ((curves * size_of::<Tensor>()) as f64, ensemble.system.time.len() - 1);
        if bytes_per_step * steps as f64 > node.memory {
            refuse!(
                "{steps} time steps need {}, more than the memory; time.steps = {:.0} would fit",
                format_bytes(bytes_per_step * steps as f64),
                (node.memory / bytes_per_step).floor()
            );
        }
        Ok(ensemble)
    }

    pub(super) fn fingerprint(&self) -> i64 {
        fingerprint(&(&self.system, &self.chebyshev, self.samples, self.blocks_per_sample))
    }

    fn batch_count(&self) -> u64 {
        self.samples.min(MOST_BATCHES)
    }

    fn batch_of(&self, sample: u64) -> usize {
        (sample * self.batch_count() / self.samples) as usize
    }

    fn realisation_of(&self, sample: u64) -> usize {
        sample as usize % self.system.realisations.len()
    }

    /// Every spin counts alike, also where the realisations differ in size.
    fn weight(&self, sample: u64) -> f64 {
        self.system.realisations[self.realisation_of(sample)].count as f64
    }

    /// The estimates of g from the batches that are finished.
    pub(super) fn batches(&self, partial: &Partial) -> Vec<Vec<Tensor>> {
        let finished = self.batch_of(partial.blocks_done / self.blocks_per_sample);
        let mut weights = vec![0.0; self.batch_count() as usize];
        (0..self.samples).for_each(|sample| weights[self.batch_of(sample)] += self.weight(sample) / self.total_weight);
        let totals = partial.clone().into_totals();
        let curve = |sums: &[f64]| sums.chunks(9).map(Tensor::from_column_slice).collect();
        let sums: Vec<_> = totals.chunks(9 * self.system.time.len()).take(finished).map(curve).collect();
        let mut batches = equal_batches(sums, &weights[..finished]);
        batches.iter_mut().for_each(|batch| batch[0] = Tensor::identity() / 4.0);
        batches
    }

    fn probe(&self, seed: u64, sample: u64, part: u64) -> Probe {
        let realisation = self.realisation_of(sample);
        if self.system.realisations.len() == 1 {
            return Probe { realisation, number: sample * self.blocks_per_sample + part, site: part as usize };
        }
        // The states take the sites in turn, from a random one on.
        let sites = probed_sites(&self.system, realisation) as u64;
        let first = stream(seed, Purpose::States, [sample, 0, 1]).random_range(0..sites);
        Probe { realisation, number: part, site: ((first + part) % sites) as usize }
    }

    fn diagonalise(&self, realisation: usize, part: usize, cancel: Cancel) -> Option<Vec<Tensor>> {
        let (spins, symmetry) = (&self.system.realisations[realisation], self.system.symmetry(realisation));
        let (sites, time) = (probed_sites(&self.system, realisation), self.system.time.clone());
        if part >= ed::part_count(spins.count) {
            return Some(Vec::new());
        }
        let hamiltonian =
            Hamiltonian { pairs: spins.pairs.clone(), fields: vec![symmetry.remaining_field(); spins.count] };
        abandonable(cancel, move || ed::part(&hamiltonian, &symmetry, sites, part, &time))
    }
}

impl Workload for Ensemble {
    type Scratch = chebyshev::Scratch;
    type Prepared = ();

    fn block_count(&self) -> u64 {
        self.samples * self.blocks_per_sample
    }

    fn window(&self, block: u64) -> Range<usize> {
        let (batch, length) = (self.batch_of(block / self.blocks_per_sample), 9 * self.system.time.len());
        batch * length..(batch + 1) * length
    }

    fn compute(&self, block: u64, scratch: &mut Self::Scratch, sums: &mut [f64], cancel: Cancel) -> bool {
        let (sample, part) = (block / self.blocks_per_sample, block % self.blocks_per_sample);
        let (realisation, weight) = (self.realisation_of(sample), self.weight(sample) / self.total_weight);
        let (computed, weight) = match &self.chebyshev {
            Some(method) => (
                method.estimate(&self.system, &self.probe(method.seed, sample, part), scratch, cancel),
                weight / self.blocks_per_sample as f64,
            ),
            None => (self.diagonalise(realisation, part as usize, cancel), weight),
        };
        let Some(computed) = computed else { return false };
        let symmetry = self.system.symmetry(realisation);
        for ((sums, g), &time) in sums.chunks_mut(9).zip(&computed).zip(&self.system.time) {
            sums.copy_from_slice((weight * symmetry.complete(g, time)).as_slice());
        }
        true
    }
}

fn probed_sites(system: &System, realisation: usize) -> usize {
    let spins = &system.realisations[realisation];
    if spins.equivalent { 1 } else { spins.count }
}

/// A state's error falls as 2^(−N/2), so larger systems need fewer. That of the static noise does not fall.
fn usual_states(system: &System, sites: u64) -> u64 {
    let spins = system.spin_count();
    let fewest = if spins > 20 { 8 } else { 16 };
    let for_noise = if system.surroundings.noise_variance == [0.0; 3] { 0 } else { 256 };
    let in_all = (1_u64 << 22_usize.saturating_sub(spins)).clamp(fewest, 1024).max(for_noise);
    match system.realisations.len() as u64 {
        1 => in_all.div_ceil(sites).max(8),
        realisations => in_all.div_ceil(realisations),
    }
}
