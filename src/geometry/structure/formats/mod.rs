//! The readers of structure files. The content tells the format, whatever the file's name.

mod cartesian;
mod castep;
mod cif;
mod cif_symmetry;
mod cif_syntax;
mod cif_words;
mod magres;
mod pdb;
mod poscar;
mod xyz;
mod xyz_header;

use super::contents::Contents;
use super::names::number_labels;
use crate::error::{Result, refuse};

pub fn parse(text: &str) -> Result<Contents> {
    let has_line = |starts: &[&str]| {
        let begins = |line: &str, start: &str| line.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
        text.lines().any(|line| starts.iter().any(|start| begins(line.trim_start(), start)))
    };
    let first = text.lines().filter(|line| !line.starts_with('#')).find_map(|line| line.split_whitespace().next());
    let mut contents = if poscar::is_poscar(text) {
        poscar::parse(text)?
    } else if first.is_some_and(|word| word.bytes().all(|byte| byte.is_ascii_digit())) {
        xyz::parse(text)?
    } else if has_line(&["_atom_site", "_cell", "loop_"]) {
        cif::parse(text)?
    } else if has_line(&["#$magres", "[atoms]", "<atoms>"]) {
        magres::parse(text)?
    } else if has_line(&["%block"]) {
        castep::parse(text)?
    } else if text.lines().any(|line| ["ATOM ", "HETATM", "CRYST1"].iter().any(|record| line.starts_with(record))) {
        pdb::parse(text)?
    } else {
        cif::parse(text)?
    };
    if contents.atoms.is_empty() {
        refuse!(
            "there are no atoms up to the end at line {}; give a whole CIF, mmCIF, PDB, XYZ, POSCAR, CASTEP .cell \
             or .magres file",
            text.lines().count().max(1)
        );
    }
    number_labels(&mut contents.atoms);
    Ok(contents)
}
