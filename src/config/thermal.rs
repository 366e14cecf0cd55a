//! The `[thermal]` table.

use toml::Table;

use super::section::Section;
use super::units::Dimension;
use crate::error::Result;

pub const KEYS: &[&str] = &["beta"];

#[derive(Debug, Clone, Copy)]
pub struct ThermalConfig {
    /// β = ħ/k_BT, which is a time.
    pub beta: f64,
}

impl ThermalConfig {
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let beta = section.quantity("beta", Dimension::Time)?.ok_or_else(|| section.missing("beta", "1.0"))?;
        Ok((Self { beta }, section.finish("a finite temperature")?))
    }
}
