//! The size of a picture.

use std::str::FromStr;

use crate::config::units::split_number;

/// Points of 1/72 inch in a pixel of an SVG.
pub const POINTS_PER_PIXEL: f32 = 0.75;
/// At a size in cm, mm or inches, this makes the axis labels 9 points high.
const POINTS_IN_PRINT: f32 = 9.0 / 16.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Page {
    /// In units of the canvas.
    pub width: f32,
    /// `None` is as tall as it needs to be.
    pub height: Option<f32>,
    pub points_per_unit: f32,
}

impl Default for Page {
    fn default() -> Self {
        Self { width: 660.0, height: None, points_per_unit: POINTS_PER_PIXEL }
    }
}

impl FromStr for Page {
    type Err = &'static str;

    /// `WIDTH` or `WIDTHxHEIGHT`, in pixels or with a unit that serves both.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const ADVICE: &str = "write a width or WIDTHxHEIGHT, such as 800x500, 8.6cm or 7x4in";
        let text = text.to_lowercase().replace("px", "").replace('×', "x");
        let sides: Vec<_> =
            text.split('x').map(|side| split_number(side.trim()).map_err(|_| ADVICE)).collect::<Result<_, _>>()?;
        let unit = sides.iter().map(|side| side.1).max().unwrap_or("");
        if sides.len() > 2 || sides.iter().any(|side| !["", unit].contains(&side.1)) {
            return Err(ADVICE);
        }
        let (points, points_per_unit) = match unit {
            "" => (POINTS_PER_PIXEL, POINTS_PER_PIXEL),
            "mm" => (72.0 / 25.4, POINTS_IN_PRINT),
            "cm" => (72.0 / 2.54, POINTS_IN_PRINT),
            "in" => (72.0, POINTS_IN_PRINT),
            _ => return Err(ADVICE),
        };
        let lengths: Vec<_> = sides.iter().map(|side| side.0 as f32 * (points / points_per_unit)).collect();
        if !(350.0..=2500.0).contains(&lengths[0]) || lengths.iter().any(|length| !(200.0..=2500.0).contains(length)) {
            return Err("the size runs from 350x200 to 2500x2500 pixels, or from 7x4 to 49x49 cm");
        }
        Ok(Self { width: lengths[0], height: lengths.get(1).copied(), points_per_unit })
    }
}
