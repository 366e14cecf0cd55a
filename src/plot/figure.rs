//! What one panel of a picture shows, before any layout.

use super::axis::Axis;
use super::shape::{BLACK, Colour, Line};
use super::text::Text;
use crate::analysis::readable;

/// The palette of Okabe and Ito, which colour-blind readers can tell apart, without its faint yellow.
pub const COLOURS: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [230, 159, 0], [204, 121, 167], [86, 180, 233], BLACK];
pub const DASHES: [&[f32]; 5] =
    [&[], &[7.0, 4.0], &[2.0, 3.0], &[11.0, 3.0, 2.0, 3.0], &[8.0, 3.0, 2.0, 3.0, 2.0, 3.0]];

/// For fits and laws.
pub const FIT: Line = Line { colour: BLACK, width: 1.3, dashes: &[7.0, 2.5, 1.5, 2.5] };
/// For what guides the eye: a fit beyond its window, or the ideal speed-up.
pub const GUIDE: Line = Line { colour: [90; 3], width: 1.0, dashes: &[2.0, 3.0] };

/// The style of the curve with this index: colours first, and dashes when they run out.
pub fn nth_line(index: usize) -> Line {
    Line { colour: COLOURS[index % COLOURS.len()], width: 1.8, dashes: DASHES[index / COLOURS.len() % DASHES.len()] }
}

pub fn darker(colour: Colour) -> Colour {
    colour.map(|channel| channel / 5 * 3)
}

/// The style of one of `results` results with `parts` curves each. The more numerous take the colours.
pub fn line_in_family([result, part]: [usize; 2], [results, parts]: [usize; 2]) -> Line {
    let (colour, dash) = if results > parts { (result, part) } else { (part, result) };
    match (results.max(parts), results.min(parts)) {
        // Two curves that agree must both stay visible.
        (2, 1) if results == 2 => Line { dashes: DASHES[result], ..nth_line(result) },
        (more, fewer) if more <= COLOURS.len() && fewer <= DASHES.len() => {
            // Darker dashes show on top of a solid line of their colour.
            Line {
                colour: if dash == 0 { COLOURS[colour] } else { darker(COLOURS[colour]) },
                dashes: DASHES[dash],
                ..nth_line(0)
            }
        }
        _ => nth_line(result * parts + part),
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Datum {
    pub x: f64,
    pub y: f64,
    /// The ends of the error bar.
    pub low: f64,
    pub high: f64,
}

impl Datum {
    pub fn new(x: f64, y: f64, error: f64) -> Self {
        // A result gives no error where it cannot support one.
        let error = if error.is_finite() { error } else { 0.0 };
        Self { x, y, low: y - error, high: y + error }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Look {
    /// A line in its error band.
    Curve,
    /// Markers with error bars.
    Points,
    JoinedPoints,
    /// Joined hollow markers, for what is not measured.
    OpenPoints,
    /// A line that has no say in the range of the axes.
    Overlay,
}

#[derive(Debug, Clone)]
pub struct Series {
    /// Empty to stay out of the legend.
    pub label: Text,
    pub data: Vec<Datum>,
    pub line: Line,
    pub look: Look,
}

impl Series {
    pub fn overlay(label: Text, line: Line, x: Vec<f64>, y: impl Fn(f64) -> f64) -> Self {
        Self { label, data: x.into_iter().map(|x| Datum::new(x, y(x), 0.0)).collect(), line, look: Look::Overlay }
    }

    pub fn has_markers(&self) -> bool {
        matches!(self.look, Look::Points | Look::JoinedPoints | Look::OpenPoints)
    }

    /// Each colour has a marker of its own, for print in grey. This is its number of corners, and their turn.
    pub fn marker(&self) -> (usize, f32) {
        let index =
            COLOURS.iter().position(|&colour| [colour, darker(colour)].contains(&self.line.colour)).unwrap_or(0);
        [(20, 0.0), (4, 0.5), (3, 0.0), (4, 0.0), (3, 0.5), (5, 0.0), (6, 0.0)][index]
    }
}

/// Values on a square grid that spans both axes, row by row from the bottom.
#[derive(Debug, Clone)]
pub struct Map {
    pub side: usize,
    pub values: Vec<f64>,
    pub label: Text,
}

#[derive(Debug, Clone)]
pub struct Figure {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// The start and end of each pulse, along x.
    pub pulses: Vec<[f64; 2]>,
    pub map: Option<Map>,
}

impl Figure {
    pub fn new(x: Text, y: Text) -> Self {
        Self { x: Axis::new(x), y: Axis::new(y), series: Vec::new(), pulses: Vec::new(), map: None }
    }

    /// Changes the variable along x, by a rising function.
    pub fn map_x(&mut self, change: impl Fn(f64) -> f64) {
        let data = self.series.iter_mut().flat_map(|series| &mut series.data).map(|datum| &mut datum.x);
        data.chain(self.pulses.iter_mut().flatten()).chain(&mut self.x.range).for_each(|x| *x = change(*x));
    }

    /// Changes the variable along y, by a rising or a falling function.
    pub fn map_y(&mut self, change: impl Fn(f64) -> f64) {
        for datum in self.series.iter_mut().flat_map(|series| &mut series.data) {
            let (one, other) = (change(datum.low), change(datum.high));
            *datum = Datum { x: datum.x, y: change(datum.y), low: one.min(other), high: one.max(other) };
        }
    }

    /// The size and name of the unit that suits x, which is in the unit `base`.
    pub fn x_unit(&self, base: &str) -> (f64, String) {
        let all = self.series.iter().flat_map(|series| &series.data).map(|datum| datum.x);
        readable::unit(all.map(f64::abs).fold(0.0, f64::max).min(self.x.range[1]), base)
    }

    pub fn put_x_in_units(&mut self, base: &str) {
        let (size, unit) = self.x_unit(base);
        self.map_x(|x| x / size);
        self.x.label = self.x.label.clone().in_unit(&unit);
    }
}
