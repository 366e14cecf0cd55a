//! `spindmft run`: starts or resumes a run, or each point of a sweep.

use std::path::{Path, PathBuf};

use tracing::warn;

use super::common::{ConfigArguments, Exit, TeamArguments};
use super::progress::{self, Progress};
use super::saver::Saver;
use super::sweep;
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::ranks::{Partial, Team};
use crate::solver::problem::Problem;
use crate::solver::sampling::Sampling;
use crate::solver::{Ending, Observer, Solver, Underway, check_resumable};
use crate::store::folder::Folder;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// The run's folder [default: runs/ plus the config's name]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    team: TeamArguments,
    /// Run only this point of the sweep, counted from 0
    #[arg(long, value_name = "N")]
    point: Option<usize>,
    /// Remove the earlier run in the folder, and start anew
    #[arg(long)]
    fresh: bool,
}

pub fn run(arguments: &Arguments) -> u8 {
    arguments.team.launch::<Sampling>(|team| {
        let source = arguments.config.source()?;
        let out = arguments.out.clone().unwrap_or_else(|| arguments.config.default_folder(""));
        match arguments.point {
            only if source.is_sweep() => sweep::run(&source, &out, only, arguments.fresh, team),
            None | Some(0) => run_one(&source.single()?, &out, arguments.fresh, team),
            Some(point) => refuse!("--point {point} needs a [sweep] in the config; add one, or leave out --point"),
        }
    })
}

pub fn run_one(config: &Config, out: &Path, fresh: bool, team: &Team) -> Result<Exit> {
    let problem = Problem::new(config, None, team.threads)?;
    let (folder, mut solver) = open(config, problem, out, fresh, team.threads)?;
    solver.problem.warnings.iter().for_each(|warning| warn!("{warning}"));
    let mut observers = (Saver::new(&folder), Progress::start(&solver, team));
    observers.0.bring_result_up_to_date(&solver, out)?;
    let ending = solver.iterate(team, &mut observers)?;
    drop(observers);
    if let (Ending::Stopped, Some((underway, partial))) = (ending, &solver.underway) {
        folder.save_partial(&solver.partial_record(underway, partial))?;
    }
    progress::summarize(&solver, ending, out);
    Ok(match ending {
        Ending::Converged => Exit::Done,
        Ending::OutOfIterations => Exit::NotConverged,
        Ending::Stopped => Exit::Stopped,
    })
}

/// Claims the folder, and takes up what it holds. Nothing in it changes until all input has been accepted.
fn open<'a>(
    config: &'a Config,
    problem: Problem,
    out: &Path,
    fresh: bool,
    threads: usize,
) -> Result<(Folder, Solver<'a>)> {
    let started = (fresh || !out.exists()).then(|| Solver::start(config, problem.clone())).transpose()?;
    let folder = Folder::claim(out)?;
    if fresh {
        folder.clear()?;
    }
    let within = |error: crate::error::Error| error.within(out.display());
    let solver = match (folder.latest(|record| check_resumable(config, record).map_err(within))?, started) {
        (Some(record), _) => Solver::resume(config, problem, record, threads).map_err(within)?,
        (None, Some(started)) => started,
        (None, None) => Solver::start(config, problem)?,
    };
    Ok((folder, solver))
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    fn after_round(&mut self, solver: &Solver, underway: &Underway, partial: &Partial) -> Result<()> {
        self.0.after_round(solver, underway, partial)?;
        self.1.after_round(solver, underway, partial)
    }

    fn after_iteration(&mut self, solver: &mut Solver) -> Result<()> {
        self.0.after_iteration(solver)?;
        self.1.after_iteration(solver)
    }
}
