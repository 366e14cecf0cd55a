//! From the name, number or Hall symbol of a space group to its operations, in each setting that it could mean.

use moyo::data::{HallSymbol, HallSymbolEntry, hall_symbol_entry};

use super::contents::shown;
use super::symmetry::{Operation, generate};
use crate::error::{Result, refuse};
use crate::geometry::cell::Vector;

const SETTINGS: i32 = 530;
const LARGEST_GROUP: usize = 192;

/// What a file says of its space group.
#[derive(Debug, Default)]
pub struct Naming {
    pub hall: Option<String>,
    /// Hermann–Mauguin symbols, short or full.
    pub names: Vec<String>,
    pub number: Option<String>,
    /// The choice of axes or origin, such as `2`, `cab` or `H`.
    pub code: Option<String>,
    pub line: usize,
}

pub struct Setting {
    pub name: String,
    /// Which of its two origins it has, if the tables give two.
    pub origin: Option<char>,
    pub operations: Vec<Operation>,
}

impl Naming {
    pub fn shown(&self) -> Option<String> {
        self.names.first().or(self.hall.as_ref()).or(self.number.as_ref()).map(|name| shown(name))
    }

    /// The standard setting comes first.
    pub fn settings(&self) -> Result<Vec<Setting>> {
        let (line, name) = (self.line, self.shown().unwrap_or_default());
        let number = self.number.as_ref().and_then(|number| number.parse::<i32>().ok());
        let by_name = self.names.iter().map(|name| entries_named(name)).filter(|entries| !entries.is_empty());
        let by_name = by_name.min_by_key(Vec::len);
        let is_contradicted = |entries: &Vec<HallSymbolEntry>| number.is_some_and(|number| number != entries[0].number);
        if by_name.as_ref().is_some_and(is_contradicted) {
            refuse!("line {line}: the symmetry is given as {name} and as another group's number; correct one");
        }
        // A name that is not understood may tell of a setting that the number does not.
        let by_number = || entries().filter(|entry| self.names.is_empty() && Some(entry.number) == number).collect();
        let entries = with_code(by_name.unwrap_or_else(by_number), self.code.as_deref().unwrap_or(""));
        let settings: Vec<_> = entries.iter().filter_map(setting).collect();
        if let Some(operations) = self.hall.as_deref().and_then(of_hall_symbol) {
            let rotations = |operations: &[Operation]| {
                let identity = Operation::identity().rotation;
                operations.len() / operations.iter().filter(|operation| operation.rotation == identity).count().max(1)
            };
            if settings.first().is_some_and(|named| rotations(&named.operations) != rotations(&operations)) {
                refuse!("line {line}: the symmetry is given as {name} and as another group's Hall symbol; correct one");
            }
            return Ok(vec![Setting { name, origin: None, operations }]);
        }
        if settings.is_empty() || (self.hall.is_some() && settings.len() > 1) {
            refuse!(
                "line {line}: the space group \"{}\" is not in the tables; write it like 'P 21/c' or 'F d -3 m :2', \
                 or list its symmetry operations",
                self.hall.as_deref().map_or(name, shown)
            );
        }
        Ok(settings)
    }
}

fn entries() -> impl Iterator<Item = HallSymbolEntry> {
    (1..=SETTINGS).filter_map(hall_symbol_entry)
}

fn setting(entry: &HallSymbolEntry) -> Option<Setting> {
    let origin = entry.setting.chars().next().filter(char::is_ascii_digit);
    let name = if entry.number <= 15 { entry.hm_full } else { entry.hm_short };
    Some(Setting { name: name.replace('_', ""), origin, operations: of_hall_symbol(entry.hall_symbol)? })
}

fn with_code(mut entries: Vec<HallSymbolEntry>, code: &str) -> Vec<HallSymbolEntry> {
    let code = code.trim().to_lowercase();
    let has_code = |entry: &HallSymbolEntry| match code.strip_suffix("abc") {
        Some(origin) => entry.setting == origin,
        None => entry.setting.to_lowercase().starts_with(&code),
    };
    if entries.iter().any(has_code) {
        entries.retain(has_code);
    }
    entries
}

/// In small letters, without the marks that set off a screw axis, and with a bar as a minus sign.
fn plain(name: &str) -> String {
    let mut plain = String::new();
    for character in name.to_lowercase().chars().take(80) {
        match character {
            '_' | '(' | ')' | '~' => {}
            '₁'..='₆' => plain.extend(char::from_digit(character as u32 - '₀' as u32, 10)),
            '\u{304}' | '\u{305}' => {
                let digit = plain.pop();
                plain.extend(['-'].into_iter().chain(digit));
            }
            _ => plain.push(character),
        }
    }
    plain
}

