//! `spindmft check`: the resolved config, with what to expect of it in comments.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use tracing::warn;

use super::common::{ConfigArguments, Exit, print};
use super::wording::duration;
use crate::config::Config;
use crate::config::source::{Source, flatten};
use crate::error::{Error, Result};
use crate::job::forecast::{self, Forecast, Time};
use crate::job::projection::GOOD_EFFICIENCY;
use crate::job::sweep::describe_point;
use crate::machine::format_bytes;
use crate::ranks::launcher::granted_threads;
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
    if arguments.count_points {
        return print(&format!("{}\n", points(&source)?.len()));
    }
    describe(&source, &mut |part| print(part).map(drop)).map(|()| Exit::Done)
}

fn points(source: &Source) -> Result<Vec<Config>> {
    (0..source.point_count()).map(|point| source.point(point)).collect()
}

/// Hands the report to `write`, point by point.
pub fn describe(source: &Source, write: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
    let mut warned = BTreeSet::new();
    for (point, config) in points(source)?.iter().enumerate() {
        let place = format!("sweep point {point}");
        let within = |error: Error| if source.is_sweep() { error.within(&place) } else { error };
        let problem = Problem::new(config, None, granted_threads(None)).map_err(within)?;
        for warning in problem.warnings.iter().chain(&problem.caveats).filter(|&warning| warned.insert(warning.clone()))
        {
            warn!("{}", within(Error::Input(warning.clone())));
        }
        let mut report = String::new();
        if point == 0 {
            report = format!("{}\n{}", problem.resolved_config(config), frequencies_both_ways(config));
        }
        if source.is_sweep() {
            report += &format!("# {place}: {}\n", describe_point(source, point));
        }
        write(&(report + &expectations(config, &problem).map_err(within)?))?;
    }
    Ok(())
}

fn expectations(config: &Config, problem: &Problem) -> Result<String> {
    let threads = granted_threads(None);
    let Forecast { description, size, time } = forecast::of(config, problem, threads)?;
    let (time, ranks) = match time {
        Time::About { seconds, ranks } => (
            format!(
                "about {} on one core, or {} on all {threads} here",
                duration(seconds),
                duration(seconds / threads as f64)
            ),
            format!(
                "# ranks: up to about {ranks} are used well, at {:.0} % efficiency or more\n",
                100.0 * GOOD_EFFICIENCY
            ),
        ),
        Time::MoreThan(seconds) => {
            (format!("more than {} on one core; the run shows the time left", duration(seconds)), String::new())
        }
        Time::Unknown => {
            ("not measured, since that would take too much memory; the run shows the time left".into(), String::new())
        }
    };
    let (memory, further, disk) =
        (format_bytes(size.memory()), format_bytes(size.further_rank()), format_bytes(size.disk()));
    let for_slurm = |ranks: usize| format!("--mem={:.0}M", (size.on_node(ranks) / f64::from(1 << 20)).ceil());
    let (alone, node) = (for_slurm(1), for_slurm(32));
    Ok(format!(
        "# {description}\n# memory: about {memory} on rank 0, and {further} on each further rank\n\
         # for Slurm: {alone} for one rank, or {node} for 32 on a node\n# disk: about {disk}\n# time: {time}\n{ranks}"
    ))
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
