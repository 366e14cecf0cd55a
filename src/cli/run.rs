//! `spindmft run`: starts or resumes a run, or each point of a sweep.

use super::job::JobArguments;
use crate::error::refuse;
use crate::solver::sampling::Sampling;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    job: JobArguments,
    /// Run only this point of the sweep, counted from 0
    #[arg(long, value_name = "N")]
    point: Option<usize>,
}

pub fn run(arguments: &Arguments) -> u8 {
    arguments.job.launch::<Sampling>("", |job, source, out| match arguments.point {
        only if source.is_sweep() => Ok(job.sweep(source, Some(out), only, |_| ())?.into()),
        None | Some(0) => Ok(job.run(&source.single()?, Some(out))?.ending.into()),
        Some(point) => refuse!("--point {point} needs a [sweep] in the config; add one, or leave out --point"),
    })
}
