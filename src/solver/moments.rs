//! The first half of the self-consistency map: from the spins' correlations to the fields' moments.

use std::borrow::Cow;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::problem::{Problem, pairs};
use crate::geometry::network::Network;
use crate::tensor::Tensor;

/// w_i(t_p, t_q) = Σ_terms χ(U_p Σ_k weights[i, k] g_k(t_p, t_q) U_qᵀ), without the static noise.
///
/// By stream, pair of nodes and component of the problem's symmetry.
pub fn of_correlations(problem: &Problem, correlations: &[f64]) -> Vec<f64> {
    let (nodes, sites) = (&problem.timeline.nodes, problem.site_count);
    let (given, wanted) = (problem.estimate.component_count(), problem.symmetry.component_count());
    let length = pairs(nodes.len(), problem.sampler).count() * wanted;
    let mut moments = vec![0.0; problem.stream_count() * length];
    let mut part = vec![0.0; wanted];
    for term in &problem.network.terms {
        let (neighbours, factor) = match term.weights[..] {
            [weight] => (Cow::Borrowed(correlations), weight),
            _ => (Cow::Owned(weighted_sums(&term.weights, sites, correlations)), 1.0),
        };
        for (neighbours, moments) in neighbours.chunks(problem.stream_length()).zip(moments.chunks_mut(length)) {
            for ((p, q), moments) in pairs(nodes.len(), problem.sampler).zip(moments.chunks_mut(wanted)) {
                let (later, earlier) = (&nodes[p], &nodes[q]);
                let g = problem
                    .estimate
                    .expand(&neighbours[problem.entry_index(later.point, earlier.point) * given..][..given]);
                problem.symmetry.project(&term.map.apply(&(later.frame * g * earlier.frame.transpose())), &mut part);
                moments.iter_mut().zip(&part).for_each(|(moment, part)| *moment += factor * part);
            }
        }
    }
    moments
}

fn weighted_sums(weights: &[f64], sites: usize, correlations: &[f64]) -> Vec<f64> {
    let length = correlations.len() / sites;
    let mut sums = vec![0.0; correlations.len()];
    matmul(
        MatMut::from_column_major_slice_mut(&mut sums, length, sites),
        Accum::Replace,
        MatRef::from_column_major_slice(correlations, length, sites),
        MatRef::from_column_major_slice(weights, sites, sites),
        1.0,
        Par::Seq,
    );
    sums
}

/// w(0) at each site, which follows from g(0) = 1/4 alone.
pub fn at_time_zero(network: &Network) -> Vec<Tensor> {
    let mut moments = vec![Tensor::zeros(); network.site_count];
    for term in &network.terms {
        let unit = term.map.apply(&(Tensor::identity() / 4.0));
        for (moments, weights) in moments.iter_mut().zip(term.weights.chunks(network.site_count)) {
            *moments += unit * weights.iter().sum::<f64>();
        }
    }
    moments
}
