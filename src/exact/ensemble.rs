//! The average over realisations and random states, cut into blocks for the ranks.
//!
//! A sample is one independent estimate of g: a whole realisation if there are several, and otherwise one random
//! state on each inequivalent site. Consecutive samples form the batches whose scatter gives the errors.

use std::ops::Range;

use nalgebra::Vector3;
use rand::RngExt;

use super::chebyshev::{self, Chebyshev, Probe};
use super::ed;
use super::limits::{Node, refuse_system, refuse_too_many_spins, refuse_unsupported};
use super::method::Method;
use super::outline::{Outline, Species, Units};
use super::output::{self, fingerprint};
use super::system::System;
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::geometry::hamiltonian::{each_filled, is_random};
use crate::geometry::sites::Nucleus;
use crate::geometry::{self, Spins};
use crate::machine::format_bytes;
use crate::random::{Purpose, stream};
use crate::sums::{Cancel, Workload};
use crate::tensor::Tensor;

const MOST_BATCHES: u64 = 64;

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Ensemble {
    system: System,
    /// `None` for full diagonalisation.
    chebyshev: Option<Chebyshev>,
    /// As `exact.states` counts them.
    states: u64,
    samples: u64,
    blocks_per_sample: u64,
    /// The sum of the samples' weights.
    total_weight: f64,
    units: Units,
    fingerprint: i64,
}

