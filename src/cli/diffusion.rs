//! `spindmft diffusion`.

use std::f64::consts::TAU;
use std::path::PathBuf;

use super::common::{Exit, print};
use crate::analysis::diffusion::Diffusion;
use crate::analysis::readable::{measured, number, quantity};
use crate::error::Result;
use crate::record::Record;

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder, or its result.h5
    result: PathBuf,
    /// The isotope whose polarisation diffuses, such as 19F
    #[arg(long, value_name = "ISOTOPE")]
    species: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let record = Record::open(&arguments.result)?;
    let diffusion = Diffusion::of(&record, arguments.species.as_deref());
    let diffusion = diffusion.map_err(|error| error.within(arguments.result.display()))?;
    diffusion.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    if arguments.json {
        return print(&format!("{}\n", serde_json::json!(diffusion)));
    }
    print(&(tensor(&diffusion) + &rates(&diffusion, record.has_units)))
}

fn tensor(diffusion: &Diffusion) -> String {
    let (Some(tensor), Some(errors)) = (diffusion.tensor, diffusion.tensor_errors) else {
        return "These spins do not repeat in space, so they have rates but no diffusion tensor.\n".into();
    };
    let trace = tensor[0][0] + tensor[1][1] + tensor[2][2];
    let entry = |a: usize, b: usize| match tensor[a][b].abs() > 1e-5 * trace {
        true => measured(tensor[a][b], Some(errors[a][b]), ""),
        false => "0".into(),
    };
    let unit = diffusion.unit.replace("^2", "²");
    let rows = (0..3).map(|a| format!("{:>20}{:>20}{:>20}\n", entry(a, 0), entry(a, 1), entry(a, 2)));
    format!(
        "D along the field: {} {unit}\n\nThe tensor, with z along the field:\n{}",
        entry(2, 2),
        String::from_iter(rows)
    )
}

fn rates(diffusion: &Diffusion, has_units: bool) -> String {
    let line = |[a, b, c, d, e]: [String; 5]| format!("{a:<12}{b:>14}{c:>14}{d:>20}{e:>14}\n");
    let ([coupling, rate], cycle) =
        if has_units { (["d/2π in Hz", "rate in 1/s"], TAU) } else { (["d", "rate"], 1.0) };
    let length = if diffusion.unit.starts_with("m^2") { "m" } else { "" };
    let mut text = format!("\n{}", line(["sites", "distance", coupling, rate, "rate/width"].map(String::from)));
    for pair in &diffusion.rates {
        text += &line([
            format!("{}, {}", pair.sites[0], pair.sites[1]),
            pair.distance.map_or("-".into(), |distance| quantity(distance, length)),
            number(pair.coupling / cycle),
            measured(pair.rate, Some(pair.rate_error), ""),
            format!("{:.1e}", pair.rate_over_width),
        ]);
    }
    text
}
