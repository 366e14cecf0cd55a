//! Spin dynamic mean-field theory at infinite temperature.

mod analysis;
mod cli;
mod cluster;
mod config;
mod error;
mod geometry;
mod input;
mod machine;
mod model;
mod plot;
mod random;
mod store;

pub use cli::command_line;
pub use config::Config;
pub use error::Error;
pub use store::record::Record;