impl Ensemble {
    pub fn new(config: &Config, method: Method, node: Node) -> Result<Self> {
        refuse_unsupported(config, method)?;
        refuse_too_many_spins(config, method, config.exact.total, node)?;
        let species = config.geometry.as_ref().map_or(1, |geometry| geometry.isotopes.len().max(1));
        let mut ensemble =
            Self::of(config, System::new(config, all_spins(config)?, species, config.exact.total), method)?;
        ensemble.fingerprint = fingerprint(&ensemble);

        // The sums, the batches and the file's image exist in several copies at the end.
        let curves =
            (8 * ensemble.batch_count() as usize + 4 * node.ranks * node.threads) * ensemble.system.curve_count();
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

    /// The sums of the first release, which its results and stopped runs hold: g alone, of all species as one.
    pub fn of_first_release(config: &Config, method: Method) -> Result<Self> {
        let mut realisations = all_spins(config)?;
        realisations.iter_mut().flat_map(|spins| &mut spins.nuclei).for_each(|nucleus| nucleus.species = 0);
        let mut ensemble = Self::of(config, System::new(config, realisations, 1, false), method)?;
        let System { realisations, surroundings, time, segments, .. } = &ensemble.system;
        let spins = Vec::from_iter(realisations.iter().map(|spins| (spins.count(), &spins.pairs, spins.equivalent)));
        let system = (spins, surroundings.field, config.model.noise_variance, surroundings.is_driven, time);
        let segments =
            Vec::from_iter(segments.iter().map(|own| (&own.pulses[0], own.start, own.end, own.drives[0], &own.points)));
        let chebyshev = ensemble.chebyshev.as_ref().map(|chebyshev| (chebyshev, segments));
        ensemble.fingerprint = fingerprint(&(system, chebyshev, ensemble.samples, ensemble.blocks_per_sample));
        Ok(ensemble)
    }

    fn of(config: &Config, system: System, method: Method) -> Result<Self> {
        refuse_system(config, &system, method)?;
        let (realisations, sites) = (system.realisations.len() as u64, system.probed_sites(0) as u64);
        let states = config.exact.states.unwrap_or_else(|| usual_states(&system, sites));
        let (samples, blocks_per_sample) = match method {
            Method::Chebyshev if realisations > 1 => (realisations, states),
            Method::Chebyshev if states == 1 => refuse!("one random state gives no error bars; raise exact.states"),
            Method::Chebyshev => (states, sites),
            _ => (realisations, system.realisations.iter().map(ed::part_count).max().unwrap_or(1) as u64),
        };
        let chebyshev = (method == Method::Chebyshev)
            .then_some(Chebyshev { seed: config.sampling.seed, tolerance: config.exact.tolerance });
        let units = units(&system);
        let count_of = |sample: u64| system.realisations[(sample % realisations) as usize].count() as f64;
        let total_weight = (0..samples).map(count_of).sum();
        Ok(Self { system, chebyshev, states, samples, blocks_per_sample, total_weight, units, fingerprint: 0 })
    }

    fn method(&self) -> Method {
        if self.chebyshev.is_some() { Method::Chebyshev } else { Method::Ed }
    }

    pub fn describe(&self) -> String {
        let mut plan = format!("{} on {} spins", self.method().name(), self.system.spin_count());
        if self.system.realisations.len() > 1 {
            plan += &format!(", {} realisations", self.system.realisations.len());
        }
        if let Some(Chebyshev { tolerance, .. }) = self.chebyshev {
            plan += &format!(", {} random states, tolerance {tolerance:e}", self.block_count());
        }
        plan
    }

    pub fn outline(&self, config: &Config) -> Outline {
        let System { realisations, surroundings, time, .. } = &self.system;
        let mut record = output::blank(config, self.method(), time, surroundings.field, self.fingerprint);
        record.extra.set_integer("spins", self.system.spin_count() as i64);
        record.extra.set_integer("realisations", realisations.len() as i64);
        if let Some(Chebyshev { tolerance, .. }) = self.chebyshev {
            record.extra.set_integer("states", self.states as i64);
            record.extra.set_number("tolerance", tolerance);
        }
        if realisations.len() == 1 && is_random(config) {
            let cure = if geometry::realisations(config) > 1 { "raise" } else { "set" };
            record.caveats.push(format!(
                "the errors hold for this one realisation; {cure} geometry.realisations to average over the geometry"
            ));
        }
        let nuclei = || realisations.iter().flat_map(|spins| &spins.nuclei);
        let isotopes = config.geometry.as_ref().map_or(&[][..], |geometry| &geometry.isotopes);
        let species = |(index, weights): (usize, Vec<f64>)| Species {
            name: isotopes.get(index).map_or_else(String::new, |isotope| isotope.name.clone()),
            weights,
            start: nuclei().find(|own| own.species == index && !record.is_thermal).map(Nucleus::variance),
        };
        let species = Vec::from_iter(self.weights().into_iter().enumerate().map(species));
        record.caveats.extend(species.iter().filter_map(Species::doubt));
        Outline {
            blank: record,
            species,
            has_total: self.system.has_total,
            spins: self.total_weight / self.samples as f64,
            samples: self.samples,
            units: self.units,
        }
    }

    fn batch_count(&self) -> u64 {
        self.samples.min(MOST_BATCHES)
    }

    fn batch_of(&self, sample: u64) -> usize {
        (sample * self.batch_count() / self.samples) as usize
    }

    fn batch_length(&self) -> usize {
        9 * (self.system.curve_count() * self.system.time.len() + usize::from(self.system.is_thermal))
    }

    fn realisation_of(&self, sample: u64) -> usize {
        sample as usize % self.system.realisations.len()
    }

    /// Every spin counts alike, also where the realisations differ in size.
    fn weight(&self, sample: u64) -> f64 {
        self.system.realisations[self.realisation_of(sample)].count() as f64 / self.total_weight
    }

    /// For each species, the weight of its spins in each batch. Under `chebyshev` the probed ones stand for all.
    fn weights(&self) -> Vec<Vec<f64>> {
        let mut weights = vec![vec![0.0; self.batch_count() as usize]; self.system.species];
        for sample in 0..self.samples {
            let nuclei = &self.system.realisations[self.realisation_of(sample)].nuclei;
            let sites = match &self.chebyshev {
                Some(Chebyshev { seed, .. }) if self.system.species > 1 => {
                    (0..self.blocks_per_sample).map(|part| self.probe(*seed, sample, part).site).collect()
                }
                _ => Vec::from_iter(0..nuclei.len()),
            };
            for (species, weights) in weights.iter_mut().enumerate() {
                let own = sites.iter().filter(|&&site| nuclei[site].species == species).count();
                weights[self.batch_of(sample)] += self.weight(sample) * (own as f64 / sites.len() as f64);
            }
        }
        weights
    }

    fn probe(&self, seed: u64, sample: u64, part: u64) -> Probe {
        let realisation = self.realisation_of(sample);
        if self.system.realisations.len() == 1 {
            return Probe { realisation, number: sample * self.blocks_per_sample + part, site: part as usize };
        }
        // The states take the sites in turn, from a random one on.
        let sites = self.system.probed_sites(realisation) as u64;
        let first = stream(seed, Purpose::States, [sample, 0, 1]).random_range(0..sites);
        Probe { realisation, number: part, site: ((first + part) % sites) as usize }
    }
}

impl Workload for Ensemble {
    type Scratch = chebyshev::Scratch;
    type Prepared = ();

