//! The first half of the self-consistency map: from the spins' correlations to the fields' moments.

mod term;
mod tiered;

use std::borrow::Cow;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use self::term::{add_term, weights_in_frame};
use super::plan::Plan;
use super::problem::Problem;
use crate::config::numerics::REPLICAS;
use crate::geometry::network::Term;
use crate::geometry::rotor::{Harmonics, waves};
use crate::sums::{Cancel, proceed};

/// Up to so many sites, a pass over each one's correlation is quicker than a pass for each of a rotor's 25 terms.
const MOST_SITES_ONE_BY_ONE: usize = 24;
/// A stop is heeded between two products of so many rows.
const ROWS_AT_ONCE: usize = 192;

/// The weight of each product of a wave at the later time with one at the earlier time.
type Form = Harmonics<Harmonics>;

/// w_i(t_p, t_q) = Σ_terms χ(Σ_k weights[i, k] U_p g̃_k(t_p, t_q) U_qᵀ), without the static noise.
///
/// By channel of each copy, pair of nodes and component of the problem's symmetry.
pub fn of_state(problem: &Problem, state: &[f64], cancel: Cancel) -> Option<Vec<f64>> {
    of_copies(problem, state, problem.plan.copies(), cancel)
}

/// The same for the first so many copies; those of the others are zero.
pub fn of_copies(problem: &Problem, state: &[f64], copies: usize, cancel: Cancel) -> Option<Vec<f64>> {
    let (plan, timeline) = (&problem.plan, &problem.plan.layout.timeline);
    let mut moments = vec![0.0; plan.moments.total()];
    if plan.tiers.count() > 1 {
        return tiered::add(problem, state, copies, &mut moments, cancel).map(|()| moments);
    }
    let waves = Vec::from_iter(timeline.times.iter().map(|time| waves(timeline.rotor_rate * time)));
    // A crystallite serves one copy in a powder, and otherwise all.
    let width = if plan.is_powder() { 1 } else { copies };
    for (first, network) in problem.networks.iter().enumerate().take(copies) {
        let sites = MatRef::from_column_major_slice_with_stride(
            &state[plan.states.of(first, 0).start..],
            width * plan.stream_length,
            network.site_count,
            REPLICAS * plan.stream_length,
        );
        // The rotor's terms of one map are added up before that is applied.
        for terms in network.terms.chunk_by(|one, next| one.map == next.map) {
            for (index, frame) in timeline.frames.iter().enumerate() {
                let weights = |term| weights_in_frame(plan, term, index);
                let (sums, factor) = match terms {
                    [term] if term.waves == [0, 0] => weighted_sums(&weights(term), sites, cancel)?,
                    _ => (modulated(plan, terms, &waves, &weights, sites, cancel)?.into(), 1.0),
                };
                for (stream, neighbours) in sums.chunks(plan.stream_length).enumerate() {
                    proceed(cancel)?;
                    let own = plan.moments.of(first + stream % width, stream / width);
                    add_term(plan, &terms[0], frame, factor, neighbours, &mut moments[own]);
                }
            }
        }
    }
    Some(moments)
}

/// The sum of the terms' weighted correlations, each times its waves at the two times.
fn modulated<'a>(
    plan: &Plan,
    terms: &'a [Term],
    waves: &[Harmonics],
    weights: &dyn Fn(&'a Term) -> Cow<'a, [f64]>,
    sites: MatRef<f64>,
    cancel: Cancel,
) -> Option<Vec<f64>> {
    let mut total = vec![0.0; sites.nrows() * terms[0].weights.len() / sites.ncols()];
    if sites.ncols() > MOST_SITES_ONE_BY_ONE {
        for term in terms {
            let mut form = Form::default();
            let (sums, factor) = weighted_sums(&weights(term), sites, cancel)?;
            form[term.waves[0]][term.waves[1]] = factor;
            add_modulated(plan, &form, waves, &sums, &mut total);
        }
        return Some(total);
    }
    let mut forms = vec![Form::default(); terms[0].weights.len()];
    for term in terms {
        let [later, earlier] = term.waves;
        forms.iter_mut().zip(weights(term).iter()).for_each(|(form, weight)| form[later][earlier] += weight);
    }
    for (total, forms) in total.chunks_mut(sites.nrows()).zip(forms.chunks(sites.ncols())) {
        for (form, site) in forms.iter().zip(sites.col_iter()).filter(|(form, _)| **form != Form::default()) {
            proceed(cancel)?;
            let site = site.try_as_col_major().expect("a site's streams lie together").as_slice();
            add_modulated(plan, form, waves, site, total);
        }
    }
    Some(total)
}

/// Adds the correlations of some streams, times the form's value at their two times.
fn add_modulated(plan: &Plan, form: &Form, waves: &[Harmonics], streams: &[f64], total: &mut [f64]) {
    let count = plan.layout.estimate.component_count();
    for (total, stream) in total.chunks_mut(plan.stream_length).zip(streams.chunks(plan.stream_length)) {
        let mut entries = total.chunks_exact_mut(count).zip(stream.chunks_exact(count));
        for (later, wave) in waves.iter().enumerate() {
            let row: Harmonics = std::array::from_fn(|b| (0..wave.len()).map(|a| wave[a] * form[a][b]).sum());
            let origins = &waves[..plan.layout.pairs.origins.min(later + 1)];
            for (origin, (total, entry)) in origins.iter().zip(&mut entries) {
                let factor: f64 = row.iter().zip(origin).map(|(weight, wave)| weight * wave).sum();
                total.iter_mut().zip(entry).for_each(|(total, value)| *total += factor * value);
            }
        }
    }
}

/// For each row of the weights, the sum over the columns of `sites`; and a factor that is still to be applied.
fn weighted_sums<'a>(weights: &[f64], sites: MatRef<'a, f64>, cancel: Cancel) -> Option<(Cow<'a, [f64]>, f64)> {
    if let (&[weight], Some(only)) = (weights, sites.col(0).try_as_col_major()) {
        return Some((Cow::Borrowed(only.as_slice()), weight));
    }
    let (length, count) = sites.shape();
    let mut sums = vec![0.0; length * weights.len() / count];
    for (sums, weights) in sums.chunks_mut(ROWS_AT_ONCE * length).zip(weights.chunks(ROWS_AT_ONCE * count)) {
        proceed(cancel)?;
        let weights = MatRef::from_column_major_slice(weights, count, weights.len() / count);
        let sums = MatMut::from_column_major_slice_mut(sums, length, weights.ncols());
        matmul(sums, Accum::Replace, sites, weights, 1.0, Par::Seq);
    }
    Some((Cow::Owned(sums), 1.0))
}
