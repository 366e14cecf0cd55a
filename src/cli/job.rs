//! The flags and the frame of every command that computes into a folder.

use std::path::{Path, PathBuf};

use super::common::{ConfigArguments, Exit, TeamArguments};
use super::progress::Progress;
use crate::config::source::Source;
use crate::error::Result;
use crate::job::Job;
use crate::solver::Ending;
use crate::sums::Workload;

#[derive(clap::Args)]
pub struct JobArguments {
    #[command(flatten)]
    pub config: ConfigArguments,
    /// The folder to compute in [default: runs/NAME, or runs/NAME-METHOD for exact, or runs/NAME-study]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    team: TeamArguments,
    /// Remove what spindmft wrote in the folder before, and start anew
    #[arg(long)]
    fresh: bool,
}

impl JobArguments {
    /// Runs `lead` on rank 0, with the config and the folder, whose default name ends in `suffix`.
    pub fn launch<W: Workload>(&self, suffix: &str, lead: impl FnOnce(&Job, &Source, &Path) -> Result<Exit>) -> u8 {
        self.team.launch::<W>(|team| {
            let (source, progress) = (self.config.source()?, Progress::start());
            let out = self.out.clone().unwrap_or_else(|| self.config.default_folder(suffix));
            lead(&Job::new(team, self.fresh, &|event| progress.show(event)), &source, &out)
        })
    }
}

impl From<Ending> for Exit {
    fn from(ending: Ending) -> Self {
        match ending {
            Ending::Converged => Self::Done,
            Ending::OutOfIterations => Self::NotConverged,
            Ending::Stopped => Self::Stopped,
        }
    }
}
