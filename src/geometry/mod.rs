//! Where the spins are, and how strongly each pair is coupled.

mod cell;
pub mod clusters;
mod coordination;
mod couplings;
mod ensembles;
mod environment;
mod equivalence;
pub mod hamiltonian;
mod lattice;
pub mod moment_map;
pub mod network;
pub mod rotor;
mod sample;
pub mod sites;
mod structure;
mod sums;
mod survey;
mod terms;
#[cfg(test)]
mod tests;
pub mod thermal;

pub use self::coordination::Summary;
pub use self::environment::{Crystallite, Environment};
pub use self::hamiltonian::{InfiniteLattice, Pair, Spins, infinite_lattice, realisations, spin_count, spins};
pub use self::survey::{Survey, environment, survey};
