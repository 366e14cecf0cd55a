//! `spindmft exact`.

use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};

use super::common::{ConfigArguments, Exit, TeamArguments};
use super::logging::BARS;
use crate::exact::{self, Ensemble, Method};

const BAR_STEPS: u64 = 1000;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// How to compute the dynamics
    #[arg(long, value_enum, ignore_case = true)]
    method: Method,
    /// The folder for the result [default: runs/NAME-METHOD]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    team: TeamArguments,
    /// Start again, and replace what the folder holds
    #[arg(long)]
    fresh: bool,
}

pub fn run(arguments: &Arguments) -> u8 {
    let Arguments { config, method, out, team, fresh } = arguments;
    team.launch::<Ensemble>(|team| {
        let out = out.clone().unwrap_or_else(|| config.default_folder(&format!("-{}", method.name())));
        let style = ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left").expect("the template is valid");
        let bar = BARS.add(ProgressBar::new(BAR_STEPS).with_style(style));
        let progress = |share: f64| bar.set_position((share * BAR_STEPS as f64) as u64);
        let is_finished = exact::run(&config.source()?.single()?, *method, &out, *fresh, team, &progress);
        bar.finish_and_clear();
        Ok(if is_finished? { Exit::Done } else { Exit::Stopped })
    })
}
