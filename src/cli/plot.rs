//! `spindmft plot`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::common::Exit;
use super::view::ViewArguments;
use crate::analysis::component::Component;
use crate::analysis::fit::{Fit, Form};
use crate::analysis::labels::Identity;
use crate::analysis::readable;
use crate::analysis::runs::Run;
use crate::analysis::scaling::scaling;
use crate::analysis::signal::{Frame, Signal};
use crate::analysis::window::Window;
use crate::error::{Result, refuse};
use crate::plot::curves::Family;
use crate::plot::tables::{self, Sheet};
use crate::plot::{self, Figure, Format, Scale, Text};
use crate::store::folder::write_atomically;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    /// g against time, an echo decay, or the columns of tables
    Curves,
    /// The Fourier transform of g
    Spectrum,
    /// The parameter of --fit against the swept setting, or against a list of windows
    Parameter,
    /// The change and the error in each iteration
    History,
    /// Speed-up and efficiency against the number of cores
    Scaling,
    /// The map of g over both times, for a driven run
    TwoTime,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Axes {
    Linear,
    /// Logarithmic y
    Log,
    /// Logarithmic x
    LogX,
    /// Both logarithmic: a power law is straight
    LogLog,
    /// Logarithmic y against t²: a Gaussian is straight
    T2,
    /// −ln 4g against t, both logarithmic: a stretched exponential is straight
    Stretched,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Runs' folders, result.h5 files, checkpoints, sweeps, or tables named *.csv
    #[arg(value_name = "RESULT", required = true)]
    results: Vec<PathBuf>,
    /// The picture to write, named *.svg or *.png
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// What to draw
    #[arg(long, value_enum, default_value_t = Kind::Curves)]
    kind: Kind,
    /// The components of g, such as xx,zz [default: those that differ and are not zero]
    #[arg(long, value_delimiter = ',')]
    component: Vec<Component>,
    /// The columns of tables to draw [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    column: Vec<String>,
    #[command(flatten)]
    view: ViewArguments,
    /// The scales of the axes [default: linear; log for a history]
    #[arg(long, value_enum)]
    axes: Option<Axes>,
    /// The range of x, such as 0:5, 0:50us or 0:40kHz
    #[arg(long, value_name = "A:B", allow_hyphen_values = true)]
    window: Option<Window>,
    /// The range of y, in the numbers on the axis
    #[arg(long, value_name = "A:B", allow_hyphen_values = true)]
    y_range: Option<Window>,
    /// Fit this law to each curve, and draw it
    #[arg(long, value_enum, value_name = "FORM", required_if_eq("kind", "parameter"))]
    fit: Option<Form>,
    /// The times to fit; a list gives a fit for each [default: all]
    #[arg(long, value_name = "A:B", value_delimiter = ',', requires = "fit", allow_hyphen_values = true)]
    fit_window: Vec<Window>,
    /// A name in the legend; give one for each result, then one for each table
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    /// A heading
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// The label of the x axis
    #[arg(long, value_name = "TEXT")]
    x_label: Option<String>,
    /// The label of the y axis
    #[arg(long, value_name = "TEXT")]
    y_label: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let format = format_of(&arguments.out)?;
    arguments.refuse_idle_flags()?;
    let mut figures = match arguments.kind {
        Kind::Curves => vec![arguments.curves()?],
        Kind::Spectrum | Kind::Parameter => vec![arguments.derived()?],
        Kind::History => {
            let runs = Run::open_all(&arguments.results)?;
            let labels = Identity::labels(&Vec::from_iter(runs.iter().map(|run| &run.identity)));
            vec![plot::runs::history(&runs, &arguments.labels(labels)?)?]
        }
        Kind::Scaling => plot::runs::scaling(&scaling(&Run::open_all(&arguments.results)?)?)?,
        Kind::TwoTime => arguments.maps()?,
    };
    for figure in &mut figures {
        arguments.adjust(figure)?;
    }
    let title = Text::plain(arguments.title.as_deref().unwrap_or(""));
    write_atomically(&arguments.out, &plot::render(&figures, &title, format)?)?;
    Ok(Exit::Done)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn is_table(path: &Path) -> bool {
    (has_extension(path, "csv") || has_extension(path, "tsv")) && !path.is_dir()
}

fn format_of(out: &Path) -> Result<Format> {
    if let Some(folder) = out.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        refuse!("there is no folder {}; create it, or choose another --out", folder.display());
    }
    match [("svg", Format::Svg), ("png", Format::Png)].into_iter().find(|(name, _)| has_extension(out, name)) {
        Some((_, format)) if !out.is_dir() => Ok(format),
        _ => refuse!("--out {} names no picture; give a file name that ends in .svg or .png", out.display()),
    }
}

