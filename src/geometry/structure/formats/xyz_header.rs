//! The second line of an XYZ file: free text, or the keys of the extended format.

use std::collections::BTreeMap;

use crate::error::{Result, bad_input, refuse};
use crate::geometry::cell::Vector;
use crate::geometry::structure::contents::{checked_periods, number};

const LONGEST_LINE: usize = 1 << 20;

pub struct Header {
    pub periods: Vec<Vector>,
    pub element_column: usize,
    pub position_column: usize,
    pub occupancy_column: Option<usize>,
    /// The column that tells each atom's entry in `mixtures`. Without it that is the atom's index.
    pub kind_column: Option<usize>,
    /// The occupancy of each element on each kind of site, as ASE writes it.
    pub mixtures: BTreeMap<String, BTreeMap<String, f64>>,
}

impl Header {
    pub fn parse(comment: &str, line: usize) -> Result<Self> {
        if comment.len() > LONGEST_LINE {
            refuse!("line {line} is longer than the limit of 1 MiB; shorten it");
        }
        let properties = value_of(comment, "properties").filter(|value| value.contains(':'));
        let properties = words(properties.unwrap_or("species:S:1:pos:R:3")).concat().to_lowercase();
        let fields: Vec<_> = properties.split(':').collect();
        let column_of = |name: &&str| -> Option<usize> {
            let before = fields.chunks_exact(3).position(|field| field[0] == *name)?;
            fields.chunks_exact(3).take(before).map(|field| field[2].parse::<u16>().ok().map(usize::from)).sum()
        };
        let any_of = |names: &[&str]| names.iter().find_map(column_of);
        let (Some(element_column), Some(position_column)) = (any_of(&["species", "z"]), any_of(&["pos"])) else {
            refuse!("line {line}: Properties lacks species or pos; write Properties=species:S:1:pos:R:3");
        };
        let occupancy_column = any_of(&["occupancy", "occupancies", "occ"]);
        Ok(Self {
            periods: read_periods(comment, line)?,
            element_column,
            position_column,
            occupancy_column,
            kind_column: any_of(&["spacegroup_kinds", "tags"]),
            mixtures: if occupancy_column.is_some() { BTreeMap::new() } else { read_mixtures(comment, line)? },
        })
    }
}

fn is_quote(character: char) -> bool {
    "\"'“”".contains(character)
}

/// All that follows `key=` or `"key" =`.
fn after_key<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let lower = comment.to_ascii_lowercase();
    let starts_word =
        |index: &usize| comment[..*index].chars().next_back().is_none_or(|last| !last.is_alphanumeric() && last != '_');
    let mut starts = lower.match_indices(key).map(|(index, _)| index).filter(starts_word);
    let rest = |index: usize| comment[index + key.len()..].trim_start_matches(is_quote).trim_start().strip_prefix('=');
    starts.find_map(rest).map(str::trim_start)
}

/// The value of `key=value`, `key="a b"` or `key=[a, b]`.
fn value_of<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let rest = after_key(comment, key)?;
    let is_mark = |character| is_quote(character) || "{}".contains(character);
    match rest.strip_prefix(is_mark) {
        Some(inner) => inner.split(is_mark).next(),
        None if rest.starts_with("[[") => rest.split("]]").next(),
        None if rest.starts_with('[') => rest.split(']').next(),
        None => rest.split_whitespace().next(),
    }
}

fn words(value: &str) -> Vec<&str> {
    let words = value.split(|character: char| character.is_whitespace() || ",[]".contains(character));
    words.filter(|word| !word.is_empty()).collect()
}

fn read_periods(comment: &str, line: usize) -> Result<Vec<Vector>> {
    let mut lattice = value_of(comment, "lattice").map(words).unwrap_or_default();
    if lattice.len() == 1 {
        // Nine numbers that lost their quotes, or free text such as "lattice = 4.63 A".
        lattice = words(after_key(comment, "lattice").unwrap_or(""));
        lattice.truncate(lattice.iter().take_while(|word| number(word, line).is_ok()).count());
    }
    let has_lattice =
        lattice.iter().filter(|word| word.contains(|character: char| character.is_ascii_digit())).count() > 1;
    let flag = |word: &&str| match &*word.to_lowercase() {
        "t" | "true" | "1" | "yes" => Some(true),
        "f" | "false" | "0" | "no" | "none" | "off" => Some(false),
        _ => None,
    };
    let flags = value_of(comment, "pbc").map(|value| words(value).iter().map(flag).collect::<Option<Vec<_>>>());
    let repeats = match flags.as_ref().map(Option::as_deref) {
        None => [has_lattice; 3],
        Some(Some(&[all])) => [all; 3],
        Some(Some(&[a, b, c])) => [a, b, c],
        _ => refuse!("line {line}: pbc needs three flags; write pbc=\"T T F\", for instance"),
    };
    if repeats == [false; 3] {
        return Ok(Vec::new());
    }
    if lattice.len() != 9 {
        refuse!("line {line}: a periodic structure needs nine numbers; write Lattice=\"ax ay az bx by bz cx cy cz\"");
    }
    let numbers = lattice.iter().map(|word| number(word, line)).collect::<Result<Vec<_>>>()?;
    let periodic = numbers.chunks(3).zip(repeats).filter(|(_, repeats)| *repeats);
    checked_periods(periodic.map(|(numbers, _)| Vector::from_column_slice(numbers)).collect(), line)
}

fn read_mixtures(comment: &str, line: usize) -> Result<BTreeMap<String, BTreeMap<String, f64>>> {
    let value = after_key(comment, "occupancy").map(|rest| rest.trim_start_matches(is_quote));
    let Some(value) = value.filter(|value| value.starts_with("_JSON") || value.starts_with('{')) else {
        return Ok(BTreeMap::new());
    };
    let json = value.trim_start_matches("_JSON").replace("\\\"", "\"");
    let mixtures = serde_json::Deserializer::from_str(&json).into_iter().next().and_then(std::result::Result::ok);
    mixtures.ok_or_else(|| {
        bad_input!(
            "line {line}: the occupancies are not understood; give them as a column, occupancy:R:1 in Properties"
        )
    })
}
