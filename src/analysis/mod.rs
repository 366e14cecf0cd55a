//! From results to numbers: frames, finer grids, spectra, echo decays, fits and scaling studies.

pub mod component;
pub mod diffusion;
mod echo;
pub mod fit;
#[cfg(test)]
pub mod fixtures;
mod grid;
pub mod labels;
pub mod law;
mod least_squares;
pub mod projection;
pub mod readable;
pub mod runs;
pub mod scaling;
pub mod signal;
pub mod spectrum;
pub mod table;
pub mod two_time;
pub mod window;
