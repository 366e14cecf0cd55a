//! Correlations against time, with their fits.

use super::axis::Scale;
use super::family::Family;
use super::figure::{Datum, FIT, Figure, GUIDE, Look, Series, darker};
use super::shape::Line;
use super::text::Text;
use crate::analysis::choices::Timing;
use crate::analysis::fit::Fit;
use crate::analysis::form::Form;
use crate::analysis::readable;
use crate::analysis::signal::{Signal, evenly};
use crate::analysis::warnings::warn_once;
use crate::error::{Result, refuse};
use crate::record::curve::Curve;

const FEWEST_POINTS: f64 = 800.0;
const MOST_POINTS: f64 = 40_000.0;
/// More echoes or cycles than this are drawn as a line.
const MOST_MARKERS: usize = 100;

/// A parameter's name in a formula.
pub fn parameter_symbol(name: &str) -> Text {
    let symbols = [("sigma", "*σ*"), ("tau", "*τ*"), ("beta", "*β*"), ("exponent", "*m*")];
    Text::marked(symbols.iter().find(|(known, _)| *known == name).map_or(name, |(_, symbol)| symbol))
}

/// `steps` + 1 values that lie evenly on an axis. On a log scale they start at `least` at the earliest.
pub fn along(scale: Scale, [first, last]: [f64; 2], least: f64, steps: usize) -> Vec<f64> {
    match scale {
        Scale::Linear => evenly([first, last], steps),
        Scale::Log => {
            let first = if first > 0.0 { first } else { least.min(last / 10.0) };
            evenly([first.ln(), last.ln()], steps).into_iter().map(|log| log.exp().clamp(first, last)).collect()
        }
    }
}

/// Against time, in seconds if there are units.
pub fn figure(family: &Family, window: [f64; 2], scale: Scale) -> Result<Figure> {
    let signals = family.signals;
    let are_all = |timings: &[Timing]| signals.iter().all(|signal| timings.contains(&signal.timing));
    let (time, argument) = if signals[0].is_thermal {
        ("imaginary time *τ*", "(*τ*)")
    } else if are_all(&[Timing::Echo, Timing::EchoTops]) {
        ("echo time *t*", "(*t*)")
    } else if are_all(&[Timing::Stroboscopic]) {
        ("end of the cycle *t*", "(*t*)")
    } else {
        ("time *t*", "(*t*)")
    };
    let quantity = family.quantity('g').join("", Text::marked(argument)).join("", family.qualifier());
    let (mut figure, mut doubts) = (Figure::new(Text::marked(time), quantity), Vec::new());
    let finest = signals.iter().map(|signal| signal.times()[1]).fold(f64::INFINITY, f64::min);
    for (index, signal) in signals.iter().enumerate() {
        let (span, path) =
            ([window[0].max(signal.span()[0]), window[1].min(signal.span()[1])], signal.identity.path.as_path());
        if span[0] >= span[1] {
            let span = readable::time_span(signal.span(), signal.has_units);
            refuse!("the window is empty for {}, whose times run from {span}; move it", path.display());
        }
        let curve = smooth(signal, span, scale, finest)?;
        let swings = family.components.iter().any(|one| one.axes()[0].z.abs() < 1.0) && signal.nutation() == 0.0;
        if swings && 8.0 * signal.turns(span[1] - span[0]) > MOST_POINTS {
            doubts.push((path, "it precesses too often to draw; use --frame rotating or a shorter --window".into()));
        }
        doubts.extend(signal.doubt_at(&curve.time).map(|doubt| (path, doubt)));
        for (part, component) in family.components.iter().enumerate() {
            doubts.extend(signal.aliasing(*component).map(|doubt| (path, doubt)));
            let errors = component.errors(&curve);
            let data = (0..curve.time.len()).map(|i| Datum::new(curve.time[i], component.of(&curve.g[i]), errors[i]));
            let look =
                if signal.is_discrete() && curve.time.len() <= MOST_MARKERS { Look::Points } else { Look::Curve };
            figure.series.push(family.series('g', [index, part], data.collect(), look));
        }
        figure.pulses.extend(&signal.pulses);
    }
    warn_once(doubts);
    figure.pulses.sort_by(|a, b| a[0].total_cmp(&b[0]));
    figure.pulses.dedup();
    Ok(figure)
}

/// The curve on a grid that is fine enough to look smooth.
fn smooth(signal: &Signal, span: [f64; 2], scale: Scale, least: f64) -> Result<Curve> {
    if signal.is_discrete() {
        return Ok(signal.curve());
    }
    let (step, length) = (signal.times()[1], span[1] - span[0]);
    let steps = (4.0 * length / step).max(32.0 * signal.turns(length)).clamp(FEWEST_POINTS, MOST_POINTS);
    let mut times = along(scale, span, least, steps as usize);
    // Both sides of each edge of a pulse, so that a jump stands upright.
    let (edges, shown) = (signal.pulses.iter().flatten(), times[0]..span[1]);
    times.extend(edges.flat_map(|edge| [edge - 1e-4 * step, edge + 1e-4 * step]).filter(|time| shown.contains(time)));
    times.sort_by(f64::total_cmp);
    signal.at(times)
}

