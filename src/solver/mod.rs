//! The self-consistency loop. It knows neither the field nor what feels it, and has no clock and no file.

mod average;
pub mod budget;
mod change;
mod course;
mod curves;
mod grid;
pub mod initial;
mod iteration;
mod moments;
mod output;
mod plan;
pub mod problem;
mod report;
pub mod resume;
pub mod sampling;
mod scatter;
mod schedule;
mod slow_sites;
mod spans;
mod step_error;
mod thinning;
mod tiers;
mod two_time;

pub use self::iteration::{Ending, Host, Solver};
