//! `spindmft study samples`.

use super::runs::Runs;
use crate::analysis::table::{Cell, Table};
use crate::cli::common::{Exit, print};
use crate::cli::job::JobArguments;
use crate::config::numerics::FEWEST_SAMPLES;
use crate::error::Result;
use crate::ranks::Timings;
use crate::record::Record;
use crate::record::curve::Curve;
use crate::solver::sampling::Sampling;
use crate::sums::Partial;
use crate::tensor::Tensor;

/// The study's sample counts, as fractions of the config's.
const FRACTIONS: [u64; 4] = [64, 16, 4, 1];

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) job: JobArguments,
    /// Independent runs for each count of samples
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u64).range(2..=1000))]
    seeds: u64,
    /// Give instead the scatter of one sample at each time, for the converged field
    #[arg(long, conflicts_with = "seeds")]
    over_time: bool,
}

pub fn run(arguments: &Arguments, runs: &Runs) -> Result<Exit> {
    let config = runs.source.single()?;
    let solver = match runs.solve(&config, "as-given")? {
        Ok(solver) => solver,
        Err(exit) => return Ok(exit),
    };
    if !arguments.over_time {
        return against_samples(arguments, runs, &solver.record());
    }
    let (time, name) = (solver.problem.times().to_vec(), if config.has_units { "t_s" } else { "t" });
    let sum = |sampling: &mut Sampling| {
        let mut partial = Partial::new(sampling);
        let is_done = runs.job.team.sum(sampling, &mut partial, &mut Timings::default(), |_, _| Ok(()))?;
        Ok(is_done.then(|| partial.into_totals()))
    };
    let cancel = || runs.job.team.stop.is_due();
    let Some(scatter) = solver.scatter_of_one_sample(&cancel, sum)? else { return Ok(Exit::Stopped) };
    let column =
        |(axis, name): (usize, &str)| (format!("sigma_{name}"), scatter.iter().map(|all| all[(axis, axis)]).collect());
    let columns = [(name.into(), time)].into_iter().chain(["xx", "yy", "zz"].into_iter().enumerate().map(column));
    print(&Table::from_columns(&Vec::from_iter(columns)).to_csv())
}

fn against_samples(arguments: &Arguments, runs: &Runs, own: &Record) -> Result<Exit> {
    let (most, steps) = (own.history.last().map_or(0, |last| last.samples), own.time.len() as u64 - 1);
    let first_seed = runs.source.single()?.sampling.seed % (1 << 62);
    let mut rows = Vec::new();
    for samples in FRACTIONS.map(|fraction| most / fraction).into_iter().filter(|&samples| samples >= FEWEST_SAMPLES) {
        let with_seed = |seed| {
            let counts = [("time.steps", steps), ("sampling.samples", samples), ("sampling.seed", seed)];
            Ok((runs.variant(&counts)?, format!("samples-{samples}-seed-{seed}")))
        };
        let named = (first_seed..first_seed + arguments.seeds).map(with_seed).collect::<Result<Vec<_>>>()?;
        let records = match runs.solve_all(&named)? {
            Ok(records) => records,
            Err(exit) => return Ok(exit),
        };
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