/// Draws `each` fits for each of the first series. Where several curves are fitted, a fit has its curve's colour.
pub fn add_fits(figure: &mut Figure, fits: &[Fit], each: usize, scale: Scale) {
    let is_one_each = each == 1 && fits.len() > 1;
    for (index, fit) in fits.iter().enumerate() {
        let curve = &mut figure.series[index / each];
        let colour = if fits.len() > each { darker(curve.line.colour) } else { FIT.colour };
        let times = || curve.data.iter().map(|datum| datum.x);
        let (first, last) = (times().fold(f64::INFINITY, f64::min), times().fold(0.0, f64::max));
        let least = times().filter(|&time| time > 0.0).fold(last, f64::min);
        // A fit of all the echoes is drawn from t = 0.
        let start = figure.x.range[0].max(if scale == Scale::Linear { 0.0 } else { first });
        let window = [if fit.window[0] <= first { start.min(fit.window[0]) } else { fit.window[0] }, fit.window[1]];
        let mut label =
            Text::plain(&format!("{} fit on {}", fit.form.name(), readable::time_span(fit.window, fit.has_units)));
        if is_one_each {
            // One entry stands for all the fits, and each curve's entry takes its own parameters.
            curve.label = curve.label.clone().join(": ", parameters(fit));
        } else {
            label = label.join(", ", parameters(fit));
            label = label.join(", ", if fits.len() > each { curve.label.clone() } else { Text::default() });
        }
        let line =
            |label, line, span| Series::overlay(label, line, along(scale, span, least, 400), |time| fit.value(time));
        let guide = if fits.len() > each { Line { colour, ..GUIDE } } else { GUIDE };
        let beyond = [[start, window[0]], [window[1], last]].into_iter().filter(|[a, b]| a < b);
        figure.series.extend(beyond.map(|span| line(Text::default(), guide, span)));
        if window[0] < fit.window[0] && fit.form != Form::PowerLaw {
            // A curve of one point is not drawn, but the y axis makes room for it.
            let data = vec![Datum::new(window[0], fit.value(window[0]), 0.0)];
            figure.series.push(Series { label: Text::default(), data, line: guide, look: Look::Curve });
        }
        if !is_one_each {
            figure.series.push(line(label, Line { colour, ..FIT }, window));
            continue;
        }
        figure.series.push(line(Text::default(), Line { colour, ..FIT }, window));
        if fits[..index].iter().all(|earlier| earlier.window != fit.window) {
            let is_shared = fits.iter().filter(|other| other.window == fit.window).count() > 1;
            let line = if is_shared { FIT } else { Line { colour, ..FIT } };
            figure.series.push(Series { label, data: Vec::new(), line, look: Look::Overlay });
        }
    }
}

fn parameters(fit: &Fit) -> Text {
    let shown = fit.parameters().iter().enumerate().filter(|(_, name)| **name != "amplitude");
    shown.fold(Text::default(), |text, (index, name)| {
        text.join(", ", parameter_symbol(name).join(" = ", Text::plain(&fit.show(index))))
    })
}

/// Puts t² along x.
pub fn square_time(figure: &mut Figure, has_units: bool) {
    let (size, unit) = figure.x_unit(readable::time_unit(has_units));
    figure.map_x(|time| (time.max(0.0) / size).powi(2));
    figure.x.label = Text::marked("*t*^2^").in_unit(&if has_units { format!("{unit}²") } else { unit });
}

/// Puts −ln g/g(0) along y.
pub fn take_decay_exponent(figure: &mut Figure, signals: &[Signal]) -> Result<()> {
    let initial = signals[0].initial;
    if signals.iter().any(|signal| (signal.initial / initial - 1.0).abs() > 1e-3) {
        refuse!("--axes stretched needs curves that start at the same value; add --normalise");
    }
    // What rounding leaves of a conserved component, and what has decayed into its error, has no place here.
    for series in &mut figure.series {
        let clear = series.data.iter().take_while(|datum| datum.low > datum.y / 2.0);
        series.data = clear.filter(|datum| datum.y < initial * (1.0 - 1e-6)).copied().collect();
    }
    figure.map_y(|g| -(g / initial).ln());
    let factor = if signals[0].is_normalised { String::new() } else { readable::number((1e4 / initial).round() / 1e4) };
    figure.y.label = Text::plain(&format!("−ln {factor}")).join("", figure.y.label.clone());
    Ok(())
}
