//! The sites that a run solves, and what acts on each of them alone.

use super::rotor::{Harmonics, steady};
use crate::config::model::ModelConfig;

/// The inequivalent sites of a site-resolved run, or the species of a run with several.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sites {
    /// How many spins each site stands for; the weight in averages.
    pub multiplicity: Vec<f64>,
    /// The isotope at each site, such as `19F`; empty where the geometry names none.
    pub species: Vec<String>,
    /// The site of each spin, in the geometry's own order; empty unless site-resolved.
    pub of_spin: Vec<usize>,
    /// The random filling to which each site belongs, from 0; empty unless the sites come from several.
    pub realisation: Vec<usize>,
}

/// The spin at a site. Beside its couplings it has H = (`shift` + noise) S_z + `quadrupole` (3 S_z² − S(S+1)).
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Nucleus {
    /// S: ½, 1, 3/2, …
    pub spin: f64,
    /// An index into `geometry.isotopes`, or 0 without them.
    pub species: usize,
    pub shift: Harmonics,
    pub quadrupole: Harmonics,
    /// The variance of the static noise along each axis.
    pub noise_variance: [f64; 3],
}

impl Nucleus {
    /// The spin that `[model]` alone describes.
    pub fn of_model(model: &ModelConfig, species: usize) -> Self {
        let (shift, quadrupole) = (steady(0.0), steady(model.quadrupole));
        Self { spin: model.spin, species, shift, quadrupole, noise_variance: model.noise_variance }
    }

    /// g^{aa}(0) = S(S+1)/3.
    pub fn variance(&self) -> f64 {
        self.spin * (self.spin + 1.0) / 3.0
    }
}
