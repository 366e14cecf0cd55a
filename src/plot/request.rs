//! The work of `spindmft plot`: from inputs and options to a picture.

use tracing::warn;

use super::canvas::Format;
use super::family::{Family, default_components};
use super::figure::Figure;
use super::options::{Axes, Kind, Plot};
use super::text::Text;
use super::{curves, layout, parameter, quantities, runs, spectra, tables, two_time};
use crate::analysis::captions::{self, captions};
use crate::analysis::choices::{Frame, Timing};
use crate::analysis::component::Component;
use crate::analysis::fit::Fit;
use crate::analysis::inputs::Inputs;
use crate::analysis::readable;
use crate::analysis::scaling::scaling;
use crate::analysis::sheet::Sheet;
use crate::analysis::signal::Signal;
use crate::analysis::view::{View, caveats, check_runs};
use crate::error::{Result, refuse};

/// A curve with more turns than this is a solid block.
const MOST_TURNS: f64 = 100.0;

impl Plot {
    /// The bytes of the picture's file.
    pub fn render(&self, inputs: &Inputs, format: Format) -> Result<Vec<u8>> {
        let kind = self.kind_for(inputs);
        self.check(kind, inputs)?;
        let mut figures = match kind {
            Kind::Curves => vec![self.curves(inputs)?],
            Kind::Spectrum | Kind::Parameter => vec![self.derived(kind, inputs)?],
            Kind::Quantities => quantities::figures(inputs, &self.quantities, self.x_scale())?,
            Kind::History => {
                let labels = captions(&Vec::from_iter(inputs.runs().map(|run| &run.identity)));
                vec![runs::history(inputs.runs(), &self.labels_or(labels)?)?]
            }
            Kind::Scaling => runs::scaling(&Vec::from_iter(
                scaling(&inputs.groups.concat())?.into_iter().map(|study| (study, None)),
            ))?,
            Kind::TwoTime => self.maps(inputs)?,
        };
        figures.iter_mut().try_for_each(|figure| self.adjust(figure))?;
        let notes = if matches!(kind, Kind::History | Kind::Scaling) { Vec::new() } else { caveats(inputs) };
        layout::render(&figures, &Text::plain(self.title.as_deref().unwrap_or("")), &notes, self.size, format)
    }

    fn adjust(&self, figure: &mut Figure) -> Result<()> {
        if let Some(scales) = self.scales() {
            [figure.x.scale, figure.y.scale] = scales;
        }
        if let Some(range) = &self.y_range {
            figure.y.range = range.resolve(None)?;
        }
        for (axis, label) in [(&mut figure.x, &self.x_label), (&mut figure.y, &self.y_label)] {
            axis.label = label.as_deref().map_or_else(|| axis.label.clone(), Text::plain);
        }
        Ok(())
    }

    /// The chosen components, or else those worth showing, and the fits of the only one.
    fn components_and_fits(
        &self,
        signals: &[Signal],
        kind: Kind,
        window: [f64; 2],
    ) -> Result<(Vec<Component>, Vec<Fit>)> {
        let components = match self.components.as_slice() {
            [] if self.spectrometer.is_quadrature() => vec![Component::XX],
            [] => default_components(signals, kind == Kind::Spectrum, window),
            chosen => chosen.to_vec(),
        };
        signals.iter().try_for_each(|signal| components.iter().try_for_each(|&one| signal.check_has(one)))?;
        let fits = match (self.fit, components.as_slice()) {
            (None, _) => Vec::new(),
            (Some(form), [component]) => Fit::all(signals, form, *component, &self.fit_windows)?,
            (Some(_), _) => {
                signals[0].check_real_time("a fit")?;
                refuse!("--fit takes one component; choose it, as in --component zz")
            }
        };
        Ok((components, fits))
    }

    /// Unless told otherwise, a precession that is too fast to draw is taken out.
    fn view_of_curves(&self, inputs: &Inputs) -> Result<View> {
        let mut view = self.view.clone();
        let is_free = view.frame.is_none() && self.components.is_empty() && view.timing == Timing::Whole;
        for record in inputs.runs().map(|run| &run.record).filter(|record| is_free && !record.is_thermal) {
            let [start, end] = self.window.clone().unwrap_or_default().times(record.has_units)?;
            let length = end.min(record.time[record.time.len() - 1]) - start.max(0.0);
            if record.larmor_frequency.abs() * length > std::f64::consts::TAU * MOST_TURNS && record.pulses.is_empty() {
                warn!(
                    "the precession is too fast to draw, so the picture shows the rotating frame; --frame lab keeps it"
                );
                view.frame = Some(Frame::Rotating);
                break;
            }
        }
        Ok(view)
    }

