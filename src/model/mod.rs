//! The self-consistency map, its symmetry, and the applied fields.

pub mod control;
mod shape;
pub mod symmetry;
pub mod timeline;
