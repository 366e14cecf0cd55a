//! The time grid, and the stretches of time in which the Hamiltonian is constant.

use std::ops::Range;

use nalgebra::{Matrix3, Vector3};

use crate::config::Config;
use crate::config::control::{Drive, Pulse, TIME_TOLERANCE, Waveform};
use crate::geometry::sites::Nucleus;

const MOST_AUTOMATIC_STEPS: f64 = 10_000.0;

/// J₂ of the Heisenberg model, and its like for the others, from the bonds of so many `sites`.
pub fn typical_coupling<'a>(tensors: impl Iterator<Item = &'a Matrix3<f64>>, sites: f64) -> f64 {
    (tensors.map(Matrix3::norm_squared).sum::<f64>() / (3.0 * sites)).sqrt()
}

/// The grid of the config, or one fine enough to draw the decay at the rate `coupling` and each precession.
pub fn time_grid(config: &Config, coupling: f64, field: f64, nuclei: &[Nucleus]) -> Vec<f64> {
    let last = config.time.max;
    let steps = config.time.steps.unwrap_or_else(|| {
        let largest = |of: fn(&Nucleus) -> f64| nuclei.iter().map(of).fold(0.0, f64::max);
        let coupling = coupling * largest(|own| 4.0 * own.variance()).sqrt();
        let noise = largest(|own| own.noise_variance.into_iter().fold(0.0, f64::max)).sqrt();
        let lines = largest(|own| own.shift[0].abs() + 3.0 * (2.0 * own.spin - 1.0) * own.quadrupole[0].abs());
        let drive = config.drives.iter().map(|drive| drive.amplitude.abs()).fold(0.0, f64::max);
        let wanted = last * (8.0 * coupling.max(noise) + 3.0 * (field.abs() + drive + lines));
        // Whole hundreds give systems of different size the same grid.
        let least = (100.0 * (wanted / 100.0 - 1e-6).ceil()).clamp(100.0, MOST_AUTOMATIC_STEPS) as usize;
        let holds_pulses = |&steps: &usize| {
            let mut places = config.pulses.iter().map(|pulse| pulse.start / last * steps as f64);
            places.all(|place| (place - place.round()).abs() < TIME_TOLERANCE * steps as f64)
        };
        (least..2 * least).find(holds_pulses).unwrap_or(least)
    });
    (0..=steps).map(|step| last * step as f64 / steps as f64).collect()
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Segment {
    /// For each species, the axis and angle of each pulse that acts at the start.
    pub pulses: Vec<Vec<(Vector3<f64>, f64)>>,
    pub start: f64,
    pub end: f64,
    /// For each species, the sum of the drives that are on.
    pub drives: Vec<Vector3<f64>>,
    /// The grid points in the segment. One at the time of a pulse comes after the pulse.
    pub points: Range<usize>,
}

/// Cuts time at each instantaneous pulse, and where a longer one or a constant drive starts or ends.
pub fn segments(config: &Config, time: &[f64], species: usize) -> Vec<Segment> {
    let (last, slack) = (config.time.max, config.time.max * TIME_TOLERANCE);
    // Edges closer than the slack become one cut, so a pulse that short must act at once.
    let (kicks, longer): (Vec<_>, Vec<_>) = config.pulses.iter().partition(|pulse| pulse.duration <= 1e3 * slack);
    let as_drive = |&Pulse { start, duration, axis, angle, targets }| {
        let (amplitude, end) = (angle / duration, start + duration);
        Drive { amplitude, axis, start, end, waveform: Waveform::Constant, targets }
    };
    let drives = Vec::from_iter(config.drives.iter().cloned().chain(longer.into_iter().map(as_drive)));
    let mut cuts = vec![0.0];
    cuts.extend(kicks.iter().map(|pulse| pulse.start.min(last)));
    cuts.extend(drives.iter().flat_map(|drive| [drive.start, drive.end]).filter(|&edge| edge < last));
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|later, earlier| *later - *earlier <= slack);

    let first_point = |cut: f64| time.partition_point(|&point| point < cut - slack).max(1);
    let mut kicks = kicks.into_iter().peekable();
    let segment = |(index, &start): (usize, &f64)| {
        let next = cuts.get(index + 1).copied();
        let end = next.unwrap_or(last);
        let is_due = |pulse: &&Pulse| next.is_none_or(|next| pulse.start < next);
        let due = Vec::from_iter(std::iter::from_fn(|| kicks.next_if(is_due)));
        let on = Vec::from_iter(drives.iter().filter(|drive| (drive.start..drive.end).contains(&start.midpoint(end))));
        let pulses_on = |species| {
            let own = due.iter().filter(|pulse| pulse.targets.includes(species));
            own.map(|pulse| (pulse.axis.into(), pulse.angle)).collect()
        };
        let drive_on = |species| {
            let own = on.iter().filter(|drive| drive.targets.includes(species));
            own.map(|drive| drive.amplitude * Vector3::from(drive.axis)).sum()
        };
        Segment {
            pulses: (0..species).map(pulses_on).collect(),
            start,
            end,
            drives: (0..species).map(drive_on).collect(),
            points: first_point(start)..next.map_or(time.len(), first_point),
        }
    };
    cuts.iter().enumerate().map(segment).collect()
}
