//! Results without a time axis, such as the magnetisation, over the points of a sweep.

use super::inputs::Inputs;
use super::labels::{Identity, quantity};
use super::table::{Cell, Table};
use super::view::check_runs;
use crate::config::section::suggest;
use crate::error::{Result, refuse};

/// These come first, in this order.
const LEADING: [&str; 3] = ["magnetisation", "susceptibility", "energy"];

/// One quantity in all the results.
pub struct Swept {
    pub name: String,
    /// Its base unit, if the results have units and it is known to have one.
    pub unit: &'static str,
    /// Each component's name, which is empty for a single number, with its value and error in each result.
    pub parts: Vec<(String, Vec<[f64; 2]>)>,
}

/// The `wanted` quantities, or else all that every result has.
pub fn gather(inputs: &Inputs, wanted: &[String]) -> Result<Vec<Swept>> {
    check_runs(inputs)?;
    let Some(first) = inputs.runs().next().map(|run| &run.record) else { refuse!("quantities need a result") };
    let length = |name: &str| first.quantities[name].values.len();
    let is_shared = |name: &&str| {
        inputs.runs().all(|run| run.record.quantities.get(*name).is_some_and(|own| own.values.len() == length(name)))
    };
    let mut names: Vec<_> = first.quantities.keys().map(String::as_str).filter(is_shared).collect();
    if names.is_empty() {
        refuse!("these results have no magnetisation or other quantity; a config with [thermal] gives them");
    }
    if let Some(name) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        refuse!("these results have no quantity {name}; {}", suggest(name, &names));
    }
    names.retain(|name| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name));
    names.sort_by_key(|name| LEADING.iter().position(|leading| leading == name).unwrap_or(LEADING.len()));
    let swept = |name: &str| {
        let part = |index: usize| {
            let own = inputs.runs().map(|run| &run.record.quantities[name]);
            let label = match length(name) {
                1 => String::new(),
                3 => ["x", "y", "z"][index].into(),
                _ => index.to_string(),
            };
            (label, own.map(|one| [one.values[index], one.errors.get(index).copied().unwrap_or(0.0)]).collect())
        };
        let unit = match name {
            "susceptibility" if first.has_units => "s",
            "energy" if first.has_units => "rad/s",
            _ => "",
        };
        Swept { name: name.into(), unit, parts: (0..length(name)).map(part).collect() }
    };
    Ok(names.into_iter().map(swept).collect())
}

/// A row for each result: the settings that differ, then each quantity and its error.
pub fn table(inputs: &Inputs) -> Result<Table> {
    let quantities = gather(inputs, &[])?;
    let identities: Vec<_> = inputs.runs().map(|run| &run.identity).collect();
    let keys = Identity::telling_keys(&identities);
    let named = |parts: &[&str]| {
        Vec::from_iter(parts.iter().filter(|part| !part.is_empty()).map(|part| part.replace('/', "_per_"))).join("_")
    };
    let unit_of = |key: &str| identities.iter().filter_map(|one| Some(quantity(one.get(key)?)?.1)).max().unwrap_or("");
    let mut header: Vec<_> = keys.iter().map(|key| named(&[key, unit_of(key)])).collect();
    let mut rows: Vec<Vec<_>> = identities.iter().map(|one| keys.iter().map(|key| one.cell(key)).collect()).collect();
    for Swept { name, unit, parts } in &quantities {
        for (part, values) in parts {
            header.extend([named(&[name, part, unit]), named(&[name, part, unit, "error"])]);
            rows.iter_mut().zip(values).for_each(|(row, value)| row.extend(value.map(Cell::Number)));
        }
    }
    Ok(Table { header, rows })
}
