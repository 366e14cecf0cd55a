//! Spin dynamic mean-field theory at infinite temperature.
//!
//! Read a [`Config`], [`solve`] it, and take the autocorrelation from the [`Record`], which also opens
//! what the `spindmft` command wrote. The library prints nothing; warnings go through `tracing`.
//!
//! ```
//! let config = spindmft::Config::from_toml("model.kind = 'ising'\ntime.max = 2")?;
//! let result = spindmft::solve(&config)?;
//!
//! // The Ising model has the closed form 4 g_xx = exp(−J²t²/8).
//! let last = result.times().len() - 1;
//! assert!((4.0 * result.g()[last][0][0] - (-0.5_f64).exp()).abs() < 1e-4);
//! # Ok::<(), spindmft::Error>(())
//! ```

mod analysis;
#[doc(hidden)]
pub mod bridge;
mod cli;
mod config;
mod error;
mod exact;
mod field;
mod geometry;
mod input;
mod job;
mod local;
mod machine;
mod model;
mod plot;
mod random;
mod ranks;
mod record;
mod simd;
mod solver;
mod store;
mod sums;
mod tensor;
#[cfg(test)]
mod testing;

pub use cli::command_line;
pub use config::Config;
pub use error::Error;
pub use job::solve;
pub use record::Record;
