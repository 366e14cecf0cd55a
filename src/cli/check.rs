//! `spindmft check`: the resolved config, with what to expect of it in comments.

use std::f64::consts::TAU;

use tracing::warn;

use super::common::{ConfigArguments, Exit, print};
use super::progress::describe;
use super::wording::duration;
use crate::cluster::launcher::granted_threads;
use crate::config::Config;
use crate::config::source::flatten;
use crate::error::Result;
use crate::machine::format_bytes;
use crate::solver::Solver;
use crate::solver::budget::Size;
use crate::solver::problem::Problem;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// Print only the number of points in the sweep, which is 1 without one
    #[arg(long)]
    count_points: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let source = arguments.config.source()?;
    let configs = (0..source.point_count()).map(|point| source.point(point)).collect::<Result<Vec<_>>>()?;
    if arguments.count_points {
        return print(&format!("{}\n", configs.len()));
    }
    let threads = granted_threads(None);
    let mut report = String::new();
    for (point, config) in configs.iter().enumerate() {
        let place = if source.is_sweep() { format!("sweep point {point}: ") } else { String::new() };
        let started = Problem::new(config, None, threads).and_then(|problem| Solver::start(config, problem));
        let solver = started
            .map_err(|error| if source.is_sweep() { error.within(format!("sweep point {point}")) } else { error })?;
        solver.problem.warnings.iter().for_each(|warning| warn!("{place}{warning}"));
        if point == 0 {
            report = format!("{}\n{}", solver.resolved_config(), frequencies_both_ways(config));
        }
        if source.is_sweep() {
            let settings = source.point_settings(point).into_iter().map(|(key, value)| format!("{key} = {value}"));
            report += &format!("# {place}{}\n", settings.collect::<Vec<_>>().join(", ").replace('\n', " "));
        }
        let seconds = solver.core_seconds_to_expect();
        report += &format!(
            "# {}\n# memory: about {} on rank 0\n# time: about {} on one core, or {} on all {threads} here\n",
            describe(&solver),
            format_bytes(Size::of(&solver.problem, threads).memory()),
            duration(seconds),
            duration(seconds / threads as f64),
        );
    }
    print(&report)
}

/// Cycles and radians differ by 2π, and a slip between them gives a plausible curve.
fn frequencies_both_ways(config: &Config) -> String {
    let both = |rate: f64| format!("{rate:.6e} rad/s = {:.6e} Hz", rate / TAU);
    let line = |key: &str, value: &toml::Value| {
        let (number, unit) = value.as_str()?.split_once(' ')?;
        match (number.parse::<f64>().ok()?, unit) {
            (rate, "rad/s") => Some(format!("# {key}: {}\n", both(rate))),
            (variance, "(rad/s)^2") => Some(format!("# {key}: the square of {}\n", both(variance.sqrt()))),
            _ => None,
        }
    };
    let mut lines = String::new();
    for (key, value) in flatten(&config.resolved) {
        let values = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        lines.extend(values.iter().filter_map(|value| line(&key, value)));
    }
    lines
}
