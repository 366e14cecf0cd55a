//! The times at which the spins are followed.

use std::ops::Range;

use crate::config::control::TIME_TOLERANCE;

/// Stretches of equal steps. The applied field may jump only where two of them meet.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Grid {
    pub times: Vec<f64>,
    /// The last point of each stretch, and its step.
    pub stretches: Vec<(usize, f64)>,
    /// The points of the first cycle, if all that follows repeats it. The next cycle starts at the range's end.
    pub cycle: Option<Range<usize>>,
}

impl Grid {
    /// Equal steps throughout. The `edges` must lie on grid points.
    pub fn even(last_time: f64, steps: usize, edges: &[f64]) -> Self {
        let step = last_time / steps as f64;
        let mut ends: Vec<usize> = edges.iter().map(|time| (time / step).round() as usize).chain([steps]).collect();
        ends.sort_unstable();
        ends.dedup();
        let stretches = ends.into_iter().filter(|&end| end > 0).map(|end| (end, step)).collect();
        Self { times: even_times(last_time, steps), stretches, cycle: None }
    }

    /// `counts[k]` equal steps from `edges[k]` to the next edge.
    pub fn uneven(edges: &[f64], counts: impl IntoIterator<Item = usize>) -> Self {
        let mut grid = Self { times: vec![edges[0]], stretches: Vec::new(), cycle: None };
        for (pair, count) in edges.windows(2).zip(counts) {
            let step = (pair[1] - pair[0]) / count as f64;
            grid.times.extend((1..count).map(|index| pair[0] + index as f64 * step).chain([pair[1]]));
            grid.stretches.push((grid.steps(), step));
        }
        grid
    }

    /// Makes all from the time `start` on a cycle, and repeats it until there are so many `cycles`.
    pub fn repeated(mut self, start: f64, cycles: usize) -> Self {
        let (first, end) = (self.nearest_point(start), self.steps());
        let (period, stretches) = (self.times[end] - self.times[first], self.stretches.clone());
        for cycle in 1..cycles {
            (first + 1..=end).for_each(|point| self.times.push(self.times[point] + cycle as f64 * period));
            let own = stretches.iter().filter(|(last, _)| *last > first);
            self.stretches.extend(own.map(|&(last, step)| (last + cycle * (end - first), step)));
        }
        Self { cycle: Some(first..end), ..self }
    }

    pub fn steps(&self) -> usize {
        self.times.len() - 1
    }

    pub fn nearest_point(&self, time: f64) -> usize {
        let after = self.times.partition_point(|&own| own < time).clamp(1, self.steps());
        after - usize::from(time - self.times[after - 1] < self.times[after] - time)
    }
}

pub fn even_times(last_time: f64, steps: usize) -> Vec<f64> {
    (0..=steps).map(|point| last_time * (point as f64 / steps as f64)).collect()
}

/// The distinct times from 0 to `last_time`, both included, in order.
pub fn tidy_edges(mut edges: Vec<f64>, last_time: f64) -> Vec<f64> {
    let tolerance = 10.0 * TIME_TOLERANCE * last_time;
    edges.retain(|edge| (tolerance..last_time - tolerance).contains(edge));
    edges.extend([0.0, last_time]);
    edges.sort_by(f64::total_cmp);
    edges.dedup_by(|later, earlier| *later - *earlier <= tolerance);
    edges
}

/// An edge this close to one of a window's even times lies on it.
pub fn slack(last_time: f64, step: f64) -> f64 {
    (1e-6 * last_time).min(1e-3 * step)
}
