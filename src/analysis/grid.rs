//! Interpolation on a result's even time grid.
//!
//! It is polynomial in the rotating frame, where the curve is slow, and never reaches across the edge of a pulse or drive.

use std::collections::BTreeMap;

use nalgebra::{Rotation3, Vector3};

use crate::config::Config;
use crate::error::Result;
use crate::record::Record;
use crate::tensor::Tensor;
use crate::tensor::about_z;

/// Points on each side of an interval, where there is room.
const WIDEST_REACH: i64 = 10;
/// Points in a lopsided stencil. More would amplify the noise.
const FEWEST_POINTS: i64 = 10;
/// Times closer than this share of a step are the same time.
const ON_GRID: f64 = 1e-7;

#[derive(Debug, Clone)]
pub struct Grid {
    pub step: f64,
    pub steps: usize,
    larmor_frequency: f64,
    /// The points at which g has a kink or a jump, with the rotation that instantaneous pulses make there.
    edges: BTreeMap<i64, Tensor>,
}

/// A value between the grid points, as a sum over those nearby.
pub struct Stencil(Vec<(i64, Tensor)>);

impl Stencil {
    pub fn apply(&self, g: &[Tensor]) -> Tensor {
        // g(−t) = g(t)ᵀ.
        let at = |point: i64| if point < 0 { g[-point as usize].transpose() } else { g[point as usize] };
        self.0.iter().map(|(point, weight)| weight * at(*point)).sum()
    }
}

impl Grid {
    pub fn of(record: &Record) -> Result<Self> {
        let steps = record.time.len() - 1;
        let step = record.time[steps] / steps as f64;
        let point = |time: f64| (time / step).round() as i64;
        let mut edges = BTreeMap::new();
        if let Some(control) = control_of(record)? {
            let pulses = control.pulses.iter().flat_map(|pulse| [pulse.start, pulse.start + pulse.duration]);
            let drives = control.drives.iter().flat_map(|drive| [drive.start, drive.end]);
            edges.extend(pulses.chain(drives).chain([0.0]).map(|time| (point(time), Tensor::identity())));
            for pulse in control.pulses.iter().filter(|pulse| pulse.duration == 0.0) {
                let rotation = Rotation3::new(Vector3::from(pulse.axis) * pulse.angle);
                edges.entry(point(pulse.start)).and_modify(|jump| *jump = rotation * *jump);
            }
        }
        Ok(Self { step, steps, larmor_frequency: record.larmor_frequency, edges })
    }

    /// For a curve that does not obey g(−t) = g(t)ᵀ.
    pub fn without_mirror(mut self) -> Self {
        self.edges.entry(0).or_insert_with(Tensor::identity);
        self
    }

    pub fn last_time(&self) -> f64 {
        self.step * self.steps as f64
    }

    /// The grid point at or before a time, and the share of a step from there.
    pub fn locate(&self, time: f64) -> (usize, f64) {
        let position = (time / self.step).clamp(0.0, self.steps as f64);
        let point = (position + ON_GRID).floor();
        (point as usize, if position - point < ON_GRID { 0.0 } else { position - point })
    }

    /// g(t) = Σ_j L_j(t) R_z(γB (t − t_j)) g(t_j), with L_j the Lagrange polynomials.
    pub fn stencil(&self, time: f64) -> Stencil {
        let (left, share) = self.locate(time);
        let (left, steps) = (left as i64, self.steps as i64);
        if share == 0.0 {
            return Stencil(vec![(left, Tensor::identity())]);
        }
        let (before, after) = (self.edges.range(..=left).next_back(), self.edges.range(left + 1..).next());
        let (lowest, highest) = (before.map_or(-steps, |edge| *edge.0), after.map_or(steps, |edge| *edge.0).min(steps));
        let reach = (left + 1 - lowest).min(highest - left).min(WIDEST_REACH);
        let count = (2 * reach).max(FEWEST_POINTS).min(highest - lowest + 1);
        let first = (left + 1 - count / 2).clamp(lowest, highest + 1 - count);
        let offset = |point: i64| (left - point) as f64 + share;
        let term = |point: i64| {
            let others = (first..first + count).filter(|&other| other != point);
            let weight: f64 = others.map(|other| offset(other) / (point - other) as f64).product();
            // The stored value is the one after a pulse, except at t = 0.
            let same_side = match (before, after) {
                (Some((0, jump)), _) if point == 0 => *jump,
                (_, Some((&edge, jump))) if point == edge => jump.transpose(),
                _ => Tensor::identity(),
            };
            (point, about_z(self.larmor_frequency * self.step * offset(point)) * same_side * weight)
        };
        Stencil((first..first + count).map(term).collect())
    }
}

/// The pulses and drives of a result, read without the rest of its config, which may name files that are gone.
fn control_of(record: &Record) -> Result<Option<Config>> {
    let mut table: toml::Table = record.config.parse().unwrap_or_default();
    if !table.contains_key("pulse") && !table.contains_key("drive") {
        return Ok(None);
    }
    table.retain(|name, _| ["time", "pulse", "drive"].contains(&name));
    Config::from_toml(&format!("[model]\nkind = \"ising\"\ncoupling = 0\n{table}")).map(Some)
}

/// The three-point Gauss–Legendre rule on [0, 1], as nodes and weights.
pub const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::analysis::fixtures::{gaussian, hahn_echo, record};

    fn largest_miss(coarse: &Record, fine: &Record) -> f64 {
        let grid = Grid::of(coarse).unwrap();
        let miss = |(&t, g): (&f64, &Tensor)| (grid.stencil(t).apply(&coarse.g) - g).amax();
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
    }

    #[test]
    fn a_single_step_still_interpolates() {
        let on = |steps| record(1.0, steps, 3.0, |t| 1.0 - t * t);
        assert!(largest_miss(&on(1), &on(10)) < 1e-15);
    }
}