    fn block_count(&self) -> u64 {
        self.samples * self.blocks_per_sample
    }

    fn window(&self, block: u64) -> Range<usize> {
        let batch = self.batch_of(block / self.blocks_per_sample);
        batch * self.batch_length()..(batch + 1) * self.batch_length()
    }

    fn compute(&self, block: u64, scratch: &mut Self::Scratch, sums: &mut [f64], cancel: Cancel) -> bool {
        let (sample, part) = (block / self.blocks_per_sample, block % self.blocks_per_sample);
        let (system, realisation, weight) =
            (&self.system, self.realisation_of(sample), self.weight(sample) / self.units.curves);
        let (estimate, weight) = match &self.chebyshev {
            Some(method) => (
                method.estimate(system, &self.probe(method.seed, sample, part), scratch, cancel),
                weight / self.blocks_per_sample as f64,
            ),
            None => (ed::estimate(system, realisation, part as usize, cancel), weight),
        };
        let Some(estimate) = estimate else { return false };
        let (curves, quantities) = sums.split_at_mut(9 * system.curve_count() * system.time.len());
        for (sums, curve) in curves.chunks_mut(9 * system.time.len()).zip(&estimate.curves) {
            sums.chunks_mut(9).zip(curve).for_each(|(sums, g)| sums.copy_from_slice((weight * g).as_slice()));
        }
        for (index, sum) in quantities.iter_mut().enumerate() {
            *sum = self.weight(sample) * estimate.quantities[index] / self.units.quantities[index / 3];
        }
        true
    }
}

fn all_spins(config: &Config) -> Result<Vec<Spins>> {
    each_filled(geometry::realisations(config), |one| geometry::spins(config, one))
}

/// Bounds on the curves, and on the magnetisation, the susceptibility and the energy of a spin.
fn units(system: &System) -> Units {
    let nuclei = || system.realisations.iter().flat_map(|spins| &spins.nuclei);
    let square = nuclei().map(|own| 4.0 * own.spin * own.spin).fold(1.0, f64::max);
    let couplings = |spins: &Spins| spins.pairs.iter().map(|pair| pair.tensor.abs().sum()).sum::<f64>();
    let rate = system.realisations.iter().map(couplings).fold(f64::MIN_POSITIVE, f64::max)
        + nuclei().map(|own| own.shift[0].abs() + own.quadrupole[0].abs()).fold(0.0, f64::max)
        + system.surroundings.field.abs();
    // Ordered spins add up in the total signal.
    let coherent = if system.is_thermal { system.spin_count() as f64 } else { 1.0 };
    Units {
        curves: square * coherent,
        quantities: square * Vector3::new(1.0, system.time[system.time.len() - 1], rate),
    }
}

/// A state's error falls as 2^(−N/2), so larger systems need fewer. That of the static noise does not fall.
fn usual_states(system: &System, sites: u64) -> u64 {
    let spins = system.spin_count();
    let fewest = if spins > 20 { 8 } else { 16 };
    let mut nuclei = system.realisations.iter().flat_map(|spins| &spins.nuclei);
    let for_noise = if nuclei.all(|own| own.noise_variance == [0.0; 3]) { 0 } else { 256 };
    let in_all = (1_u64 << 22_usize.saturating_sub(spins)).clamp(fewest, 1024).max(for_noise);
    match system.realisations.len() as u64 {
        1 => in_all.div_ceil(sites).max(8),
        realisations => in_all.div_ceil(realisations),
    }
}
