//! Spectra, against the frequency or the shift in ppm.

use super::family::Family;
use super::figure::{Datum, Figure, Look, Series};
use super::text::Text;
use crate::analysis::readable;
use crate::analysis::spectrometer::Spectrometer;
use crate::analysis::spectrum::Spectrum;
use crate::analysis::window::Window;
use crate::config::units::Dimension;
use crate::error::Result;

/// A line has at least this many points across the panel.
const FEWEST_POINTS: usize = 1000;
/// The default range holds all that reaches this share of the height.
const FAINTEST: f64 = 0.02;

/// The real part of each spectrum; for an off-diagonal component out of quadrature, whose line lies there, the
/// imaginary part.
pub fn figure(family: &Family, spectrometer: &Spectrometer, window: &Window) -> Result<Figure> {
    let (has_units, is_quadrature) = (family.signals[0].has_units, spectrometer.is_quadrature());
    let asked = match spectrometer.has_ppm() {
        true => window.shifts()?,
        false => window.resolve(has_units.then_some(Dimension::Frequency))?,
    };
    let scales = family.signals.iter().map(|signal| spectrometer.shift_scale(signal)).collect::<Result<Vec<_>>>()?;
    let mut series = Vec::new();
    for (index, spectrum) in Spectrum::all(family.signals, family.components, spectrometer)?.into_iter().enumerate() {
        let (signal, part) = (index / family.components.len(), index % family.components.len());
        let Spectrum { omega, values, errors } = spectrum;
        let x = |i: usize| scales[signal].map_or(omega[i], |scale| scale.ppm(omega[i]));
        let datum = |i: usize| match is_quadrature || family.components[part].is_diagonal() {
            true => Datum::new(x(i), values[i].re, errors[i].re),
            false => Datum::new(x(i), values[i].im, errors[i].im),
        };
        series.push(family.series('S', [signal, part], (0..omega.len()).map(datum).collect(), Look::Curve));
    }
    let all = extent(series.iter().flat_map(|one| &one.data));
    let range = if asked.iter().all(|end| end.is_infinite()) { round_the_lines(&series, all) } else { asked };
    series.iter_mut().for_each(|one| one.data = refined(&one.data, range));

    let tallest = series.iter().map(height).fold(0.0, f64::max);
    let (y_size, y_unit) = readable::unit(tallest, readable::time_unit(has_units));
    let parts = match family.components.iter().filter(|component| is_quadrature || component.is_diagonal()).count() {
        0 => Text::plain("Im ").join("", family.quantity('S')),
        count if count == family.components.len() => Text::plain("Re ").join("", family.quantity('S')),
        _ => Text::marked("Re *S^aa^*, Im *S^ab^*"),
    };
    let mut y = parts.join("", family.qualifier()).in_unit(&y_unit);
    y = y.join(", ", Text::plain(if is_quadrature { "in quadrature" } else { "" }));
    if let Some(width) = Some(2.0 * spectrometer.damping(has_units)?).filter(|&width| width > 0.0) {
        let width = readable::quantity(width, if has_units { "rad/s" } else { "" });
        y = y.join(", ", Text::plain(&format!("broadened by {width}")));
    }
    let mut figure = Figure { series, ..Figure::new(Text::marked("shift *δ* (ppm)"), y) };
    (figure.x.range, figure.x.is_reversed) = (range, spectrometer.has_ppm());
    figure.map_y(|value| value / y_size);
    if !spectrometer.has_ppm() {
        let widest = range[0].max(all[0]).abs().max(range[1].min(all[1]).abs());
        let (x_size, x_unit) = readable::unit(widest, if has_units { "rad/s" } else { "" });
        figure.x.label =
            Text::marked(if has_units { "frequency *ω*/2π" } else { "angular frequency *ω*" }).in_unit(&x_unit);
        figure.map_x(|omega| omega / x_size);
    }
    Ok(figure)
}

fn height(series: &Series) -> f64 {
    series.data.iter().fold(0.0, |height: f64, datum| height.max(datum.y.abs()))
}

fn extent<'a>(data: impl Iterator<Item = &'a Datum>) -> [f64; 2] {
    data.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], datum| [low.min(datum.x), high.max(datum.x)])
}

/// The lines, and as much again of their surroundings.
fn round_the_lines(series: &[Series], all: [f64; 2]) -> [f64; 2] {
    let [low, high] = extent(series.iter().flat_map(|one| {
        let floor = FAINTEST * height(one);
        one.data.iter().filter(move |datum| datum.y.abs() >= floor)
    }));
    if low < high { [(low - (high - low) / 2.0).max(all[0]), (high + (high - low) / 2.0).min(all[1])] } else { all }
}

/// Adds points within the range by cubics, which is exact to the eye: the spectrum has eight points for each wiggle.
fn refined(data: &[Datum], [low, high]: [f64; 2]) -> Vec<Datum> {
    let shown = data.iter().filter(|datum| (low..=high).contains(&datum.x)).count();
    let parts = FEWEST_POINTS.div_ceil(shown + 1).min(50);
    let mut fine = Vec::new();
    for (index, pair) in data.windows(2).enumerate() {
        let is_shown = pair[0].x.min(pair[1].x) <= high && pair[0].x.max(pair[1].x) >= low;
        let first = index.saturating_sub(1).min(data.len().saturating_sub(4));
        let between = |part: usize| {
            let share = part as f64 / parts as f64;
            let position = (index - first) as f64 + share;
            let weight = |own: usize| {
                (0..4)
                    .filter(|&other| other != own)
                    .map(|other| (position - other as f64) / (own as f64 - other as f64))
                    .product::<f64>()
            };
            let y = data[first..].iter().take(4).enumerate().map(|(own, datum)| weight(own) * datum.y).sum();
            Datum::new(pair[0].x + share * (pair[1].x - pair[0].x), y, pair[0].high - pair[0].y)
        };
        fine.push(pair[0]);
        fine.extend((1..if is_shown { parts } else { 1 }).map(between));
    }
    fine.extend(data.last());
    fine
}
