//! The cell, symmetry operations and atoms of a CIF file.

use nalgebra::Matrix3;

use super::cif_syntax::{Block, Word, blocks};
use super::symmetry::{Operation, orbit, restore_twelfths};
use super::{Atom, Contents, FULL, check_periods, refuse_too_many, shown};
use crate::config::isotopes::element;
use crate::error::{Result, bad_input, refuse};
use crate::geometry::cell::Vector;

/// The largest space groups have 192 in their usual cell.
const MOST_OPERATIONS: usize = 1536;

/// Atoms whose element `is_wanted` come with all their images; the others come once.
pub fn parse(text: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Contents> {
    let blocks = blocks(text)?;
    let mut with_atoms = blocks.iter().filter(|block| block.column(&["_atom_site_fract_x"]).is_some());
    let block = match (with_atoms.next(), with_atoms.next()) {
        (Some(block), None) => block,
        (Some(_), Some(second)) => {
            refuse!("line {}: a second structure starts here; keep one in the file", second.line)
        }
        (None, _) => refuse!(
            "there are no atoms up to the end at line {}; a CIF file lists them under _atom_site_fract_x, \
             and an XYZ file starts with their number",
            text.lines().count().max(1)
        ),
    };
    let axes = read_axes(block)?;
    let operations = read_operations(block)?;
    let (mut atoms, mut wanted) = (Vec::new(), 0);
    for atom in read_atoms(block)? {
        let mut images = vec![atom.position];
        if is_wanted(atom.element) {
            images = orbit(atom.position, &operations, &axes);
            wanted += images.len();
            refuse_too_many(wanted)?;
        }
        atoms.extend(images.iter().map(|image| Atom { position: axes * image, ..atom }));
    }
    Ok(Contents { periods: axes.column_iter().map(Vector::from).collect(), atoms })
}

/// A number, with or without an uncertainty as in `5.463(2)`.
fn number(word: &Word) -> Result<f64> {
    let digits = match word.text.split_once('(') {
        Some((digits, uncertainty)) if uncertainty.ends_with(')') => digits,
        _ => word.text,
    };
    let value = match digits.split_once('/') {
        Some((above, below)) => above.parse::<f64>().and_then(|above| Ok(above / below.parse::<f64>()?)),
        None => digits.trim().parse(),
    };
    value.ok().filter(|value| value.abs() < super::LONGEST).ok_or_else(|| {
        bad_input!("line {}: \"{}\" is not a number; write one such as 5.463 or 5.463(2)", word.line, shown(word.text))
    })
}

/// The columns are a, b and c, with a along x and b in the xy plane.
fn read_axes(block: &Block) -> Result<Matrix3<f64>> {
    let mut line = block.line;
    let mut read = |name: &str, largest: f64| {
        let tag = format!("_cell_{name}");
        let word = match block.column(&[&tag]) {
            Some([word]) => word,
            Some([word, ..]) => refuse!("line {}: {tag} has several values; give one number", word.line),
            // The CIF dictionary makes right angles the default.
            _ if name.starts_with("angle") => return Ok(90.0),
            _ => refuse!("the block that starts on line {} has no {tag}; add it", block.line),
        };
        line = word.line;
        match number(word)? {
            value if value > 0.0 && value < largest => Ok(value),
            value => refuse!("line {line}: {tag} cannot be {value}; correct it"),
        }
    };
    let [a, b, c] = ["length_a", "length_b", "length_c"].map(|name| read(name, f64::INFINITY));
    let angles = ["angle_alpha", "angle_beta", "angle_gamma"].map(|name| read(name, 180.0));
    let [alpha, beta, gamma] = angles.map(|angle| angle.map(|degrees| libm::sin((90.0 - degrees).to_radians())));
    let (a, b, c, cos_alpha, cos_beta, cos_gamma) = (a?, b?, c?, alpha?, beta?, gamma?);
    let sin_gamma = (1.0 - cos_gamma * cos_gamma).sqrt();
    let along_y = (cos_alpha - cos_beta * cos_gamma) / sin_gamma;
    let periods = [
        a * Vector::x(),
        b * Vector::new(cos_gamma, sin_gamma, 0.0),
        c * Vector::new(cos_beta, along_y, (1.0 - cos_beta * cos_beta - along_y * along_y).sqrt()),
    ];
    check_periods(&periods, line)?;
    Ok(Matrix3::from_columns(&periods))
}

fn read_operations(block: &Block) -> Result<Vec<Operation>> {
    let Some(words) = block.column(&["_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"]) else {
        for tag in [
            "_space_group_name_h-m_alt",
            "_symmetry_space_group_name_h-m",
            "_space_group_name_hall",
            "_symmetry_space_group_name_hall",
            "_space_group_it_number",
            "_symmetry_int_tables_number",
        ] {
            let words = block.column(&[tag]).unwrap_or_default();
            let name: String = words.iter().map(|word| word.text.replace(' ', "").to_uppercase()).collect();
            if !["", "?", ".", "1", "P1"].contains(&&*name) {
                refuse!(
                    "line {}: the space group {} comes without its symmetry operations; \
                     save the file with a _space_group_symop_operation_xyz loop, or in P1",
                    words[0].line,
                    shown(&name)
                );
            }
        }
        return Ok(vec![Operation::identity()]);
    };
    if words.len() > MOST_OPERATIONS {
        refuse!(
            "line {}: there are more than {MOST_OPERATIONS} symmetry operations; use a smaller cell",
            words[0].line
        );
    }
    // Without quotes, "x, y, z" is three words.
    let written = words.chunk_by(|a, b| a.line == b.line && a.text.ends_with(','));
    let operation = |words: &[Word]| {
        let text: String = words.iter().map(|word| word.text).collect();
        Operation::parse(&text).ok_or_else(|| {
            bad_input!("line {}: \"{}\" is not a symmetry operation such as -x,1/2+y,z", words[0].line, shown(&text))
        })
    };
    written.map(operation).collect()
}

/// With fractional positions.
fn read_atoms(block: &Block) -> Result<Vec<Atom>> {
    let first = block.column(&["_atom_site_fract_x"]).unwrap_or_default();
    let column = |name: &str| match block.column(&[&format!("_atom_site_{name}")]) {
        Some(words) if words.len() != first.len() => {
            refuse!("line {}: _atom_site_{name} is not in the loop of the atoms; move it there", words[0].line)
        }
        words => Ok(words),
    };
    let missing = |name: &str| bad_input!("line {}: the atoms have no _atom_site_{name}; add it", first[0].line);
    let required = |name: &str| column(name)?.ok_or_else(|| missing(name));
    let coordinates = [first, required("fract_y")?, required("fract_z")?];
    let (symbols, labels) = (column("type_symbol")?, column("label")?);
    let (occupancies, flags) = (column("occupancy")?, column("calc_flag")?);
    let formula = block.column(&["_chemical_formula_sum"]).unwrap_or_default();
    let formula = formula.iter().flat_map(|word| word.text.split(|character: char| !character.is_alphabetic()));
    let formula: Vec<_> = formula.filter_map(element).collect();

    let atom = |row: usize| {
        let given = |words: Option<&'_ [Word<'_>]>| words.is_some_and(|words| !words[row].is_blank());
        let (name, found) = match (symbols, labels) {
            (Some(words), _) if given(symbols) => (words[row], element_of_symbol(words[row].text)),
            (_, Some(words)) => (words[row], element_of_label(words[row].text, &formula)),
            _ => return Err(missing("label")),
        };
        let Some(element) = found else {
            refuse!("line {}: unknown element in \"{}\"; write its symbol, such as Ca", name.line, shown(name.text));
        };
        let occupancy = occupancies.filter(|_| given(occupancies)).map_or(Ok(1.0), |words| number(&words[row]))?;
        if !(0.0..=FULL).contains(&occupancy) {
            refuse!("line {}: the occupancy {occupancy} is impossible; give one from 0 to 1", name.line);
        }
        let [x, y, z] = coordinates.map(|words| number(&words[row]).map(restore_twelfths));
        Ok(Atom { element, position: Vector::new(x?, y?, z?), occupancy: occupancy.min(1.0), line: name.line })
    };
    let is_real = |row: &usize| flags.is_none_or(|flags| !flags[*row].text.eq_ignore_ascii_case("dum"));
    (0..first.len()).filter(is_real).map(atom).collect()
}

