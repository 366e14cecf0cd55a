//! The `[cluster]` table.

use toml::Table;

use super::section::Section;
use crate::error::Result;

pub const KEYS: &[&str] = &["size", "total"];

const LARGEST: u64 = 20;

#[derive(Debug, Clone, Copy)]
pub struct ClusterConfig {
    /// The spins that are solved together.
    pub size: usize,
    /// Whether the total signal is computed too.
    pub total: bool,
}

impl ClusterConfig {
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let size = section.count("size", 1..=LARGEST)?.ok_or_else(|| section.missing("size", "6"))? as usize;
        let total = section.flag("total")?.unwrap_or_else(|| section.resolve("total", true));
        Ok((Self { size, total }, section.finish("a cluster")?))
    }
}
