//! Compares a config with the one stored in a result, so that a restart never ignores an edit.

use std::path::Path;

use toml::Value;

use super::checked::Config;
use super::source::flatten;
use crate::error::Result;
use crate::input::text::read_text;

const MOST_FILE_BYTES: u64 = 1 << 30;

/// Names the first key that differs, with both values. Keys that start with an `ignored` prefix may differ.
///
/// So may the paths of files, since a folder can move: [`file_checksums`] covers their contents.
pub fn first_difference(stored_toml: &str, config: &Config, ignored: &[&str]) -> Option<String> {
    let stored = flatten(&stored_toml.parse().unwrap_or_default());
    let current = flatten(&config.resolved);
    let show = |settings: &[(String, Value)], key: &str| {
        settings.iter().find(|(name, _)| name == key).map_or_else(|| "not set".into(), |(_, value)| value.to_string())
    };
    let keys = current.iter().chain(&stored).map(|(key, _)| key);
    keys.filter(|key| !key.ends_with(".file") && !ignored.iter().any(|prefix| key.starts_with(prefix))).find_map(
        |key| {
            let (before, now) = (show(&stored, key), show(&current, key));
            (before != now).then(|| format!("{key} was {before} and is now {now}"))
        },
    )
}

/// A line `key checksum` for the text of each file that the config names.
pub fn file_checksums(config: &Config) -> Result<String> {
    let line = |(key, path): (String, Value)| {
        let text = read_text(Path::new(path.as_str().unwrap_or("")), MOST_FILE_BYTES)?;
        Ok(format!("{key} {:08x}\n", crc32fast::hash(text.trim_end().as_bytes())))
    };
    flatten(&config.resolved).into_iter().filter(|(key, _)| key.ends_with(".file")).map(line).collect()
}
