//! `spindmft fit`.

use std::path::PathBuf;

use super::common::{Exit, print};
use super::view::ViewArguments;
use crate::analysis::component::Component;
use crate::analysis::form::Form;
use crate::analysis::inputs::Inputs;
use crate::analysis::report::Fitting;
use crate::analysis::window::Window;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Arguments {
    /// Runs' folders, result.h5 files, checkpoints, sweeps, or tables of measured data named *.csv
    #[arg(value_name = "RESULT", required = true)]
    results: Vec<PathBuf>,
    /// The law to fit
    #[arg(long, value_enum)]
    form: Form,
    /// The component of g, such as zz
    #[arg(long, conflicts_with = "axis")]
    component: Option<Component>,
    /// The columns of tables to fit [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    column: Vec<String>,
    /// The times to fit, such as 0:2.5 or 0:50us; a list gives a fit for each [default: all]
    #[arg(long, value_name = "A:B", value_delimiter = ',', allow_hyphen_values = true)]
    window: Vec<Window>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print a CSV row for each fit
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    view: ViewArguments,
}

impl Arguments {
    pub fn fitting(&self) -> Fitting {
        Fitting {
            form: self.form,
            component: self.component.or(self.view.axis),
            columns: self.column.clone(),
            windows: self.window.clone(),
            view: self.view.view(),
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let report = arguments.fitting().report(&Inputs::open(&arguments.results)?)?;
    print(&match (arguments.json, arguments.csv) {
        (true, _) => format!("{:#}\n", report.to_json()),
        (_, true) => report.to_table().to_csv(),
        _ => report.to_text(),
    })
}
