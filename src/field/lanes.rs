//! Samples side by side.

/// The number of samples that are drawn and propagated side by side.
pub const LANES: usize = 64;

pub type Lanes<T = f32> = [T; LANES];
