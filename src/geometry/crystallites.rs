//! The network and the nuclei in each orientation, from sums that are done once.

use nalgebra::SMatrix;

use super::cell::Vector;
use super::environment::Crystallite;
use super::frame::field_dyads;
use super::grouping::Grouping;
use super::moment_map::MomentMap;
use super::network::{Network, Term};
use super::rotor::Harmonics;
use super::terms::{self, Contraction, DIPOLAR_TERMS, contract};
use crate::config::Config;
use crate::config::interaction::Interaction;
use crate::tensor::Tensor;

/// A term with all of these weights below this share of the largest is rounding. Contractions leave more than sums do.
const ROUNDING_IN_SUMS: f64 = 1e-24;
const ROUNDING_IN_CONTRACTIONS: f64 = 1e-13;

/// Whether the sums must hold whole dipolar tensors, because the sample turns.
pub fn couplings_turn(config: &Config) -> bool {
    (config.powder.is_some() || config.spinning.is_some())
        && !matches!(config.model.interaction, Interaction::Tensor(_))
}

/// The most bytes that one crystallite takes.
pub fn bytes(config: &Config, grouping: &Grouping) -> f64 {
    let has_unlike = grouping.tensors.iter().any(|own| own.species != grouping.tensors[0].species);
    let maps =
        if config.model.interaction == Interaction::Dipolar { DIPOLAR_TERMS } else { 1 + usize::from(has_unlike) };
    let (terms, sites) = (maps * wave_pairs(config).len(), grouping.rows.len());
    (terms * (size_of::<Term>() + sites * sites * size_of::<f64>()) + 128 * sites + size_of::<Crystallite>()) as f64
}

/// One crystallite for each of the `turns`. It empties the `grouping`'s rows.
pub fn crystallites(
    config: &Config,
    grouping: &mut Grouping,
    rotor: Option<Vector>,
    turns: &[Tensor],
) -> Vec<Crystallite> {
    let (maps, rows) = (terms::maps(&config.model.interaction), std::mem::take(&mut grouping.rows));
    let waves = wave_pairs(config);
    let shapes = Vec::from_iter(maps.iter().flat_map(|map| waves.iter().map(move |waves| (map, *waves))));
    let (rows, fixed) = match couplings_turn(config) {
        true => (rows, None),
        false => (Vec::new(), Some(network(rows, &shapes, ROUNDING_IN_SUMS))),
    };
    let crystallite = |(turn, fixed): (&Tensor, Option<Network>)| {
        let dyads = field_dyads(rotor, turn);
        let network = fixed.unwrap_or_else(|| {
            let turned = match config.model.interaction {
                Interaction::Dipolar => whole_rows(&rows, turn),
                _ => secular_rows(&rows, grouping, &dyads, &waves),
            };
            network(turned, &shapes, ROUNDING_IN_CONTRACTIONS)
        });
        Crystallite { turn: *turn, network, nuclei: grouping.tensors.iter().map(|own| own.nucleus(&dyads)).collect() }
    };
    turns.iter().zip(std::iter::repeat_n(fixed, turns.len())).map(crystallite).collect()
}

fn wave_pairs(config: &Config) -> Vec<[usize; 2]> {
    let count = if config.spinning.is_some() && couplings_turn(config) { 5 } else { 1 };
    (0..count).flat_map(|first| (0..count).map(move |second| [first, second])).collect()
}

fn whole_rows(rows: &[Vec<f64>], turn: &Tensor) -> Vec<Vec<f64>> {
    let contractions = terms::turned(turn);
    let turned = |weights| contractions.each_ref().map(|contraction| contract(contraction, weights));
    rows.iter().map(|row| row.chunks(DIPOLAR_TERMS).flat_map(turned).collect()).collect()
}

/// Σ d_p d_q for each pair of the rotor's `waves`: first for like spins, then for unlike ones.
fn secular_rows(
    rows: &[Vec<f64>],
    grouping: &Grouping,
    dyads: &Harmonics<Tensor>,
    waves: &[[usize; 2]],
) -> Vec<Vec<f64>> {
    let along = dyads.each_ref().map(terms::along);
    let contractions: Vec<Contraction> = waves.iter().map(|&[p, q]| terms::contraction(&along[p], &along[q])).collect();
    let turned = |(i, row): (usize, &Vec<f64>)| {
        let mut turned = vec![0.0; rows.len() * 2 * waves.len()];
        for (k, weights) in row.chunks(DIPOLAR_TERMS).enumerate() {
            let map = usize::from(!grouping.tensors[i].precesses_like(&grouping.tensors[k]));
            for (index, contraction) in contractions.iter().enumerate() {
                let (weight, [p, q]) = (contract(contraction, weights), waves[index]);
                turned[(2 * k + map) * waves.len() + index] = if p == q { weight.max(0.0) } else { weight };
            }
        }
        turned
    };
    rows.iter().enumerate().map(turned).collect()
}

/// Leaves out empty terms. A single site at rest gets a single term, whose map shows the symmetry of the sum.
fn network(rows: Vec<Vec<f64>>, shapes: &[(&MomentMap, [usize; 2])], rounding: f64) -> Network {
    let site_count = rows.len();
    let mut largest = vec![0.0_f64; shapes.len()];
    for weights in rows.iter().flat_map(|row| row.chunks(shapes.len())) {
        largest.iter_mut().zip(weights).for_each(|(largest, weight)| *largest = largest.max(weight.abs()));
    }
    let overall = largest.iter().copied().fold(0.0, f64::max);
    let is_at_rest = shapes.iter().all(|(_, waves)| *waves == [0, 0]);
    if site_count == 1 && overall > 0.0 && is_at_rest {
        let parts = shapes.iter().zip(&rows[0]).map(|((map, _), weight)| map.0 * (weight / overall));
        let map: SMatrix<f64, 9, 9> = parts.sum();
        let map = map.map(|entry| if shapes.len() > 1 && entry.abs() < 1e-12 { 0.0 } else { entry });
        return Network { site_count, terms: vec![Term::steady(MomentMap(map), vec![overall])] };
    }
    let is_kept = |&term: &usize| largest[term] > rounding * overall || (term == 0 && (is_at_rest || overall == 0.0));
    let kept: Vec<_> = (0..shapes.len()).filter(is_kept).collect();
    let empty = |&term: &usize| Term {
        map: *shapes[term].0,
        weights: Vec::with_capacity(site_count * site_count),
        waves: shapes[term].1,
    };
    let mut terms: Vec<_> = kept.iter().map(empty).collect();
    for row in rows {
        for (term, &index) in terms.iter_mut().zip(&kept) {
            term.weights.extend(row.chunks(shapes.len()).map(|weights| weights[index]));
        }
    }
    Network { site_count, terms }
}
