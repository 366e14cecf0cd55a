//! The commands in plain data, for the bindings to other languages in this repository.
//!
//! **This is not part of the library's promise:** it may change in any release.

mod flags;
mod results;
mod setup;
mod watch;

pub use self::results::{Array, Results};
pub use self::setup::{Order, Setup};
pub use self::watch::Watch;
pub use crate::cli::command;
