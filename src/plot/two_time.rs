//! The map of ⟨S^a(t) S^b(t′)⟩ over both times.

use super::curves::symbol;
use super::figure::{Figure, Map};
use super::text::Text;
use crate::analysis::component::Component;
use crate::analysis::readable;
use crate::analysis::signal::{Frame, about_z};
use crate::analysis::window::Window;
use crate::error::{Result, refuse};
use crate::store::record::Record;

/// Pixels along each side. Each shows the nearest pair of grid points.
const SIDE: usize = 900;

pub fn figure(record: &Record, component: Component, frame: Frame, window: &Window) -> Result<Figure> {
    let Some(two_time) = &record.two_time else {
        refuse!(
            "this result has no two-time correlation; a run has one with pulses, drives or sampling.sampler = \"two-time\""
        );
    };
    let (count, [start, end]) = (record.time.len(), window.times(record.has_units)?);
    let (start, end) = (start.max(0.0), end.min(record.time[count - 1]));
    if start >= end {
        let span = readable::time_span([0.0, record.time[count - 1]], record.has_units);
        refuse!("the window {window} is empty: the times run from {span}; move it");
    }
    let nearest = |pixel: usize| {
        let position = (start + (end - start) * (pixel as f64 + 0.5) / SIDE as f64) / record.time[1];
        // A jump shows at its pulse, not half a step before.
        let is_before_pulse = record.pulses.iter().any(|pulse| (pulse[0] / record.time[1]).round() == position.ceil());
        let point = (if is_before_pulse { position.floor() } else { position.round() } as usize).min(count - 1);
        (point, about_z(-frame.rate(record.larmor_frequency) * record.time[point]))
    };
    let points: Vec<_> = (0..SIDE).map(nearest).collect();
    let mut values = Vec::with_capacity(SIDE * SIDE);
    for (origin, back) in &points {
        let turned = points.iter().map(|(time, turn)| turn * two_time.g[time * count + origin] * back.transpose());
        values.extend(turned.map(|g| component.of(&g)));
    }
    let (size, unit) = readable::unit(end, readable::time_unit(record.has_units));
    let mut figure = Figure::new(Text::marked("time *t*").in_unit(&unit), Text::marked("time *t*′").in_unit(&unit));
    (figure.x.range, figure.pulses) = ([start, end], record.pulses.clone());
    figure.map_x(|time| time / size);
    figure.y.range = figure.x.range;
    figure.map =
        Some(Map { side: SIDE, values, label: symbol('g', component).join("", Text::marked("(*t*, *t*′)")) });
    Ok(figure)
}
