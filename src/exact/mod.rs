//! Methods without the mean-field approximation, against which spinDMFT is checked. `docs/exact.md` describes them.

mod bessel;
mod chebyshev;
mod ed;
mod ensemble;
pub mod extrapolation;
mod hamiltonian;
mod ieom;
mod lattice;
mod limits;
mod method;
mod outline;
pub mod output;
mod schedule;
mod symmetry;
mod system;

pub use self::ensemble::Ensemble;
pub use self::lattice::Lattice;
pub use self::limits::Node;
pub use self::method::Method;
pub use self::outline::Outline;
