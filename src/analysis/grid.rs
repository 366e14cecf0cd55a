//! Interpolation on a result's even time grid.
//!
//! It is polynomial in U(t)ᵀ g(t), which is slow and has no jumps, and it stays between the edges of pulses and drives,
//! where that curve has kinks.

use super::applied::{Reach, Source};
use super::rotation::Rotation;
use crate::config::control::Waveform;
use crate::record::Record;
use crate::tensor::Tensor;

/// Points on each side of an interval, where there is room.
const WIDEST_REACH: i64 = 10;
/// Points in a lopsided stencil. More would amplify the noise.
const FEWEST_POINTS: i64 = 10;
/// Points from which the curve is continued to an edge between the grid points.
const CONTINUED_POINTS: i64 = 6;
/// Times closer than this share of a step are the same time.
const ON_GRID: f64 = 1e-7;

#[derive(Debug, Clone)]
pub struct Grid {
    pub step: f64,
    pub steps: usize,
    pub rotation: Rotation,
    /// U at each point.
    turns: Vec<Tensor>,
    /// In steps, rising.
    edges: Vec<f64>,
    /// The edges at which U(t)ᵀ g(t) jumps, since only some of the chosen spins are turned.
    jumps: Vec<f64>,
    /// Whether g(−t) = g(t)ᵀ continues the curve smoothly.
    is_mirrored: bool,
    /// Whether a drive that U leaves out turns the spins too far in a step.
    is_outrun: bool,
}

/// A value between the grid points, as a sum over those nearby.
pub struct Stencil {
    first: i64,
    weights: Vec<f64>,
    turn: Tensor,
    /// Whether the grid has enough points there.
    pub is_resolved: bool,
}

/// U(t)ᵀ g(t) at the grid points, from [`WIDEST_REACH`] points before t = 0.
pub struct Slow(Vec<Tensor>);

impl Stencil {
    pub fn apply(&self, slow: &Slow) -> Tensor {
        let nearby = &slow.0[(self.first + WIDEST_REACH) as usize..];
        self.turn * nearby.iter().zip(&self.weights).map(|(value, weight)| value * *weight).sum::<Tensor>()
    }
}

impl Grid {
    pub fn new(record: &Record, sources: &[Source]) -> Self {
        let steps = record.time.len() - 1;
        let step = record.time[steps] / steps as f64;
        let snap =
            |position: f64| if (position - position.round()).abs() < ON_GRID { position.round() } else { position };
        let in_steps = |times: Vec<f64>| {
            let mut positions: Vec<_> = times.iter().map(|time| snap(time / step)).collect();
            positions.sort_by(f64::total_cmp);
            positions
        };
        let partial = sources.iter().filter(|source| source.reach == Reach::Some);
        let kicks = partial.flat_map(|source| &source.pulses).filter(|pulse| pulse.duration < step);
        let outruns = |source: &Source| {
            let is_followed = |waveform: &Waveform| source.reach == Reach::All && *waveform == Waveform::Constant;
            let drive =
                source.drive.iter().filter(|drive| source.reach != Reach::None && !is_followed(&drive.waveform));
            drive.into_iter().any(|drive| drive.amplitude.abs() * step > 2.0)
        };
        let is_spinning = record.cycle.is_some() || record.config.contains("[spinning]");
        // Nothing precesses in imaginary time.
        let larmor_frequency = if record.is_thermal { 0.0 } else { record.larmor_frequency };
        let rotation = Rotation::new(larmor_frequency, sources, ON_GRID * step);
        Self {
            step,
            steps,
            turns: (0..=steps).map(|point| rotation.at(point as f64 * step)).collect(),
            rotation,
            edges: in_steps(sources.iter().flat_map(Source::edges).collect()),
            jumps: in_steps(kicks.flat_map(|pulse| [pulse.start, pulse.start + pulse.duration]).collect()),
            is_mirrored: sources.is_empty() && !record.is_thermal && !is_spinning,
            is_outrun: sources.iter().any(outruns),
        }
    }

    /// For a curve that does not obey g(−t) = g(t)ᵀ.
    pub fn without_mirror(self) -> Self {
        Self { is_mirrored: false, ..self }
    }

    /// The grid point at or before a time, and the share of a step from there.
    pub fn locate(&self, time: f64) -> (usize, f64) {
        let position = (time / self.step).clamp(0.0, self.steps as f64);
        let point = (position + ON_GRID).floor();
        (point as usize, if position - point < ON_GRID { 0.0 } else { position - point })
    }

    pub fn slow(&self, g: &[Tensor]) -> Slow {
        let mirrored = |point: usize| self.turns[point] * g[point].transpose();
        let before = (1..=WIDEST_REACH as usize).rev().map(|point| mirrored(point.min(self.steps)));
        Slow(before.chain(self.turns.iter().zip(g).map(|(turn, g)| turn.tr_mul(g))).collect())
    }

