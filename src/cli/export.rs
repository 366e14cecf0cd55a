//! `spindmft export`.

use std::f64::consts::TAU;
use std::path::PathBuf;

use serde_json::{Map, Value};

use super::common::{Exit, print};
use super::view::ViewArguments;
use crate::analysis::component::Component;
use crate::analysis::signal::{Signal, evenly, values};
use crate::analysis::spectrum::Spectrum;
use crate::analysis::table::Table;
use crate::error::{Result, refuse};
use crate::record::curve::Curve;

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder, a result.h5, a checkpoint, or a sweep over the echo time
    #[arg(value_name = "RESULT", required = true)]
    results: Vec<PathBuf>,
    #[command(flatten)]
    view: ViewArguments,
    /// Interpolate onto this many even steps
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=200_000))]
    steps: Option<u32>,
    /// Write the spectrum of a component, such as xx, instead of the curve
    #[arg(long, value_name = "COMPONENT", conflicts_with = "steps")]
    spectrum: Option<Component>,
    /// Write one JSON object of columns instead of CSV
    #[arg(long)]
    json: bool,
}

type Columns = Vec<(String, Vec<f64>)>;

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let signals = arguments.view.view().signals(&arguments.results)?;
    let [signal] = signals.as_slice() else {
        refuse!(
            "export writes one curve, and these are {}; give one run, such as {}, and at most one site or species",
            signals.len(),
            signals[0].identity.path.display()
        );
    };
    let columns = match (arguments.spectrum, arguments.steps) {
        (Some(component), _) => spectrum_columns(signal, component)?,
        (None, Some(steps)) => curve_columns(&signal.at(evenly(signal.span(), steps as usize))?, signal.has_units),
        (None, None) => curve_columns(&signal.curve(), signal.has_units),
    };
    if arguments.json {
        let object: Map<_, _> = columns.into_iter().map(|(name, values)| (name, values.into())).collect();
        return print(&format!("{}\n", Value::Object(object)));
    }
    print(&Table::from_columns(&columns).to_csv())
}

fn curve_columns(curve: &Curve, has_units: bool) -> Columns {
    let mut columns = vec![(if has_units { "t_s" } else { "t" }.into(), curve.time.clone())];
    columns.extend(Component::all().map(|one| (format!("g_{one}"), values(&curve.g, one))));
    columns.extend(Component::all().map(|one| (format!("g_{one}_error"), values(&curve.errors, one))));
    columns
}

fn spectrum_columns(signal: &Signal, component: Component) -> Result<Columns> {
    let Spectrum { omega, values, errors } = Spectrum::of(signal, component)?;
    let mut columns = if signal.has_units {
        let cycles = omega.iter().map(|omega| omega / TAU).collect();
        vec![("omega_rad_per_s".into(), omega), ("frequency_hz".into(), cycles)]
    } else {
        vec![("omega".into(), omega)]
    };
    for (suffix, numbers) in [("", values), ("_error", errors)] {
        columns.push((format!("real{suffix}"), numbers.iter().map(|number| number.re).collect()));
        columns.push((format!("imaginary{suffix}"), numbers.iter().map(|number| number.im).collect()));
    }
    Ok(columns)
}
