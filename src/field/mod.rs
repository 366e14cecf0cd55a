//! From the second moments of a Gaussian field to the modes and amplitudes that draw it.
//!
//! Fields are scaled by δt/2, so that a value is half the angle it turns a spin through in one step.

pub mod amplitudes;
mod covariance;
pub mod dense;
mod eigen;
pub mod fourier;
pub mod normal;
mod sobol;
#[cfg(test)]
mod tests;

/// The number of samples that are drawn and propagated side by side.
pub const LANES: usize = 64;

pub type Lanes<T = f32> = [T; LANES];

/// How faithful a set of modes is. Variances are summed over the axes, without the static noise.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Fidelity {
    pub modes: usize,
    pub variance: f64,
    /// The size of the negative eigenvalues that were set to zero.
    pub clipped: f64,
    /// The positive eigenvalues that were left out.
    pub dropped: f64,
}
