//! Sums over blocks of work, shared among ranks and threads, with one answer on any number of them.
//!
//! Rank 0 leads: it alone reads, writes and decides. The other ranks [`Team::follow`] its commands.

mod blocks;
pub mod launcher;
mod link;
mod shares;
mod stop;
mod team;
#[cfg(test)]
mod tests;
mod wire;

pub use self::stop::Stop;
pub use self::team::{ROUND_SECONDS, Team, Timings};
pub use self::wire::encoded_size;
