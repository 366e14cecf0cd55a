//! `spindmft extrapolate`.

use std::path::PathBuf;

use super::common::Exit;
use super::progress::Progress;
use crate::error::Result;
use crate::job::Job;
use crate::ranks::{Stop, Team};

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
    let (team, progress) = (Team::alone(1, Stop::default()), Progress::start());
    Job::new(&team, arguments.fresh, &|event| progress.show(event)).extrapolate(&arguments.results, &arguments.out)?;
    Ok(Exit::Done)
}
