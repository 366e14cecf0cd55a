//! The `[exact]` table. Each method reads its own keys, so one config serves all three.

use super::section::Section;
use crate::error::Result;

pub const KEYS: &[&str] = &["states", "tolerance", "order", "total"];

pub const HIGHEST_ORDER: u64 = 40;

#[derive(Debug, Clone)]
pub struct ExactConfig {
    /// The random states of `chebyshev` in each realisation. `None` chooses them from the number of spins.
    pub states: Option<u64>,
    /// The bound on the error in g from cutting the Chebyshev series short.
    pub tolerance: f64,
    /// The loop order of `ieom`. `None` goes as far as is quick.
    pub order: Option<usize>,
    /// Whether the total signal is computed too.
    pub total: bool,
}

impl ExactConfig {
    /// Defaults stay out of the resolved config, where they would clutter every result of `run`.
    pub fn read(mut section: Section) -> Result<(Self, toml::Table)> {
        let config = Self {
            states: section.count("states", 1..=1_000_000)?,
            tolerance: section.number("tolerance", 1e-14..=1e-2)?.unwrap_or(1e-8),
            order: section.count("order", 1..=HIGHEST_ORDER)?.map(|order| order as usize),
            total: section.flag("total")?.unwrap_or(true),
        };
        Ok((config, section.finish("the exact methods")?))
    }
}
