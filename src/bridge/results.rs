//! What can be done with results.

use std::path::Path;

use serde_json::{Value, json};

use super::flags::parse;
use crate::analysis::diffusion::Diffusion;
use crate::analysis::inputs::Inputs;
use crate::analysis::runs::Run;
use crate::analysis::table::Table;
use crate::analysis::view::check_runs;
use crate::cli::{export, fit, plot};
use crate::error::{Error, Result, bad_input};
use crate::record::document::Attribute;
use crate::store::contents::Data;
use crate::store::folder::write_atomically;
use crate::store::sweep::{Settings, plan, sweep_points};

/// The groups of a file that serve only a restart or the error analysis.
const INNER_GROUPS: [&str; 3] = ["state", "exact", "batches"];

/// One result, the points of a sweep, or several of these and tables together.
pub struct Results {
    inputs: Inputs,
    /// For each point, if this is one sweep.
    settings: Option<Vec<Settings>>,
}

/// A dataset of a result's file.
pub struct Array {
    /// Such as `sites/g`.
    pub path: String,
    /// The path of each axis's scale, and its length.
    pub axes: Vec<(String, usize)>,
    /// Whether the values are `i64`, and not `f64`.
    pub is_integer: bool,
    /// Little-endian, with the last axis varying fastest.
    pub bytes: Vec<u8>,
}

impl Results {
    pub(super) fn of(runs: Vec<Run>, settings: Option<Vec<Settings>>) -> Self {
        Self { inputs: Inputs { groups: vec![runs], tables: Vec::new() }, settings }
    }

    /// Opens whatever `spindmft fit` takes, and warns of what each result says against itself.
    pub fn open(path: &Path) -> Result<Self> {
        let (inputs, points, plan) = (Inputs::open(&[path.into()])?, sweep_points(path), plan(path));
        check_runs(&inputs)?;
        let settings = |run: &Run| {
            let &(point, _) = points.iter().find(|(_, folder)| *folder == run.identity.path)?;
            Some(plan.get(point).cloned().unwrap_or_else(|| vec![("point".into(), (point as i64).into())]))
        };
        let settings = inputs.runs().map(settings).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty());
        Ok(Self { inputs, settings })
    }

    /// All of them, as when a command is given several.
    pub fn joined(all: &[&Self]) -> Self {
        let groups = all.iter().flat_map(|one| one.inputs.groups.clone()).collect();
        let tables = all.iter().flat_map(|one| one.inputs.tables.clone()).collect();
        Self { inputs: Inputs { groups, tables }, settings: None }
    }

    /// For a sweep, JSON with each point's pairs of a swept key and its value.
    pub fn settings(&self) -> Option<String> {
        self.settings.as_ref().map(|settings| json!(settings).to_string())
    }

    /// One point of a sweep.
    pub fn point(&self, index: usize) -> Result<Self> {
        Ok(Self::of(vec![self.run(index)?.clone()], None))
    }

    fn run(&self, index: usize) -> Result<&Run> {
        let table = || bad_input!("this is a table, and no result; fit and plot take it");
        self.inputs.runs().nth(index).ok_or_else(table)
    }

    /// The attributes of a result's file as JSON, and its datasets.
    pub fn contents(&self, index: usize) -> Result<(String, Vec<Array>)> {
        let contents = self.run(index)?.record.contents();
        let attribute = |(name, value): (String, Attribute)| match value {
            Attribute::Integer(integer) => (name, Value::from(integer)),
            Attribute::Number(number) => (name, number.into()),
            Attribute::Text(text) => (name, text.into()),
        };
        let mut arrays = Vec::new();
        for (path, dataset) in contents.datasets {
            if !path.split('/').any(|group| INNER_GROUPS.contains(&group)) {
                let mut bytes = Vec::with_capacity(8 * dataset.data.count());
                dataset.data.write_to(&mut bytes).map_err(|cause| Error::Failure(cause.to_string()))?;
                let is_integer = matches!(dataset.data, Data::Integers(_) | Data::Indices(_));
                arrays.push(Array { path, axes: dataset.axes, is_integer, bytes });
            }
        }
        Ok((Value::from_iter(contents.attributes.into_iter().map(attribute)).to_string(), arrays))
    }

    /// Writes a single result to a file.
    pub fn save(&self, path: &Path) -> Result<()> {
        self.run(0)?.record.save(path)
    }

    /// The table of `spindmft export`, as JSON.
    pub fn export(&self, flags: &[String]) -> Result<String> {
        Ok(in_order(&parse::<export::Arguments>(flags)?.export()?.table(&self.inputs)?).to_string())
    }

    /// JSON with the three outputs of `spindmft fit`.
    pub fn fit(&self, flags: &[String]) -> Result<String> {
        let report = parse::<fit::Arguments>(flags)?.fitting().report(&self.inputs)?;
        Ok(json!({ "json": report.to_json(), "table": in_order(&report.to_table()), "text": report.to_text() })
            .to_string())
    }

    /// The picture of `spindmft plot`, in the format that `--out` names. That file is written only if `is_saved`.
    pub fn plot(&self, flags: &[String], is_saved: bool) -> Result<Vec<u8>> {
        let arguments = parse::<plot::Arguments>(flags)?;
        let picture = arguments.plot().render(&self.inputs, plot::format_of(&arguments.out)?)?;
        if is_saved {
            write_atomically(&arguments.out, &picture)?;
        }
        Ok(picture)
    }

    /// What `spindmft diffusion --json` prints.
    pub fn diffusion(&self, species: Option<&str>) -> Result<String> {
        let Run { identity, record } = self.run(0)?;
        let diffusion = Diffusion::of(record, species).map_err(|error| error.within(identity.path.display()))?;
        diffusion.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(json!(diffusion).to_string())
    }
}

/// Pairs of a heading and its column.
fn in_order(table: &Table) -> Value {
    let mut columns = table.to_json();
    table.header.iter().map(|name| Value::Array(vec![name.as_str().into(), columns[name].take()])).collect()
}