fn leading_letters(text: &str) -> &str {
    text.split(|character: char| !character.is_ascii_alphabetic()).next().unwrap_or("")
}

/// Reads `Ca` and `Ca2+`.
pub fn element_of_symbol(symbol: &str) -> Option<&'static str> {
    match leading_letters(symbol) {
        "Wat" | "OH" | "Ow" | "OW" => Some("O"),
        letters => element(letters),
    }
}

/// Reads `Ca1`, `F2a` and `HW1`. The elements of the `formula` tell whether `HO1` is hydrogen or holmium.
fn element_of_label(label: &str, formula: &[&str]) -> Option<&'static str> {
    let letters = leading_letters(label);
    if letters.eq_ignore_ascii_case("wat") {
        return Some("O");
    }
    let [two, one] = [2, 1].map(|length| letters.get(..length).and_then(element));
    let in_formula = [two, one].into_iter().flatten().find(|element| formula.contains(element));
    // In "Qx1" or "Fx1" a small second letter belongs to the symbol; in "Ow1" and "Hw1" it marks water.
    let has_suffix = !letters.get(1..).unwrap_or("").starts_with(|next: char| next.is_lowercase() && next != 'w');
    let is_plain_symbol = two.is_some_and(|two| letters.starts_with(two)) && one != Some("H");
    if is_plain_symbol { two } else { in_formula.or(two).or(one.filter(|_| has_suffix)) }
}
