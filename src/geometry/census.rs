//! Goes over all spins of all realisations, and sums what each of them feels.

use super::cell::MOST_SPINS;
use super::coordination::Coordination;
use super::sample::{Geometry, Layout, Sample, Spin};
use super::sums::Sums;
use super::terms;
use crate::config::interaction::Interaction;
use crate::error::{Result, refuse};
use crate::machine;

/// Over all realisations of a uniform run.
const MOST_SURVEYED: usize = 100_000;
/// Spins² × terms in a site-resolved run: 5000 spins, or 2000 for the 15 terms of the dipolar model.
const MOST_WEIGHTS: usize = 60_000_000;
/// The mean of (1 − 3cos²θ)² over all directions.
const POWDER_MEAN: f64 = 0.8;

/// One spin of one realisation.
pub struct Seen {
    pub spin: Spin,
    pub realisation: usize,
    pub bare: Coordination,
    /// With the angular factor, in the rotating frame; otherwise the same as `bare`.
    pub felt: Coordination,
    /// For each group, the weight of each term. A group is one spin if site-resolved, and otherwise a kind.
    pub weights: Vec<f64>,
}

pub struct Census {
    /// The realisations follow one another.
    pub spins: Vec<Seen>,
    /// The exact average over all fillings, in a diluted structure that is not site-resolved.
    pub averaged: Option<Vec<Seen>>,
    /// Whether the sums run over all of space.
    pub fills_space: bool,
    /// Whether a realisation has no spins but those that were seen.
    pub is_finite: bool,
}

impl Census {
    pub fn of(geometry: &Geometry, is_powder: bool) -> Result<Self> {
        let (config, terms) = (geometry.config, terms::maps(geometry.interaction).len());
        let fitting = MOST_WEIGHTS.min(machine::memory() as usize / (4 * size_of::<f64>()));
        let most = if config.site_resolved { MOST_SPINS.min((fitting / terms).isqrt()) } else { MOST_SURVEYED };
        let kinds = geometry.nuclei.kinds.len();
        if kinds * geometry.nuclei.kind_of_place.len() * terms > fitting {
            refuse!("{kinds} sites with tensors of their own are too many for this model; use a smaller cell");
        }
        let average = geometry.structure.as_ref().filter(|structure| structure.is_diluted() && !config.site_resolved);
        let (mut spins, mut fills_space, mut is_finite) = (Vec::<Seen>::new(), false, false);
        for realisation in 0..config.realisations {
            let sample = geometry.sample(realisation)?;
            let expected = spins.len() + sample.spins.len() * if spins.is_empty() { config.realisations } else { 1 };
            if expected > most {
                let run = if config.site_resolved { "a site-resolved run of this model" } else { "a run" };
                refuse!(
                    "the geometry has {expected} spins in all, past the limit of {most} for {run}; \
                     lower geometry.size or geometry.realisations"
                );
            }
            fills_space = matches!(&sample.layout, Layout::Crystal(cell) if cell.periods.len() == 3);
            is_finite = matches!(sample.layout, Layout::Matrix(_) | Layout::Cluster(_));
            let mut seen = see(geometry, &sample, realisation, is_powder)?;
            if config.site_resolved && realisation > 0 {
                // Realisations do not couple to each other.
                seen.iter_mut().for_each(|spin| drop(spin.weights.splice(..0, vec![0.0; spins.len() * terms])));
            }
            if average.is_some() {
                seen.iter_mut().for_each(|spin| spin.weights = Vec::new());
            }
            spins.append(&mut seen);
        }
        let averaged = average.map(|structure| see(geometry, &structure.average(), 0, is_powder));
        fills_space &= geometry.reach().is_none();
        Ok(Self { spins, averaged: averaged.transpose()?, fills_space, is_finite })
    }

    /// The spins of one species, or all of them.
    pub fn of_species(&self, species: Option<usize>) -> impl Iterator<Item = &Seen> {
        self.spins.iter().filter(move |seen| species.is_none_or(|species| species == seen.spin.species))
    }

    /// The root mean square of J₂ over all fillings, where a run uses that.
    pub fn averaged_coupling(&self, species: Option<usize>) -> Option<f64> {
        let is_chosen = |seen: &&Seen| species.is_none_or(|species| species == seen.spin.species);
        let chosen = self.averaged.as_ref()?.iter().filter(is_chosen);
        let squares: f64 = chosen.clone().map(|seen| seen.spin.occupancy * seen.felt.coupling.powi(2)).sum();
        Some((squares / chosen.map(|seen| seen.spin.occupancy).sum::<f64>()).sqrt())
    }
}

fn see(geometry: &Geometry, sample: &Sample, realisation: usize, is_powder: bool) -> Result<Vec<Seen>> {
    let (sums, terms) = (Sums::new(geometry, sample), terms::maps(geometry.interaction).len());
    let row = |i: usize| {
        let mut row = sums.row(i)?;
        if !geometry.config.site_resolved {
            let kinds = sample.spins.iter().map(|spin| geometry.kind(spin));
            row.weights = grouped(&row.weights, terms, kinds, geometry.nuclei.kinds.len());
        }
        Ok(row)
    };
    let rows = (0..sample.spins.len()).map(row).collect::<Result<Vec<_>>>()?;
    let scale = geometry.scale(rows.iter().map(|row| row.bare[1]).sum::<f64>() / rows.len() as f64);
    let is_secular = geometry.model.interaction == Interaction::DipolarRwa;
    let seen = rows.into_iter().zip(&sample.spins).map(|(mut row, &spin)| {
        row.weights.iter_mut().for_each(|weight| *weight *= scale * scale);
        let bare = Coordination::new(row.bare, scale);
        let felt = match (is_secular, is_powder) {
            (false, _) => bare,
            (true, true) => Coordination { coupling: bare.coupling * POWDER_MEAN.sqrt(), ..bare },
            // At the magic angle a chain's couplings are rounding errors.
            (true, false) if row.secular[1] < 1e-24 * row.bare[1] => Coordination::new([0.0; 3], scale),
            (true, false) => Coordination::new(row.secular, scale),
        };
        Seen { spin, realisation, bare, felt, weights: row.weights }
    });
    Ok(seen.collect())
}

/// Adds up the weights from spins of the same group.
pub fn grouped(weights: &[f64], terms: usize, groups: impl Iterator<Item = usize>, count: usize) -> Vec<f64> {
    let mut sums = vec![0.0; count * terms];
    for (weights, group) in weights.chunks(terms).zip(groups) {
        sums[group * terms..].iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight);
    }
    sums
}
