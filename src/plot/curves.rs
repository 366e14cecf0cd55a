//! Correlations against time, with their fits, and their spectra.

use std::f64::consts::TAU;

use tracing::warn;

use super::axis::Scale;
use super::figure::{COLOURS, DASHES, Datum, FIT, Figure, GUIDE, Look, Series, line_in_family};
use super::text::Text;
use crate::analysis::component::Component;
use crate::analysis::fit::Fit;
use crate::analysis::readable;
use crate::analysis::signal::{Signal, evenly};
use crate::analysis::spectrum::Spectrum;
use crate::analysis::window::Window;
use crate::config::units::Dimension;
use crate::error::{Result, refuse};
use crate::record::curve::Curve;

const FEWEST_POINTS: f64 = 800.0;
const MOST_POINTS: f64 = 40_000.0;

/// The curves to draw: each component of each signal.
pub struct Family<'a> {
    pub signals: &'a [Signal],
    pub labels: &'a [String],
    pub components: &'a [Component],
    /// How many other curves join the figure later.
    pub guests: usize,
}

pub fn symbol(letter: char, component: Component) -> Text {
    Text::marked(&format!("*{letter}^{component}^*"))
}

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

impl Family<'_> {
    fn series(&self, letter: char, [signal, part]: [usize; 2], data: Vec<Datum>, look: Look) -> Series {
        let name = if self.components.len() > 1 { symbol(letter, self.components[part]) } else { Text::default() };
        let mut line = line_in_family([signal, part], [self.signals.len() + self.guests, self.components.len()]);
        // Methods often agree, so each has its own dashes, through which the others show.
        let mut methods: Vec<_> = self.signals[..=signal].iter().map(|signal| signal.identity.get("method")).collect();
        methods.dedup();
        if self.components.len() == 1 && line.dashes.is_empty() && self.signals.len() <= COLOURS.len() {
            line.dashes = DASHES[(methods.len() - 1) % DASHES.len()];
        }
        Series { label: name.join(", ", Text::plain(&self.labels[signal])), data, line, look }
    }

    /// The symbol of the one component, or of any.
    fn quantity(&self, letter: char) -> Text {
        match self.components {
            [one] => symbol(letter, *one),
            _ => Text::marked(&format!("*{letter}^ab^*")),
        }
    }

    /// Against time, in seconds if there are units. `fits` holds those of the only component, signal by signal.
    pub fn curves(&self, window: [f64; 2], scale: Scale, fits: &[Fit]) -> Result<Figure> {
        let is_echo = self.signals.iter().all(Signal::is_echo_decay);
        let time = Text::marked(if is_echo { "echo time *t*" } else { "time *t*" });
        let mut figure = Figure::new(time, self.quantity('g').join("", Text::marked("(*t*)")));
        let mut overlays = Vec::new();
        let finest = self.signals.iter().map(|signal| signal.times()[1]).fold(f64::INFINITY, f64::min);
        let each = fits.len() / self.signals.len();
        for (index, signal) in self.signals.iter().enumerate() {
            let span = [window[0].max(signal.span()[0]), window[1].min(signal.span()[1])];
            if span[0] >= span[1] {
                let (path, span) =
                    (signal.identity.path.display(), readable::time_span(signal.span(), signal.has_units));
                refuse!("the window is empty for {path}, whose times run from {span}; move it");
            }
            let curve = smooth(signal, span, scale, finest)?;
            for (part, component) in self.components.iter().enumerate() {
                let datum =
                    |i: usize| Datum::new(curve.time[i], component.of(&curve.g[i]), component.of(&curve.errors[i]));
                let look = if signal.is_echo_decay() { Look::Points } else { Look::Curve };
                figure.series.push(self.series('g', [index, part], (0..curve.time.len()).map(datum).collect(), look));
            }
            figure.pulses.extend(&signal.pulses);
            for fit in &fits[index * each..][..each] {
                let value = |time: f64| fit.form.value(&fit.estimate.values, time) / 4.0;
                let line = |label, line, span| Series::overlay(label, line, along(scale, span, finest, 400), value);
                let beyond = [[span[0], fit.window[0]], [fit.window[1], span[1]]];
                overlays
                    .extend(beyond.into_iter().filter(|[a, b]| a < b).map(|span| line(Text::default(), GUIDE, span)));
                let mut label = Text::plain(&format!(
                    "{} fit on {}",
                    fit.form.name(),
                    readable::time_span(fit.window, fit.has_units)
                ));
                if each == 1 && fits.len() > 1 {
                    // One entry stands for all the fits, and each curve's entry takes its own parameters.
                    figure.series[index].label = figure.series[index].label.clone().join(": ", parameters(fit));
                    if fits[..index].iter().any(|earlier| earlier.window == fit.window) {
                        label = Text::default();
                    }
                } else {
                    label = label.join(", ", parameters(fit)).join(", ", Text::plain(&self.labels[index]));
                }
                overlays.push(line(label, FIT, fit.window));
            }
        }
        figure.pulses.sort_by(|a, b| a[0].total_cmp(&b[0]));
        figure.pulses.dedup();
        figure.series.extend(overlays);
        Ok(figure)
    }

    /// The real part of each spectrum; for an off-diagonal component, whose line lies there, the imaginary part.
    pub fn spectra(&self, window: &Window) -> Result<Figure> {
        let has_units = self.signals[0].has_units;
        let mut range = window.resolve(has_units.then_some(Dimension::Frequency))?;
        let mut series = Vec::new();
        for (index, signal) in self.signals.iter().enumerate() {
            for (part, &component) in self.components.iter().enumerate() {
                let Spectrum { omega, values, errors } = Spectrum::of(signal, component)?;
                let datum = |i: usize| match component.is_diagonal() {
                    true => Datum::new(omega[i], values[i].re, errors[i].re),
                    false => Datum::new(omega[i], values[i].im, errors[i].im),
                };
                series.push(self.series('S', [index, part], (0..omega.len()).map(datum).collect(), Look::Curve));
            }
        }
        let height = |series: &Series| series.data.iter().fold(0.0, |height: f64, datum| height.max(datum.y.abs()));
        let heights: Vec<_> = series.iter().map(height).collect();
        // The lines, and as much again of their surroundings.
        let in_lines = series
            .iter()
            .zip(&heights)
            .flat_map(|(one, height)| one.data.iter().filter(move |datum| datum.y.abs() >= 0.02 * height));
        let [low, high] =
            in_lines.fold([f64::INFINITY, 0.0_f64], |[low, high], datum| [low.min(datum.x), high.max(datum.x)]);
        let last = series.iter().map(|one| one.data[one.data.len() - 1].x).fold(0.0, f64::max);
        if range.iter().all(|end| end.is_infinite()) && low < high {
            range = [(low - (high - low) / 2.0).max(0.0), (high + (high - low) / 2.0).min(last)];
        }
        let (x_size, x_unit) = readable::unit(range[1].min(last), if has_units { "rad/s" } else { "" });
        let (y_size, y_unit) = readable::unit(heights.into_iter().fold(0.0, f64::max), readable::time_unit(has_units));
        let parts = match self.components.iter().filter(|component| component.is_diagonal()).count() {
            0 => Text::plain("Im ").join("", self.quantity('S')),
            count if count == self.components.len() => Text::plain("Re ").join("", self.quantity('S')),
            _ => Text::marked("Re *S^aa^*, Im *S^ab^*"),
        };
        let frequency = Text::marked(if has_units { "frequency *ω*/2π" } else { "angular frequency *ω*" });
        let mut figure = Figure { series, ..Figure::new(frequency.in_unit(&x_unit), parts.in_unit(&y_unit)) };
        figure.x.range = range;
        figure.map_x(|omega| omega / x_size);
        figure.map_y(|value| value / y_size);
        Ok(figure)
    }
}

