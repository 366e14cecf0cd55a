//! Spin dynamic mean-field theory at infinite temperature.

mod analysis;
mod cli;
mod cluster;
mod config;
mod error;
mod exact;
mod field;
mod geometry;
mod input;
mod kernel;
mod machine;
mod model;
mod plot;
mod random;
mod simd;
mod solver;
mod store;
#[cfg(test)]
mod testing;

pub use cli::command_line;
pub use config::Config;
pub use error::Error;
pub use solver::solve;
pub use store::record::Record;
