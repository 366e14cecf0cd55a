//! A config as written: TOML with overrides and a sweep, before any value is checked.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::checked::Config;
use super::units::{COMMA_ADVICE, has_comma_between_digits};
use crate::error::{Error, Result, bad_input, refuse};
use crate::input::text::{read_text, tidy};

const MOST_BYTES: u64 = 1 << 20;
const MOST_SWEEP_POINTS: usize = 10_000;

#[derive(Debug, Clone)]
pub struct Source {
    table: Table,
    folder: PathBuf,
    sweep: Vec<(String, Vec<Value>)>,
}

impl Config {
    /// Reads a config file. Paths in it are relative to the file.
    ///
    /// # Errors
    /// [`Error::Input`] if the file is unreadable, invalid, or holds a sweep.
    pub fn from_file(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        Source::from_file(path.as_ref())?.single()
    }

    /// Reads a config from text. Paths in it are relative to the working directory.
    ///
    /// # Errors
    /// [`Error::Input`] if the text is invalid, or holds a sweep.
    pub fn from_toml(text: &str) -> std::result::Result<Self, Error> {
        Source::from_text(text, Path::new(""))?.single()
    }
}

impl Source {
    pub fn from_file(path: &Path) -> Result<Self> {
        let text = read_text(path, MOST_BYTES)?;
        Self::from_text(&text, path.parent().unwrap_or(Path::new(""))).map_err(|error| error.within(path.display()))
    }

    /// Paths in the text are relative to `folder`.
    pub fn from_text(text: &str, folder: &Path) -> Result<Self> {
        let text = tidy(text);
        let mut table: Table = text.parse().map_err(|error| explain_syntax(&text, &error))?;
        let mut source = Self { table: Table::new(), folder: folder.into(), sweep: Vec::new() };
        match table.remove("sweep") {
            Some(Value::Table(sweep)) => {
                for (key, values) in flatten(&sweep) {
                    source.sweep_over(&key, values)?;
                }
            }
            Some(_) => refuse!("sweep must be a table; write [sweep] with its keys below"),
            None => {}
        }
        source.table = table;
        Ok(source)
    }

