//! The time grid, and the stretches of time in which the Hamiltonian is constant.

use std::ops::Range;

use nalgebra::Vector3;

use crate::config::Config;
use crate::config::control::TIME_TOLERANCE;

const MOST_AUTOMATIC_STEPS: f64 = 10_000.0;

/// The grid of the config, or one fine enough to draw the decay at the rate `coupling` and each precession.
pub fn time_grid(config: &Config, coupling: f64) -> Vec<f64> {
    let last = config.time.max;
    let steps = config.time.steps.unwrap_or_else(|| {
        let noise = config.model.noise_variance.into_iter().fold(0.0, f64::max).sqrt();
        let drive = config.drives.iter().map(|drive| drive.amplitude.abs()).fold(0.0, f64::max);
        let wanted = last * (8.0 * coupling.max(noise) + 3.0 * (config.model.field.abs() + drive));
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
    /// The axis and angle of each pulse that acts at the start.
    pub pulses: Vec<(Vector3<f64>, f64)>,
    pub start: f64,
    pub end: f64,
    /// The sum of the drives that are on.
    pub drive: Vector3<f64>,
    /// The grid points in the segment. One at the time of a pulse comes after the pulse.
    pub points: Range<usize>,
}

/// Cuts time at each instantaneous pulse, and where a constant drive starts or ends.
pub fn segments(config: &Config, time: &[f64]) -> Vec<Segment> {
    let (last, slack) = (config.time.max, config.time.max * TIME_TOLERANCE);
    let mut cuts = vec![0.0];
    cuts.extend(config.pulses.iter().map(|pulse| pulse.start.min(last)));
    cuts.extend(config.drives.iter().flat_map(|drive| [drive.start, drive.end]).filter(|&edge| edge < last));
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|later, earlier| *later - *earlier <= slack);

    let first_point = |cut: f64| time.partition_point(|&point| point < cut - slack).max(1);
    let mut pulses = config.pulses.iter().peekable();
    let segment = |(index, &start): (usize, &f64)| {
        let next = cuts.get(index + 1).copied();
        let end = next.unwrap_or(last);
        let due = std::iter::from_fn(|| pulses.next_if(|pulse| next.is_none_or(|next| pulse.start < next)));
        let running = config.drives.iter().filter(|drive| (drive.start..drive.end).contains(&start.midpoint(end)));
        Segment {
            pulses: due.map(|pulse| (pulse.axis.into(), pulse.angle)).collect(),
            start,
            end,
            drive: running.map(|drive| drive.amplitude * Vector3::from(drive.axis)).sum(),
            points: first_point(start)..next.map_or(time.len(), first_point),
        }
    };
    cuts.iter().enumerate().map(segment).collect()
}
