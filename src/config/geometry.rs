//! The `[geometry]` table.

use super::section::Section;
use crate::error::Result;

pub const KEYS: &[&str] = &[];

#[derive(Debug, Clone)]
pub struct GeometryConfig {}

impl GeometryConfig {
    /// Also notes the gyromagnetic ratio and any units in the section's context.
    pub fn read(section: Section) -> Result<(Self, toml::Table)> {
        Ok((Self {}, section.finish("this geometry")?))
    }

    /// Whether the geometry fixes the size of the couplings, in place of `model.coupling`.
    pub fn sets_couplings(&self) -> bool {
        false
    }

    /// Whether the geometry fixes the direction of the field, in place of `model.tilt`.
    pub fn sets_orientation(&self) -> bool {
        false
    }
}
