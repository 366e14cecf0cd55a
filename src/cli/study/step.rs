//! `spindmft study step`.

use super::runs::Runs;
use crate::analysis::table::{Cell, Table};
use crate::cli::common::{Exit, print};
use crate::cli::job::JobArguments;
use crate::error::{Result, refuse};
use crate::record::Record;
use crate::record::curve::{Curve, Selection};
use crate::solver::problem::Problem;
use crate::tensor::Tensor;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) job: JobArguments,
    /// The step counts; each must divide the largest [default: the config's, halves of it, and twice it]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = clap::value_parser!(u64).range(1..))]
    steps: Vec<u64>,
}

pub fn run(arguments: &Arguments, runs: &Runs) -> Result<Exit> {
    let config_for = |steps: u64| {
        let config = runs.variant(&[("time.steps", steps)])?;
        Problem::new(&config, None, runs.job.team.threads).map(|_| config)
    };
    let mut counts = arguments.steps.clone();
    if counts.is_empty() {
        let config = runs.source.single()?;
        let own = Problem::new(&config, None, runs.job.team.threads)?.steps() as u64;
        let is_free = config.time.steps.is_none() && config_for(own.next_multiple_of(8)).is_ok();
        let own = if is_free { own.next_multiple_of(8) } else { own };
        counts = [8, 4, 2].into_iter().filter(|part| own % part == 0).map(|part| own / part).collect();
        counts.retain(|&steps| steps >= 4 && config_for(steps).is_ok());
        counts.extend([own, 2 * own]);
    }
    counts.sort_unstable();
    counts.dedup();
    let finest = counts[counts.len() - 1];
    if counts.len() < 2 || counts.iter().any(|steps| !finest.is_multiple_of(*steps)) {
        refuse!("--steps needs two or more counts that divide the largest, such as 10,20,40,160");
    }

    let named = counts.iter().map(|&steps| Ok((config_for(steps)?, format!("steps-{steps}"))));
    match runs.solve_all(&named.collect::<Result<Vec<_>>>()?)? {
        Ok(records) => print(&table(&records)?.to_csv()),
        Err(exit) => Ok(exit),
    }
}

/// The paper's Δq, the time average of |g − g_finest|, for the component where it is largest.
fn table(records: &[Record]) -> Result<Table> {
    let (finest, coarser) = records.split_last().expect("there are two grids or more");
    let fine = finest.curve(&Selection::Average)?;
    let step_name = if finest.has_units { "step_s" } else { "step" };
    let header = [step_name, "difference", "difference_error", "largest_difference", "steps", "order"];
    let mut rows = Vec::new();
    let mut before: Option<(f64, f64)> = None;
    for record in coarser {
        let curve = record.curve(&Selection::Average)?;
        let (steps, step) = (curve.time.len() - 1, curve.time[1]);
        // Replicas with the same seed share much of their noise, which the differences cancel.
        let subtract = |(coarse, fine): (&Vec<Tensor>, &Vec<Tensor>)| {
            coarse
                .iter()
                .zip(fine.iter().step_by((fine.len() - 1) / steps))
                .map(|(coarse, fine)| coarse - fine)
                .collect()
        };
        let gap =
            Curve::from_batches(curve.time.clone(), curve.batches.iter().zip(&fine.batches).map(subtract).collect());
        let mean_size = |values: &[Tensor]| values.iter().map(Tensor::abs).sum::<Tensor>() / values.len() as f64;
        let component = mean_size(&gap.g).iamax_full();
        let (difference, error) = (mean_size(&gap.g)[component], mean_size(&gap.errors)[component]);
        let largest = gap.g.iter().map(Tensor::amax).fold(0.0, f64::max);
        let is_significant = difference > 3.0 * error;
        let order = before
            .filter(|_| is_significant)
            .map(|(coarser_step, coarser): (f64, f64)| (coarser / difference).log(coarser_step / step));
        let numbers = [step, difference, error, largest, steps as f64].map(Cell::Number);
        rows.push(numbers.into_iter().chain([order.into()]).collect());
        before = is_significant.then_some((step, difference));
    }
    Ok(Table { header: header.map(String::from).into(), rows })
}
