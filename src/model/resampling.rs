//! From the grid points to the evenly spaced times of a result.
//!
//! In the turning frame a correlation is continuous, and smooth between two edges. So each time takes the polynomial
//! through the nearest points of its own stretch.

use super::grid::Grid;

pub const MOST_POINTS: usize = 6;

/// For each time, the first of the points that it draws on, and their weights.
#[derive(Debug, Clone)]
pub struct Resampling(Vec<(usize, Vec<f64>)>);

impl Resampling {
    pub fn new(grid: &Grid, times: &[f64]) -> Self {
        let at = |&time: &f64| {
            let index =
                grid.stretches.partition_point(|&(last, _)| grid.times[last] < time).min(grid.stretches.len() - 1);
            let (start, (end, step)) =
                (index.checked_sub(1).map_or(0, |before| grid.stretches[before].0), grid.stretches[index]);
            let place = (time - grid.times[start]) / step;
            if (place - place.round()).abs() <= 1e-6 {
                return (start + place.round() as usize, vec![1.0]);
            }
            let count = MOST_POINTS.min(end - start + 1);
            let first = (place as usize + 1).saturating_sub(count / 2).min(end - start + 1 - count);
            let lagrange = |own: usize| {
                let factor = |other: usize| (place - (first + other) as f64) / (own as f64 - other as f64);
                (0..count).filter(|&other| other != own).map(factor).product()
            };
            (start + first, (0..count).map(lagrange).collect())
        };
        Self(times.iter().map(at).collect())
    }

    /// The points and weights of the time with this index.
    pub fn weights(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.0[index].0..).zip(self.0[index].1.iter().copied())
    }

    /// Appends the values at the result's times to `resampled`. Each point has `count` numbers.
    pub fn apply(&self, values: &[f64], count: usize, resampled: &mut Vec<f64>) {
        for index in 0..self.0.len() {
            let number =
                |part| self.weights(index).map(|(point, weight)| weight * values[point * count + part]).sum::<f64>();
            resampled.extend((0..count).map(number));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::grid::even_times;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn cubics_with_a_kink_at_the_edge_are_exact(edge in 0.01..0.99_f64, counts in [3..9_usize, 3..9_usize], steps in 1..40_usize) {
            let curve = |time: f64| (time - edge).abs() + time.powi(3);
            let (grid, times, mut found) = (Grid::uneven(&[0.0, edge, 1.0], counts), even_times(1.0, steps), Vec::new());
            Resampling::new(&grid, &times).apply(&Vec::from_iter(grid.times.iter().copied().map(curve)), 1, &mut found);
            prop_assert!(times.iter().zip(found).all(|(&time, found)| (found - curve(time)).abs() < 2e-6));
        }
    }
}
