//! `spindmft check`.

use super::common::{ConfigArguments, Exit, print};
use crate::error::Result;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    print(&arguments.config.source()?.point(0)?.to_toml())
}
