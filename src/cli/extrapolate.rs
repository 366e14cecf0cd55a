//! `spindmft extrapolate`.

use std::path::PathBuf;

use super::common::Exit;
use crate::error::Result;
use crate::exact::extrapolation;

#[derive(clap::Args)]
pub struct Arguments {
    /// Results of `exact` that differ in the number of spins
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    /// The folder for the extrapolated result
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace what the folder holds
    #[arg(long)]
    fresh: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    extrapolation::run(&arguments.results, &arguments.out, arguments.fresh).map(|()| Exit::Done)
}
