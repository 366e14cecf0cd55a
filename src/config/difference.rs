//! Compares a config with the one stored in a result, so that a restart never ignores an edit.

use std::path::Path;

use toml::{Table, Value};

use super::checked::Config;
use super::source::flatten;
use crate::error::Result;
use crate::input::text::read_text;

const MOST_FILE_BYTES: u64 = 1 << 30;

/// Names the first key that differs, with both values. Keys that start with an `ignored` prefix may differ.
///
/// So may the paths of files, since a folder can move: [`file_checksums`] covers their contents.
pub fn first_difference(stored_toml: &str, config: &Config, ignored: &[&str]) -> Option<String> {
    let stored_tables: Table = stored_toml.parse().unwrap_or_default();
    let (stored, current) = (flatten(&stored_tables), flatten(&config.resolved));
    let value =
        |settings: &[(String, Value)], key: &str| Some(settings.iter().find(|(name, _)| name == key)?.1.to_string());
    let show = |value: Option<String>| value.unwrap_or_else(|| "not set".into());
    let counts = |key: &str| !ignored.iter().any(|prefix| key.starts_with(prefix));
    let of_key = |(key, _): &(String, Value)| {
        let (before, now) = (value(&stored, key), value(&current, key));
        let differs = if key.ends_with(".file") { before.is_some() != now.is_some() } else { before != now };
        (differs && counts(key)).then(|| format!("{key} was {} and is now {}", show(before), show(now)))
    };
    // A table switches its feature on even when it has no keys.
    let only_in = |one: &Table, other: &Table, change: &str| {
        let is_empty = |name: &str| one[name].as_table().is_some_and(Table::is_empty);
        let name =
            one.keys().find(|name| is_empty(name) && !other.contains_key(*name) && counts(&format!("{name}.")))?;
        Some(format!("[{name}] has been {change}"))
    };
    let of_keys = current.iter().chain(&stored).find_map(of_key);
    of_keys
        .or_else(|| only_in(&config.resolved, &stored_tables, "added"))
        .or_else(|| only_in(&stored_tables, &config.resolved, "removed"))
}

/// A line `key checksum` for the text of each file that the config names.
pub fn file_checksums(config: &Config) -> Result<String> {
    let line = |(key, path): (String, Value)| {
        let text = read_text(Path::new(path.as_str().unwrap_or("")), MOST_FILE_BYTES)?;
        Ok(format!("{key} {:08x}\n", crc32fast::hash(text.trim_end().as_bytes())))
    };
    flatten(&config.resolved).into_iter().filter(|(key, _)| key.ends_with(".file")).map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_table_is_a_difference() {
        let plain = Config::from_toml("model.kind='heisenberg'\ntime.max=1").unwrap();
        let mut powder = plain.clone();
        powder.resolved.insert("powder".into(), Table::new().into());
        assert_eq!(first_difference(&plain.to_toml(), &powder, &[]).unwrap(), "[powder] has been added");
        assert_eq!(first_difference(&powder.to_toml(), &plain, &[]).unwrap(), "[powder] has been removed");
        assert_eq!(first_difference(&powder.to_toml(), &powder, &[]), None);
        assert_eq!(first_difference(&powder.to_toml(), &plain, &["powder."]), None);
    }
}
