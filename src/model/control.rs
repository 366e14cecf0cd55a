//! The applied fields, and the rotation U(t) that they alone would give a spin: dU/dt = b(t) × U.

use nalgebra::{UnitQuaternion, Vector3};

use super::shape;
use crate::config::Config;
use crate::config::control::{Drive, Pulse, Waveform};
use crate::error::{Result, refuse};

/// The largest phase of one substep under a changing drive. The error per radian is below 10⁻⁹.
const SUBSTEP_PHASE: f64 = 0.02;
const MOST_SUBSTEPS: f64 = 1e8;

pub struct Control {
    /// γB along z.
    pub field: f64,
    /// The instantaneous pulses, in order.
    pub kicks: Vec<Pulse>,
    /// The drives, and the pulses of finite length.
    sources: Vec<Source>,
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
                Waveform::Table { file, time_unit } => shape::read(file, *time_unit, &drive)?,
                _ => Vec::new(),
            };
            Ok(Source { drive, table })
        };
        let drives = config
            .drives
            .iter()
            .filter(|drive| drive.targets.includes(species))
            .cloned()
            .chain(finite.into_iter().map(as_drive));
        let control = Self { field, kicks, sources: drives.map(source).collect::<Result<_>>()? };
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

    /// The length of the shortest drive or finite pulse.
    pub fn shortest_drive(&self) -> f64 {
        self.sources.iter().map(|source| source.drive.end - source.drive.start).fold(f64::INFINITY, f64::min)
    }

    pub fn has_drives(&self) -> bool {
        !self.sources.is_empty()
    }

    /// The fastest rate at which the drives turn a spin, or turn themselves.
    pub fn drive_rate(&self) -> f64 {
        let rate_at = |time: f64| -> f64 { self.active(time).map(Source::rate).sum() };
        self.sources.iter().map(|source| rate_at(source.drive.start)).fold(0.0, f64::max)
    }

    /// The rate that the substeps must resolve.
    fn resolution(&self) -> f64 {
        let row_rates =
            self.sources.iter().flat_map(|source| source.table.windows(2)).map(|rows| 1.0 / (rows[1][0] - rows[0][0]));
        self.field.abs() + self.drive_rate() + row_rates.fold(0.0, f64::max) * 8.0 * SUBSTEP_PHASE
    }

    fn active(&self, time: f64) -> impl Iterator<Item = &Source> {
        self.sources.iter().filter(move |source| (source.drive.start..source.drive.end).contains(&time))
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
