//! The element that an atom's name stands for.

use super::contents::{Atom, UNKNOWN, shown};
use crate::config::isotopes::element;
use crate::error::{Result, bad_input, refuse};

const WATER_AND_HYDROXIDE: [&str; 4] = ["wat", "ow", "oh", "o-h"];

fn leading_letters(text: &str) -> &str {
    text.split(|character: char| !character.is_ascii_alphabetic()).next().unwrap_or("")
}

/// A fully occupied atom, from a name that is meant as a symbol: `Ca`, `CA`, `Ca2+` or `Ca_sv`.
pub fn of_symbol(symbol: &str, line: usize) -> Atom {
    let letters = leading_letters(symbol);
    let is_water = WATER_AND_HYDROXIDE.iter().any(|name| name.eq_ignore_ascii_case(letters));
    named(symbol, if is_water { Some("O") } else { element(letters) }, line)
}

/// The same from a free label: `Ca1`, `F2a` or `HW1`. The `stated` elements tell if `HO1` is hydrogen or holmium.
pub fn of_label(label: &str, stated: &[&str], line: usize) -> Atom {
    let letters = leading_letters(label);
    if letters.eq_ignore_ascii_case("wat") {
        return named(label, Some("O"), line);
    }
    let [two, one] = [2, 1].map(|length| letters.get(..length).and_then(element));
    let is_stated = |element: &&str| stated.contains(element);
    // In "Qx1" or "Fx1" a small second letter belongs to the symbol; in "Ow1" and "Hw1" it marks water.
    let has_suffix = !letters.get(1..).unwrap_or("").starts_with(|next: char| next.is_lowercase() && next != 'w');
    let is_plain_symbol = two.is_some_and(|two| letters.starts_with(two));
    let found = match is_plain_symbol && one != Some("H") {
        true => two,
        false => two.filter(is_stated).or(one.filter(is_stated)).or(two).or(one.filter(|_| has_suffix)),
    };
    let is_open = |one: &&str| !is_plain_symbol && two.is_some_and(|two| is_stated(&two) == is_stated(one));
    // E and T would make rivals of the likes of ER and TI.
    Atom {
        other_element: one.filter(|one| !["e", "D", "T"].contains(one)).filter(is_open),
        ..named(label, found, line)
    }
}

pub fn named(name: &str, element: Option<&'static str>, line: usize) -> Atom {
    let starts_with = |start: &&str| name.get(..start.len()).is_some_and(|first| first.eq_ignore_ascii_case(start));
    let unknown = || bad_input!("line {line}: unknown element in \"{}\"; write its symbol, such as Ca", shown(name));
    Atom {
        label: shown(name),
        element: element.unwrap_or(UNKNOWN),
        occupancy: 1.0,
        line,
        bears_hydrogen: element == Some("O") && WATER_AND_HYDROXIDE.iter().any(starts_with),
        flaw: element.is_none().then(unknown),
        ..Atom::default()
    }
}

/// Numbers the atoms that are named only by their element: F1, F2, and so on.
pub fn number_labels(atoms: &mut [Atom]) {
    let mut counts = std::collections::BTreeMap::new();
    for atom in atoms {
        let count = counts.entry(atom.element).and_modify(|count| *count += 1).or_insert(1_usize);
        if atom.label.is_empty() || atom.label.eq_ignore_ascii_case(atom.element) {
            atom.label = format!("{}{count}", atom.element);
        }
    }
}

/// Refuses, or warns of, names that may hide an atom of the `wanted` elements or feign one.
pub fn check(atoms: &[Atom], wanted: &[&str]) -> Result<Vec<String>> {
    let mut present: Vec<_> = atoms.iter().map(|atom| atom.element).collect();
    present.sort_unstable();
    present.dedup();
    let (mut unknown, mut ambiguous) = (None, None);
    for Atom { label, element, other_element, line, flaw, .. } in atoms.iter().filter(|atom| atom.occupancy > 0.0) {
        if let (UNKNOWN, Some(flaw)) = (*element, flaw) {
            let initial = label.chars().find(char::is_ascii_alphabetic).map(|letter| letter.to_ascii_uppercase());
            if wanted.iter().any(|element| element.chars().next() == initial) {
                return Err(flaw.clone());
            }
            unknown.get_or_insert_with(|| {
                format!(
                    "\"{label}\" on line {line} of the structure is an unknown element, and is taken to have no spin"
                )
            });
        }
        let Some(other) = other_element else { continue };
        let cure = || format!("write it as {element} or {other}, or give the element in a column of its own");
        if *other == "H" && wanted.contains(other) {
            let names = [("He", "helium"), ("Hf", "hafnium"), ("Hg", "mercury"), ("Ho", "holmium")];
            let name = names.iter().find(|(symbol, _)| symbol == element).map_or(*element, |(_, name)| name);
            refuse!("line {line}: \"{label}\" could be hydrogen or {name}; {}", cure());
        }
        if wanted.contains(other) || (wanted.contains(element) && present.contains(other)) {
            ambiguous.get_or_insert_with(|| {
                format!("\"{label}\" on line {line} of the structure is read as {element}, not {other}; {}", cure())
            });
        }
    }
    Ok(unknown.into_iter().chain(ambiguous).collect())
}
