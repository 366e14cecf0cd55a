//! From results to numbers: frames, finer grids, spectra, echo decays, fits and scaling studies.
//!
//! [`export::Export`] and [`report::Fitting`] do the work of the commands on [`inputs::Inputs`].

mod applied;
pub mod captions;
pub mod choices;
pub mod component;
mod cycle;
pub mod diffusion;
mod echo;
pub mod export;
pub mod fit;
mod fit_task;
#[cfg(test)]
pub mod fixtures;
pub mod form;
mod grid;
pub mod inputs;
pub mod labels;
pub mod law;
mod least_squares;
pub mod projection;
pub mod quantities;
pub mod readable;
mod refocusing;
pub mod report;
mod rotation;
pub mod runs;
pub mod scaling;
pub mod sheet;
pub mod signal;
pub mod spectrometer;
pub mod spectrum;
pub mod table;
pub mod two_time;
pub mod view;
pub mod warnings;
pub mod window;
