//! `spindmft plot`.

use std::path::{Path, PathBuf};

use super::common::Exit;
use super::view::{SpectrumArguments, ViewArguments};
use crate::analysis::component::Component;
use crate::analysis::form::Form;
use crate::analysis::inputs::Inputs;
use crate::analysis::window::Window;
use crate::error::{Result, refuse};
use crate::plot::{Axes, Format, Kind, Page, Plot};
use crate::store::folder::write_atomically;

#[derive(clap::Args)]
pub struct Arguments {
    /// Runs' folders, result.h5 files, checkpoints, sweeps, or tables named *.csv
    #[arg(value_name = "RESULT", required = true)]
    results: Vec<PathBuf>,
    /// The picture to write, named *.svg, *.png or *.pdf
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// The width or WIDTHxHEIGHT, such as 800x500 in pixels, 8.6cm or 7x4in [default: 660]
    #[arg(long, value_name = "WxH")]
    size: Option<Page>,
    /// What to draw [default: curves; quantities for a thermal sweep]
    #[arg(long, value_enum)]
    kind: Option<Kind>,
    /// The components of g, such as xx,zz [default: those that differ and are not zero]
    #[arg(long, value_delimiter = ',')]
    component: Vec<Component>,
    /// The columns of tables to draw [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    column: Vec<String>,
    /// The quantities of a thermal sweep to draw, such as magnetisation [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    quantity: Vec<String>,
    /// The scales of the axes [default: linear; log for a history]
    #[arg(long, value_enum)]
    axes: Option<Axes>,
    /// The range of x, such as 0:5, 0:50us, 0:40kHz or -20:20ppm
    #[arg(long, value_name = "A:B", allow_hyphen_values = true)]
    window: Option<Window>,
    /// The range of y, in the numbers on the axis
    #[arg(long, value_name = "A:B", allow_hyphen_values = true)]
    y_range: Option<Window>,
    /// Fit this law to each curve, and draw it
    #[arg(long, value_enum, value_name = "FORM")]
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
    #[command(flatten)]
    view: ViewArguments,
    #[command(flatten)]
    spectrometer: SpectrumArguments,
}

impl Arguments {
    pub fn plot(&self) -> Plot {
        Plot {
            kind: self.kind,
            view: self.view.view(),
            components: self.component.iter().copied().chain(self.view.axis).collect(),
            columns: self.column.clone(),
            quantities: self.quantity.clone(),
            spectrometer: self.spectrometer.spectrometer(),
            axes: self.axes,
            window: self.window.clone(),
            y_range: self.y_range.clone(),
            fit: self.fit,
            fit_windows: self.fit_window.clone(),
            labels: self.label.clone(),
            title: self.title.clone(),
            x_label: self.x_label.clone(),
            y_label: self.y_label.clone(),
            size: self.size.unwrap_or_default(),
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let format = format_of(&arguments.out)?;
    write_atomically(&arguments.out, &arguments.plot().render(&Inputs::open(&arguments.results)?, format)?)?;
    Ok(Exit::Done)
}

pub fn format_of(out: &Path) -> Result<Format> {
    if let Some(folder) = out.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        refuse!("there is no folder {}; create it, or choose another --out", folder.display());
    }
    match Format::of(out) {
        Some(format) if !out.is_dir() => Ok(format),
        _ => refuse!("--out {} names no picture; give a file name that ends in .pdf, .svg or .png", out.display()),
    }
}
