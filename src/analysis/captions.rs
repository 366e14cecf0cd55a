//! Names for curves in words, as a picture shows them.

use std::path::Path;

use toml::Value;

use super::choices::{Correlation, Frame};
use super::labels::{Identity, show};
use super::signal::Signal;
use crate::record::SPINDMFT;

/// The keys whose own words would not do.
const NAMES: [(&str, &str); 11] = [
    ("time.max", "duration"),
    ("time.steps", "steps"),
    ("sampling.seed", "seed"),
    ("sampling.samples", "samples"),
    ("sampling.error", "target error"),
    ("geometry.seed", "filling seed"),
    ("thermal.beta", "β"),
    ("pulse.at", "pulse time"),
    ("pulse.every", "pulse spacing"),
    ("pulse.repeat", "number of pulses"),
    ("nucleus.cq", "quadrupolar coupling"),
];

/// A key in words. A table that repeats is counted from 1, if any of the curves has a second one.
pub fn name(key: &str, identities: &[&Identity]) -> String {
    let (numbers, words): (Vec<_>, Vec<_>) = key.split('.').partition(|part| part.parse::<usize>().is_ok());
    let plain = words.join(".");
    let skipped = usize::from(words.len() > 1 && ["model", "geometry", "thermal"].contains(&words[0]));
    let known = NAMES.iter().find(|(known, _)| *known == plain);
    let name = known.map_or_else(|| words[skipped..].join(" ").replace('_', " "), |(_, name)| name.to_string());
    let second = format!("{}.1.", words.first().unwrap_or(&""));
    let has_second = identities.iter().flat_map(|one| &one.settings).any(|(key, _)| key.starts_with(&second));
    match numbers.first().and_then(|number| number.parse::<usize>().ok()) {
        Some(index) if has_second => name.replacen(words[0], &format!("{} {}", words[0], index + 1), 1),
        _ => name,
    }
}

/// A setting's value. A direction is written as crystallographers do, such as [111].
pub fn value(key: &str, value: &Value) -> String {
    let text = show(key, value);
    let is_direction = is_direction(key) && text.split(", ").all(|part| part.trim_matches(['[', ']']).len() == 1);
    match key {
        "method" if text == SPINDMFT => "spinDMFT".into(),
        "species" => isotope(&text),
        _ if is_direction => text.replace(", ", ""),
        _ => text,
    }
}

pub fn is_direction(key: &str) -> bool {
    key.ends_with("direction") || key.ends_with("axis")
}

/// ¹⁹F for `19F`.
fn isotope(name: &str) -> String {
    let raised = |letter: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(letter.to_digit(10)? as usize);
    name.chars().map(|letter| raised(letter).unwrap_or(letter)).collect()
}

/// A different name for each curve; empty for a single one.
pub fn captions(identities: &[&Identity]) -> Vec<String> {
    let keys = Identity::telling_keys(identities);
    let phrase = |key: &String, setting: &Value| match (key.as_str(), value(key, setting)) {
        ("method" | "species" | "model.kind" | "geometry.kind" | "curve.kind", value) => value,
        ("site", site) => format!("site {site}"),
        ("geometry.field_direction", direction) => format!("field along {direction}"),
        (key, value) => format!("{} = {value}", name(key, identities)),
    };
    let describe = |identity: &&Identity| {
        Vec::from_iter(keys.iter().filter_map(|key| Some(phrase(key, identity.get(key)?)))).join(", ")
    };
    let captions: Vec<_> = identities.iter().map(describe).collect();
    let paths = short_paths(&Vec::from_iter(identities.iter().map(|identity| identity.path.as_path())));
    let complete = |(caption, path): (&String, String)| {
        let is_vague = caption.is_empty() || captions.iter().filter(|other| *other == caption).count() > 1;
        match identities.len() > 1 && is_vague {
            false => caption.clone(),
            true if caption.is_empty() => path,
            true => format!("{caption}, {path}"),
        }
    };
    captions.iter().zip(paths).map(complete).collect()
}

/// The paths without the folders that all share.
fn short_paths(paths: &[&Path]) -> Vec<String> {
    let holds_all = |folder: &&Path| paths.iter().all(|path| path.starts_with(folder) && path != folder);
    let shared = paths.first().and_then(|first| first.ancestors().find(holds_all)).unwrap_or(Path::new(""));
    paths.iter().map(|path| path.strip_prefix(shared).unwrap_or(path).display().to_string()).collect()
}

/// Such as `average of ¹⁹F and ¹⁰⁹Ag`.
pub fn mixture(signal: &Signal) -> Option<String> {
    let names: Vec<_> = signal.species.iter().map(|name| isotope(name)).collect();
    (names.len() > 1).then(|| format!("average of {}", names.join(" and ")))
}

/// What a reader must know of a curve, beside its settings.
pub fn remarks(signal: &Signal) -> Vec<String> {
    let correlation = match signal.correlation {
        Correlation::Single => None,
        Correlation::Total => Some("total signal".into()),
        Correlation::Central => Some("central transition".into()),
    };
    let frame = (signal.frame != Frame::Lab).then(|| format!("{} frame", signal.frame.name()));
    let chosen = signal.identity.get("species").map(|species| value("species", species));
    let site = signal.identity.get("site").map(|site| format!("site {site}"));
    [correlation, frame, mixture(signal), chosen, site].into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn captions_are_words() {
        let pulse = "[[pulse]]; angle = '1 rad'";
        for (configs, expected) in [
            (["model.noise_variance = 0.5", "model.noise_variance = 1"], "noise variance = 0.5"),
            (["[[pulse]]; angle = '2.792526803190927 rad'", pulse], "pulse angle = 160°"),
            ([&format!("{pulse}; [[pulse]]; at = 2"), &format!("{pulse}; [[pulse]]; at = 3")], "pulse 2 time = 2"),
            (["geometry.field_direction = [1, 1, 0]", "geometry.field_direction = [0, 0, 1]"], "field along [110]"),
            (["species = '109Ag'", "species = '19F'"], "¹⁰⁹Ag"),
            (["time.max = 1", "time.max = 1"], "run0"),
        ] {
            let identities = [0, 1].map(|index| Identity {
                path: format!("runs/run{index}").into(),
                settings: crate::config::source::flatten(&configs[index].replace("; ", "\n").parse().unwrap()),
            });
            assert_eq!(captions(&identities.each_ref())[0], expected);
        }
    }
}
