//! Carries a correlation between two timelines that have the same segments, but other steps in them.
//!
//! To a finer segment, values are interpolated. To a coarser one they are fitted by least squares, with the same
//! interpolation. That keeps a smooth curve as it is, and a fast one's integral against any smooth curve. Both are
//! linear, G → P G Pᵀ, so a covariance stays positive semidefinite.

use faer::linalg::matmul::matmul;
use faer::prelude::SolveLstsq;
use faer::{Accum, Mat, MatRef, Par};

use super::grid::{Grid, even_times};
use super::pairs::Pairs;
use super::resampling::Resampling;
use super::timeline::{Segment, Timeline};

/// The numbers in an entry of a correlation without any symmetry: its rows in turn.
const COMPONENTS: usize = 9;

/// P, from the points of one timeline to the points or the nodes of another.
pub struct Transfer {
    /// For each segment: its first row, its first column and its block.
    blocks: Vec<(usize, usize, Mat<f64>)>,
    from: Pairs,
    to: Pairs,
}

impl Transfer {
    pub fn to_nodes(from: &Timeline, to: &Timeline) -> Self {
        Self::new(from, to, to.nodes.len(), |node| node)
    }

    pub fn to_points(from: &Timeline, to: &Timeline) -> Self {
        Self::new(from, to, to.points(), |node| to.nodes[node])
    }

    fn new(from: &Timeline, to: &Timeline, rows: usize, row_of: impl Fn(usize) -> usize) -> Self {
        let block = |(given, wanted): (&Segment, &Segment)| {
            let matrix = between(given.nodes.len() - 1, wanted.nodes.len() - 1);
            (row_of(wanted.nodes.start), from.nodes[given.nodes.start], matrix)
        };
        let blocks = from.segments.iter().zip(&to.segments).map(block).collect();
        Self { blocks, from: Pairs::all(from.points()), to: Pairs::all(rows) }
    }

    /// The numbers in a correlation that has been carried over.
    pub fn length(&self) -> usize {
        COMPONENTS * self.to.len()
    }

    /// Adds P G Pᵀ to `sums`. Both hold all pairs of times.
    pub fn add(&self, correlation: &[f64], sums: &mut [f64]) {
        let size = self.from.count;
        // G^{ba} is the transpose of G^{ab}.
        for (ab, ba) in (0..3).flat_map(|a| (0..=a).map(move |b| (3 * a + b, 3 * b + a))) {
            let whole = Mat::from_fn(size, size, |row, column| match row >= column {
                true => correlation[COMPONENTS * self.from.index(row, column) + ab],
                false => correlation[COMPONENTS * self.from.index(column, row) + ba],
            });
            let carried = self.times(self.times(whole.transpose()).transpose());
            for ((later, earlier), sums) in self.to.iter().zip(sums.chunks_mut(COMPONENTS)) {
                sums[ab] += carried[(later, earlier)];
                if ab != ba {
                    sums[ba] += carried[(earlier, later)];
                }
            }
        }
    }

    /// P M, where M has a row for each point.
    pub fn times(&self, matrix: MatRef<f64>) -> Mat<f64> {
        let mut product = Mat::zeros(self.to.count, matrix.ncols());
        for (row, column, block) in &self.blocks {
            let given = matrix.subrows(*column, block.ncols());
            matmul(product.subrows_mut(*row, block.nrows()), Accum::Replace, block, given, 1.0, Par::Seq);
        }
        product
    }
}

/// From the ends of `given` equal steps to those of `wanted` ones.
fn between(given: usize, wanted: usize) -> Mat<f64> {
    if wanted >= given {
        return interpolation(given, wanted);
    }
    // The roots of the trapezoidal rule's weights.
    let weight = |row: usize| if row.is_multiple_of(given) { 0.5_f64.sqrt() } else { 1.0 };
    let curves = interpolation(wanted, given);
    let weighted = Mat::from_fn(given + 1, wanted + 1, |row, column| weight(row) * curves[(row, column)]);
    let values = Mat::from_fn(given + 1, given + 1, |row, column| if row == column { weight(row) } else { 0.0 });
    weighted.qr().solve_lstsq(values)
}

fn interpolation(given: usize, wanted: usize) -> Mat<f64> {
    let resampling = Resampling::new(&Grid::even(1.0, given, &[]), &even_times(1.0, wanted));
    let mut matrix = Mat::zeros(wanted + 1, given + 1);
    for row in 0..=wanted {
        resampling.weights(row).for_each(|(column, weight)| matrix[(row, column)] = weight);
    }
    matrix
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// G^{ab}(t, s) = f_a(t) f_b(s), with cubics that have a kink at the edge.
    fn correlation(times: &[f64]) -> Vec<f64> {
        let curve = |axis: usize, time: f64| (time - 0.4).abs() + (time + axis as f64).powi(1 + axis as i32);
        let entry = |(later, earlier): (usize, usize)| {
            (0..COMPONENTS).map(move |part| curve(part / 3, times[later]) * curve(part % 3, times[earlier]))
        };
        Pairs::all(times.len()).iter().flat_map(entry).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn smooth_correlations_are_kept_both_ways(given in [3..20_usize, 3..20_usize], wanted in [3..20_usize, 3..20_usize]) {
            let [from, to] = [given, wanted].map(|counts| Timeline::new(&[], &Grid::uneven(&[0.0, 0.4, 1.0], counts), 0.0));
            let at_nodes = Vec::from_iter(to.nodes.iter().map(|&point| to.times[point]));
            for (transfer, times) in [(Transfer::to_nodes(&from, &to), &at_nodes), (Transfer::to_points(&from, &to), &to.times)] {
                let mut found = vec![0.0; transfer.length()];
                transfer.add(&correlation(&from.times), &mut found);
                prop_assert!(found.iter().zip(correlation(times)).all(|(found, expected)| (found - expected).abs() < 1e-8));
            }
        }
    }

    #[test]
    fn a_wave_at_the_rate_of_the_coarse_steps_does_not_fold_back() {
        let wave = Mat::from_fn(201, 1, |row, _| (std::f64::consts::TAU * row as f64 / 10.0).cos());
        let coarse = between(200, 20) * wave;
        // The ends ring, since they hold the cut-off part of a period.
        assert!((7..=13).all(|row| coarse[(row, 0)].abs() < 0.02), "{coarse:?}");
    }
}
