//! The one place that decodes text files.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, bad_input, refuse};

/// Reads a text file of at most `most_bytes`, whatever its encoding and line ends.
pub fn read_text(path: &Path, most_bytes: u64) -> Result<String> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most_bytes + 1).read_to_end(&mut bytes))
        .map_err(|cause| bad_input!("cannot read {name}: {cause}; check the path"))?;
    if bytes.len() as u64 > most_bytes {
        refuse!("{name} is larger than the limit of {} MiB for this kind of file; check the path", most_bytes >> 20);
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        refuse!("{name} is not a text file; save it as plain text");
    }
    Ok(text)
}

fn decode(bytes: &[u8]) -> String {
    // `decode` lets a byte-order mark overrule the guess.
    let (text, _, _) = guess_encoding(bytes).decode(bytes);
    tidy(&text)
}

/// Turns line ends into `\n`, and the spaces and minus signs of word processors into plain ones.
pub fn tidy(text: &str) -> String {
    text.replace("\r\n", "\n")
        .trim_end_matches('\u{1a}')
        .chars()
        .filter_map(|character| match character {
            '\u{feff}' | '\u{200b}' => None,
            '\r' => Some('\n'),
            '\u{a0}' | '\u{2009}' | '\u{202f}' => Some(' '),
            '\u{2212}' => Some('-'),
            other => Some(other),
        })
        .collect()
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let mostly_zero = |first: usize| {
        let zeros = bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0);
        4 * zeros.count() > bytes.len()
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "max = \"5 µs\"\nsteps = 3\n";
        let windows = clean.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let saved: [Vec<u8>; 7] = [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            WINDOWS_1252.encode(&windows).0.into_owned(),
            little(&marked),
            little(clean),
            big(&marked),
            big(clean),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes), clean);
        }
    }
}
