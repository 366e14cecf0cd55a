//! The map of ⟨S^a(t) S^b(t′)⟩ over both times.

use super::family::symbol;
use super::figure::{Figure, Map};
use super::text::Text;
use crate::analysis::choices::Frame;
use crate::analysis::component::Component;
use crate::analysis::readable;
use crate::analysis::two_time::resample;
use crate::analysis::window::Window;
use crate::error::{Result, refuse};
use crate::record::Record;

/// Pixels along each side.
const SIDE: usize = 700;

pub fn figure(record: &Record, component: Component, frame: Frame, window: &Window, remarks: &Text) -> Result<Figure> {
    let (count, [start, end]) = (record.time.len(), window.times(record.has_units)?);
    let (start, end) = (start.max(0.0), end.min(record.time[count - 1]));
    if start >= end {
        let span = readable::time_span([0.0, record.time[count - 1]], record.has_units);
        refuse!("the window {window} is empty: the times run from {span}; move it");
    }
    let centre = |pixel: usize| start + (end - start) * (pixel as f64 + 0.5) / SIDE as f64;
    let values = resample(record, &Vec::from_iter((0..SIDE).map(centre)), component, frame)?;
    let (size, unit) = readable::unit(end, readable::time_unit(record.has_units));
    let mut figure = Figure::new(Text::marked("time *t*").in_unit(&unit), Text::marked("time *t*′").in_unit(&unit));
    (figure.x.range, figure.pulses) = ([start, end], record.pulses.clone());
    figure.map_x(|time| time / size);
    figure.y.range = figure.x.range;
    figure.map = Some(Map {
        side: SIDE,
        values,
        label: symbol('g', component).join("", Text::marked("(*t*, *t*′)")).join(", ", remarks.clone()),
    });
    Ok(figure)
}
