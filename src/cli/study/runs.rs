//! The runs that a study is made of.

use std::path::Path;

use tracing::info;

use crate::cli::common::Exit;
use crate::cli::job::JobArguments;
use crate::cli::logging::quietly;
use crate::config::Config;
use crate::config::source::Source;
use crate::error::Result;
use crate::job::{Job, Outcome};
use crate::record::Record;
use crate::solver::sampling::Sampling;
use crate::solver::{Ending, Solver};

pub struct Runs<'a> {
    pub job: &'a Job<'a>,
    pub source: &'a Source,
    out: &'a Path,
}

impl Runs<'_> {
    pub fn launch(arguments: &JobArguments, study: impl FnOnce(&Runs) -> Result<Exit>) -> u8 {
        arguments.launch::<Sampling>("-study", |job, source, out| study(&Runs { job, source, out }))
    }

    /// The config with some counts replaced.
    pub fn variant(&self, counts: &[(&str, u64)]) -> Result<Config> {
        let mut source = self.source.clone();
        counts.iter().try_for_each(|&(key, count)| source.set(key, (count as i64).into()))?;
        source.single()
    }

    /// A converged run in the folder with this name, or the exit code of one that is not.
    pub fn solve<'a>(&self, config: &'a Config, name: &str) -> Result<std::result::Result<Solver<'a>, Exit>> {
        let folder = self.out.join(name);
        info!("{}", folder.display());
        let Outcome { ending, solver } = quietly(|| self.job.run(config, Some(&folder)))?;
        if ending == Ending::Stopped {
            info!("Stopped early. The same command, without --fresh, continues.");
        }
        Ok(if ending == Ending::Converged { Ok(solver) } else { Err(ending.into()) })
    }

    /// The same for several configs, each with the name of its folder.
    pub fn solve_all(&self, runs: &[(Config, String)]) -> Result<std::result::Result<Vec<Record>, Exit>> {
        let mut records = Vec::new();
        for (config, name) in runs {
            match self.solve(config, name)? {
                Ok(solver) => records.push(solver.record()),
                Err(exit) => return Ok(Err(exit)),
            }
        }
        Ok(Ok(records))
    }
}
