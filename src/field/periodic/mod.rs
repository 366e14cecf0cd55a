//! A field whose moments repeat from cycle to cycle: w(t + T, s + T) = w(t, s).
//!
//! Within a cycle the field has a few shapes. Their amplitudes y_c form a stationary series over the cycles c, with
//! the covariances R_c = ⟨y_c y_0ᵀ⟩. On a circle of cycles, an FFT leaves one small matrix for each frequency.

mod basis;
mod circle;
mod head;
mod spectrum;
mod synthesis;
#[cfg(test)]
mod tests;

pub use self::basis::PeriodicBasis;
pub use self::synthesis::Synthesizer;
