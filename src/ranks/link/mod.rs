//! The connection between ranks: MPI, or none in a build without it.

#[cfg(not(feature = "mpi"))]
mod alone;
#[cfg(feature = "mpi")]
mod over_mpi;

#[cfg(not(feature = "mpi"))]
pub use self::alone::{Link, library_name};
#[cfg(feature = "mpi")]
pub use self::over_mpi::{Link, library_name};
