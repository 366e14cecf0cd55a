//! `spindmft study`: error analyses and scaling tables.

mod cluster;
mod runs;
mod samples;
mod scaling;
mod step;

use self::runs::Runs;
use super::common::{Exit, conclude};

#[derive(clap::Subcommand)]
pub enum Study {
    /// The error of the time step, from runs on several grids, as CSV
    Step(step::Arguments),
    /// The statistical error against the samples, from runs with several seeds, as CSV
    Samples(samples::Arguments),
    /// How the curves move with the size of the clusters, as CSV
    Cluster(cluster::Arguments),
    /// Time, speed-up and efficiency of finished runs, and a projection to many ranks
    Scaling(scaling::Arguments),
}

pub fn run(study: &Study) -> u8 {
    match study {
        Study::Step(arguments) => Runs::launch(&arguments.job, |runs| step::run(arguments, runs)),
        Study::Samples(arguments) => Runs::launch(&arguments.job, |runs| samples::run(arguments, runs)),
        Study::Cluster(arguments) => Runs::launch(&arguments.job, |runs| cluster::run(arguments, runs)),
        Study::Scaling(_) if super::common::process::skips_command() => Exit::Done as u8,
        Study::Scaling(arguments) => conclude(scaling::run(arguments)),
    }
}
