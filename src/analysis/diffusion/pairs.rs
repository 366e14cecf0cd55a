//! The pairs that exchange fastest.

use serde::Serialize;

use super::walk::Walk;
use crate::geometry::jumps::Jump;
use crate::record::curve::mean_and_error;
use crate::tensor::Tensor;

const MOST_PAIRS: usize = 10;
/// Pairs count as the same within this share.
const TOLERANCE: f64 = 1e-6;

/// It stands for all pairs of the same two sites, distance and coupling.
#[derive(Debug, Clone, Serialize)]
pub struct Pair {
    /// In the geometry's own order, through all realisations.
    pub spins: [usize; 2],
    pub sites: [usize; 2],
    /// `None` without positions.
    pub distance: Option<f64>,
    /// |d| in d (S_z S_z − ½ S_x S_x − ½ S_y S_y), or twice the transverse coupling of another model.
    pub coupling: f64,
    pub rate: f64,
    pub rate_error: f64,
    /// The rate over the width of the lines. The golden rule needs it small.
    pub rate_over_width: f64,
}

impl Pair {
    fn is_like(&self, other: &Self) -> bool {
        let are_close = |a: f64, b: f64| (a - b).abs() <= TOLERANCE * a.abs();
        self.sites == other.sites
            && are_close(self.coupling, other.coupling)
            && are_close(self.distance.unwrap_or(0.0), other.distance.unwrap_or(0.0))
    }
}

/// Adds the walk's pairs to the `strongest`. Its spins count from `first_spin`, and `length` is its unit of length.
pub fn gather(walk: &Walk, first_spin: usize, length: f64, strongest: &mut Vec<Pair>) {
    for from in 0..walk.sites.len() {
        let factors = walk.rate_factors(from, 0);
        walk.jumps.for_each(from, |Jump { to, offset, coupling, .. }| {
            let (rate, sites) = (coupling * coupling * factors[to], [walk.sites[from], walk.sites[to]]);
            if sites[0] > sites[1] || rate <= strongest.get(MOST_PAIRS - 1).map_or(0.0, |weakest| weakest.rate) {
                return;
            }
            let batches =
                Vec::from_iter((1..walk.line(from).estimate_count()).map(|batch| walk.rate_factor(from, to, batch)));
            let pair = Pair {
                spins: [from, to].map(|member| first_spin + walk.jumps.members[member]),
                sites,
                distance: walk.jumps.has_positions().then(|| offset.norm() * length),
                coupling: 2.0 * coupling.abs(),
                rate,
                rate_error: coupling * coupling * standard_error(&batches),
                rate_over_width: rate * walk.line(from).memory(walk.line(to)),
            };
            if !strongest.iter().any(|known| known.is_like(&pair)) {
                strongest.insert(strongest.partition_point(|known| known.rate >= rate), pair);
                strongest.truncate(MOST_PAIRS);
            }
        });
    }
}

fn standard_error(values: &[f64]) -> f64 {
    mean_and_error(values.iter().map(|&value| Tensor::repeat(value))).1.m11
}
