//! The pulses and drives of a result, as the chosen spins feel them.

use toml::{Table, Value};

use crate::config::Config;
use crate::config::control::{Drive, Pulse};
use crate::error::Result;
use crate::record::Record;

/// On how many of the chosen species a pulse or drive acts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    All,
    Some,
    None,
}

/// One `[[pulse]]` or `[[drive]]` table.
#[derive(Debug, Clone)]
pub struct Source {
    pub pulses: Vec<Pulse>,
    pub drive: Option<Drive>,
    pub reach: Reach,
    /// How many pulses a train takes to go through its phases.
    pub phases: usize,
    /// Empty for all.
    species: Vec<String>,
}

impl Source {
    /// The times at which its field jumps.
    pub fn edges(&self) -> impl Iterator<Item = f64> {
        let pulses = self.pulses.iter().flat_map(|pulse| [pulse.start, pulse.start + pulse.duration]);
        pulses.chain(self.drive.iter().flat_map(|drive| [drive.start, drive.end]))
    }

    pub fn acts_on(&self, species: &str) -> bool {
        self.species.is_empty() || self.species.iter().any(|own| own.eq_ignore_ascii_case(species))
    }
}

/// Reads them without the rest of the config, which may name files that are gone. No `species` means all spins.
pub fn sources(record: &Record, species: &[String]) -> Result<Vec<Source>> {
    let config: Table = record.config.parse().unwrap_or_default();
    let mut sources = Vec::new();
    for name in ["pulse", "drive"] {
        for table in config.get(name).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_table) {
            let mut table = table.clone();
            let targets = table.remove("species");
            let targets = targets.iter().filter_map(Value::as_array).flatten().filter_map(Value::as_str);
            let phases = table.get("phases").and_then(Value::as_array).map_or(1, Vec::len);
            let mut alone = Table::from_iter([(name.into(), vec![table].into())]);
            alone.extend(config.get("time").map(|time| ("time".to_string(), time.clone())));
            let mut read = Config::from_toml(&format!("[model]\nkind = \"ising\"\ncoupling = 0\n{alone}"))?;
            let (drive, targets) = (read.drives.pop(), targets.map(String::from).collect());
            let mut source = Source { pulses: read.pulses, drive, reach: Reach::All, phases, species: targets };
            source.reach = match species.iter().filter(|name| source.acts_on(name)).count() {
                reached if reached == species.len() => Reach::All,
                0 => Reach::None,
                _ => Reach::Some,
            };
            sources.push(source);
        }
    }
    Ok(sources)
}

/// The pulses of some sources, in the order of time.
pub fn pulses<'a>(sources: impl Iterator<Item = &'a Source>) -> Vec<&'a Pulse> {
    let mut pulses: Vec<_> = sources.flat_map(|source| &source.pulses).collect();
    pulses.sort_by(|a, b| a.start.total_cmp(&b.start));
    pulses
}
