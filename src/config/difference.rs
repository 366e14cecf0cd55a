//! Compares a config with the one stored in a result, so that a restart never ignores an edit.

use toml::Value;

use super::Config;
use super::source::flatten;

/// Names the first key that differs, with both values. Keys that start with an `ignored` prefix may differ.
///
/// So may the paths of files, since a folder can move: the caller compares what was read from them.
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
