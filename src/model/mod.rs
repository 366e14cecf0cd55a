//! The physics: the self-consistency map and its symmetry.

pub mod moment_map;
pub mod network;
