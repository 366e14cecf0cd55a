//! The `[[pulse]]` and `[[drive]]` tables.

use std::path::PathBuf;

use nalgebra::{UnitQuaternion, Vector3};
use toml::{Table, Value};

use super::isotopes::Isotope;
use super::section::{self, Section};
use super::units::{self, Dimension};
use crate::error::{Result, refuse};

pub const PULSE_KEYS: &[&str] = &["at", "axis", "phase", "angle", "duration", "every", "repeat", "phases", "species"];
pub const DRIVE_KEYS: &[&str] =
    &["amplitude", "axis", "phase", "start", "end", "frequency", "polarization", "file", "time_unit", "species"];

pub const MOST_PULSES: u64 = 10_000;
/// Times closer than this share of `time.max` are the same time.
pub const TIME_TOLERANCE: f64 = 1e-9;

/// The species that a pulse or drive acts on: a bit for each entry of `geometry.isotopes`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Targets(u32);

impl Targets {
    pub const ALL: Self = Self(u32::MAX);

    pub fn includes(self, species: usize) -> bool {
        self.0 >> species & 1 == 1
    }

    /// Also makes a field in tesla mean that of the first species named.
    fn read(section: &mut Section, isotopes: &[Isotope]) -> Result<Self> {
        let index_of = |name: &Value| {
            let name = Isotope::named(name.as_str().ok_or("write a name in quotes, as in \"13C\"")?)?.name;
            let index = isotopes.iter().position(|isotope| isotope.name == name);
            index.ok_or(format!("{name} is not among geometry.isotopes; add it there, or name another species"))
        };
        let named = section.read("species", |value| {
            let indices =
                section::one_or_many(value).iter().map(index_of).collect::<std::result::Result<Vec<_>, _>>()?;
            let names = Vec::from_iter(indices.iter().map(|&index| isotopes[index].name.clone()));
            if names.is_empty() { Err("name a species, or remove the key".into()) } else { Ok((indices, names.into())) }
        })?;
        let first = isotopes.get(named.as_ref().map_or(0, |indices| indices[0]));
        section.context.gyromagnetic_ratio.set(first.map(|isotope| isotope.gyromagnetic_ratio));
        Ok(named.map_or(Self::ALL, |indices| Self(indices.iter().fold(0, |bits, index| bits | 1 << index))))
    }
}

/// A right-handed rotation of the `targets` by `angle` about `axis`.
#[derive(Debug, Clone, PartialEq)]
pub struct Pulse {
    pub start: f64,
    /// Zero for an instantaneous pulse.
    pub duration: f64,
    pub axis: [f64; 3],
    pub angle: f64,
    pub targets: Targets,
}

impl Pulse {
    pub fn rotation(&self) -> UnitQuaternion<f64> {
        UnitQuaternion::from_scaled_axis(Vector3::from(self.axis) * self.angle)
    }

    /// Reads one table, which may stand for a whole train.
    pub fn read_train(mut section: Section, last_time: f64, isotopes: &[Isotope]) -> Result<(Vec<Self>, Table)> {
        let targets = Targets::read(&mut section, isotopes)?;
        let first = read_time(&mut section, "at", last_time)?.ok_or_else(|| section.missing("at", "2.0"))?;
        let axes = read_axes(&mut section)?;
        let angle = section.quantity("angle", Dimension::Angle)?;
        let angle = angle.ok_or_else(|| section.missing("angle", "\"180 deg\""))?;
        let duration = read_time(&mut section, "duration", last_time)?.unwrap_or(0.0);
        let every = read_time(&mut section, "every", last_time)?;
        let room = last_time * (1.0 + TIME_TOLERANCE) - first - duration;
        let period = section.full_name("every");
        let count = match (section.count("repeat", 1..=MOST_PULSES)?, every) {
            (_, Some(every)) if every == 0.0 || every < duration => {
                refuse!("{period} must be positive, and no shorter than the pulse's duration")
            }
            (None | Some(1), None) => 1,
            (Some(_), None) => return Err(section.missing("every", "1.0")),
            (Some(count), Some(_)) => count,
            (None, Some(every)) => ((room / every) as u64).saturating_add(1),
        };
        let every = every.unwrap_or(0.0);
        if count > MOST_PULSES {
            refuse!("{period} gives {count} pulses, past the limit of {MOST_PULSES}; lengthen it");
        }
        if (count - 1) as f64 * every > room {
            refuse!("{}: the last pulse ends after time.max; raise time.max or pulse earlier", section.full_name("at"));
        }
        let train = (0..count).map(|index| Self {
            start: first + index as f64 * every,
            duration,
            axis: axes[index as usize % axes.len()],
            angle,
            targets,
        });
        Ok((train.collect(), section.finish("a pulse")?))
    }
}

/// How a drive's field depends on time.
#[derive(Debug, Clone, PartialEq)]
pub enum Waveform {
    Constant,
    /// cos(ωt) along the axis.
    Linear(f64),
    /// The axis turns about z at the rate ω.
    Circular(f64),
    /// A factor read from a file, whose times are in multiples of `time_unit`.
    Table {
        file: PathBuf,
        time_unit: f64,
    },
}

