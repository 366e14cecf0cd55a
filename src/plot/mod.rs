//! Pictures of results. The files named after a kind of plot fill a [`Figure`]; the others lay it out and paint it.

mod axis;
mod canvas;
pub mod curves;
mod figure;
mod layout;
mod legend;
pub mod parameter;
pub mod runs;
pub mod tables;
mod text;
pub mod two_time;

pub use self::axis::Scale;
pub use self::canvas::Format;
pub use self::figure::Figure;
pub use self::layout::render;
pub use self::text::Text;
