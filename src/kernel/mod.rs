//! From a block of samples to sums of rotation matrices.
//!
//! A spin obeys dS/dt = h × S, so a field history gives S(t) = R(t) S(0), and g = ⟨R⟩/4. Rotations are
//! unit quaternions in single precision; sums over samples are in double precision.

pub mod dense;
pub mod fourier;
mod lanes;
pub mod step;
#[cfg(test)]
mod tests;
pub mod two_time;

use crate::field::amplitudes::Address;

/// Consecutive samples of one stream.
#[derive(Debug, Clone, Copy)]
pub struct Block {
    pub address: Address,
    pub samples: usize,
    /// Whether the leading modes use Sobol points.
    pub is_evenly_spread: bool,
}
