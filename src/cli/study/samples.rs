//! `spindmft study samples`.

use super::{RunArguments, variant};
use crate::analysis::table::{Cell, Table};
use crate::cli::common::{Exit, print};
use crate::config::numerics::FEWEST_SAMPLES;
use crate::config::source::Source;
use crate::error::Result;
use crate::ranks::Team;
use crate::record::Record;
use crate::record::curve::Curve;
use crate::solver::Solver;
use crate::solver::problem::Problem;
use crate::tensor::Tensor;

/// The study's sample counts, as fractions of the config's.
const FRACTIONS: [u64; 4] = [64, 16, 4, 1];

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) runs: RunArguments,
    /// Independent runs for each count of samples
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u64).range(2..=1000))]
    seeds: u64,
    /// Give instead the scatter of one sample at each time, for the converged field
    #[arg(long, conflicts_with = "seeds")]
    over_time: bool,
}

pub fn run(arguments: &Arguments, team: &Team) -> Result<Exit> {
    let source = arguments.runs.config.source()?;
    let config = source.single()?;
    let own = match arguments.runs.solve(&config, &arguments.runs.folder("as-given"), team)? {
        Ok(record) => record,
        Err(exit) => return Ok(exit),
    };
    if !arguments.over_time {
        return against_samples(arguments, &source, &own, team);
    }
    let (time, name) = (own.time.clone(), if own.has_units { "t_s" } else { "t" });
    let solver = Solver::resume(&config, Problem::new(&config, None, team.threads)?, own, team.threads)?;
    let Some(scatter) = solver.scatter_of_one_sample(team)? else { return Ok(Exit::Stopped) };
    let column =
        |(axis, name): (usize, &str)| (format!("sigma_{name}"), scatter.iter().map(|all| all[(axis, axis)]).collect());
    let columns = [(name.into(), time)].into_iter().chain(["xx", "yy", "zz"].into_iter().enumerate().map(column));
    print(&Table::from_columns(&Vec::from_iter(columns)).to_csv())
}

fn against_samples(arguments: &Arguments, source: &Source, own: &Record, team: &Team) -> Result<Exit> {
    let (most, steps) = (own.history.last().map_or(0, |last| last.samples), own.time.len() as u64 - 1);
    let first_seed = source.single()?.sampling.seed % (1 << 62);
    let mut rows = Vec::new();
    for samples in FRACTIONS.map(|fraction| most / fraction).into_iter().filter(|&samples| samples >= FEWEST_SAMPLES) {
        let mut records = Vec::new();
        for seed in first_seed..first_seed + arguments.seeds {
            let config =
                variant(source, &[("time.steps", steps), ("sampling.samples", samples), ("sampling.seed", seed)])?;
            match arguments.runs.solve(
                &config,
                &arguments.runs.folder(&format!("samples-{samples}-seed-{seed}")),
                team,
            )? {
                Ok(record) => records.push(record),
                Err(exit) => return Ok(exit),
            }
        }
        let rms = |errors: &[Tensor]| {
            (errors.iter().map(Tensor::norm_squared).sum::<f64>() / (3 * errors.len()) as f64).sqrt()
        };
        let reported = rms(&Vec::from_iter(records.iter().flat_map(|record| record.g_errors.clone())));
        let between_seeds =
            Curve::from_batches(own.time.clone(), records.iter().map(|record| record.g.clone()).collect());
        let scatter = rms(&between_seeds.errors) * (records.len() as f64).sqrt();
        let seconds = records.iter().flat_map(|record| &record.history).map(|line| line.seconds).sum::<f64>()
            / records.len() as f64;
        let ratio = Cell::from((reported > 0.0).then(|| scatter / reported));
        rows.push(
            [samples as f64, reported, scatter]
                .map(Cell::Number)
                .into_iter()
                .chain([ratio, Cell::Number(seconds)])
                .collect(),
        );
    }
    print(
        &Table { header: ["samples", "reported", "scatter", "ratio", "seconds"].map(String::from).into(), rows }
            .to_csv(),
    )
}
