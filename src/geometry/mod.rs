//! Where the spins are, and how strongly each pair is coupled.

mod cell;
mod coordination;
mod couplings;
mod ensembles;
mod equivalence;
mod hamiltonian;
pub mod isotopes;
mod lattice;
mod sample;
mod structure;
mod sums;
mod survey;
mod terms;
#[cfg(test)]
mod tests;

pub use self::coordination::Summary;
pub use self::hamiltonian::{InfiniteLattice, Pair, Spins, infinite_lattice, realisations, spin_count, spins};
pub use self::survey::{Survey, survey};
use crate::config::Config;
use crate::error::Result;
use crate::model::network::Network;
use crate::store::record::Sites;

/// The most spins in one realisation or unit cell, and the most sites in a run. Work and memory grow with its square.
const MOST_SPINS: usize = 5000;

/// What a config's geometry means for spinDMFT.
pub struct Environment {
    pub network: Network,
    /// `Some` for a site-resolved run, and for several species.
    pub sites: Option<Sites>,
    /// Reasons to doubt the theory for this geometry.
    pub warnings: Vec<String>,
}

pub fn environment(config: &Config) -> Result<Environment> {
    if config.geometry.is_some() {
        return Ok(survey(config)?.environment);
    }
    Ok(Environment { network: Network::uniform(&config.model), sites: None, warnings: Vec::new() })
}
