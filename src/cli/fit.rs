//! `spindmft fit`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::common::{Exit, print};
use super::view::ViewArguments;
use crate::analysis::component::Component;
use crate::analysis::fit::{Estimate, Fit, Form};
use crate::analysis::labels::Identity;
use crate::analysis::law::Law;
use crate::analysis::readable;
use crate::analysis::table::{Cell, Table};
use crate::analysis::window::Window;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Arguments {
    /// Runs' folders, result.h5 files, checkpoints or sweeps
    #[arg(value_name = "RESULT", required = true)]
    results: Vec<PathBuf>,
    /// The law to fit
    #[arg(long, value_enum)]
    form: Form,
    /// The component of g, such as zz
    #[arg(long)]
    component: Component,
    /// The times to fit, such as 0:2.5 or 0:50us; a list gives a fit for each [default: all]
    #[arg(long, value_name = "A:B", value_delimiter = ',', allow_hyphen_values = true)]
    window: Vec<Window>,
    #[command(flatten)]
    view: ViewArguments,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print a CSV row for each fit
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

struct Row<'a> {
    identity: &'a Identity,
    label: &'a str,
    fit: &'a Fit,
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let signals = arguments.view.view().signals(&arguments.results)?;
    let fits = Fit::all(&signals, arguments.form, arguments.component, &arguments.window)?;
    let identities: Vec<_> = signals.iter().map(|signal| &signal.identity).collect();
    let labels = Identity::labels(&identities);
    let row = |(index, fit)| {
        let curve: usize = index / (fits.len() / signals.len());
        Row { identity: identities[curve], label: &labels[curve], fit }
    };
    let rows: Vec<_> = fits.iter().enumerate().map(row).collect();
    let keys = Identity::telling_keys(&identities);
    if arguments.csv {
        return print(&csv(&rows, &keys));
    }
    let law = Law::through(&identities, &fits);
    print(&if arguments.json { json(arguments, &rows, &keys, law.as_ref()) } else { text(&rows, law.as_ref()) })
}

fn text(rows: &[Row], law: Option<&Law>) -> String {
    let names = rows[0].fit.form.parameters();
    let skipped = usize::from(rows[0].label.is_empty());
    let header = ["curve", "window"].iter().chain(names).chain(&["residual"]).skip(skipped);
    let cells = |Row { label, fit, .. }: &Row| {
        let mut cells = vec![label.to_string(), readable::time_span(fit.window, fit.has_units)];
        cells.extend((0..names.len()).map(|parameter| fit.show(parameter)));
        cells.push(format!("{:.1e}", fit.residual));
        cells.into_iter().skip(skipped).map(Cell::Text).collect()
    };
    let table = Table { header: header.map(|name| name.to_string()).collect(), rows: rows.iter().map(cells).collect() };
    table.to_text() + &law.map_or(String::new(), |law| format!("\n{}\n", law.show()))
}

/// A setting as a number in its base unit, or else as text.
fn setting(identity: &Identity, key: &str) -> Cell {
    match (identity.get(key), identity.quantity(key)) {
        (None, _) => None.into(),
        (Some(value), Some((number, _))) if !value.is_array() => Cell::Number(number),
        (Some(value), _) => Cell::Text(value.as_str().map_or_else(|| value.to_string(), String::from)),
    }
}

fn csv(rows: &[Row], keys: &[String]) -> String {
    let first = rows[0].fit;
    let with_unit = |name: &str, unit: &str| if unit.is_empty() { name.into() } else { format!("{name}_{unit}") };
    let mut header = keys.to_vec();
    header.extend(["start", "end"].map(|name| with_unit(name, readable::time_unit(first.has_units))));
    for (parameter, name) in first.form.parameters().iter().enumerate() {
        let name = with_unit(name, first.unit(parameter));
        header.extend([name.clone(), name + "_error"]);
    }
    header.extend(["residual".into(), "result".into()]);
    let cells = |Row { identity, fit, .. }: &Row| {
        let mut cells: Vec<_> = keys.iter().map(|key| setting(identity, key)).collect();
        cells.extend(fit.window.map(Cell::Number));
        for (parameter, &value) in fit.estimate.values.iter().enumerate() {
            cells.extend([Cell::Number(value), fit.estimate.error(parameter).into()]);
        }
        cells.extend([Cell::Number(fit.residual), Cell::Text(identity.path.display().to_string())]);
        cells
    };
    Table { header, rows: rows.iter().map(cells).collect() }.to_csv()
}

fn json(arguments: &Arguments, rows: &[Row], keys: &[String], law: Option<&Law>) -> String {
    let by_name = |names: &[&str], estimate: &Estimate| {
        let object = |entry: &dyn Fn(usize) -> Value| {
            Map::from_iter(names.iter().enumerate().map(|(index, name)| (name.to_string(), entry(index))))
        };
        let (values, errors) = (object(&|i| estimate.values[i].into()), object(&|i| estimate.error(i).into()));
        json!({ "parameters": values, "errors": errors })
    };
    let one = |Row { identity, fit, .. }: &Row| {
        let mut object = by_name(fit.form.parameters(), &fit.estimate);
        object["window"] = json!(fit.window);
        object["residual"] = fit.residual.into();
        object["result"] = identity.path.display().to_string().into();
        let entry = |key: &String| match setting(identity, key) {
            Cell::Number(number) => (key.clone(), number.into()),
            Cell::Text(text) => (key.clone(), text.into()),
        };
        object["settings"] = Map::from_iter(keys.iter().filter(|key| identity.get(key).is_some()).map(entry)).into();
        object
    };
    let mut object = match (rows, law) {
        ([row], _) => one(row),
        (_, Some(law)) => by_name(law.parameters(), &law.estimate),
        (_, None) => json!({ "parameters": {}, "errors": {} }),
    };
    if rows.len() > 1 {
        object["law"] = law.map(Law::formula).into();
        object["fits"] = rows.iter().map(one).collect();
    }
    object["form"] = arguments.form.name().into();
    object["component"] = arguments.component.to_string().into();
    object["time_unit"] = if rows[0].fit.has_units { "s" } else { "1" }.into();
    format!("{object:#}\n")
}
