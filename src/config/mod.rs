//! From TOML text to checked, typed parameters.

mod checked;
pub mod cluster;
pub mod control;
pub mod difference;
pub mod exact;
pub mod geometry;
pub mod interaction;
mod isotope_table;
pub mod isotopes;
pub mod model;
pub mod nucleus;
pub mod numerics;
pub mod orientation;
pub mod section;
pub mod source;
pub mod species;
#[cfg(test)]
mod tests;
pub mod thermal;
pub mod units;

pub use self::checked::Config;
