//! The second seam: what feels the field. Each local problem turns blocks of histories into sums.

pub mod choice;
mod cluster;
mod large_spin;
mod seam;
mod spin_half;
mod thermal;

pub use self::seam::{Demands, Draw, Layout, Local, Scratch, Task};
