//! Files of the Protein Data Bank, whose fields stand in fixed columns.

use std::ops::RangeInclusive;

use super::cartesian;
use crate::error::{Error, Result, bad_input, refuse};
use crate::geometry::structure::contents::{
    Atom, Contents, UNKNOWN, number, numbers, periods_of, shown, vector, words,
};
use crate::geometry::structure::names::{of_label, of_symbol};
use crate::geometry::structure::setting;
use crate::geometry::structure::space_group::Naming;
use crate::geometry::structure::symmetry::Operation;

/// Columns count from 1, as in the format's description.
fn field(text: &str, columns: RangeInclusive<usize>) -> &str {
    text.get(columns.start() - 1..text.len().min(*columns.end())).unwrap_or("").trim()
}

pub fn parse(text: &str) -> Result<Contents> {
    let mut contents = Contents { divides_occupancies: true, ..Contents::default() };
    let (mut naming, mut map, mut copies) = (Naming::default(), None, None);
    let mut has_ended = false;
    for (text, line) in text.lines().zip(1..) {
        match field(text, 1..=6) {
            record if record == "HETATM" || record.split(' ').next() == Some("ATOM") => {
                if has_ended {
                    cartesian::warn_of_models(&mut contents, line);
                    break;
                }
                contents.add(read_atom(text, line))?;
            }
            record if record.starts_with("ATOM") || text.trim_start().starts_with("HETATM") => {
                return Err(shifted(line));
            }
            "ENDMDL" | "END" | "MODEL" => has_ended = !contents.atoms.is_empty(),
            "CRYST1" if !has_ended => naming = read_cell(text, line, &mut contents)?,
            record @ ("SCALE1" | "SCALE2" | "SCALE3") => {
                let [x, y, z, shift] = numbers(&words(&text[6..], &[]), line)?;
                let (map, _) = map.get_or_insert((Operation::identity(), line));
                let row = usize::from(record.as_bytes()[5] - b'1');
                map.rotation.set_row(row, &[x, y, z].into());
                map.shift[row] = shift;
            }
            "MTRIX1" if field(text, 60..=60).is_empty() && field(text, 8..=10) != "1" => copies = copies.or(Some(line)),
            _ => {}
        }
    }
    // Programs that know no occupancies write 0 for all.
    if contents.atoms.iter().all(|atom| atom.occupancy == 0.0) {
        contents.atoms.iter_mut().for_each(|atom| atom.occupancy = 1.0);
    }
    copies.into_iter().for_each(|line| cartesian::warn_of_copies(&mut contents, line));
    if !contents.periods.is_empty() {
        cartesian::to_fractional(&mut contents, map)?;
        setting::from_naming(&mut contents, &naming)?;
    }
    Ok(contents)
}

fn shifted(line: usize) -> Error {
    bad_input!("line {line}: the row is truncated or shifted; a PDB file has x, y and z in columns 31 to 54")
}

fn read_cell(text: &str, line: usize, contents: &mut Contents) -> Result<Naming> {
    let [a, b, c, alpha, beta, gamma] = [7..=15, 16..=24, 25..=33, 34..=40, 41..=47, 48..=54].map(|at| field(text, at));
    if !field(text, 55..=55).is_empty() {
        refuse!("line {line}: the row is shifted; CRYST1 has the cell in columns 7 to 54, and the group from 56");
    }
    let lengths = numbers(&[a, b, c], line)?;
    if !cartesian::is_no_cell(lengths) {
        contents.periods = periods_of(lengths, numbers(&[alpha, beta, gamma], line)?, line)?;
    }
    let name = Some(field(text, 56..=66)).filter(|name| !name.is_empty());
    Ok(Naming { names: name.into_iter().map(String::from).collect(), line, ..Naming::default() })
}

fn read_atom(text: &str, line: usize) -> Atom {
    let (name, symbol) = (field(text, 13..=16), field(text, 77..=78));
    // An element of one letter starts in column 14, unless its name fills all four.
    let letters = name.trim_start_matches(|first: char| first.is_ascii_digit());
    let starts_late = field(text, 13..=13).chars().all(|first| first.is_ascii_digit());
    let is_one_letter =
        (starts_late || (name.len() == 4 && name.starts_with('H'))) && !name.contains(char::is_lowercase);
    let mut atom = match of_symbol(symbol, line) {
        atom if atom.element != UNKNOWN => atom,
        _ if is_one_letter => of_symbol(letters.get(..1).unwrap_or(""), line),
        _ => of_label(letters, &[], line),
    };
    (atom.label, atom.group) = (shown(name), field(text, 17..=17).into());
    atom.bears_hydrogen = atom.element == "O" && ["HOH", "WAT"].contains(&field(text, 18..=20));
    let position = match [35, 43, 51].iter().all(|&column| field(text, column..=column) == ".") && text.len() >= 54 {
        true => vector(&[31..=38, 39..=46, 47..=54].map(|columns| field(text, columns)), line),
        false => Err(shifted(line)),
    };
    let occupancy = Some(field(text, 55..=60)).filter(|word| !word.is_empty());
    atom.at(position).occupied(occupancy.map_or(Ok(1.0), |word| number(word, line)))
}
