//! Who feels whom: the couplings as spinDMFT needs them.

use super::moment_map::MomentMap;
use crate::config::model::ModelConfig;

/// The mean field of row i, which is site i unless a local problem has rows of its own, has the moments w_i = Σ_terms χ(Σ_k `weights[i, k]` g_k).
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Network {
    pub site_count: usize,
    pub terms: Vec<Term>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Term {
    pub map: MomentMap,
    /// Row by row: Σ J² from one spin at site i to all spins of site k.
    pub weights: Vec<f64>,
    /// Which of the rotor's [`waves`](super::rotor::waves) multiply w(t, s): the first at t, and the second at s.
    pub waves: [usize; 2],
}

impl Term {
    pub fn steady(map: MomentMap, weights: Vec<f64>) -> Self {
        Self { map, weights, waves: [0, 0] }
    }
}

impl Network {
    /// One site that feels copies of itself.
    pub fn uniform(model: &ModelConfig) -> Self {
        let map = MomentMap::of_ensemble(&model.interaction, model.tilt);
        Self { site_count: 1, terms: vec![Term::steady(map, vec![model.coupling * model.coupling])] }
    }
}
