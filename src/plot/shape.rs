//! What a picture is made of, in any format.

use tiny_skia::{Path, Pixmap, Rect};

pub type Colour = [u8; 3];
pub type Point = (f32, f32);
pub const BLACK: Colour = [0; 3];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Line {
    pub colour: Colour,
    pub width: f32,
    /// The lengths of dashes and gaps; empty for a solid line.
    pub dashes: &'static [f32],
}

impl Line {
    pub const fn solid(colour: Colour, width: f32) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

pub enum Shape {
    Stroke(Path, Line),
    /// With its opacity.
    Fill(Path, Colour, f32),
    /// With its characters, for search and for screen readers.
    Text(Path, String),
    Image(Pixmap, Rect),
    /// Confines the shapes that follow, until it is lifted with `None`.
    Clip(Option<Rect>),
}
