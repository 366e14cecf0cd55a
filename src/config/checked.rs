//! From TOML text to checked, typed parameters.

use std::path::Path;

use toml::{Table, Value};

use super::cluster::{self, ClusterConfig};
use super::control::{self, Drive, MOST_PULSES, Pulse};
use super::exact::{self, ExactConfig};
use super::geometry::{self, GeometryConfig};
use super::interaction::Interaction;
use super::model::{self, ModelConfig};
use super::nucleus::{self, NucleusConfig};
use super::numerics::{self, IterationConfig, SamplingConfig, TimeConfig};
use super::orientation::{self, PowderConfig, SpinningConfig};
use super::section::{Context, Section, suggest};
use super::thermal::{self, ThermalConfig};
use crate::error::{Error, refuse};

const TABLES: &[&str] = &[
    "model",
    "time",
    "sampling",
    "iteration",
    "sweep",
    "geometry",
    "exact",
    "pulse",
    "drive",
    "cluster",
    "thermal",
    "powder",
    "spinning",
    "nucleus",
];

/// A checked description of one calculation. `docs/config.md` lists the keys.
#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) model: ModelConfig,
    pub(crate) time: TimeConfig,
    pub(crate) sampling: SamplingConfig,
    pub(crate) iteration: IterationConfig,
    pub(crate) geometry: Option<GeometryConfig>,
    pub(crate) exact: ExactConfig,
    pub(crate) cluster: Option<ClusterConfig>,
    pub(crate) thermal: Option<ThermalConfig>,
    pub(crate) powder: Option<PowderConfig>,
    pub(crate) spinning: Option<SpinningConfig>,
    /// Later ones override earlier ones.
    pub(crate) nuclei: Vec<NucleusConfig>,
    /// Trains written out, in the order of time.
    pub(crate) pulses: Vec<Pulse>,
    pub(crate) drives: Vec<Drive>,
    /// Whether times are in seconds and frequencies in rad/s, rather than dimensionless.
    pub(crate) has_units: bool,
    /// Every key in its normal form, defaults included. It reads back as the same config.
    pub(crate) resolved: Table,
}

impl Config {
    /// The config as TOML, with the defaults filled in.
    #[must_use]
    pub fn to_toml(&self) -> String {
        self.resolved.to_string()
    }

    /// Whether there are pulses or drives.
    pub(crate) fn is_driven(&self) -> bool {
        !self.pulses.is_empty() || !self.drives.is_empty()
    }