impl Arguments {
    /// A flag that the kind of plot has no use for is a mistake worth hearing of.
    fn refuse_idle_flags(&self) -> Result<()> {
        use Kind::{Curves, History, Parameter, Spectrum, TwoTime};
        let tables = self.results.iter().filter(|path| is_table(path)).count();
        let has_results = tables < self.results.len();
        let for_kinds = |kinds: &[Kind]| kinds.contains(&self.kind);
        let for_results = |kinds: &[Kind]| has_results && for_kinds(kinds);
        let uses = [
            ("a table", tables > 0, for_kinds(&[Curves])),
            ("--column", !self.column.is_empty(), tables > 0),
            ("--component", !self.component.is_empty(), for_results(&[Curves, Spectrum, Parameter, TwoTime])),
            ("--frame", self.view.frame != Frame::Lab, for_results(&[Curves, Spectrum, Parameter, TwoTime])),
            ("--site, --species or --echo", self.view.selects(), for_results(&[Curves, Spectrum, Parameter])),
            ("--fit", self.fit.is_some(), for_results(&[Curves, Parameter])),
            ("--window", self.window.is_some(), for_kinds(&[Curves, Spectrum, TwoTime])),
            ("--label", !self.label.is_empty(), for_kinds(&[Curves, Spectrum, History]) || self.fit_window.len() > 1),
            ("--axes", self.axes.is_some(), for_kinds(&[Curves, Spectrum, Parameter, History])),
            ("--axes t2 or stretched", matches!(self.axes, Some(Axes::T2 | Axes::Stretched)), for_results(&[Curves])),
            ("--y-range", self.y_range.is_some(), for_kinds(&[Curves, Spectrum, Parameter, History])),
        ];
        if let Some((flag, ..)) = uses.into_iter().find(|&(_, is_given, is_used)| is_given && !is_used) {
            refuse!("{flag} has no use in this plot; remove it, or change --kind or the inputs");
        }
        Ok(())
    }

    fn scales(&self) -> Option<[Scale; 2]> {
        self.axes.map(|axes| match axes {
            Axes::Linear => [Scale::Linear, Scale::Linear],
            Axes::Log | Axes::T2 => [Scale::Linear, Scale::Log],
            Axes::LogX => [Scale::Log, Scale::Linear],
            Axes::LogLog | Axes::Stretched => [Scale::Log, Scale::Log],
        })
    }

