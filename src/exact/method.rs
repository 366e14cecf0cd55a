//! The choice among the exact methods.

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Method {
    /// Full diagonalisation, up to about 16 spins 1/2; takes larger spins, pulses, drives and a temperature
    Ed,
    /// Chebyshev expansion of random states, up to about 26 spins 1/2; takes noise, pulses and drives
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

    /// The starts of the config's keys that do not enter its result.
    pub fn unused_keys(self) -> Vec<&'static str> {
        let own: &[_] = match self {
            Self::Ed => &["sampling.", "exact.states", "exact.tolerance", "exact.order"],
            Self::Chebyshev => {
                &["sampling.samples", "sampling.error", "sampling.method", "sampling.sampler", "exact.order"]
            }
            Self::Ieom => &["sampling.", "exact.states", "exact.tolerance", "geometry.size"],
        };
        [&["iteration.", "cluster.", "thermal.order_seed", "thermal.sublattices"], own].concat()
    }
}
