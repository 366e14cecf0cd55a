//! The command line: one file for each command. Data goes to stdout, messages to stderr.

pub mod check;
mod common;
mod diffusion;
mod exact;
pub mod export;
mod extrapolate;
pub mod fit;
pub mod geometry;
mod job;
mod logging;
pub mod plot;
mod progress;
mod run;
mod status;
mod study;
mod view;
mod wording;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::common::{Exit, conclude, process};

/// Spin dynamic mean-field theory at infinite temperature
#[derive(Parser)]
#[command(name = "spindmft", version, after_help = common::EXIT_CODES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start a run, or resume the one in its folder
    Run(run::Arguments),
    /// Show the resolved config, warnings, and the memory and time to expect
    Check(check::Arguments),
    /// Write a result's curve or spectrum as CSV or JSON
    Export(export::Arguments),
    /// Fit a decay law to a result, or to each point of a sweep
    Fit(fit::Arguments),
    /// Draw results or CSV tables as SVG or PNG
    Plot(Box<plot::Arguments>),
    /// Show the coupling J₂ and the coordination numbers z and z′ of a geometry
    Geometry(geometry::Arguments),
    /// Flip-flop rates and the spin diffusion tensor of a result
    Diffusion(diffusion::Arguments),
    /// Show the state of runs and sweeps; safe while they run
    Status(status::Arguments),
    /// Compute the dynamics of a geometry without the mean-field approximation
    Exact(exact::Arguments),
    /// Extrapolate exact results of complete graphs to infinitely many spins, in N^(-3/2)
    Extrapolate(extrapolate::Arguments),
    /// Analyse the step's error, the statistical error, or the scaling
    #[command(subcommand)]
    Study(study::Study),
}

/// Runs the `spindmft` binary.
#[doc(hidden)]
#[must_use]
pub fn command_line() -> ExitCode {
    ExitCode::from(command(std::env::args_os().collect()))
}

/// Runs a command line, which starts with the program's name, and gives its exit code. A process can do so once.
pub fn command(words: Vec<OsString>) -> u8 {
    process::prepare();
    logging::start();
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(error) => {
            process::speak_once(|| drop(error.print()));
            return if error.use_stderr() { Exit::BadInput } else { Exit::Done } as u8;
        }
    };
    match arguments.command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Exact(arguments) => exact::run(&arguments),
        Command::Study(study) => study::run(&study),
        _ if process::skips_command() => Exit::Done as u8,
        Command::Extrapolate(arguments) => conclude(extrapolate::run(&arguments)),
        Command::Check(arguments) => conclude(check::run(&arguments)),
        Command::Export(arguments) => conclude(export::run(&arguments)),
        Command::Fit(arguments) => conclude(fit::run(&arguments)),
        Command::Plot(arguments) => conclude(plot::run(&arguments)),
        Command::Geometry(arguments) => conclude(geometry::run(&arguments)),
        Command::Diffusion(arguments) => conclude(diffusion::run(&arguments)),
        Command::Status(arguments) => conclude(status::run(&arguments)),
    }
}
