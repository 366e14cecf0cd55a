//! A cluster as it is sampled, and the clusters that share one set of histories.

use serde::{Deserialize, Serialize};

use super::splitting::Pace;
use crate::geometry::clusters::Bond;
use crate::geometry::rotor::Harmonics;
use crate::local::seam::Draw;

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub species: usize,
    pub shift: Harmonics,
    /// The draw of its static noise.
    pub noise: Option<usize>,
    pub pace: Pace,
}

/// How one history of bath spins acts on the members: as one spin with these bonds would.
#[derive(Clone, Serialize, Deserialize)]
pub struct Feed {
    pub draw: usize,
    pub species: usize,
    /// Member by member.
    pub parts: Vec<f32>,
}

/// The first member is the source.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Probe {
    pub members: Vec<Member>,
    pub bonds: Vec<Bond>,
    pub feeds: Vec<Feed>,
    /// How often each member's correlation with the source counts in the total signal. It may be empty.
    pub weights: Vec<f64>,
}

impl Probe {
    /// The amplitudes in a state.
    pub fn dimension(&self) -> usize {
        1 << self.members.len()
    }

    pub fn adds_to_total(&self) -> bool {
        self.weights.iter().any(|&weight| weight != 0.0)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Unit {
    pub site: usize,
    /// Its share of the spins of that site.
    pub share: f64,
    pub draws: Vec<Draw>,
    /// The cluster round the centre. It is empty for a spin that another local problem solves.
    pub own: Probe,
    /// The clusters round pairs, each with the mean number of times that a sample visits it.
    pub pairs: Vec<(Probe, f64)>,
    /// The pair that stands for all far ones.
    pub far: Option<Probe>,
}

impl Unit {
    /// No sample adds more than this to the total signal, in units of g(0).
    pub fn bound(&self) -> f64 {
        let weight = |probe: &Probe| probe.weights.iter().sum::<f64>();
        let of_pairs = self.pairs.iter().map(|(probe, visits)| weight(probe) * visits.ceil() / visits);
        1.0 + weight(&self.own) + self.far.as_ref().map_or(0.0, weight) + of_pairs.sum::<f64>()
    }
}

/// Systematic sampling: how many of the points `offset` + integer fall to each of these mean counts in a row.
pub fn visits(means: impl Iterator<Item = f64>, offset: f64) -> impl Iterator<Item = usize> {
    means.scan(offset, |reached, mean| {
        let before = std::mem::replace(reached, *reached + mean);
        Some((reached.floor() - before.floor()) as usize)
    })
}