    /// Applies `KEY=VALUE`, with a dotted key and a TOML value; a bare word is a string.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let Some((key, text)) = assignment.split_once('=') else {
            refuse!("\"{assignment}\" sets nothing; write KEY=VALUE, such as time.max=20");
        };
        let (key, text) = (key.trim().replace('"', ""), text.trim());
        let value = text.parse().unwrap_or_else(|_| Value::String(text.into()));
        // Paths are relative to the config, but a shell completes them from the working directory.
        let names_a_path = key.ends_with(".file") || key == "iteration.initial";
        let is_only_here = |path: &&str| names_a_path && Path::new(path).exists() && !self.folder.join(path).exists();
        let here = value.as_str().filter(is_only_here).filter(|path| !["gaussian", "exponential"].contains(path));
        let value = here
            .and_then(|path| std::path::absolute(path).ok())
            .map_or(value, |path| path.display().to_string().into());
        match key.strip_prefix("sweep.") {
            Some(swept) => self.sweep_over(swept, value),
            None => self.set(&key, value),
        }
    }

    /// Sets a dotted key. That takes it out of the sweep, and removes the key it stands in for.
    pub fn set(&mut self, key: &str, value: Value) -> Result<()> {
        let rival = match key {
            "sampling.samples" => "sampling.error",
            "sampling.error" => "sampling.samples",
            _ => key,
        };
        self.sweep.retain(|(swept, _)| swept != key && swept != rival);
        let parts: Vec<_> = key.split('.').collect();
        let (section, index, name) = match parts[..] {
            [section, name] => (section, None, name),
            [section, index, name] => (section, Some(index), name),
            _ => refuse!("\"{key}\" is not a key; write it like model.field or pulse.0.at"),
        };
        let entry = self.table.entry(section).or_insert_with(|| match section {
            "pulse" | "drive" | "nucleus" => Value::Array(vec![Table::new().into()]),
            _ => Table::new().into(),
        });
        let target = match (entry, index) {
            (Value::Array(list), None) if list.len() == 1 => list.first_mut(),
            (Value::Array(list), Some(index)) => index.parse().ok().and_then(|index: usize| list.get_mut(index)),
            (table, None) => Some(table),
            _ => None,
        };
        let Some(Value::Table(table)) = target else {
            refuse!("{key} names no entry of the config; pulses, drives and nuclei count from 0, as in pulse.0.at");
        };
        table.remove(rival.trim_start_matches("sampling."));
        table.insert(name.into(), value);
        Ok(())
    }

    fn sweep_over(&mut self, key: &str, values: Value) -> Result<()> {
        let values = match values {
            Value::Array(values) if !values.is_empty() => values,
            _ => refuse!("sweep.\"{key}\" must be a list of at least one value, such as [0, 0.5, 1]"),
        };
        self.sweep.retain(|(swept, _)| swept != key);
        self.sweep.push((key.into(), values));
        if self.point_count() > MOST_SWEEP_POINTS {
            refuse!("the sweep has more than {MOST_SWEEP_POINTS} points; split it into several configs");
        }
        Ok(())
    }

    /// The tables with their overrides and the sweep, and the folder that their paths start from.
    pub fn as_written(&self) -> (Table, &Path) {
        let mut table = self.table.clone();
        if self.is_sweep() {
            let lists = self.sweep.iter().map(|(key, values)| (key.clone(), Value::Array(values.clone())));
            table.insert("sweep".into(), Value::Table(lists.collect()));
        }
        (table, &self.folder)
    }

    pub fn is_sweep(&self) -> bool {
        !self.sweep.is_empty()
    }

    pub fn point_count(&self) -> usize {
        self.sweep.iter().map(|(_, values)| values.len()).product()
    }

    /// The swept keys with their values at a point. The last key varies fastest.
    pub fn point_settings(&self, point: usize) -> Vec<(String, Value)> {
        let mut stride = self.point_count();
        let setting = |(key, values): &(String, Vec<Value>)| {
            stride /= values.len();
            (key.clone(), values[point / stride % values.len()].clone())
        };
        self.sweep.iter().map(setting).collect()
    }

    /// The checked config of one point of the sweep. Without a sweep there is point 0 alone.
    pub fn point(&self, point: usize) -> Result<Config> {
        if point >= self.point_count() {
            refuse!("there is no point {point}; the points of this config run from 0 to {}", self.point_count() - 1);
        }
        let mut source = self.clone();
        for (key, value) in self.point_settings(point) {
            source.set(&key, value)?;
        }
        let config = Config::check(source.table, &self.folder);
        config.map_err(|error| if self.is_sweep() { error.within(format!("sweep point {point}")) } else { error })
    }

    /// The checked config, for uses that take no sweep.
    pub fn single(&self) -> Result<Config> {
        if let Some((key, _)) = self.sweep.first() {
            refuse!("this takes one config, not a sweep; remove [sweep], or set {key} to one value");
        }
        self.point(0)
    }
}

/// The values of a table by their dotted keys, such as `pulse.0.at`.
pub fn flatten(table: &Table) -> Vec<(String, Value)> {
    let mut flat = Vec::new();
    for (key, value) in table {
        let below = |prefix: String, table: &Table| {
            flatten(table).into_iter().map(move |(inner, value)| (format!("{prefix}.{inner}"), value))
        };
        match value {
            Value::Table(inner) => flat.extend(below(key.clone(), inner)),
            Value::Array(list) if list.first().is_some_and(Value::is_table) => {
                for (index, inner) in list.iter().filter_map(Value::as_table).enumerate() {
                    flat.extend(below(format!("{key}.{index}"), inner));
                }
            }
            _ => flat.push((key.clone(), value.clone())),
        }
    }
    flat
}

fn explain_syntax(text: &str, error: &toml::de::Error) -> Error {
    let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
    let index = before.matches('\n').count();
    let line: String = text.lines().nth(index).unwrap_or("").trim().chars().take(100).collect();
    let code = line.split('#').next().unwrap_or("");
    let cause = if code.contains(['“', '”', '„', '‘', '’']) {
        "these are typographic quotes; use straight ones (\")"
    } else if has_comma_between_digits(code) && !code.contains('[') {
        COMMA_ADVICE
    } else if code.contains('\\') {
        "a backslash starts an escape; write paths with / or in single quotes"
    } else {
        error.message()
    };
    bad_input!("line {} ({line}): {cause}", index + 1)
}
