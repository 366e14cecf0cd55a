//! A field in imaginary time, periodic in β, as a sum over its Matsubara modes.

use super::lanes::Lanes;
use super::request::{Fidelity, Request};
use crate::model::timeline::Timeline;

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct MatsubaraBasis {
    /// How much each row of the amplitudes matters. The leading ones get Sobol points.
    pub effects: Vec<f64>,
    pub fidelity: Fidelity,
}

impl MatsubaraBasis {
    pub fn new(_request: &Request) -> Self {
        unimplemented!()
    }

    /// The rows of one history.
    pub fn rows(_timeline: &Timeline) -> usize {
        unimplemented!()
    }

    pub fn synthesize(&self, _amplitudes: &[Lanes], _field: &mut [Lanes]) {
        unimplemented!()
    }
}
