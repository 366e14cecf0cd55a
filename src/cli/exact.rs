//! `spindmft exact`.

use super::common::Exit;
use super::job::JobArguments;
use crate::exact::{Ensemble, Method};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    job: JobArguments,
    /// How to compute the dynamics
    #[arg(long, value_enum, ignore_case = true)]
    method: Method,
}

pub fn run(Arguments { job, method }: &Arguments) -> u8 {
    job.launch::<Ensemble>(&format!("-{}", method.name()), |job, source, out| {
        Ok(job.exact(&source.single()?, *method, Some(out))?.map_or(Exit::Stopped, |_| Exit::Done))
    })
}
