//! The physics: the self-consistency map, its symmetry, and the applied fields.

pub mod control;
pub mod moment_map;
pub mod network;
pub mod symmetry;
pub mod timeline;
