//! The first half of the self-consistency map: from the spins' correlations to the fields' moments.

use std::borrow::Cow;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::plan::{Plan, place};
use super::problem::Problem;
use crate::config::numerics::REPLICAS;
use crate::geometry::network::Term;
use crate::geometry::rotor::{Harmonics, waves};
use crate::model::timeline::Frame;
use crate::tensor::Tensor;

/// w_i(t_p, t_q) = Σ_terms χ(Σ_k weights[i, k] U_p g̃_k(t_p, t_q) U_qᵀ), without the static noise.
///
/// By channel of each copy, pair of nodes and component of the problem's symmetry.
pub fn of_state(problem: &Problem, state: &[f64]) -> Vec<f64> {
    of_copies(problem, state, problem.plan.copies())
}

/// The same for the first so many copies; those of the others are zero.
pub fn of_copies(problem: &Problem, state: &[f64], copies: usize) -> Vec<f64> {
    let (plan, timeline) = (&problem.plan, &problem.plan.layout.timeline);
    let length = plan.needs.nodes.len() * plan.symmetry.component_count();
    let mut moments = vec![0.0; plan.copies() * plan.channel_count * length];
    let waves = Vec::from_iter(timeline.times.iter().map(|time| waves(timeline.rotor_rate * time)));
    // A crystallite serves one copy in a powder, and otherwise all.
    let width = if plan.is_powder() { 1 } else { copies };
    for (first, network) in problem.networks.iter().enumerate().take(copies) {
        let sites = MatRef::from_column_major_slice_with_stride(
            &state[place(first, 0, plan.unit_count) * plan.stream_length..],
            width * plan.stream_length,
            network.site_count,
            REPLICAS * plan.stream_length,
        );
        // The rotor's terms of one map are added up before that is applied.
        for terms in network.terms.chunk_by(|one, next| one.map == next.map) {
            for (index, frame) in timeline.frames.iter().enumerate() {
                let weighted = |term| weighted_sums(&weights_in_frame(plan, term, index), sites);
                let (sums, factor) = match terms {
                    [term] if term.waves == [0, 0] => weighted(term),
                    _ => (modulated(plan, terms, &waves, weighted).into(), 1.0),
                };
                for (stream, neighbours) in sums.chunks(plan.stream_length).enumerate() {
                    let own = place(first + stream % width, stream / width, plan.channel_count);
                    add_term(plan, &terms[0], frame, factor, neighbours, &mut moments[own * length..][..length]);
                }
            }
        }
    }
    moments
}

/// The sum of the terms' weighted correlations, each times its waves at the two times.
fn modulated<'a>(
    plan: &Plan,
    terms: &'a [Term],
    waves: &[Harmonics],
    weighted: impl Fn(&'a Term) -> (Cow<'a, [f64]>, f64),
) -> Vec<f64> {
    let (count, mut total) = (plan.layout.estimate.component_count(), Vec::new());
    for term in terms {
        let (sums, factor) = weighted(term);
        total.resize(sums.len(), 0.0);
        for (total, sums) in total.chunks_mut(plan.stream_length).zip(sums.chunks(plan.stream_length)) {
            let mut entries = total.chunks_mut(count).zip(sums.chunks(count));
            for (later, wave) in waves.iter().enumerate() {
                let origins = &waves[..plan.layout.pairs.origins.min(later + 1)];
                for (origin, (total, sums)) in origins.iter().zip(&mut entries) {
                    let factor = factor * wave[term.waves[0]] * origin[term.waves[1]];
                    total.iter_mut().zip(sums).for_each(|(total, sum)| *total += factor * sum);
                }
            }
        }
    }
    total
}

/// A term's weights from the sites whose species turns with this frame.
fn weights_in_frame<'a>(plan: &Plan, term: &'a Term, frame: usize) -> Cow<'a, [f64]> {
    if plan.layout.timeline.frames.len() == 1 {
        return Cow::Borrowed(&term.weights);
    }
    let nuclei = plan.local(0).nuclei().iter().cycle();
    term.weights
        .iter()
        .zip(nuclei)
        .map(|(&weight, nucleus)| if nucleus.species == frame { weight } else { 0.0 })
        .collect()
}

/// For each row of the weights, the sum over the columns of `sites`; and a factor that is still to be applied.
fn weighted_sums<'a>(weights: &[f64], sites: MatRef<'a, f64>) -> (Cow<'a, [f64]>, f64) {
    if let (&[weight], Some(only)) = (weights, sites.col(0).try_as_col_major()) {
        return (Cow::Borrowed(only.as_slice()), weight);
    }
    let (length, rows) = (sites.nrows(), weights.len() / sites.ncols());
    let mut sums = vec![0.0; length * rows];
    let weights = MatRef::from_column_major_slice(weights, sites.ncols(), rows);
    matmul(MatMut::from_column_major_slice_mut(&mut sums, length, rows), Accum::Replace, sites, weights, 1.0, Par::Seq);
    (Cow::Owned(sums), 1.0)
}

fn add_term(plan: &Plan, term: &Term, frame: &Frame, factor: f64, neighbours: &[f64], moments: &mut [f64]) {
    let (layout, count) = (&plan.layout, plan.symmetry.component_count());
    let (nodes, mut part) = (&layout.timeline.nodes, vec![0.0; count]);
    if frame.at_nodes.iter().all(|turn| *turn == Tensor::identity()) {
        // Without a turning frame, the map between the few components is the same at all times.
        let image = |unit: Tensor| {
            plan.symmetry.project(&term.map.apply(&(unit * factor)), &mut part);
            part.clone()
        };
        let images: Vec<_> = layout.estimate.basis().into_iter().map(image).collect();
        for ((p, q), moments) in plan.needs.nodes.iter().zip(moments.chunks_mut(count)) {
            for (given, image) in layout.entry(neighbours, nodes[p], nodes[q]).iter().zip(&images) {
                moments.iter_mut().zip(image).for_each(|(moment, part)| *moment += given * part);
            }
        }
        return;
    }
    for ((p, q), moments) in plan.needs.nodes.iter().zip(moments.chunks_mut(count)) {
        let g = layout.estimate.expand(layout.entry(neighbours, nodes[p], nodes[q]));
        plan.symmetry.project(&term.map.apply(&(frame.at_nodes[p] * g * frame.at_nodes[q].transpose())), &mut part);
        moments.iter_mut().zip(&part).for_each(|(moment, part)| *moment += factor * part);
    }
}
