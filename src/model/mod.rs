//! The self-consistency map, its symmetry, and the applied fields.

pub mod applied;
pub mod control;
pub mod cycle;
pub mod grid;
pub mod pairs;
pub mod reduction;
pub mod resampling;
mod shape;
pub mod strength;
pub mod symmetry;
pub mod timeline;
pub mod transfer;
