//! `spindmft study cluster`.

use super::runs::Runs;
use crate::cli::common::Exit;
use crate::cli::job::JobArguments;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) job: JobArguments,
}

pub fn run(_: &Arguments, _: &Runs) -> Result<Exit> {
    unimplemented!()
}
