//! Where the spins are, and how strongly each pair is coupled.

mod cell;
mod census;
pub mod clusters;
mod continuum;
mod coordination;
mod couplings;
mod crystallites;
mod doubts;
mod ensembles;
mod environment;
mod equivalence;
mod frame;
mod grouping;
pub mod hamiltonian;
pub mod jumps;
mod lattice;
mod layout;
mod left_out;
pub mod moment_map;
pub mod network;
mod nuclei;
mod point_group;
mod powder;
mod principal;
mod quadrature;
pub mod report;
pub mod rotor;
mod sample;
mod second_order;
pub mod sites;
mod stand_in;
mod structure;
mod sums;
mod survey;
mod tensors;
mod terms;
#[cfg(test)]
mod tests;
pub mod thermal;

pub use self::cell::Vector;
pub use self::coordination::Summary;
pub use self::environment::{Crystallite, Environment};
pub use self::hamiltonian::{InfiniteLattice, Pair, Spins, infinite_lattice, realisations, spin_count, spins};
pub use self::sample::Geometry;
pub use self::survey::{Survey, environment, survey};