    fn curves(&self, inputs: &Inputs) -> Result<Figure> {
        // Beside results, tables are fitted only where they are put on the same scale.
        let table_form = self.fit.filter(|_| inputs.groups.is_empty() || self.view.normalise);
        let mut sheets = Sheet::all(inputs, &self.columns, table_form.is_some() || self.view.normalise)?;
        let signals = self.view_of_curves(inputs)?.signals(inputs)?;
        let mut labels = captions(&Vec::from_iter(signals.iter().map(|signal| &signal.identity)));
        if let ([label], false) = (labels.as_mut_slice(), sheets.is_empty()) {
            *label =
                signals[0].identity.get("method").map(|method| captions::value("method", method)).unwrap_or_default();
        }
        labels.extend(tables::labels(&sheets));
        let labels = self.labels_or(labels)?;
        let is_timed = table_form.is_some() && sheets.iter().any(|sheet| sheet.time_unit().is_some());
        let has_units = signals.first().map_or(is_timed, |signal| signal.has_units);
        if has_units {
            sheets.iter_mut().try_for_each(Sheet::convert_to_seconds)?;
        }
        if self.view.normalise {
            sheets.iter_mut().try_for_each(Sheet::normalise)?;
        }
        let window = self.window.clone().unwrap_or_default().times(has_units)?;

        let (mut figure, mut fits) = (tables::figure(&sheets), Vec::new());
        if !signals.is_empty() {
            let (components, own) = self.components_and_fits(&signals, Kind::Curves, window)?;
            let family = Family { signals: &signals, labels: &labels, components: &components, guests: sheets.len() };
            (figure, fits) = (curves::figure(&family, window, self.x_scale())?, own);
        }
        let drawn = figure.series.len();
        tables::add(&mut figure, &sheets, &labels[signals.len()..], drawn);
        if let Some(form) = table_form {
            fits.extend(Fit::of_sheets(&sheets, form, &self.fit_windows)?);
        }
        figure.x.range = window;
        if signals.iter().any(Signal::is_discrete) && self.x_scale() == Default::default() && window[0].is_infinite() {
            figure.x.range[0] = 0.0;
        }
        curves::add_fits(&mut figure, &fits, self.fit_windows.len().max(1), self.x_scale());
        match self.axes {
            Some(Axes::T2) => curves::square_time(&mut figure, has_units),
            _ => figure.put_x_in_units(readable::time_unit(has_units)),
        }
        if self.axes == Some(Axes::Stretched) {
            curves::take_decay_exponent(&mut figure, &signals)?;
        }
        figure.y.label = figure.y.label.join(", ", Family::shared_remarks(&signals));
        Ok(figure)
    }

    /// Spectra, or fitted parameters.
    fn derived(&self, kind: Kind, inputs: &Inputs) -> Result<Figure> {
        let signals = self.view.signals(inputs)?;
        let identities: Vec<_> = signals.iter().map(|signal| &signal.identity).collect();
        let labels = self.labels_or(captions(&identities))?;
        let (components, fits) = self.components_and_fits(&signals, kind, [0.0, f64::INFINITY])?;
        let family = Family { signals: &signals, labels: &labels, components: &components, guests: 0 };
        let mut figure = match kind {
            Kind::Parameter => parameter::figure(&identities, &labels, &fits, self.x_scale())?,
            _ => spectra::figure(&family, &self.spectrometer, &self.window.clone().unwrap_or_default())?,
        };
        figure.y.label = figure.y.label.join(", ", Family::shared_remarks(&signals));
        Ok(figure)
    }

    fn maps(&self, inputs: &Inputs) -> Result<Vec<Figure>> {
        let runs: Vec<_> = inputs.runs().collect();
        let [run] = runs.as_slice() else {
            refuse!(
                "a two-time map shows one run, and these are {}; give one, such as {}",
                runs.len(),
                runs[0].identity.path.display()
            );
        };
        check_runs(inputs)?;
        let (window, frame) = (self.window.clone().unwrap_or_default(), self.view.frame.unwrap_or_default());
        let remarks = Family::shared_remarks(&[Signal::new(run, &Default::default(), frame)?]);
        let components = if self.components.is_empty() { &[Component::XX] } else { self.components.as_slice() };
        components.iter().map(|&one| two_time::figure(&run.record, one, frame, &window, &remarks)).collect()
    }
}
