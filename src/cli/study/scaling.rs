//! `spindmft study scaling`.

use std::path::PathBuf;

use crate::analysis::projection::project;
use crate::analysis::runs::Run;
use crate::analysis::scaling::{scaling, table};
use crate::cli::common::{Exit, print};
use crate::error::Result;

#[derive(clap::Args)]
pub struct Arguments {
    /// Finished runs of one problem on different numbers of ranks
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    /// Print CSV
    #[arg(long)]
    csv: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let measured = scaling(&Run::open_all(&arguments.results)?)?;
    let projected: Vec<_> = measured.iter().filter_map(project).collect();
    if arguments.csv {
        return print(&table(&[measured, projected].concat()).to_csv());
    }
    let mut text = table(&measured).to_text();
    if !projected.is_empty() {
        text += "\nA projection, not a measurement: sampling divides among the ranks, communication grows with\n\
                 their logarithm, and the rest stays as measured on the most ranks.\n\n";
        text += &table(&projected).to_text();
    }
    print(&text)
}
