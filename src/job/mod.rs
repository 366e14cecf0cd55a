//! Starts, resumes, saves, stops and sweeps: once, for the commands, the library and Python.
//!
//! A job prints nothing. It reports through [`Event`]s, and warns through `tracing`.

mod context;
mod exact;
mod extrapolation;
pub mod forecast;
mod host;
mod library;
mod partial;
pub mod projection;
mod run;
mod saver;
pub mod sweep;
mod underway;

pub use self::context::{Event, Job};
pub use self::library::solve;
pub use self::run::Outcome;
