//! What a result is: correlations, sites and history. `store` takes it to a file and back.

mod contents;
pub mod curve;
pub mod document;

pub use self::contents::{Batches, CENTRAL, Iteration, PHASES, Quantity, Record, SPINDMFT, Signal, TOTAL, TwoTime};
pub use crate::geometry::sites::Sites;
