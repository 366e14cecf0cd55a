//! The applied fields, and the rotation U(t) that they alone would give a spin: dU/dt = b(t) × U.

use nalgebra::{UnitQuaternion, Vector3};

use super::grid::slack;
use super::shape;
use crate::config::Config;
use crate::config::control::{Drive, Pulse, Waveform};
use crate::error::{Result, refuse};
use crate::tensor::Tensor;

/// The largest phase of one substep under a changing drive. The error per radian is below 10⁻⁹.
const SUBSTEP_PHASE: f64 = 0.02;
const MOST_SUBSTEPS: f64 = 1e8;

pub struct Control {
    /// γB along z.
    pub field: f64,
    /// The instantaneous pulses, in order.
    pub kicks: Vec<Pulse>,
    /// The drives, and then the pulses of finite length in order.
    sources: Vec<Source>,
    drive_count: usize,
    longest_pulse: f64,
}

struct Source {
    drive: Drive,
    table: Vec<shape::Row>,
}

impl Control {
    /// What one species feels, in a static `field`.
    pub fn new(config: &Config, field: f64, species: usize) -> Result<Self> {
        let pulses = config.pulses.iter().filter(|pulse| pulse.targets.includes(species));
        let (kicks, finite): (Vec<_>, Vec<_>) = pulses.cloned().partition(|pulse| pulse.duration == 0.0);
        let as_drive = |Pulse { start, duration, axis, angle, targets }| Drive {
            targets,
            amplitude: angle / duration,
            axis,
            start,
            end: start + duration,
            waveform: Waveform::Constant,
        };
        let source = |drive: Drive| {
            let table = match &drive.waveform {
                Waveform::Table { file, time_unit } => {
                    shape::read(file, config.has_units.then_some(*time_unit), &drive)?
                }
                _ => Vec::new(),
            };
            Ok(Source { drive, table })
        };
        let drives = Vec::from_iter(config.drives.iter().filter(|drive| drive.targets.includes(species)).cloned());
        let (drive_count, longest_pulse) =
            (drives.len(), finite.iter().map(|pulse| pulse.duration).fold(0.0, f64::max));
        let sources = drives.into_iter().chain(finite.into_iter().map(as_drive)).map(source).collect::<Result<_>>()?;
        let control = Self { field, kicks, sources, drive_count, longest_pulse };
        let changes = control.sources.iter().any(|source| source.drive.waveform != Waveform::Constant);
        if changes && control.resolution() * config.time.max > MOST_SUBSTEPS * SUBSTEP_PHASE {
            refuse!(
                "the drive changes too fast for time.max; work in the rotating frame, with model.field as the \
                 detuning and a drive without a frequency"
            );
        }
        Ok(control)
    }

    /// The times at which the field jumps.
    pub fn edges(&self) -> Vec<f64> {
        let drives = self.sources.iter().flat_map(|source| [source.drive.start, source.drive.end]);
        self.kicks.iter().map(|kick| kick.start).chain(drives).collect()
    }

    /// The fastest rate at which the drives turn a spin, or turn themselves.
    pub fn drive_rate(&self) -> f64 {
        self.sources.iter().map(|source| self.rate_at(source.drive.start)).fold(0.0, f64::max)
    }

    /// The same at one time.
    pub fn rate_at(&self, time: f64) -> f64 {
        self.active(time).map(Source::rate).sum()
    }

    /// U at each of the evenly spaced `times`, after any pulse there. At time 0 it is 1, before any pulse.
    pub fn rotations_at(&self, times: &[f64]) -> Vec<Tensor> {
        let mut kicks = self.kicks.iter().peekable();
        let (slack, mut now, mut rotation) = (slack(times[times.len() - 1], times[1]), 0.0, UnitQuaternion::identity());
        let mut edges = self.edges();
        edges.sort_by(f64::total_cmp);
        let mut edges = edges.into_iter().peekable();
        let mut advance = |time: f64| {
            let due = std::iter::from_fn(|| edges.next_if(|&edge| edge <= time + slack));
            for stop in due.chain([time]) {
                rotation = self.stretch((now + stop) / 2.0).rotation(now, stop - now) * rotation;
                while let Some(kick) = kicks.next_if(|kick| kick.start <= stop) {
                    rotation = kick.rotation() * rotation;
                }
                rotation.renormalize();
                now = stop;
            }
            rotation.to_rotation_matrix().into_inner()
        };
        [Tensor::identity()].into_iter().chain(times[1..].iter().map(|&time| advance(time))).collect()
    }

