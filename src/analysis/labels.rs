//! Names for curves, from the settings in which they differ.

use std::path::PathBuf;

use toml::Value;

use super::readable;
use super::table::Cell;
use crate::config::units::split_number;

/// Where a curve comes from.
#[derive(Debug, Clone)]
pub struct Identity {
    pub path: PathBuf,
    /// The resolved config by dotted key, with `method`, and `site` or `species` if one was selected.
    pub settings: Vec<(String, Value)>,
}

/// Whether a key changes the curve by more than its numerical error, or its length.
pub fn is_physical(key: &str) -> bool {
    !["time.", "sampling.", "iteration.", "exact."].iter().any(|table| key.starts_with(table))
}

/// A single value as a number in its base unit, with that unit.
pub fn quantity(value: &Value) -> Option<(f64, &str)> {
    match value {
        Value::Integer(integer) => Some((*integer as f64, "")),
        Value::Float(float) => Some((*float, "")),
        other => split_number(other.as_str()?).ok(),
    }
}

impl Identity {
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.settings.iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    /// A setting as a number in its base unit, with that unit. Of a list it takes the last entry.
    pub fn quantity(&self, key: &str) -> Option<(f64, &str)> {
        let value = self.get(key)?;
        quantity(value.as_array().map_or(Some(value), |list| list.last())?)
    }

    /// A setting as a number in its base unit, or else as text.
    pub fn cell(&self, key: &str) -> Cell {
        match self.get(key).map(|value| (value, quantity(value))) {
            None => None.into(),
            // An isotope's name starts with a number too.
            Some((_, Some((number, _)))) if key != "species" => Cell::Number(number),
            Some((value, _)) => Cell::Text(value.as_str().map_or_else(|| value.to_string(), String::from)),
        }
    }

    pub fn differing_keys(identities: &[&Self]) -> Vec<String> {
        let mut keys: Vec<String> = Vec::new();
        for (key, value) in identities.iter().flat_map(|identity| &identity.settings) {
            if !keys.contains(key) && identities.iter().any(|other| other.get(key) != Some(value)) {
                keys.push(key.clone());
            }
        }
        keys
    }

    /// The keys in which the physics differs. Numerical settings join them where the curves need that to be told apart.
    pub fn telling_keys(identities: &[&Self]) -> Vec<String> {
        let (mut keys, numerical): (Vec<_>, Vec<_>) =
            Self::differing_keys(identities).into_iter().partition(|key| is_physical(key));
        // A default that only some kinds of model or geometry have adds nothing to the kind.
        keys.retain(|key| {
            let present: Vec<_> = identities.iter().filter_map(|identity| identity.get(key)).collect();
            let is_default = |value: &&Value| {
                matches!(value, Value::Float(0.0) | Value::Boolean(false)) || value.as_str() == Some("nearest")
            };
            !present.iter().all(is_default)
        });
        for key in numerical {
            let before = distinct(&Self::describe_all(identities, &keys));
            keys.push(key);
            if distinct(&Self::describe_all(identities, &keys)) == before {
                keys.pop();
            }
        }
        keys
    }

    /// A different name for each curve; empty for a single one.
    pub fn labels(identities: &[&Self]) -> Vec<String> {
        let labels = Self::describe_all(identities, &Self::telling_keys(identities));
        let name = |(label, identity): (&String, &&Self)| {
            let is_vague = label.is_empty() || labels.iter().filter(|other| *other == label).count() > 1;
            match identity.path.display().to_string() {
                _ if identities.len() == 1 || !is_vague => label.clone(),
                path if label.is_empty() => path,
                path => format!("{label}, {path}"),
            }
        };
        labels.iter().zip(identities).map(name).collect()
    }

    fn describe_all(identities: &[&Self], keys: &[String]) -> Vec<String> {
        let describe = |identity: &&Self| {
            let parts = keys.iter().filter_map(|key| Some(describe(key, identity.get(key)?)));
            parts.collect::<Vec<_>>().join(", ")
        };
        identities.iter().map(describe).collect()
    }
}

fn distinct(labels: &[String]) -> usize {
    std::collections::BTreeSet::from_iter(labels).len()
}

/// A key without its table, where that is plain from the name.
fn short_key(key: &str) -> &str {
    match key.split_once('.') {
        Some(("model" | "geometry", name) | ("sampling", name @ ("samples" | "seed"))) => name,
        _ => key,
    }
}

fn describe(key: &str, value: &Value) -> String {
    match (short_key(key), show(key, value)) {
        ("method", method) if method == crate::record::SPINDMFT => "spinDMFT".into(),
        ("method" | "species" | "kind" | "curve.kind" | "column", value) => value,
        ("site", site) => format!("site {site}"),
        (key, value) => format!("{key} = {value}"),
    }
}

pub fn show(key: &str, value: &Value) -> String {
    match value {
        Value::Float(number) => readable::number(*number),
        Value::Array(list) => format!("[{}]", Vec::from_iter(list.iter().map(|one| show(key, one))).join(", ")),
        Value::String(path) if key.ends_with(".file") || key.ends_with(".initial") => {
            path.rsplit('/').next().unwrap_or(path).into()
        }
        Value::String(name) if key == "column" || key == "table" => name.clone(),
        Value::String(text) => match split_number(text) {
            Ok((number, unit)) if text.contains(' ') => readable::quantity(number, unit),
            _ => text.clone(),
        },
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(configs: &[&str]) -> Vec<String> {
        let identity = |(index, config): (usize, &&str)| Identity {
            path: format!("run{index}").into(),
            settings: crate::config::source::flatten(&config.replace("; ", "\n").parse().unwrap()),
        };
        let identities: Vec<_> = configs.iter().enumerate().map(identity).collect();
        Identity::labels(&Vec::from_iter(&identities))
    }

    #[test]
    fn labels_name_what_differs_and_no_more() {
        let fields = ["model.field = '78539.8163397448 rad/s'; time.max = 1", "model.field = 0.0; time.max = 2"];
        assert_eq!(labels(&fields), ["field = 12.5 kHz", "field = 0"]);
        assert_eq!(labels(&["sampling.seed = 1; time.steps = 5", "sampling.seed = 2"]), ["seed = 1", "seed = 2"]);
        assert_eq!(
            labels(&["model.tilt = '0.698131700797732 rad'", "model.tilt = 'magic'"]),
            ["tilt = 40°", "tilt = magic"]
        );
        assert_eq!(labels(&["time.max = 1", "time.max = 1"]), ["run0", "run1"]);
        assert_eq!(labels(&["time.max = 1"]), [""]);
    }
}
