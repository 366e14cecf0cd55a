//! Grows a cluster along its strongest bonds.

use std::collections::BTreeMap;

use super::graph::{Graph, Spot, TIE};

/// A bond to a later member counts this much, against one to a seed: round a spin, and round a pair.
const LATER: [f64; 2] = [0.5, 0.05];

/// The `seeds`, and then up to `size` members in all. Larger spins stay outside.
///
/// The next member is the spin that is coupled most strongly to those before it. Spins that tie join together, if
/// there is room for all of them. Round a pair, the measure is Σ|J| in place of ΣJ², which favours the
/// spins that link the two.
pub fn grow(graph: &Graph, seeds: &[Spot], size: usize) -> Vec<Spot> {
    let (mut members, is_pair) = (seeds.to_vec(), seeds.len() > 1);
    let (mut scores, mut counted) = (BTreeMap::<Spot, f64>::new(), 0);
    while members.len() < size && graph.is_spin_half(seeds[0]) {
        for (index, &member) in members.iter().enumerate().skip(counted) {
            let weight = if index < seeds.len() { 1.0 } else { LATER[usize::from(is_pair)] };
            for partner in graph.partners(member).strongest().filter(|partner| graph.is_spin_half(partner.spot)) {
                *scores.entry(partner.spot).or_default() +=
                    weight * if is_pair { partner.strength.sqrt() } else { partner.strength };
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