    /// The rate that the substeps must resolve.
    fn resolution(&self) -> f64 {
        let row_rates =
            self.sources.iter().flat_map(|source| source.table.windows(2)).map(|rows| 1.0 / (rows[1][0] - rows[0][0]));
        self.field.abs() + self.drive_rate() + row_rates.fold(0.0, f64::max) * 8.0 * SUBSTEP_PHASE
    }

    fn active(&self, time: f64) -> impl Iterator<Item = &Source> {
        let (drives, pulses) = self.sources.split_at(self.drive_count);
        let started = pulses[..pulses.partition_point(|pulse| pulse.drive.start <= time)].iter().rev();
        let recent = started.take_while(move |pulse| pulse.drive.start + 2.0 * self.longest_pulse >= time);
        drives.iter().chain(recent).filter(move |source| (source.drive.start..source.drive.end).contains(&time))
    }

    /// The field around a time, up to the edges on either side.
    pub fn stretch(&self, time: f64) -> Stretch<'_> {
        let active: Vec<_> = self.active(time).collect();
        let is_steady = active.iter().all(|source| source.drive.waveform == Waveform::Constant);
        Stretch { static_field: self.field, resolution: if is_steady { 0.0 } else { self.resolution() }, active }
    }
}

/// The applied field between two edges.
pub struct Stretch<'a> {
    static_field: f64,
    active: Vec<&'a Source>,
    resolution: f64,
}

impl Stretch<'_> {
    pub fn field(&self, time: f64) -> Vector3<f64> {
        self.active.iter().fold(self.static_field * Vector3::z(), |sum, source| sum + source.field(time))
    }

    /// The rotation from `start` to `start` + `step`.
    pub fn rotation(&self, start: f64, step: f64) -> UnitQuaternion<f64> {
        let substeps = (self.resolution * step / SUBSTEP_PHASE).ceil().max(1.0) as usize;
        let length = step / substeps as f64;
        (0..substeps).fold(UnitQuaternion::identity(), |rotation, substep| {
            // The fourth-order Magnus step on two Gauss points.
            let (middle, offset) = (start + (substep as f64 + 0.5) * length, length / 12_f64.sqrt());
            let (early, late) = (self.field(middle - offset) * length, self.field(middle + offset) * length);
            UnitQuaternion::from_scaled_axis((early + late) / 2.0 + late.cross(&early) / 48_f64.sqrt()) * rotation
        })
    }
}

impl Source {
    fn rate(&self) -> f64 {
        let amplitude = self.drive.amplitude.abs();
        match self.drive.waveform {
            Waveform::Constant => amplitude,
            Waveform::Linear(frequency) | Waveform::Circular(frequency) => amplitude + frequency.abs(),
            Waveform::Table { .. } => amplitude * self.table.iter().map(|row| row[1].hypot(row[2])).fold(0.0, f64::max),
        }
    }

    fn field(&self, time: f64) -> Vector3<f64> {
        let full = self.drive.amplitude * Vector3::from(self.drive.axis);
        match self.drive.waveform {
            Waveform::Constant => full,
            Waveform::Linear(frequency) => full * (frequency * time).cos(),
            Waveform::Circular(frequency) => UnitQuaternion::from_scaled_axis(Vector3::z() * frequency * time) * full,
            Waveform::Table { .. } => {
                let next = self.table.partition_point(|row| row[0] <= time);
                match next.checked_sub(1).and_then(|before| self.table.get(before..=next)) {
                    Some([[t0, x0, y0], [t1, x1, y1]]) => {
                        let between = |first: f64, last: f64| first + (last - first) * (time - t0) / (t1 - t0);
                        full * between(*x0, *x1) + Vector3::z().cross(&full) * between(*y0, *y1)
                    }
                    _ => Vector3::zeros(),
                }
            }
        }
    }
}
