//! CASTEP's `.cell` files. They list all atoms, so their symmetry operations are not needed.

use crate::config::isotopes::element_with_number;
use crate::error::{Result, refuse};
use crate::geometry::cell::Vector;
use crate::geometry::structure::contents::{
    Contents, MOST_ATOMS, checked_periods, number, numbers, periods_of, shown, vector, words,
};
use crate::geometry::structure::names::{named, of_symbol};
use crate::tensor::Tensor;

const COMMENTS: [char; 3] = ['!', '#', ';'];
/// In Å (CODATA 2018).
const BOHR: f64 = 0.529_177_210_903;

struct Block<'a> {
    line: usize,
    /// In Å.
    unit: f64,
    rows: Vec<(&'a str, usize)>,
}

/// In Å.
pub fn length_unit(name: &str, line: usize) -> Result<f64> {
    Ok(match &*name.to_lowercase() {
        "ang" | "angstrom" => 1.0,
        "bohr" | "a0" => BOHR,
        "nm" => 10.0,
        "cm" => 1e8,
        "m" => 1e10,
        _ => refuse!("line {line}: \"{}\" is not a unit of length; write ang, bohr or nm", shown(name)),
    })
}

pub fn parse(text: &str) -> Result<Contents> {
    let periods = match (block(text, "lattice_cart")?, block(text, "lattice_abc")?) {
        (Some(block), None) => {
            let periods = block.vectors(3)?.into_iter().map(|period| period * block.unit);
            checked_periods(periods.collect(), block.line)?
        }
        (None, Some(block)) => {
            let rows = block.vectors(2)?;
            periods_of((rows[0] * block.unit).into(), rows[1].into(), block.line)?
        }
        _ => refuse!("line 1: a .cell file needs one block LATTICE_CART or LATTICE_ABC; give exactly one"),
    };
    let (basis, block) = match (block(text, "positions_frac")?, block(text, "positions_abs")?) {
        (Some(block), None) => (Tensor::from_columns(&periods), block),
        (None, Some(block)) => (Tensor::identity() * block.unit, block),
        _ => refuse!("line 1: a .cell file needs one block POSITIONS_FRAC or POSITIONS_ABS; give exactly one"),
    };
    let mut contents = Contents { periods, ..Contents::default() };
    for (text, line) in block.rows {
        let words = words(text, &COMMENTS);
        let mut atom = match words[0].parse() {
            Ok(number) => named(element_with_number(number).unwrap_or(words[0]), element_with_number(number), line),
            Err(_) => of_symbol(words[0], line),
        };
        // Such as LABEL=F1 and MIXTURE=(1 0.5).
        let options = words.get(4..).unwrap_or_default().join(" ").replace(['=', ':', '(', ')', ','], " ");
        let options: Vec<_> = options.split_whitespace().collect();
        let after =
            |key: &str| options.iter().position(|word| word.eq_ignore_ascii_case(key)).map(|at| &options[at + 1..]);
        if let Some([label, ..]) = after("label") {
            atom.label = shown(label);
        }
        let occupancy = after("mixture").map_or(Ok(1.0), |words| numbers(words, line).map(|[_, share]| share));
        contents.add(atom.at(vector(&words[1..], line).map(|position| basis * position)).occupied(occupancy))?;
    }
    Ok(contents)
}

fn block<'a>(text: &'a str, name: &str) -> Result<Option<Block<'a>>> {
    let mut lines =
        text.lines().zip(1..).filter(|(text, _)| !text.trim().is_empty() && !text.trim().starts_with(COMMENTS));
    let opens = |(text, _): &(&str, usize)| {
        text.contains('%')
            && words(text, &COMMENTS).concat().to_lowercase().replace('_', "")
                == format!("%block{}", name.replace('_', ""))
    };
    let Some((_, line)) = lines.find(opens) else { return Ok(None) };
    let mut block = Block { line, unit: 1.0, rows: Vec::new() };
    loop {
        match lines.next().map(|(text, line)| (text, line, words(text, &COMMENTS))) {
            Some((_, _, words)) if words[0].to_lowercase().starts_with("%end") => break,
            Some((_, line, words)) if words.len() == 1 && block.rows.is_empty() && number(words[0], line).is_err() => {
                block.unit = length_unit(words[0], line)?;
            }
            Some((_, line, _)) if block.rows.len() == MOST_ATOMS => {
                refuse!("line {line}: the block has more than the limit of {MOST_ATOMS} rows; use a smaller cell")
            }
            Some((text, line, words)) if !words[0].starts_with('%') => block.rows.push((text, line)),
            _ => refuse!("line {line}: this block is truncated, it has no %ENDBLOCK; restore the file"),
        }
    }
    match lines.find(opens) {
        Some((_, line)) => refuse!("line {line}: the block {name} is there twice; remove one"),
        None => Ok(Some(block)),
    }
}

impl Block<'_> {
    fn vectors(&self, count: usize) -> Result<Vec<Vector>> {
        if self.rows.len() != count {
            refuse!("line {}: this block needs {count} rows of three numbers; correct it", self.line);
        }
        self.rows.iter().map(|&(text, line)| vector(&words(text, &COMMENTS), line)).collect()
    }
}