fn entries_named(name: &str) -> Vec<HallSymbolEntry> {
    let name = plain(name).replace("origin choice", ":");
    let (name, mut code) = name.split_once(':').unwrap_or((&name, ""));
    let mut name = name.trim();
    // The ICSD marks the origin and the axes with a letter.
    for (letter, meaning) in [('s', "1"), ('z', "2"), ('r', "r"), ('h', "h")] {
        if let Some(start) = name.strip_suffix(letter) {
            (name, code) = (start.trim_end(), meaning);
        }
    }
    // The PDB writes H 3 for R 3 on hexagonal axes.
    let (name, code) = name.strip_prefix('h').map_or((name.into(), code), |rest| (format!("r{rest}"), "h"));
    // A full symbol shortens by dropping the axes across planes: all, or all but the main one.
    let shortened = |kept: usize| -> String {
        let parts = name.split_whitespace().enumerate();
        parts
            .map(|(index, part)| part.split_once('/').filter(|_| index >= kept).map_or(part, |(_, plane)| plane))
            .collect()
    };
    let known: Vec<_> = entries().map(|entry| (spellings(&entry), entry)).collect();
    let matching = |name: String| -> Vec<_> {
        known.iter().filter(|(spellings, _)| spellings.contains(&name)).map(|(_, entry)| entry.clone()).collect()
    };
    let has_three_axes = name.split_whitespace().count() == 4 && name.matches('/').count() > 1;
    let forms = [usize::MAX, 2, 0].into_iter().take(if has_three_axes { 3 } else { 1 });
    with_code(forms.map(shortened).map(matching).find(|entries| !entries.is_empty()).unwrap_or_default(), code)
}

fn spellings(entry: &HallSymbolEntry) -> Vec<String> {
    let joined = |name: &str| plain(name).replace(' ', "");
    // The table's short symbol of a monoclinic group is that of its standard setting.
    let short = match entry.number {
        3..=15 => joined(&entry.hm_full.replace(" 1", "")),
        _ => joined(entry.hm_short),
    };
    let mut spellings = vec![short, joined(entry.hm_full)];
    // Before 1992 the double glide plane e went by one of its two glides, and before 1983 cubic groups had no bar.
    let axes = entry.setting.trim_start_matches(['1', '2']);
    let axes = ["", "ba-c", "cab", "-cba", "bca", "a-cb"].iter().position(|known| *known == axes).unwrap_or(0);
    let older = |name: &String| match entry.number {
        39 | 41 => name.replace('e', &"bacbac"[axes..=axes]),
        64 | 67 | 68 => name.replace('e', &"abbcca"[axes..=axes]),
        200..=206 | 221..=230 => name.replace('-', ""),
        _ => name.clone(),
    };
    spellings.extend([older(&spellings[0]), older(&spellings[1])]);
    spellings
}

/// Reads `-P 2ybc`, `P 31 2" (0 0 4)` and `-P 2ybc (x-z,y,z)`.
fn of_hall_symbol(symbol: &str) -> Option<Vec<Operation>> {
    let symbol = symbol.to_lowercase().replace('_', " ").replace('"', "=").replace('\'', "^");
    let (symbol, change) = symbol.split_once('(').unwrap_or((&symbol, "0 0 0"));
    let change = change.trim_end().trim_end_matches(')');
    let change = Operation::parse(change).or_else(|| {
        let twelfths = change.split_whitespace().map(|word| Some(f64::from(word.parse::<i8>().ok()?) / 12.0));
        Some(Operation::translation(Vector::from(<[f64; 3]>::try_from(twelfths.collect::<Option<Vec<_>>>()?).ok()?)))
    })?;
    // moyo panics on what is no Hall symbol, and its own search for the group need not end.
    let words: Vec<_> = symbol.split_whitespace().take(6).collect();
    let (lattice, axes) = words.split_first()?;
    let is_axis = |word: &&str| {
        let rest = word.strip_prefix('-').unwrap_or(word).strip_prefix(['1', '2', '3', '4', '6']);
        let rest = rest.map(|rest| rest.strip_prefix(['x', 'y', 'z', '^', '=', '*']).unwrap_or(rest));
        rest.is_some_and(|rest| rest.chars().all(|mark| "12345abcnuvwd".contains(mark)))
    };
    let is_lattice = ["p", "a", "b", "c", "i", "r", "f"].contains(&lattice.strip_prefix('-').unwrap_or(lattice));
    if !(is_lattice && (1..=4).contains(&axes.len()) && axes.iter().all(is_axis)) {
        return None;
    }
    let hall = HallSymbol::new(&format!("{} {}", lattice.to_uppercase(), axes.join(" ")))?;
    let turns = hall
        .generators
        .iter()
        .map(|generator| Operation { rotation: generator.rotation.map(f64::from), shift: generator.translation });
    let generators = turns.chain(hall.centering_translations.iter().copied().map(Operation::translation));
    let back = change.inverse()?;
    generate(&generators.map(|generator| change.after(&generator).after(&back)).collect::<Vec<_>>(), LARGEST_GROUP)
}
