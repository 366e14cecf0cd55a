//! The work of `spindmft fit`: fits of results and tables, as text, CSV or JSON.

use serde_json::{Map, Value, json};

use super::captions;
use super::component::Component;
use super::fit::{Estimate, Fit};
use super::form::Form;
use super::inputs::Inputs;
use super::labels::Identity;
use super::law::Law;
use super::readable;
use super::sheet::Sheet;
use super::table::{Cell, Table};
use super::view::{View, caveats};
use super::window::Window;
use crate::error::{Result, refuse};

#[derive(Debug, Clone)]
pub struct Fitting {
    pub form: Form,
    /// Results need one.
    pub component: Option<Component>,
    /// The columns of tables. None means all.
    pub columns: Vec<String>,
    /// A fit for each. None means all times.
    pub windows: Vec<Window>,
    pub view: View,
}

pub struct Row {
    pub identity: Identity,
    /// What tells its curve from the others.
    pub label: String,
    pub fit: Fit,
}

pub struct Report {
    /// At least one.
    pub rows: Vec<Row>,
    pub law: Option<Law>,
    /// What the errors leave out.
    pub caveats: Vec<String>,
    /// A sentence, if the curves are averages over species.
    mixture: Option<String>,
    /// The settings in which the curves differ.
    keys: Vec<String>,
    request: Fitting,
}

impl Fitting {
    pub fn report(&self, inputs: &Inputs) -> Result<Report> {
        let signals = self.view.signals(inputs)?;
        let mut fits = match (self.component, signals.is_empty()) {
            (Some(component), false) => Fit::all(&signals, self.form, component, &self.windows)?,
            (None, false) => refuse!("a fit of a result needs --component, such as xx, or --axis"),
            (None, true) if !self.view.selects() && self.view.frame.is_none() => Vec::new(),
            (_, true) => refuse!("a table has only columns to choose from; name them with --column, or leave that out"),
        };
        let mut sheets = Sheet::all(inputs, &self.columns, true)?;
        if signals.first().map_or(sheets.iter().any(|sheet| sheet.time_unit().is_some()), |signal| signal.has_units) {
            sheets.iter_mut().try_for_each(Sheet::convert_to_seconds)?;
        }
        if self.view.normalise {
            sheets.iter_mut().try_for_each(Sheet::normalise)?;
        }
        fits.extend(Fit::of_sheets(&sheets, self.form, &self.windows)?);
        if fits.is_empty() {
            refuse!("there is nothing to fit; give a result or a table");
        }

        let of_tables: Vec<_> = sheets.iter().flat_map(Sheet::identities).collect();
        let of_results: Vec<_> = signals.iter().map(|signal| &signal.identity).collect();
        let identities = [of_results.clone(), Vec::from_iter(&of_tables)].concat();
        let (mut keys, mut labels) = (Identity::telling_keys(&of_results), Identity::labels(&of_results));
        if let ([label], false) = (labels.as_mut_slice(), sheets.is_empty()) {
            *label = of_results[0].path.display().to_string();
        }
        keys.extend((!sheets.is_empty()).then(|| "column".to_string()));
        labels.extend(
            sheets.iter().flat_map(|sheet| sheet.names().map(|name| format!("{}, {name}", sheet.path.display()))),
        );
        let each = fits.len() / identities.len();
        let row = |(index, fit): (usize, &Fit)| Row {
            identity: identities[index / each].clone(),
            label: labels[index / each].clone(),
            fit: fit.clone(),
        };
        Ok(Report {
            rows: fits.iter().enumerate().map(row).collect(),
            law: Law::through(&identities, &fits),
            caveats: caveats(inputs),
            mixture: signals.iter().find_map(captions::mixture).map(|mixture| format!("This fits the {mixture}.")),
            keys,
            request: self.clone(),
        })
    }
}

impl Report {
    /// The fit with the most parameters.
    fn widest(&self) -> &Fit {
        self.rows.iter().map(|row| &row.fit).max_by_key(|fit| fit.parameters().len()).expect("there is a row")
    }

