//! `spindmft geometry`.

use std::f64::consts::TAU;

use serde_json::json;

use super::common::{ConfigArguments, Exit, print};
use crate::error::Result;
use crate::geometry::{Summary, Survey, survey};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let config = arguments.config.source()?.single()?;
    let survey = survey(&config)?;
    survey.environment.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    print(&if arguments.json { as_json(&survey) } else { as_text(&survey, config.has_units) })
}

fn as_json(survey: &Survey) -> String {
    let mut object = json!(survey.all);
    object["sites"] = survey.environment.crystallites[0].network.site_count.into();
    object["z_is_cut_off"] = survey.z_is_cut_off.into();
    if let Some(secular) = &survey.secular {
        object["secular"] = json!(secular);
    }
    for (name, summary) in &survey.species {
        object["species"][name] = json!(summary);
    }
    if let Some(sites) = survey.environment.sites.as_ref().filter(|sites| !sites.of_spin.is_empty()) {
        object["site_of_spin"] = json!(sites.of_spin);
    }
    format!("{object}\n")
}

fn as_text(survey: &Survey, has_units: bool) -> String {
    let mut text = format!(
        "spins: {}\nsites to solve: {}\n",
        survey.all.spins, survey.environment.crystallites[0].network.site_count
    );
    let species = survey.species.iter().map(|(name, summary)| (name.as_str(), summary));
    let secular = survey.secular.iter().map(|summary| ("with 1 − 3cos²θ", summary));
    for (title, summary) in [("all spins", &survey.all)].into_iter().chain(species).chain(secular) {
        text += &table(title, summary, has_units);
    }
    if survey.z_is_cut_off {
        text += "\nz counts about the nearest 700 spins, because Σ|J| diverges in three dimensions.\n";
    }
    text
}

fn table(title: &str, Summary { typical, spread, .. }: &Summary, has_units: bool) -> String {
    let couplings: &[_] = if has_units { &[("J₂ in rad/s", 1.0), ("J₂/2π in Hz", TAU)] } else { &[("J₂", 1.0)] };
    let couplings = couplings.iter().map(|&(name, unit)| (name, unit, typical.coupling, spread.coupling));
    let numbers = [("z", 1.0, typical.z, spread.z), ("z′", 1.0, typical.z_prime, spread.z_prime)];
    let line = |name: &str, [a, b, c, d]: [String; 4]| format!("{name:<16}{a:>12}{b:>12}{c:>12}{d:>12}\n");
    let mut text = format!("\n{}", line(title, ["value", "deviation", "min", "max"].map(String::from)));
    for (name, unit, value, spread) in couplings.chain(numbers) {
        text += &line(name, [value, spread.deviation, spread.min, spread.max].map(|number| rounded(number / unit)));
    }
    text
}

/// Five digits, or all those before the point.
fn rounded(number: f64) -> String {
    match number {
        0.0 => "0".into(),
        1e-3..1e9 => format!("{number:.*}", (4.0 - (number * 1.000_001).log10().floor()).max(0.0) as usize),
        _ if number.is_nan() => "-".into(),
        _ => format!("{number:.4e}"),
    }
}
