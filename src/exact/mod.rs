//! Methods without the mean-field approximation, against which spinDMFT is checked. `docs/exact.md` describes them.

mod bessel;
mod chebyshev;
mod ed;
mod ensemble;
pub mod extrapolation;
mod hamiltonian;
mod ieom;
mod job;
mod output;
mod schedule;
mod symmetry;
mod system;

pub use self::ensemble::Ensemble;
pub use self::job::run;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Method {
    /// Full diagonalisation, up to about 16 spins
    Ed,
    /// Chebyshev expansion of random states, up to about 26 spins; takes noise, pulses and drives
    Chebyshev,
    /// Iterated equations of motion on the infinite lattice, for short times
    Ieom,
}

impl Method {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Ed => "ed",
            Self::Chebyshev => "chebyshev",
            Self::Ieom => "ieom",
        }
    }
}

use crate::sums::{Cancel, proceed};
