//! `.magres` files: all atoms of a cell, with their computed shieldings and field gradients.

use std::collections::BTreeMap;

use super::castep::length_unit;
use crate::error::{Result, refuse};
use crate::geometry::cell::Vector;
use crate::geometry::structure::contents::{Atom, Contents, checked_periods, numbers, shown, vector, words};
use crate::geometry::structure::names::of_symbol;
use crate::tensor::Tensor;

pub fn parse(text: &str) -> Result<Contents> {
    let mut contents = Contents::default();
    let (mut lattice, mut lattice_unit, mut atom_unit) = (None, 1.0, 1.0);
    // Each atom by its label and index, apart and run together: CASTEP drops the space before three digits.
    let mut indices = BTreeMap::new();
    for_rows(text, "atoms", |words, line| {
        match *words {
            ["units", "lattice", unit] => lattice_unit = length_unit(unit, line)?,
            ["units", "atom", unit] => atom_unit = length_unit(unit, line)?,
            ["lattice", ..] if lattice.is_none() => lattice = Some((numbers::<9>(&words[1..], line)?, line)),
            ["atom", symbol, label, index, ref position @ ..] => {
                if indices.insert(format!("{label} {index}"), contents.atoms.len()).is_some() {
                    refuse!("line {line}: the atom {} {} is there twice; keep one", shown(label), shown(index));
                }
                indices.entry(format!("{label}{index}")).or_insert(contents.atoms.len());
                let is_numbered = label.contains(|character: char| character.is_ascii_digit());
                let label = shown(&if is_numbered { label.into() } else { format!("{label}{index}") });
                contents.add(Atom { label, ..of_symbol(symbol, line) }.at(vector(position, line)))?;
            }
            ["units" | "symmetry", ..] => {}
            _ => {
                refuse!("line {line}: this row is not understood; give one lattice, and atoms as in: atom F F 1 0 0 0")
            }
        }
        Ok(())
    })?;
    contents.atoms.iter_mut().for_each(|atom| atom.position *= atom_unit);
    if let Some((numbers, line)) = lattice {
        let periods = numbers.chunks(3).map(|period| Vector::from_column_slice(period) * lattice_unit);
        contents.periods = checked_periods(periods.collect(), line)?;
    }
    for_rows(text, "magres", |words, line| {
        match *words {
            ["units", "ms", "ppm"] | ["units", "efg", "au"] => {}
            ["units", "ms" | "efg", ..] => {
                refuse!("line {line}: the units must be ppm for ms and au for efg; convert them")
            }
            [kind @ ("ms" | "efg"), ref rest @ ..] => {
                let find = |length: usize| Some((*indices.get(&rest.get(..length)?.join(" "))?, &rest[length..]));
                let Some((index, entries)) = find(2).or_else(|| find(1)) else {
                    refuse!("line {line}: this tensor belongs to no atom; check its label and index");
                };
                let atom = &mut contents.atoms[index];
                match numbers::<9>(entries, line).map(|entries| Tensor::from_row_slice(&entries)) {
                    Ok(tensor) if kind == "ms" => atom.shielding = Some(tensor),
                    Ok(tensor) => atom.gradient = Some(tensor),
                    Err(flaw) => atom.flaw = Some(flaw),
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(contents)
}

/// Visits the words of each row between `[name]` and `[/name]`, or `<name>` and `</name>`.
fn for_rows(text: &str, name: &str, mut visit: impl FnMut(&[&str], usize) -> Result<()>) -> Result<()> {
    let mut opened = None;
    for (words, line) in text.lines().map(|text| words(text, &['#'])).zip(1..) {
        let Some(first) = words.first() else { continue };
        match first.strip_prefix(['[', '<']).and_then(|tag| tag.strip_suffix([']', '>'])) {
            Some(tag) if tag == name => opened = Some(line),
            Some(tag) if tag.strip_prefix('/') == Some(name) => opened = None,
            _ if opened.is_some() => visit(&words, line)?,
            _ => {}
        }
    }
    match opened {
        Some(line) => refuse!("line {line}: the block [{name}] is truncated, it has no [/{name}]; restore the file"),
        None => Ok(()),
    }
}