/// The term amplitude × waveform(t) × axis·S of the Hamiltonian, from `start` to `end`.
#[derive(Debug, Clone, PartialEq)]
pub struct Drive {
    pub amplitude: f64,
    pub axis: [f64; 3],
    pub start: f64,
    pub end: f64,
    pub waveform: Waveform,
    pub targets: Targets,
}

impl Drive {
    /// Whether it is on at the end of the window.
    pub fn lasts(&self, last_time: f64) -> bool {
        self.end >= last_time * (1.0 - TIME_TOLERANCE)
    }

    pub fn read(mut section: Section, last_time: f64, isotopes: &[Isotope]) -> Result<(Self, Table)> {
        let targets = Targets::read(&mut section, isotopes)?;
        let amplitude = section.quantity("amplitude", Dimension::Field)?;
        let amplitude = amplitude.ok_or_else(|| section.missing("amplitude", "20.0"))?;
        let axis = read_axis(&mut section)?;
        let start = read_time(&mut section, "start", last_time)?.unwrap_or(0.0);
        let end = read_time(&mut section, "end", last_time)?.unwrap_or(last_time).min(last_time);
        if start >= end {
            refuse!("{} must come before the drive's end and before time.max", section.full_name("start"));
        }
        let (waveform, user) = if let Some(file) = section.path("file")? {
            let time_unit = section.unit("time_unit", Dimension::Time)?.unwrap_or(1.0);
            (Waveform::Table { file, time_unit }, "a drive with a table")
        } else if let Some(frequency) = section.quantity("frequency", Dimension::Frequency)? {
            let forms = [("linear", &Waveform::Linear(frequency)), ("circular", &Waveform::Circular(frequency))];
            (section.choice_or_first("polarization", &forms)?.clone(), "a drive with a frequency")
        } else {
            (Waveform::Constant, "a constant drive")
        };
        let unit_key = section.full_name("time_unit");
        let has_units = section.context.has_units()?;
        let resolved = section.finish(user)?;
        if has_units && resolved.contains_key("file") && !resolved.contains_key("time_unit") {
            refuse!("{unit_key} is missing; name the unit of the table's times, such as time_unit = \"us\"");
        }
        Ok((Self { amplitude, axis, start, end, waveform, targets }, resolved))
    }
}

/// A time, or a share of `time.max` such as `"50%"`.
fn read_time(section: &mut Section, key: &str, last_time: f64) -> Result<Option<f64>> {
    let (name, context) = (section.full_name(key), section.context);
    section.read(key, |value| {
        let (time, resolved) = match value.as_str().map(|text| units::split_number(text.trim())) {
            Some(Ok((percent, "%"))) if percent.is_finite() => {
                (percent / 100.0 * last_time, format!("{percent}%").into())
            }
            _ => section::quantity(value, Dimension::Time, &name, context)?,
        };
        if time < 0.0 { Err("a time cannot be negative".into()) } else { Ok((time, resolved)) }
    })
}

/// An axis, or a phase: the angle from x towards y.
fn read_axis(section: &mut Section) -> Result<[f64; 3]> {
    match (section.direction("axis")?, section.quantity("phase", Dimension::Angle)?) {
        (Some(axis), None) => Ok(axis),
        (None, Some(phase)) => Ok([phase.cos(), phase.sin(), 0.0]),
        (None, None) => Err(section.missing("axis", "\"x\"")),
        (Some(_), Some(_)) => refuse!("{} and phase both set the direction; remove one", section.full_name("axis")),
    }
}

/// The axes that a train cycles through: one, or those in `phases`.
fn read_axes(section: &mut Section) -> Result<Vec<[f64; 3]>> {
    let (name, context) = (section.full_name("phases"), section.context);
    if section.has("phases") && (section.has("axis") || section.has("phase")) {
        refuse!("{name} stands in place of axis and phase; remove one");
    }
    let axis = |entry: &Value| match entry.as_str().and_then(section::named_axis) {
        Some(axis) => Ok((axis, entry.to_string().to_lowercase().replace(['"', ' ', '+'], "").into())),
        None => section::quantity(entry, Dimension::Angle, &name, context)
            .map(|(phase, resolved)| ([phase.cos(), phase.sin(), 0.0], resolved))
            .map_err(|cause| format!("{cause}; or write an axis such as \"-y\"")),
    };
    let axes = section.read("phases", |value| match value.as_array() {
        Some(entries) if !entries.is_empty() => {
            let (axes, resolved): (Vec<_>, Vec<Value>) =
                entries.iter().map(axis).collect::<std::result::Result<_, _>>()?;
            Ok((axes, resolved.into()))
        }
        _ => Err("write a list such as [\"x\", \"y\"] or [\"0 deg\", \"90 deg\"]".into()),
    })?;
    axes.map_or_else(|| Ok(vec![read_axis(section)?]), Ok)
}