    /// g(t) = U(t) Σ_j L_j(t) U(t_j)ᵀ g(t_j), with L_j the Lagrange polynomials.
    pub fn stencil(&self, time: f64) -> Stencil {
        let (left, share) = self.locate(time);
        if share == 0.0 {
            return Stencil { first: left as i64, weights: vec![1.0], turn: self.turns[left], is_resolved: true };
        }
        let (left, position) = (left as i64, left as f64 + share);
        let ([lowest, highest], is_whole) = self.smooth_points(position);
        let available = highest - lowest + 1;
        let count = if (lowest..highest).contains(&left) {
            (2 * (left + 1 - lowest).min(highest - left).min(WIDEST_REACH)).max(FEWEST_POINTS).min(available)
        } else {
            CONTINUED_POINTS.min(available)
        };
        // With no curve to follow between two edges, a straight line across them is the least harm.
        let is_bridged = available < 1 || (available == 1 && self.jumps.is_empty());
        let (first, count) =
            if is_bridged { (left, 2) } else { ((left + 1 - count / 2).clamp(lowest, highest + 1 - count), count) };
        let weight = |point: i64| {
            let others = (first..first + count).filter(|&other| other != point);
            others.map(|other| ((left - other) as f64 + share) / (point - other) as f64).product()
        };
        Stencil {
            first,
            weights: (first..first + count).map(weight).collect(),
            turn: self.rotation.at(time),
            is_resolved: (available >= 4 || is_whole) && !self.is_outrun,
        }
    }

    /// The first and last point of the smooth stretch round a position, and whether they are its very ends.
    fn smooth_points(&self, position: f64) -> ([i64; 2], bool) {
        let next = self.edges.partition_point(|&edge| edge <= position + ON_GRID);
        let earliest = if self.is_mirrored { -WIDEST_REACH.min(self.steps as i64) as f64 } else { 0.0 };
        let start = next.checked_sub(1).map_or(earliest, |before| self.edges[before]);
        let end = self.edges.get(next).map_or(f64::INFINITY, |&edge| edge).min(self.steps as f64);
        // The stored value is the one after a pulse, except at t = 0.
        let jumps_at = |edge: f64| edge.fract() == 0.0 && self.jumps.binary_search_by(|at| at.total_cmp(&edge)).is_ok();
        let lowest = start.ceil() as i64 + i64::from(start == 0.0 && jumps_at(start));
        let highest = end.floor() as i64 - i64::from(jumps_at(end));
        ([lowest, highest], lowest as f64 == start && highest as f64 == end)
    }
}

/// The three-point Gauss–Legendre rule on [0, 1], as nodes and weights.
pub const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::analysis::applied::sources;
    use crate::analysis::fixtures::{gaussian, hahn_echo, record};

    fn largest_miss(coarse: &Record, fine: &Record) -> f64 {
        let grid = Grid::new(coarse, &sources(coarse, &[]).unwrap());
        let slow = grid.slow(&coarse.g);
        let miss = |(&t, g): (&f64, &Tensor)| (grid.stencil(t).apply(&slow) - g).amax();
        fine.time.iter().zip(&fine.g).map(miss).fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn a_coarse_grid_in_any_field_gives_the_fine_one(field in -200.0..200.0, sigma in 1.4..2.0) {
            let on = |steps| record(12.0, steps, field, gaussian(sigma));
            prop_assert!(largest_miss(&on(24), &on(317)) < 1e-6);
        }

        #[test]
        fn a_pulse_leaves_both_sides_smooth(field in -20.0..20.0, at in prop::sample::select(vec![0.0, 4.0, 6.0, 12.0])) {
            let on = |steps| hahn_echo(12.0, steps, at, field);
            prop_assert!(largest_miss(&on(24), &on(240)) < 1e-6);
        }

        #[test]
        fn a_pulse_between_the_points_leaves_both_sides_smooth(field in -20.0..20.0, at in 3.0..9.0) {
            let on = |steps| hahn_echo(12.0, steps, at, field);
            prop_assert!(largest_miss(&on(64), &on(317)) < 1e-6);
        }
    }

    #[test]
    fn a_steady_drive_may_turn_many_times_in_a_step() {
        let on = |steps| {
            let mut record = record(12.0, steps, 0.0, gaussian(4.0));
            for (g, time) in record.g.iter_mut().zip(&record.time) {
                *g = nalgebra::Rotation3::new(nalgebra::Vector3::new(40.0, 0.0, 30.0) * *time) * *g;
            }
            record.config += "[[drive]]\namplitude = 40\naxis = 'x'\n";
            Record { larmor_frequency: 30.0, ..record }
        };
        assert!(largest_miss(&on(24), &on(317)) < 1e-6);
    }

    #[test]
    fn a_single_step_still_interpolates() {
        let on = |steps| record(1.0, steps, 3.0, |t| 1.0 - t * t);
        assert!(largest_miss(&on(1), &on(10)) < 1e-15);
    }
}
