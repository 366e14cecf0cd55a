//! Grows a cluster along its strongest bonds.

use std::collections::BTreeMap;

use super::graph::{Graph, Spot, TIE};

/// How a spin's bonds to the members add up to its claim to join them.
#[derive(Clone, Copy)]
pub enum Measure {
    /// ΣJ², which keeps close partners together.
    Strength,
    /// Σ|J|, nearly all of it to the seeds. It favours the spins that link a pair.
    Links,
}

impl Measure {
    fn of(self, strength: f64, is_to_seed: bool) -> f64 {
        match self {
            Self::Strength => strength * if is_to_seed { 1.0 } else { 0.5 },
            Self::Links => strength.sqrt() * if is_to_seed { 1.0 } else { 0.05 },
        }
    }
}

/// The cluster of which this spin is the centre.
pub fn grow(graph: &Graph, centre: Spot, size: usize) -> Vec<Spot> {
    grow_from(graph, &[centre], size, Measure::Strength)
}

/// The `seeds`, and then up to `size` members in all. Larger spins stay outside.
///
/// The next member is the spin with the largest measure. Spins that tie join together, if there is room for all.
pub fn grow_from(graph: &Graph, seeds: &[Spot], size: usize, measure: Measure) -> Vec<Spot> {
    let mut members = seeds.to_vec();
    let (mut scores, mut counted) = (BTreeMap::<Spot, f64>::new(), 0);
    while members.len() < size && graph.is_spin_half(seeds[0]) {
        for (index, &member) in members.iter().enumerate().skip(counted) {
            for partner in graph.partners(member).strongest().filter(|partner| graph.is_spin_half(partner.spot)) {
                *scores.entry(partner.spot).or_default() += measure.of(partner.strength, index < seeds.len());
            }
        }
        counted = members.len();
        scores.retain(|spot, _| !members.contains(spot));
        let Some(best) = scores.values().copied().reduce(f64::max) else { break };
        let shell =
            Vec::from_iter(scores.iter().filter(|(_, score)| **score >= best * (1.0 - TIE)).map(|(spot, _)| *spot));
        members.extend(&shell[..if members.len() + shell.len() <= size { shell.len() } else { 1 }]);
    }
    members
}
