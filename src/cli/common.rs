//! What the commands share: flags, exit codes, and the start and end of an MPI job.

pub mod process;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;

use self::process::{refuse_unlike_ranks, speak_once};
use crate::config::source::Source;
use crate::error::{Error, Result};
use crate::ranks::launcher::binding_warning;
use crate::ranks::{Stop, Team};
use crate::sums::Workload;

pub const EXIT_CODES: &str = "Exit codes: 0 done; 1 failed while running; 2 bad input, nothing changed; \
                              3 not converged; 75 stopped early, the same command continues";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    NotConverged = 3,
    Stopped = 75,
}

/// Reports an error, and gives the exit code.
pub fn conclude(outcome: Result<Exit>) -> u8 {
    let exit = outcome.unwrap_or_else(|error| {
        tracing::error!("{error}");
        exit_for(&error)
    });
    exit as u8
}

fn exit_for(error: &Error) -> Exit {
    if matches!(error, Error::Input(_)) { Exit::BadInput } else { Exit::Failed }
}

/// Writes data to stdout. A reader that has had enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<Exit> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot write the output: {cause}")))
        }
        _ => Ok(Exit::Done),
    }
}

#[derive(Args)]
pub struct ConfigArguments {
    /// The TOML config file
    pub config: PathBuf,
    /// Override a key, as in --set model.field=5
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl ConfigArguments {
    pub fn source(&self) -> Result<Source> {
        let mut source = Source::from_file(&self.config)?;
        self.set.iter().try_for_each(|assignment| source.assign(assignment))?;
        Ok(source)
    }

    /// `runs/` plus the config's name and a suffix.
    pub fn default_folder(&self, suffix: &str) -> PathBuf {
        Path::new("runs").join(format!("{}{suffix}", self.config.file_stem().unwrap_or_default().display()))
    }
}

#[derive(Args)]
pub struct TeamArguments {
    /// Threads in each rank [default: all cores, or what the launcher granted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Save and stop with exit code 75 after this long: 30s, 2h or 01:30:00
    #[arg(long, value_name = "TIME", value_parser = parse_wall_time)]
    pub max_wall: Option<Duration>,
}

impl TeamArguments {
    /// Runs `lead` on rank 0 while the other ranks follow. All return the same exit code.
    pub fn launch<W: Workload>(&self, lead: impl FnOnce(&Team) -> Result<Exit>) -> u8 {
        let begun = Instant::now();
        // The warning signal can come before MPI has started.
        let joined = Stop::on_signals().and_then(|stop| Team::join(self.threads.map(usize::from), stop));
        let mut team = match joined {
            Ok(team) => team,
            Err(error) => {
                speak_once(|| tracing::error!("{error}"));
                return exit_for(&error) as u8;
            }
        };
        let are_alike = refuse_unlike_ranks(&team);
        if team.rank() > 0 {
            return team.follow::<W>();
        }
        if let Some(warning) = binding_warning(self.threads.map(usize::from)) {
            tracing::warn!("{warning}");
        }
        if let Some(deadline) = self.max_wall.and_then(|wall| begun.checked_add(wall)) {
            team.stop.at_latest(deadline);
        }
        let code = conclude(are_alike.and_then(|()| team.stop.before_slurm_ends()).and_then(|()| lead(&team)));
        if code == Exit::Stopped as u8 {
            tracing::info!("It stopped because {}.", team.stop.reason());
        }
        team.dismiss(code);
        code
    }
}

/// Reads `90s` and `1h 30m`, or Slurm's `MM:SS`, `HH:MM:SS` and `D-HH:MM:SS`.
fn parse_wall_time(text: &str) -> std::result::Result<Duration, String> {
    let clock_time = || {
        let (days, clock) = text.split_once('-').unwrap_or(("0", text));
        let parts: Vec<u32> = clock.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let seconds = parts.iter().take(3).fold(0, |total, &part| total * 60 + u64::from(part));
        let is_complete = parts.len() == 3 || (parts.len() == 2 && clock == text);
        is_complete.then_some(Duration::from_secs(u64::from(days.parse::<u32>().ok()?) * 86_400 + seconds))
    };
    let duration = clock_time().or_else(|| humantime::parse_duration(text).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| "write a positive time such as 30s, 2h or 01:30:00".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wall_times_read_as_slurm_and_people_write_them() {
        for (text, seconds) in
            [("30s", 30), ("2h", 7200), ("1.5h", 5400), ("01:30:00", 5400), ("5:00", 300), ("1-00:00:01", 86_401)]
        {
            assert_eq!(parse_wall_time(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        for text in ["30", "0s", "-5s", "1-12:00", "1:2:3:4", "soon"] {
            assert!(parse_wall_time(text).is_err(), "{text}");
        }
    }
}
