//! `spindmft study cluster`.

use super::runs::Runs;
use crate::analysis::table::{Cell, Table};
use crate::cli::common::{Exit, print};
use crate::cli::job::JobArguments;
use crate::error::{Result, refuse};
use crate::record::{Record, TOTAL};
use crate::solver::problem::Problem;
use crate::tensor::Tensor;

const USUAL_SIZE: u64 = 6;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) job: JobArguments,
    /// The sizes to solve [default: 1, the even ones below the config's, the config's or 6, and two more]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = clap::value_parser!(u64).range(1..))]
    sizes: Vec<u64>,
}

pub fn run(arguments: &Arguments, runs: &Runs) -> Result<Exit> {
    let mut sizes = arguments.sizes.clone();
    if sizes.is_empty() {
        let own = runs.source.single()?.cluster.map_or(USUAL_SIZE, |cluster| cluster.size as u64);
        sizes.extend((2..own).step_by(2).chain([1, own, own + 2]));
    }
    sizes.sort_unstable();
    sizes.dedup();
    let [_, .., largest] = sizes[..] else { refuse!("--sizes needs two or more different sizes, such as 1,4,6") };
    // The largest is the one that may be out of reach, and its grid serves all.
    let steps = Problem::new(&runs.variant(&[("cluster.size", largest)])?, None, runs.job.team.threads)?.steps() as u64;
    let named =
        |&size: &u64| Ok((runs.variant(&[("cluster.size", size), ("time.steps", steps)])?, format!("size-{size}")));
    match runs.solve_all(&sizes.iter().map(named).collect::<Result<Vec<_>>>()?)? {
        Ok(records) => print(&table(&sizes, &records).to_csv()),
        Err(exit) => Ok(exit),
    }
}

/// How far the curves of each size lie from those of the largest.
fn table(sizes: &[u64], records: &[Record]) -> Table {
    let (largest, smaller) = records.split_last().expect("there are two sizes or more");
    let row = |(&size, record): (&u64, &Record)| {
        let single = difference([&record.g, &record.g_errors], [&largest.g, &largest.g_errors]);
        let totals = record.signals.get(TOTAL).zip(largest.signals.get(TOTAL));
        let total = totals.map(|(own, other)| difference([&own.g, &own.g_errors], [&other.g, &other.g_errors]));
        let of_total = [0, 1].map(|part| Cell::from(total.map(|total| total[part])));
        [size as f64].into_iter().chain(single).map(Cell::Number).chain(of_total).collect()
    };
    let header = ["size", "difference", "difference_error", "total_difference", "total_difference_error"];
    Table { header: header.map(String::from).into(), rows: sizes.iter().zip(smaller).map(row).collect() }
}

/// The largest |g − g′| over all times and components, and the standard error at that place.
fn difference([g, errors]: [&[Tensor]; 2], [other, other_errors]: [&[Tensor]; 2]) -> [f64; 2] {
    let at = |point: usize| {
        let gap = (g[point] - other[point]).abs();
        let place = gap.iamax_full();
        [gap[place], errors[point][place].hypot(other_errors[point][place])]
    };
    (0..g.len()).map(at).max_by(|a, b| a[0].total_cmp(&b[0])).expect("a curve has points")
}