    fn x_scale(&self) -> Scale {
        self.scales().unwrap_or_default()[0]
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

    /// The user's labels, or else the automatic ones.
    fn labels(&self, automatic: Vec<String>) -> Result<Vec<String>> {
        match self.label.len() {
            0 => Ok(automatic),
            given if given == automatic.len() => Ok(self.label.clone()),
            given => refuse!("--label is given {given} times for {} results; give it once for each", automatic.len()),
        }
    }

    /// The chosen components, or else the distinct ones, and the fits of the only one.
    fn components_and_fits(&self, signals: &[Signal]) -> Result<(Vec<Component>, Vec<Fit>)> {
        let mut components = self.component.clone();
        if components.is_empty() {
            components = Component::distinct(&Vec::from_iter(signals.iter().map(Signal::curve)));
        }
        let fits = match (self.fit, components.as_slice()) {
            (None, _) => Vec::new(),
            (Some(form), [component]) => Fit::all(signals, form, *component, &self.fit_window)?,
            (Some(_), _) => refuse!("--fit takes one component; choose it, as in --component zz"),
        };
        Ok((components, fits))
    }

    fn curves(&self) -> Result<Figure> {
        let (files, results): (Vec<_>, Vec<_>) = self.results.iter().cloned().partition(|path| is_table(path));
        let mut sheets: Vec<_> = files.iter().map(|path| Sheet::read(path, &self.column)).collect::<Result<_>>()?;
        if let Some(name) =
            self.column.iter().find(|&name| !sheets.iter().flat_map(Sheet::names).any(|own| own == name))
        {
            refuse!("no table has a column {name} to draw; check the name");
        }
        let signals = if results.is_empty() { Vec::new() } else { self.view.view().signals(&results)? };
        let mut labels = Identity::labels(&Vec::from_iter(signals.iter().map(|signal| &signal.identity)));
        if labels == [""] && !files.is_empty() {
            labels[0] = results[0].display().to_string();
        }
        labels.extend(tables::labels(&files));
        let labels = self.labels(labels)?;
        let has_units = signals.first().is_some_and(|signal| signal.has_units);
        if has_units {
            sheets.iter_mut().try_for_each(Sheet::convert_to_seconds)?;
        }
        let window = self.window.clone().unwrap_or_default().times(has_units)?;

        let (mut figure, mut drawn) = (None, 0);
        if !signals.is_empty() {
            let (components, fits) = self.components_and_fits(&signals)?;
            let family = Family { signals: &signals, labels: &labels, components: &components, guests: sheets.len() };
            (figure, drawn) = (Some(family.curves(window, self.x_scale(), &fits)?), signals.len() * components.len());
        }
        let mut figure = figure.unwrap_or_else(|| tables::figure(&sheets));
        tables::add(&mut figure, &sheets, &labels[signals.len()..], drawn);
        figure.x.range = window;
        match self.axes {
            Some(Axes::T2) => plot::curves::square_time(&mut figure, has_units),
            _ => figure.put_x_in_units(readable::time_unit(has_units)),
        }
        if self.axes == Some(Axes::Stretched) {
            plot::curves::take_decay_exponent(&mut figure);
        }
        Ok(figure)
    }

    /// Spectra, or fitted parameters.
    fn derived(&self) -> Result<Figure> {
        let signals = self.view.view().signals(&self.results)?;
        let identities: Vec<_> = signals.iter().map(|signal| &signal.identity).collect();
        let labels = self.labels(Identity::labels(&identities))?;
        let (components, fits) = self.components_and_fits(&signals)?;
        if self.kind == Kind::Parameter {
            return plot::parameter::figure(&identities, &labels, &fits, self.x_scale());
        }
        let family = Family { signals: &signals, labels: &labels, components: &components, guests: 0 };
        family.spectra(&self.window.clone().unwrap_or_default())
    }

    fn maps(&self) -> Result<Vec<Figure>> {
        let runs = Run::open_all(&self.results)?;
        let [run] = runs.as_slice() else {
            refuse!(
                "a two-time map shows one run, and these are {}; give one, such as {}",
                runs.len(),
                runs[0].identity.path.display()
            );
        };
        let window = self.window.clone().unwrap_or_default();
        let is_shown = |one: &Component| {
            if self.component.is_empty() { one.to_string() == "xx" } else { self.component.contains(one) }
        };
        Component::all()
            .filter(is_shown)
            .map(|one| plot::two_time::figure(&run.record, one, self.view.frame, &window))
            .collect()
    }
}
