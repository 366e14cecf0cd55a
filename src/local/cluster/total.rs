//! What a sum over near pairs leaves out of the total signal: the far pairs, and conserved polarisation, which
//! spreads beyond any set of pairs.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::geometry::clusters::Forms;
use crate::geometry::sites::Nucleus;
use crate::model::timeline::Timeline;
use crate::tensor::Tensor;

/// Below about this g, the ratio of the far pairs to it fades out.
const SMALLEST_DIVISOR: f64 = 0.025;

/// The total signal of a species, from its `own` correlation and the sums over `near` and `far` spins ½.
///
/// Far spins act alike on a spin and on its neighbours. So what they do to one spin, a factor 1 + far/own to first
/// order, they do to the whole near signal: the total is exp(far/own) (own + near).
pub fn with_far_pairs(own: Tensor, near: Tensor, far: Tensor) -> Tensor {
    let floor = SMALLEST_DIVISOR * SMALLEST_DIVISOR;
    let inverse = (own * own.transpose() + Tensor::identity() * floor).try_inverse().unwrap_or_default();
    let exponent = far * own.transpose() * inverse * (1.0 + 16.0 * floor);
    // Far pairs are a correction, and a ratio past 1 tells only that `own` has died away.
    let exponent = exponent / exponent.amax().max(1.0);
    (0..6).fold(Tensor::identity() + exponent / 64.0, |part, _| part * part) * (own + near)
}

/// Which components of a species' total spin only the applied fields change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Conserved {
    Nothing,
    AlongZ,
    All,
}

impl Conserved {
    pub fn of(forms: &Forms, nuclei: &[Nucleus]) -> Self {
        let is_free = |nucleus: &Nucleus| {
            (nucleus.noise_variance, nucleus.shift, nucleus.quadrupole) == ([0.0; 3], [0.0; 5], [0.0; 5])
        };
        let has_noise_across = nuclei.iter().any(|nucleus| nucleus.noise_variance[..2] != [0.0; 2]);
        if forms.is_isotropic() && nuclei.iter().all(is_free) {
            Self::All
        } else if forms.is_secular() && forms.keeps_species_apart() && !has_noise_across {
            Self::AlongZ
        } else {
            Self::Nothing
        }
    }

    /// Amends a species' total g̃(t, 0), for as long as the applied fields leave z where it is or invert it.
    pub fn impose(self, timeline: &Timeline, species: usize, curve: &mut [Tensor]) {
        let (start, turns) = (curve[0], &timeline.frame(species).at_nodes);
        let axis: Vector3<f64> = turns[0].row(2).transpose();
        let along = match self {
            Self::Nothing => return,
            Self::AlongZ => axis * axis.transpose(),
            Self::All => return curve.fill(start),
        };
        let across = Tensor::identity() - along;
        let kept = turns.iter().take_while(|turn| (*turn * axis).xy().norm() < 1e-9).count();
        for g in &mut curve[1..=timeline.nodes[kept - 1]] {
            *g = across * *g * across + along * start;
        }
    }
}
