//! `spindmft study scaling`.

use std::path::PathBuf;

use crate::analysis::projection::project;
use crate::analysis::runs::Run;
use crate::analysis::scaling::{scaling, table};
use crate::cli::common::{Exit, print};
use crate::cli::plot::format_of;
use crate::error::Result;
use crate::job::projection::Network;
use crate::plot::scaling_picture;
use crate::store::folder::write_atomically;

#[derive(clap::Args)]
pub struct Arguments {
    /// Finished runs of one problem on different numbers of ranks
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    /// Print CSV
    #[arg(long)]
    csv: bool,
    /// Also draw the speed-up and the efficiency, with the projection dashed: *.svg, *.png or *.pdf
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// For the projection: the network's latency in microseconds
    #[arg(long, value_name = "US", default_value_t = 1e6 * Network::default().latency, value_parser = positive)]
    latency: f64,
    /// For the projection: the network's bandwidth in GB/s
    #[arg(long, value_name = "GB/S", default_value_t = Network::default().bandwidth / 1e9, value_parser = positive)]
    bandwidth: f64,
    /// Project to this many samples, such as 1e9, if that is more than were measured
    #[arg(long, value_name = "N", value_parser = positive)]
    samples: Option<f64>,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let measured = scaling(&Run::open_all(&arguments.results)?)?;
    let network = Network { latency: arguments.latency / 1e6, bandwidth: arguments.bandwidth * 1e9 };
    let samples = arguments.samples.map(|samples| samples as u64);
    let projections: Vec<_> = measured.iter().map(|study| project(study, network, samples)).collect();
    if let Some(out) = &arguments.out {
        let both = Vec::from_iter(measured.iter().cloned().zip(projections.iter().cloned()));
        write_atomically(out, &scaling_picture(&both, format_of(out)?)?)?;
    }
    let projected: Vec<_> = projections.into_iter().flatten().collect();
    if arguments.csv {
        return print(&table(&[measured, projected].concat()).to_csv());
    }
    let mut text = table(&measured).to_text();
    if !projected.is_empty() {
        text += &format!(
            "\nA projection, not a measurement. It counts idle ranks, rank 0's own work as measured on the most ranks,\n\
             and a network with a latency of {} µs and {} GB/s. It takes all cores to be equally fast.\n\n",
            arguments.latency, arguments.bandwidth
        );
        text += &table(&projected).to_text();
    }
    print(&text)
}

fn positive(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|number| (1e-9..=1e15).contains(number)).ok_or("write a number from 1e-9 to 1e15")
}
