//! The `[powder]` and `[spinning]` tables.

use toml::Table;

use super::section::Section;
use super::units::Dimension;
use crate::error::Result;

pub const POWDER_KEYS: &[&str] = &["orientations"];
pub const SPINNING_KEYS: &[&str] = &["rate"];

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
}

impl SpinningConfig {
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let rate = section.quantity("rate", Dimension::Frequency)?;
        let rate = rate.ok_or_else(|| section.missing("rate", "\"10 kHz\""))?;
        Ok((Self { rate }, section.finish("a spinning sample")?))
    }
}
