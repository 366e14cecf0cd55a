//! The `[exact]` table.

use super::section::Section;
use crate::error::Result;

pub const KEYS: &[&str] = &[];

#[derive(Debug, Clone)]
pub struct ExactConfig {}

impl ExactConfig {
    pub fn read(section: Section) -> Result<(Self, toml::Table)> {
        Ok((Self {}, section.finish("the exact methods")?))
    }
}
