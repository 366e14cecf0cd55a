//! The finite sets of spins that a config describes, and the curves that are wanted of them.

use super::schedule::{self, Segment};
use super::symmetry::{Surroundings, Symmetry};
use crate::config::Config;
use crate::geometry::Spins;
use crate::tensor::Tensor;

#[derive(serde::Serialize, serde::Deserialize)]
pub struct System {
    pub realisations: Vec<Spins>,
    pub surroundings: Surroundings,
    /// Imaginary, from 0 to β, if it `is_thermal`.
    pub time: Vec<f64>,
    pub is_thermal: bool,
    pub segments: Vec<Segment>,
    /// The number of species.
    pub species: usize,
    pub has_total: bool,
}

/// A part of the result. Each species' curves are weighted with its share of the spins.
#[derive(Default)]
pub struct Estimate {
    /// The autocorrelation of each species, then its total signal if that is wanted. An empty curve is zero.
    pub curves: Vec<Vec<Tensor>>,
    /// At a temperature, its columns are the magnetisation, the susceptibility and (energy, 0, 0).
    pub quantities: Tensor,
}

impl System {
    pub fn new(config: &Config, realisations: Vec<Spins>, species: usize, has_total: bool) -> Self {
        let nuclei = Vec::from_iter(realisations.iter().flat_map(|spins| spins.nuclei.iter().copied()));
        let tensors = realisations.iter().flat_map(|spins| &spins.pairs).map(|pair| &pair.tensor);
        let coupling = schedule::typical_coupling(tensors, nuclei.len() as f64 / 2.0);
        let surroundings = Surroundings::of(config, species);
        let time = schedule::time_grid(config, coupling, surroundings.field, &nuclei);
        let (segments, is_thermal) = (schedule::segments(config, &time, species), config.thermal.is_some());
        Self { realisations, surroundings, time, is_thermal, segments, species, has_total }
    }

    pub fn symmetry(&self, realisation: usize) -> Symmetry {
        let Spins { pairs, nuclei, .. } = &self.realisations[realisation];
        Symmetry::of(pairs.iter().map(|pair| &pair.tensor), nuclei, &self.surroundings)
    }

    pub fn spin_count(&self) -> usize {
        self.realisations.iter().map(Spins::count).max().unwrap_or(0)
    }

    pub fn curve_count(&self) -> usize {
        self.species * (1 + usize::from(self.has_total))
    }

    /// The spins whose autocorrelations are computed are the first so many.
    pub fn probed_sites(&self, realisation: usize) -> usize {
        let spins = &self.realisations[realisation];
        if spins.equivalent { 1 } else { spins.count() }
    }
}