/// The curve on a grid that is fine enough to look smooth.
fn smooth(signal: &Signal, span: [f64; 2], scale: Scale, least: f64) -> Result<Curve> {
    if signal.is_echo_decay() {
        return Ok(signal.curve());
    }
    let (step, length) = (signal.times()[1], span[1] - span[0]);
    let turns = signal.precession.abs() * length / TAU;
    if 8.0 * turns > MOST_POINTS {
        let path = signal.identity.path.display();
        warn!("{path} precesses {turns:.0} times, too often to draw; use --frame rotating or a shorter --window");
    }
    let steps = (4.0 * length / step).max(32.0 * turns).clamp(FEWEST_POINTS, MOST_POINTS);
    signal.at(along(scale, span, least, steps as usize))
}

fn parameters(fit: &Fit) -> Text {
    let shown = fit.form.parameters().iter().enumerate().filter(|(_, name)| **name != "amplitude");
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

/// Puts −ln 4g along y.
pub fn take_decay_exponent(figure: &mut Figure) {
    // What rounding leaves of a conserved component, and what has decayed into its error, has no place here.
    for series in &mut figure.series {
        let clear = series.data.iter().take_while(|datum| datum.low > datum.y / 2.0);
        series.data = clear.filter(|datum| 4.0 * datum.y < 1.0 - 1e-6).copied().collect();
    }
    figure.map_y(|g| -(4.0 * g).ln());
    figure.y.label = Text::plain("−ln 4").join("", figure.y.label.clone());
}
