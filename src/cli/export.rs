//! `spindmft export`.

use std::path::PathBuf;

use super::common::{Exit, print};
use super::view::{SpectrumArguments, ViewArguments};
use crate::analysis::component::Component;
use crate::analysis::export::Export;
use crate::analysis::inputs::Inputs;
use crate::analysis::spectrometer::Spectrometer;
use crate::error::{Result, refuse};

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder, a result.h5, a checkpoint, or a sweep over the echo time or at finite temperature
    #[arg(value_name = "RESULT", required = true)]
    results: Vec<PathBuf>,
    /// Interpolate onto this many even steps
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=200_000))]
    #[arg(conflicts_with_all = ["spectrum", "SpectrumArguments"])]
    steps: Option<u32>,
    /// Write the spectrum of a component, such as xx, instead of the curve; with no name, that of --axis or of xx
    #[arg(long, value_name = "COMPONENT")]
    spectrum: Option<Option<Component>>,
    /// Write the magnetisation and the other quantities of thermal results, a row for each
    #[arg(long)]
    quantities: bool,
    /// Write one JSON object of columns instead of CSV
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    view: ViewArguments,
    #[command(flatten)]
    spectrometer: SpectrumArguments,
}

impl Arguments {
    pub fn export(&self) -> Result<Export> {
        let (named, spectrometer) = (self.spectrum.flatten(), self.spectrometer.spectrometer());
        if named.is_some() && self.view.axis.is_some() {
            refuse!("--axis stands in place of a component; write --spectrum alone");
        }
        Ok(Export {
            view: self.view.view(),
            steps: self.steps.map(|steps| steps as usize),
            component: named.or(self.view.axis),
            spectrum: Some(spectrometer).filter(|asked| self.spectrum.is_some() || *asked != Spectrometer::default()),
            quantities: self.quantities,
        })
    }
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let table = arguments.export()?.table(&Inputs::open(&arguments.results)?)?;
    print(&if arguments.json { format!("{}\n", table.to_json()) } else { table.to_csv() })
}
