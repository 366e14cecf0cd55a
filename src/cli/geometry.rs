//! `spindmft geometry`.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use serde_json::{Map, json};

use super::common::{ConfigArguments, Exit, print};
use crate::analysis::readable::number;
use crate::config::Config;
use crate::config::source::Source;
use crate::error::Result;
use crate::geometry::report::Site;
use crate::geometry::{Summary, Survey, survey};
use crate::job::sweep::describe_point;

/// The sites that the text lists.
const MOST_SITES: usize = 40;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    print(&describe(&arguments.config.source()?, arguments.json)?)
}

pub fn describe(source: &Source, as_json: bool) -> Result<String> {
    if source.is_sweep() {
        return sweep(source, as_json);
    }
    let config = source.single()?;
    let survey = survey(&config)?;
    survey.doubts().for_each(|warning| tracing::warn!("{warning}"));
    if as_json {
        return Ok(format!("{}\n", survey.to_json(&config)?));
    }
    Ok(as_text(&survey, &config) + &survey.clusters(&config)?.text())
}

/// A line for each point and species, or one object with a list of `points`.
fn sweep(source: &Source, as_json: bool) -> Result<String> {
    let (mut points, mut text, mut warned) = (Vec::new(), String::new(), BTreeSet::new());
    for point in 0..source.point_count() {
        let config = source.point(point)?;
        let survey = survey(&config).map_err(|error| error.within(format!("sweep point {point}")))?;
        for warning in survey.doubts() {
            // Warnings that differ only in their numbers are one.
            if warned.insert(warning.replace(|character: char| character.is_ascii_digit(), "")) {
                tracing::warn!("first at sweep point {point}: {warning}");
            }
        }
        if as_json {
            let mut object = survey.to_json(&config)?;
            object["settings"] =
                Map::from_iter(source.point_settings(point).into_iter().map(|(key, value)| (key, json!(value)))).into();
            points.push(object);
            continue;
        }
        let (name, unit) = if config.has_units { ("J₂/2π in Hz", TAU) } else { ("J₂", 1.0) };
        if point == 0 {
            text = format!("{}  settings\n", line("", [name, "z", "z′", "sites"].map(String::from)).trim_end());
        }
        for (title, Summary { typical, .. }) in summaries(&survey) {
            let numbers = [
                rounded(typical.coupling / unit),
                rounded(typical.z),
                rounded(typical.z_prime),
                survey.site_count().to_string(),
            ];
            text += &format!("{}  {}\n", line(title, numbers).trim_end(), describe_point(source, point));
        }
    }
    Ok(if as_json { format!("{}\n", json!({ "points": points })) } else { text })
}

fn summaries(survey: &Survey) -> impl Iterator<Item = (&str, &Summary)> {
    let species = survey.species.iter().map(|(name, summary)| (name.as_str(), summary));
    let secular = survey.secular.iter().map(|summary| ("with 1 − 3cos²θ", summary));
    [("all spins", &survey.all)].into_iter().chain(species).chain(secular)
}

fn as_text(survey: &Survey, config: &Config) -> String {
    let mut text = format!("spins: {}\nsites to solve: {}\n", survey.all.spins, survey.site_count());
    text.extend(survey.orientations().map(|count| format!("orientations of each replica: {count}\n")));
    text.extend(summaries(survey).map(|(title, summary)| table(title, summary, config.has_units)));
    if survey.z_is_cut_off {
        text += "\nz counts about the nearest 700 spins, because Σ|J| diverges in three dimensions.\n";
    }
    text + &sites(&survey.sites(config), config.has_units)
}

fn sites(sites: &[Site], has_units: bool) -> String {
    if sites.is_empty() {
        return String::new();
    }
    let ([shift, quadrupole], unit) =
        if has_units { (["shift in Hz", "ω_Q in Hz"], TAU) } else { (["shift", "ω_Q"], 1.0) };
    let mut text = format!("\n{}", line("site", ["spins", "S", shift, quadrupole].map(String::from)));
    for (index, site) in sites.iter().enumerate().take(MOST_SITES) {
        let frequency = |value: Option<f64>| rounded(value.unwrap_or(f64::NAN) / unit);
        let cells = [number(site.multiplicity), number(site.spin), frequency(site.shift), frequency(site.quadrupole)];
        let row = line(&format!("{index} {}", site.species.unwrap_or("")), cells);
        let labels = site.labels.iter().take(8).map(|label| format!("  {label}"));
        text += &format!("{}{}\n", row.trim_end(), String::from_iter(labels));
    }
    if sites.len() > MOST_SITES {
        text += &format!("--json lists the other {} sites\n", sites.len() - MOST_SITES);
    }
    text
}

fn line(name: &str, [a, b, c, d]: [String; 4]) -> String {
    format!("{name:<16}{a:>12}{b:>12}{c:>12}{d:>12}\n")
}

fn table(title: &str, Summary { typical, spread, .. }: &Summary, has_units: bool) -> String {
    let couplings: &[_] = if has_units { &[("J₂ in rad/s", 1.0), ("J₂/2π in Hz", TAU)] } else { &[("J₂", 1.0)] };
    let couplings = couplings.iter().map(|&(name, unit)| (name, unit, typical.coupling, spread.coupling));
    let numbers = [("z", 1.0, typical.z, spread.z), ("z′", 1.0, typical.z_prime, spread.z_prime)];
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
        ..0.0 => format!("-{}", rounded(-number)),
        1e-3..1e9 => format!("{number:.*}", (4.0 - (number * 1.000_001).log10().floor()).max(0.0) as usize),
        _ if number.is_nan() => "-".into(),
        _ => format!("{number:.4e}"),
    }
}
