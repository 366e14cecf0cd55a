//! Warnings about results, given once however many results share them.

use std::path::Path;

use tracing::warn;

/// Warns of each different message, and names the results to which it applies.
pub fn warn_once<'a>(doubts: impl IntoIterator<Item = (&'a Path, String)>) {
    let mut grouped: Vec<(String, Vec<&Path>)> = Vec::new();
    for (path, message) in doubts {
        match grouped.iter_mut().find(|(known, _)| *known == message) {
            Some((_, paths)) if paths.contains(&path) => {}
            Some((_, paths)) => paths.push(path),
            None => grouped.push((message, vec![path])),
        }
    }
    for (message, paths) in grouped {
        let names = Vec::from_iter(paths.iter().take(3).map(|path| path.display().to_string())).join(", ");
        match paths.len() {
            ..=3 => warn!("{names}: {message}"),
            count => warn!("{names} and {} more: {message}", count - 3),
        }
    }
}
