//! From TOML text to checked, typed parameters.

pub mod control;
pub mod difference;
pub mod exact;
pub mod geometry;
pub mod model;
pub mod numerics;
pub mod section;
pub mod source;
#[cfg(test)]
mod tests;
pub mod units;

use std::path::Path;

use toml::{Table, Value};

use self::control::{Drive, MOST_PULSES, Pulse};
use self::exact::ExactConfig;
use self::geometry::GeometryConfig;
use self::model::ModelConfig;
use self::numerics::{IterationConfig, SamplingConfig, TimeConfig};
use self::section::{Context, Section, suggest};
use self::source::Source;
use crate::error::{Error, refuse};

const TABLES: &[&str] = &["model", "time", "sampling", "iteration", "sweep", "geometry", "exact", "pulse", "drive"];

/// A checked description of one calculation. `docs/config.md` lists the keys.
#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) model: ModelConfig,
    pub(crate) time: TimeConfig,
    pub(crate) sampling: SamplingConfig,
    pub(crate) iteration: IterationConfig,
    pub(crate) geometry: Option<GeometryConfig>,
    pub(crate) exact: ExactConfig,
    /// Trains written out, in the order of time.
    pub(crate) pulses: Vec<Pulse>,
    pub(crate) drives: Vec<Drive>,
    /// Whether times are in seconds and frequencies in rad/s, rather than dimensionless.
    pub(crate) has_units: bool,
    /// Every key in its normal form, defaults included. It reads back as the same config.
    pub(crate) resolved: Table,
}

impl Config {
    /// Reads a config file. Paths in it are relative to the file.
    ///
    /// # Errors
    /// [`Error::Input`] if the file is unreadable, invalid, or holds a sweep.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Source::from_file(path.as_ref())?.single()
    }

    /// Reads a config from text. Paths in it are relative to the working directory.
    ///
    /// # Errors
    /// [`Error::Input`] if the text is invalid, or holds a sweep.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Source::from_text(text, Path::new(""))?.single()
    }

    /// The config as TOML, with the defaults filled in.
    #[must_use]
    pub fn to_toml(&self) -> String {
        self.resolved.to_string()
    }

    fn check(mut table: Table, folder: &Path) -> Result<Self, Error> {
        refuse_stray_keys(&table)?;
        let context = Context::in_folder(folder);
        let mut resolved = Table::new();
        let has_geometry = table.contains_key("geometry");
        let pulse_tables = repeated("pulse", table.remove("pulse"), control::PULSE_KEYS, &context)?;
        let drive_tables = repeated("drive", table.remove("drive"), control::DRIVE_KEYS, &context)?;
        let mut section = |name, keys| Section::new(name, table.remove(name), keys, &context);

        // The geometry comes first: it names the spin species and may set the couplings.
        let geometry = has_geometry.then(|| GeometryConfig::read(section("geometry", geometry::KEYS)?)).transpose()?;
        let model = ModelConfig::read(section("model", model::KEYS)?, geometry.as_ref().map(|(read, _)| read))?;
        let model = keep(&mut resolved, "model", model);
        let geometry = geometry.map(|(read, table)| read.fit_to(table, &model)).transpose()?;
        let geometry = geometry.map(|read| keep(&mut resolved, "geometry", read));
        let time = keep(&mut resolved, "time", TimeConfig::read(section("time", numerics::TIME_KEYS)?)?);
        let sampling = SamplingConfig::read(section("sampling", numerics::SAMPLING_KEYS)?)?;
        let sampling = keep(&mut resolved, "sampling", sampling);
        let iteration = IterationConfig::read(section("iteration", numerics::ITERATION_KEYS)?)?;
        let iteration = keep(&mut resolved, "iteration", iteration);
        let exact = keep(&mut resolved, "exact", ExactConfig::read(section("exact", exact::KEYS)?)?);

        let trains = keep_all(&mut resolved, "pulse", pulse_tables, |one| Pulse::read_train(one, time.max))?;
        let drives = keep_all(&mut resolved, "drive", drive_tables, |one| Drive::read(one, time.max))?;
        let mut pulses = trains.concat();
        if pulses.len() as u64 > MOST_PULSES {
            refuse!("there are {} pulses, past the limit of {MOST_PULSES}; use fewer", pulses.len());
        }
        pulses.sort_by(|a, b| a.start.total_cmp(&b.start));
        let has_units = context.has_units()?;
        Ok(Self { model, time, sampling, iteration, geometry, exact, pulses, drives, has_units, resolved })
    }
}

fn refuse_stray_keys(table: &Table) -> Result<(), Error> {
    match table.iter().find(|(name, _)| !TABLES.contains(&name.as_str())) {
        Some((name, Value::Table(_) | Value::Array(_))) => refuse!("unknown table [{name}]; {}", suggest(name, TABLES)),
        Some((name, _)) => refuse!("the key {name} stands outside any table; put it below one such as [model]"),
        None => Ok(()),
    }
}

fn repeated<'a>(
    name: &str,
    value: Option<Value>,
    keys: &[&str],
    context: &'a Context,
) -> Result<Vec<Section<'a>>, Error> {
    let tables = match value {
        Some(Value::Array(tables)) => tables,
        other => Vec::from_iter(other),
    };
    if tables.len() > 1000 {
        refuse!("there are more than 1000 [[{name}]] tables; write a train with every and repeat");
    }
    let section = |(index, table)| Section::new(&format!("{name}.{index}"), Some(table), keys, context);
    tables.into_iter().enumerate().map(section).collect()
}

fn keep<T>(resolved: &mut Table, name: &str, (typed, table): (T, Table)) -> T {
    if !table.is_empty() {
        resolved.insert(name.into(), table.into());
    }
    typed
}

fn keep_all<T>(
    resolved: &mut Table,
    name: &str,
    sections: Vec<Section>,
    read: impl Fn(Section) -> Result<(T, Table), Error>,
) -> Result<Vec<T>, Error> {
    let (typed, tables): (Vec<T>, Vec<Table>) = sections.into_iter().map(read).collect::<Result<_, _>>()?;
    if !tables.is_empty() {
        resolved.insert(name.into(), tables.into());
    }
    Ok(typed)
}
