//! `spindmft study`: error analyses and scaling tables.

mod samples;
mod scaling;
mod step;

use std::path::{Path, PathBuf};

use tracing::info;

use super::common::{ConfigArguments, Exit, TeamArguments, conclude};
use super::logging::quietly;
use super::run::run_one;
use crate::config::Config;
use crate::config::source::Source;
use crate::error::Result;
use crate::ranks::Team;
use crate::record::Record;
use crate::solver::sampling::Sampling;

#[derive(clap::Subcommand)]
pub enum Study {
    /// The error of the time step, from runs on several grids, as CSV
    Step(step::Arguments),
    /// The statistical error against the samples, from runs with several seeds, as CSV
    Samples(samples::Arguments),
    /// Time, speed-up and efficiency of finished runs, and a projection to many ranks
    Scaling(scaling::Arguments),
}

/// `is_spare` marks the processes of a launcher other than the first.
pub fn run(study: &Study, is_spare: bool) -> u8 {
    match study {
        Study::Step(arguments) => arguments.runs.team.launch::<Sampling>(|team| step::run(arguments, team)),
        Study::Samples(arguments) => arguments.runs.team.launch::<Sampling>(|team| samples::run(arguments, team)),
        Study::Scaling(_) if is_spare => Exit::Done as u8,
        Study::Scaling(arguments) => conclude(scaling::run(arguments)),
    }
}

#[derive(clap::Args)]
struct RunArguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// The folder for the study's runs, which resume like any other [default: runs/NAME-study]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    team: TeamArguments,
    /// Remove the study's earlier runs, and start anew
    #[arg(long)]
    fresh: bool,
}

impl RunArguments {
    fn folder(&self, name: &str) -> PathBuf {
        self.out.clone().unwrap_or_else(|| self.config.default_folder("-study")).join(name)
    }

    /// A converged run, or the exit code of one that is not.
    fn solve(&self, config: &Config, folder: &Path, team: &Team) -> Result<std::result::Result<Record, Exit>> {
        info!("{}", folder.display());
        match quietly(|| run_one(config, folder, self.fresh, team))? {
            Exit::Done => Record::open(folder).map(Ok),
            Exit::Stopped => {
                info!("Stopped early. The same command, without --fresh, continues.");
                Ok(Err(Exit::Stopped))
            }
            other => Ok(Err(other)),
        }
    }
}

/// The config with some counts replaced.
fn variant(source: &Source, counts: &[(&str, u64)]) -> Result<Config> {
    let mut source = source.clone();
    counts.iter().try_for_each(|&(key, count)| source.set(key, (count as i64).into()))?;
    source.single()
}
