//! The `[powder]` and `[spinning]` tables.

use std::f64::consts::PI;

use toml::Table;

use super::section::{self, Section, normal_word};
use super::units::Dimension;
use crate::error::{Result, refuse};

pub const POWDER_KEYS: &[&str] = &["orientations"];
pub const SPINNING_KEYS: &[&str] = &["rate", "axis", "angle"];

#[derive(Debug, Clone, Copy)]
pub struct PowderConfig {
    /// `None` takes as many as the accuracy needs.
    pub orientations: Option<usize>,
}

impl PowderConfig {
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let orientations = section.count("orientations", 1..=100_000)?.map(|count| count as usize);
        Ok((Self { orientations }, section.finish("a powder")?))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct SpinningConfig {
    /// The rotor's angular frequency. It is positive.
    pub rate: f64,
    pub axis: RotorAxis,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RotorAxis {
    /// In one crystal, given like `geometry.field_direction`.
    Along([f64; 3]),
    /// In a powder, by its angle to the field.
    Tilted(f64),
}

impl SpinningConfig {
    pub fn read(mut section: Section, is_powder: bool) -> Result<(Self, Table)> {
        let rate = section.quantity("rate", Dimension::Frequency)?;
        let rate = rate.ok_or_else(|| section.missing("rate", "\"10 kHz\""))?;
        if rate <= 0.0 {
            refuse!("spinning.rate must be positive; for a sample at rest remove [spinning]");
        }
        let magic = 3.0_f64.sqrt().recip().acos();
        let axis = match (section.direction("axis")?, read_angle(&mut section, "angle", magic)?) {
            (Some(_), _) if is_powder => {
                refuse!(
                    "a powder has no crystal axes; remove spinning.axis, and give spinning.angle unless it is magic"
                )
            }
            (None, Some(angle)) if is_powder && !(0.0..=PI + 1e-12).contains(&angle) => {
                refuse!("spinning.angle must lie between 0 and 180 deg")
            }
            (None, Some(angle)) if is_powder => RotorAxis::Tilted(angle),
            (None, None) if is_powder => {
                section.resolve("angle", "magic");
                RotorAxis::Tilted(magic)
            }
            (_, Some(_)) => refuse!(
                "spinning.angle is for a powder, and in one crystal spinning.axis sets it; remove it, or add [powder]"
            ),
            (Some(axis), None) => RotorAxis::Along(axis),
            (None, None) => refuse!(
                "spinning.axis is missing; for one crystal add a line such as axis = [0, 0, 1], or add a [powder] table"
            ),
        };
        Ok((Self { rate, axis }, section.finish("a spinning sample")?))
    }
}

/// An angle with its unit, or the word "magic" for the angle `magic`.
pub fn read_angle(section: &mut Section, key: &str, magic: f64) -> Result<Option<f64>> {
    let (context, name) = (section.context, section.full_name(key));
    section.read(key, |value| match value.as_str().map(normal_word).as_deref() {
        Some("magic") => Ok((magic, "magic".into())),
        _ => section::quantity(value, Dimension::Angle, &name, context)
            .map_err(|cause| format!("{cause}; or write \"magic\"")),
    })
}
