//! What a picture is to show.

use super::axis::Scale;
use super::page::Page;
use crate::analysis::component::Component;
use crate::analysis::form::Form;
use crate::analysis::inputs::Inputs;
use crate::analysis::spectrometer::Spectrometer;
use crate::analysis::view::View;
use crate::analysis::window::Window;
use crate::error::{Result, refuse};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    /// g against time, an echo decay, or the columns of tables
    Curves,
    /// The Fourier transform of g
    Spectrum,
    /// The parameter of --fit against the swept setting, or against a list of windows
    Parameter,
    /// The magnetisation and the other quantities of thermal results against the swept setting
    Quantities,
    /// The change and the error in each iteration
    History,
    /// Speed-up and efficiency against the number of cores
    Scaling,
    /// The map of g over both times, for a driven run
    TwoTime,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Axes {
    Linear,
    /// Logarithmic y
    Log,
    /// Logarithmic x
    LogX,
    /// Both logarithmic: a power law is straight
    LogLog,
    /// Logarithmic y against t²: a Gaussian is straight
    T2,
    /// −ln g/g(0) against t, both logarithmic: a stretched exponential is straight
    Stretched,
}

/// Each field is the flag of `spindmft plot` with that name. What is left empty is chosen to suit the inputs.
#[derive(Debug, Clone, Default)]
pub struct Plot {
    pub kind: Option<Kind>,
    pub view: View,
    pub components: Vec<Component>,
    pub columns: Vec<String>,
    pub quantities: Vec<String>,
    pub spectrometer: Spectrometer,
    pub axes: Option<Axes>,
    pub window: Option<Window>,
    pub y_range: Option<Window>,
    pub fit: Option<Form>,
    pub fit_windows: Vec<Window>,
    pub labels: Vec<String>,
    pub title: Option<String>,
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    pub size: Page,
}

impl Plot {
    /// The kind that was named, or else the one that the other options and the inputs ask for.
    pub(super) fn kind_for(&self, inputs: &Inputs) -> Kind {
        let suits = |kind: Kind| self.idle_option(kind, inputs).is_none();
        match self.kind {
            Some(kind) => kind,
            None if self.spectrometer != Spectrometer::default() => Kind::Spectrum,
            None if !self.quantities.is_empty() || (inputs.is_thermal_sweep() && suits(Kind::Quantities)) => {
                Kind::Quantities
            }
            None => Kind::Curves,
        }
    }

    /// An option that the kind of plot has no use for is a mistake worth hearing of.
    pub(super) fn check(&self, kind: Kind, inputs: &Inputs) -> Result<()> {
        if inputs.tables.is_empty() && inputs.runs().next().is_none() {
            refuse!("there is nothing to draw; give a result or a table");
        }
        if let Some(flag) = self.idle_option(kind, inputs) {
            refuse!("{flag} has no use in this plot; remove it, or change --kind or the inputs");
        }
        if kind == Kind::Parameter && self.fit.is_none() {
            refuse!("--kind parameter needs a law; name it, as in --fit gaussian");
        }
        Ok(())
    }

    fn idle_option(&self, kind: Kind, inputs: &Inputs) -> Option<&'static str> {
        use Kind::{Curves, History, Parameter, Quantities, Spectrum, TwoTime};
        let (has_tables, view) = (!inputs.tables.is_empty(), &self.view);
        let for_kinds = |kinds: &[Kind]| kinds.contains(&kind);
        let for_results = |kinds: &[Kind]| !inputs.groups.is_empty() && for_kinds(kinds);
        let is_turned = view.frame.is_some_and(|frame| frame != Default::default());
        let uses = [
            ("a table", has_tables, for_kinds(&[Curves])),
            ("--column", !self.columns.is_empty(), has_tables),
            ("--quantity", !self.quantities.is_empty(), for_kinds(&[Quantities])),
            (
                "--component or --axis",
                !self.components.is_empty(),
                for_results(&[Curves, Spectrum, Parameter, TwoTime]),
            ),
            ("--frame", is_turned, for_results(&[Curves, Spectrum, Parameter, TwoTime])),
            (
                "--signal, --site, --species, --echo, --echo-tops or --stroboscopic",
                view.selects(),
                for_results(&[Curves, Spectrum, Parameter]),
            ),
            ("--normalise", view.normalise, for_kinds(&[Curves, Spectrum, Parameter])),
            (
                "--quadrature, --broadening or --ppm",
                self.spectrometer != Spectrometer::default(),
                for_kinds(&[Spectrum]),
            ),
            ("--fit", self.fit.is_some(), for_kinds(&[Curves, Parameter])),
            ("--window", self.window.is_some(), for_kinds(&[Curves, Spectrum, TwoTime])),
            ("--label", !self.labels.is_empty(), for_kinds(&[Curves, Spectrum, History]) || self.fit_windows.len() > 1),
            ("--axes", self.axes.is_some(), for_kinds(&[Curves, Spectrum, Parameter, Quantities, History])),
            ("--axes t2 or stretched", matches!(self.axes, Some(Axes::T2 | Axes::Stretched)), for_results(&[Curves])),
            ("--y-range", self.y_range.is_some(), for_kinds(&[Curves, Spectrum, Parameter, Quantities, History])),
        ];
        uses.into_iter().find(|&(_, is_given, is_used)| is_given && !is_used).map(|(flag, ..)| flag)
    }

    pub(super) fn scales(&self) -> Option<[Scale; 2]> {
        self.axes.map(|axes| match axes {
            Axes::Linear => [Scale::Linear, Scale::Linear],
            Axes::Log | Axes::T2 => [Scale::Linear, Scale::Log],
            Axes::LogX => [Scale::Log, Scale::Linear],
            Axes::LogLog | Axes::Stretched => [Scale::Log, Scale::Log],
        })
    }

    pub(super) fn x_scale(&self) -> Scale {
        self.scales().unwrap_or_default()[0]
    }

    /// The user's labels, or else the automatic ones.
    pub(super) fn labels_or(&self, automatic: Vec<String>) -> Result<Vec<String>> {
        match self.labels.len() {
            0 => Ok(automatic),
            given if given == automatic.len() => Ok(self.labels.clone()),
            given => refuse!("--label is given {given} times for {} results; give it once for each", automatic.len()),
        }
    }
}
