//! What the error bars of a thermal result leave out.

use super::magnet::{Magnet, mean};
use super::setup::slice_error;
use super::state::Site;
use crate::config::numerics::REPLICAS;
use crate::local::seam::Layout;
use crate::record::curve::mean_and_error;

/// With fewer effective samples in a replica, the bias of its ratios passes a third of the error bar.
const FEWEST_EFFECTIVE: f64 = 150.0;
/// Above this share, a ratio is as good as a plain mean.
const EQUAL_WEIGHTS: f64 = 0.999;
/// Below this share, rare samples that were never drawn may matter.
const SMALLEST_SHARE: f64 = 0.01;
/// That of single precision, over all slices.
const ROUNDING: f64 = 1e-6;
/// A stiffness within this of zero marks a transition.
const NEAR_ZERO: f64 = 0.05;

pub fn of_weights(replicas: &[Vec<Site>], samples: u64) -> Option<String> {
    let share = replicas.iter().flatten().map(|site| site.effective_share).fold(1.0, f64::min);
    let effective = share * samples as f64 / REPLICAS as f64;
    ((effective < FEWEST_EFFECTIVE && share < EQUAL_WEIGHTS) || share < SMALLEST_SHARE).then(|| {
        format!(
            "do not trust the error bars: in one replica, only {effective:.0} of {} samples carry the weight; {}",
            samples / REPLICAS as u64,
            if share < SMALLEST_SHARE { "raise the temperature" } else { "raise sampling.samples" }
        )
    })
}

pub fn of_slices(magnet: &Magnet, layout: &Layout, replicas: &[Vec<Site>], allowed_error: f64) -> Option<String> {
    let (step, slices) = (layout.timeline.step(), layout.timeline.steps());
    let (_, errors) = mean_and_error(replicas.iter().map(|sites| sites[0].connected[slices / 2]));
    let bound = slice_error(magnet, step * slices as f64, step);
    (bound > errors.max().max(allowed_error).max(ROUNDING)).then(|| {
        format!(
            "{slices} slices can move g and the magnetisation by up to {bound:.0e}, which the error bars leave out; \
             that falls with the square of time.steps"
        )
    })
}

/// Whether the solution is unstable against an order that it was not allowed to take.
pub fn of_order(magnet: &Magnet, layout: &Layout, replicas: &[Vec<Site>]) -> Vec<String> {
    let average =
        |value: &dyn Fn(&[Site]) -> f64| replicas.iter().map(|sites| value(sites)).sum::<f64>() / replicas.len() as f64;
    let stiffness = |axis: usize, pattern: usize| average(&|sites| magnet.stiffness(layout, sites, axis)[pattern]);
    let glass = |axis: usize| {
        average(&|sites| mean(sites, |site| site.susceptibility(layout, axis))).powi(2) * magnet.coupling(axis).square
    };
    let (has_sublattices, may_stagger) = (replicas[0].len() == 2, !magnet.has_random_signs);
    let (is_seeded, is_magnetised) = (magnet.order_seed > 0.0, magnet.is_magnetised());
    let softest = if has_sublattices { stiffness(2, 0).min(stiffness(2, 1)) } else { stiffness(2, 0) };
    let doubts = [
        (
            !is_magnetised && stiffness(2, 0) < 0.0,
            "this solution is unstable against ferromagnetic order; set thermal.order_seed = 0.25 to find that",
        ),
        (
            may_stagger && !(has_sublattices && is_seeded) && stiffness(2, 1) < 0.0,
            "on a bipartite lattice this solution is unstable against antiferromagnetic order; set \
             thermal.sublattices = 2 to find that",
        ),
        (
            is_magnetised && softest < NEAR_ZERO,
            "this is near a transition, where the magnetisation settles slowly and its error bar may be too small; \
             compare runs from two values of thermal.order_seed",
        ),
        (
            stiffness(0, 0).min(if may_stagger { stiffness(0, 1) } else { 1.0 }) < softest.min(0.0) - NEAR_ZERO,
            "this solution is unstable against order across z, as in an easy plane or a spin flop; only order along \
             z is solved for",
        ),
        (
            (magnet.has_random_signs || magnet.along.sum == 0.0) && glass(0).max(glass(2)) > 1.0,
            "J₂χ is past 1, where a real sample freezes into a spin glass; the theory leaves that out",
        ),
    ];
    doubts.into_iter().filter(|(holds, _)| *holds).map(|(_, doubt)| doubt.into()).collect()
}
