//! One term of the network: whom it sums over, and how it maps their correlation to moments.

use std::borrow::Cow;

use crate::geometry::network::Term;
use crate::model::pairs::Pairs;
use crate::model::timeline::Frame;
use crate::solver::plan::Plan;
use crate::tensor::Tensor;

/// A term's weights from the sites whose species turns with this frame.
pub fn weights_in_frame<'a>(plan: &Plan, term: &'a Term, frame: usize) -> Cow<'a, [f64]> {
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

pub fn add_term(plan: &Plan, term: &Term, frame: &Frame, factor: f64, neighbours: &[f64], moments: &mut [f64]) {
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
    let entry = |p: usize, q: usize| layout.entry(neighbours, nodes[p], nodes[q]);
    add_turned(plan, term, frame, factor, plan.needs.nodes, entry, moments);
}

/// `entry` gives the neighbours' g̃ at a pair of nodes.
pub fn add_turned<'a>(
    plan: &Plan,
    term: &Term,
    frame: &Frame,
    factor: f64,
    pairs: Pairs,
    entry: impl Fn(usize, usize) -> &'a [f64],
    moments: &mut [f64],
) {
    let mut part = vec![0.0; plan.symmetry.component_count()];
    for ((p, q), moments) in pairs.iter().zip(moments.chunks_mut(part.len())) {
        let g = plan.layout.estimate.expand(entry(p, q));
        plan.symmetry.project(&term.map.apply(&(frame.at_nodes[p] * g * frame.at_nodes[q].transpose())), &mut part);
        moments.iter_mut().zip(&part).for_each(|(moment, part)| *moment += factor * part);
    }
}