    pub(super) fn check(mut table: Table, folder: &Path) -> Result<Self, Error> {
        refuse_stray_keys(&table)?;
        let context = Context::in_folder(folder);
        let mut resolved = Table::new();
        let has_geometry = table.contains_key("geometry");
        let pulse_tables = repeated("pulse", table.remove("pulse"), control::PULSE_KEYS, &context)?;
        let drive_tables = repeated("drive", table.remove("drive"), control::DRIVE_KEYS, &context)?;
        let nucleus_tables = repeated("nucleus", table.remove("nucleus"), nucleus::KEYS, &context)?;
        let mut optional = |name, keys| table.remove(name).map(|own| Section::new(name, Some(own), keys, &context));
        let (cluster, thermal) = (optional("cluster", cluster::KEYS), optional("thermal", thermal::KEYS));
        let powder = optional("powder", orientation::POWDER_KEYS);
        let spinning = optional("spinning", orientation::SPINNING_KEYS);
        let mut section = |name, keys| Section::new(name, table.remove(name), keys, &context);

        // The geometry comes first: it names the spin species and may set the couplings.
        let geometry = has_geometry.then(|| GeometryConfig::read(section("geometry", geometry::KEYS)?)).transpose()?;
        let model = ModelConfig::read(section("model", model::KEYS)?, geometry.as_ref().map(|(read, _)| read))?;
        let model = keep(&mut resolved, "model", model);
        let isotopes = geometry.as_ref().map_or(&[][..], |(geometry, _)| &geometry.isotopes);
        let nuclei =
            keep_all(&mut resolved, "nucleus", nucleus_tables, |one| NucleusConfig::read(one, &model, isotopes))?;
        if let Some(tesla) = model.tesla.filter(|_| !nuclei.is_empty()) {
            // Shifts in ppm read back only beside a magnetic field.
            resolved["model"]["field"] = format!("{tesla:?} T").into();
        }
        let has_tensors = nuclei.iter().any(NucleusConfig::has_tensor);
        let geometry = geometry.map(|(read, table)| read.fit_to(table, &model.interaction, has_tensors)).transpose()?;
        let geometry = geometry.map(|read| keep(&mut resolved, "geometry", read));
        let cluster = keep_present(&mut resolved, "cluster", cluster, ClusterConfig::read)?;
        let thermal = keep_present(&mut resolved, "thermal", thermal, ThermalConfig::read)?;
        let powder = keep_present(&mut resolved, "powder", powder, PowderConfig::read)?;
        let spinning =
            keep_present(&mut resolved, "spinning", spinning, |one| SpinningConfig::read(one, powder.is_some()))?;
        let time = TimeConfig::read(section("time", numerics::TIME_KEYS)?, thermal.map(|thermal| thermal.beta))?;
        let time = keep(&mut resolved, "time", time);
        let sampling = SamplingConfig::read(section("sampling", numerics::SAMPLING_KEYS)?)?;
        let sampling = keep(&mut resolved, "sampling", sampling);
        let iteration = IterationConfig::read(section("iteration", numerics::ITERATION_KEYS)?)?;
        let iteration = keep(&mut resolved, "iteration", iteration);
        let exact = keep(&mut resolved, "exact", ExactConfig::read(section("exact", exact::KEYS)?)?);

        let isotopes = geometry.as_ref().map_or(&[][..], |geometry| &geometry.isotopes);
        let trains = keep_all(&mut resolved, "pulse", pulse_tables, |one| Pulse::read_train(one, time.max, isotopes))?;
        let drives = keep_all(&mut resolved, "drive", drive_tables, |one| Drive::read(one, time.max, isotopes))?;
        let mut pulses = trains.concat();
        if pulses.len() as u64 > MOST_PULSES {
            refuse!("there are {} pulses, past the limit of {MOST_PULSES}; use fewer", pulses.len());
        }
        pulses.sort_by(|a, b| a.start.total_cmp(&b.start));
        let has_units = context.has_units()?;
        let config = Self {
            model,
            time,
            sampling,
            iteration,
            geometry,
            exact,
            cluster,
            thermal,
            powder,
            spinning,
            nuclei,
            pulses,
            drives,
            has_units,
            resolved,
        };
        config.refuse_unused_coupling_sum()?;
        config.refuse_what_cannot_turn()?;
        Ok(config)
    }

    fn refuse_unused_coupling_sum(&self) -> Result<(), Error> {
        match (self.model.coupling_sum, &self.thermal, &self.geometry) {
            (Some(_), None, _) => {
                refuse!("model.coupling_sum matters only at a finite temperature; remove it, or add [thermal]")
            }
            (Some(_), _, Some(_)) => {
                refuse!("model.coupling_sum is not used, because the geometry sets it itself; remove it")
            }
            _ => Ok(()),
        }
    }

    fn refuse_what_cannot_turn(&self) -> Result<(), Error> {
        let table = match (self.spinning, self.powder) {
            (Some(_), _) => "[spinning]",
            (None, Some(_)) => "[powder]",
            (None, None) => return Ok(()),
        };
        let interaction = &self.model.interaction;
        if self.model.quadrupole != 0.0 {
            refuse!("model.quadrupole is one number, which {table} cannot turn; give cq in a [[nucleus]] table");
        }
        if self.spinning.is_some() && *interaction == Interaction::Dipolar {
            refuse!("[spinning] needs the rotating frame of a strong field; set model.kind = \"dipolar-rwa\"");
        }
        match interaction {
            Interaction::Tensor(_) if !self.nuclei.iter().any(NucleusConfig::has_tensor) => refuse!(
                "{table} changes nothing, since this model's couplings have no direction; remove it, use \
                 \"dipolar-rwa\" on a geometry with positions, or give cq or shift_anisotropy in a [[nucleus]] table"
            ),
            Interaction::Dipolar | Interaction::DipolarRwa if self.geometry.is_none() => refuse!(
                "{table} needs the positions of the dipoles; add a [geometry], where kind = \"random-plane\" is the \
                 same uniform plane"
            ),
            _ => Ok(()),
        }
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
        let cure = if name == "nucleus" { "use a .magres file" } else { "write a train with every and repeat" };
        refuse!("there are more than 1000 [[{name}]] tables; {cure}");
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

/// A table that switches a feature on, and so is kept even when empty.
fn keep_present<T>(
    resolved: &mut Table,
    name: &str,
    section: Option<Result<Section, Error>>,
    read: impl Fn(Section) -> Result<(T, Table), Error>,
) -> Result<Option<T>, Error> {
    let Some(section) = section else { return Ok(None) };
    let (typed, table) = read(section?)?;
    resolved.insert(name.into(), table.into());
    Ok(Some(typed))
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
