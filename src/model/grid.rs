//! The times at which the spins are followed.

/// Stretches of equal steps. The applied field may jump only where two of them meet.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Grid {
    pub times: Vec<f64>,
    /// The last point of each stretch, and its step.
    pub stretches: Vec<(usize, f64)>,
}

impl Grid {
    /// Equal steps throughout. The `edges` must lie on grid points.
    pub fn even(last_time: f64, steps: usize, edges: &[f64]) -> Self {
        let step = last_time / steps as f64;
        let mut ends: Vec<usize> = edges.iter().map(|time| (time / step).round() as usize).chain([steps]).collect();
        ends.sort_unstable();
        ends.dedup();
        let stretches = ends.into_iter().filter(|&end| end > 0).map(|end| (end, step)).collect();
        Self { times: even_times(last_time, steps), stretches }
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