    pub fn to_text(&self) -> String {
        let names = self.widest().parameters();
        let skipped = usize::from(self.rows[0].label.is_empty());
        let header = ["curve", "window"].iter().chain(names).chain(&["residual"]).skip(skipped);
        let cells = |Row { label, fit, .. }: &Row| {
            let mut cells = vec![label.to_string(), readable::time_span(fit.window, fit.has_units)];
            cells.extend((0..fit.parameters().len()).map(|parameter| fit.show(parameter)));
            cells.resize(2 + names.len(), String::new());
            cells.push(format!("{:.1e}", fit.residual));
            cells.into_iter().skip(skipped).map(Cell::Text).collect()
        };
        let (header, rows) = (header.map(|name| name.to_string()).collect(), self.rows.iter().map(cells).collect());
        let below = self.law.iter().map(Law::show).chain(self.mixture.clone());
        below.fold(Table { header, rows }.to_text(), |text, line| format!("{text}\n{line}\n"))
    }

    /// A row for each fit.
    pub fn to_table(&self) -> Table {
        let widest = self.widest();
        let with_unit = |name: &str, unit: &str| if unit.is_empty() { name.into() } else { format!("{name}_{unit}") };
        let mut header = self.keys.clone();
        header.extend(["start", "end"].map(|name| with_unit(name, readable::time_unit(widest.has_units))));
        for (parameter, name) in widest.parameters().iter().enumerate() {
            let name = with_unit(name, widest.unit(parameter));
            header.extend([name.clone(), name + "_error"]);
        }
        let cells = |Row { identity, fit, .. }: &Row| {
            let mut cells: Vec<_> = self.keys.iter().map(|key| identity.cell(key)).collect();
            cells.extend(fit.window.map(Cell::Number));
            for (parameter, &value) in fit.estimate.values.iter().enumerate() {
                cells.extend([Cell::Number(value), fit.estimate.error(parameter).into()]);
            }
            cells.resize(header.len(), None.into());
            cells.extend([Cell::Number(fit.residual), Cell::Text(identity.path.display().to_string())]);
            cells
        };
        let rows = self.rows.iter().map(cells).collect();
        header.extend(["residual".into(), "result".into()]);
        Table { header, rows }
    }

    pub fn to_json(&self) -> Value {
        let by_name = |names: &[&str], estimate: &Estimate| {
            let object = |entry: &dyn Fn(usize) -> Value| {
                Map::from_iter(names.iter().enumerate().map(|(index, name)| (name.to_string(), entry(index))))
            };
            let (values, errors) = (object(&|i| estimate.values[i].into()), object(&|i| estimate.error(i).into()));
            json!({ "parameters": values, "errors": errors })
        };
        let one = |Row { identity, fit, .. }: &Row| {
            let mut object = by_name(fit.parameters(), &fit.estimate);
            object["window"] = json!(fit.window);
            object["residual"] = fit.residual.into();
            object["result"] = identity.path.display().to_string().into();
            let present = self.keys.iter().filter(|key| identity.get(key).is_some());
            object["settings"] = Map::from_iter(present.map(|key| (key.clone(), identity.cell(key).into()))).into();
            object
        };
        let mut object = match (self.rows.as_slice(), &self.law) {
            ([row], _) => one(row),
            (_, Some(law)) => by_name(law.parameters(), &law.estimate),
            (_, None) => json!({ "parameters": {}, "errors": {} }),
        };
        if self.rows.len() > 1 {
            object["law"] = self.law.as_ref().map(Law::formula).into();
            object["fits"] = self.rows.iter().map(one).collect();
        }
        object["form"] = self.request.form.name().into();
        object["component"] = self.request.component.map(|component| component.to_string()).into();
        object["signal"] = self.request.view.correlation.name().into();
        object["time_unit"] = if self.rows[0].fit.has_units { "s" } else { "1" }.into();
        object["caveats"] = self.caveats.iter().cloned().chain(self.mixture.clone()).collect();
        object
    }
}
