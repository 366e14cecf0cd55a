//! `spindmft exact`.

use super::common::Exit;
use super::job::JobArguments;
use crate::exact::{self, Ensemble, Method};
use crate::job::Event;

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
        let progress = |share: f64| (job.tell)(Event::Advanced { share, seconds_left: 0.0, doing: "" });
        let is_finished = exact::run(&source.single()?, *method, out, job.fresh, job.team, &progress)?;
        Ok(if is_finished { Exit::Done } else { Exit::Stopped })
    })
}
