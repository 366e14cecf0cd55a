//! The first seam: from the second moments of a Gaussian field to blocks of its histories. It knows no spins.
//!
//! Fields are scaled by δt/2, so that a value is half the angle it turns a spin through in one step.

pub mod amplitudes;
pub mod choice;
pub mod circles;
pub mod complex;
mod covariance;
mod dense;
mod eigen;
pub mod fourier;
pub mod histories;
mod lanes;
pub mod matsubara;
mod mode_sum;
pub mod normal;
mod periodic;
mod request;
mod sobol;
#[cfg(test)]
mod tests;
pub mod transform;

pub use self::lanes::{LANES, Lanes};
pub use self::request::{Channel, Fidelity, Request};
