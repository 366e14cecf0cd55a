//! What a sampler is given, and what it reports.

use serde::{Deserialize, Serialize};

use crate::geometry::rotor::{Harmonics, steady, value_at};
use crate::model::pairs::Pairs;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::{Frame, Timeline};
use crate::tensor::Tensor;

/// One Gaussian field of three components. Its moments come from the network's row of the same number.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Channel {
    /// The variance of a static noise along each axis, which is drawn with the field.
    pub noise_variance: [f64; 3],
    /// The field's mean, along z.
    pub shift: Harmonics,
    /// Draws Uᵀ W, in the frame that turns with this species. `None` draws W itself.
    pub frame: Option<usize>,
}

/// All that the modes of one channel follow from.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// ⟨W^a W^b⟩ in the laboratory frame, without the static noise, at each of the `pairs` of nodes.
    pub moments: &'a [Tensor],
    pub pairs: Pairs,
    pub channel: &'a Channel,
    pub symmetry: Symmetry,
    pub timeline: &'a Timeline,
    /// The share of the variance that may be left out, apart from sampling noise.
    pub tolerance: f64,
}

impl Request<'_> {
    pub fn frame(&self) -> Option<&Frame> {
        self.channel.frame.map(|species| self.timeline.frame(species))
    }

    /// The padded history of the field's mean, or nothing if that is zero.
    pub fn mean_history(&self) -> Vec<f32> {
        if self.channel.shift == steady(0.0) {
            return Vec::new();
        }
        self.timeline.history(|node| {
            let turn = self.frame().map_or_else(Tensor::identity, |frame| frame.at_nodes[node]);
            turn.row(2).transpose() * value_at(&self.channel.shift, self.timeline.rotor_phase(node))
        })
    }
}

/// How faithful a set of modes is. Variances are summed over the axes, without the static noise.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Fidelity {
    pub modes: usize,
    pub variance: f64,
    /// The size of the negative eigenvalues that were set to zero.
    pub clipped: f64,
    /// The positive eigenvalues that were left out.
    pub dropped: f64,
}
