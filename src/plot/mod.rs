//! Pictures of results. [`Plot`] says what to draw. The files named after a kind of plot fill a figure; the others
//! lay it out and paint it.

mod abscissa;
mod axis;
mod canvas;
mod curves;
mod family;
mod figure;
mod layout;
mod legend;
mod options;
mod page;
mod parameter;
mod pdf;
mod quantities;
mod request;
mod runs;
mod shape;
mod spectra;
mod tables;
#[cfg(test)]
mod tests;
mod text;
mod two_time;

pub use self::canvas::Format;
pub use self::options::{Axes, Kind, Plot};
pub use self::page::Page;
pub use self::runs::scaling_picture;
