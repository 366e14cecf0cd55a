//! What a structure file holds, in any format. Lengths are in Å.

use super::formula::Formula;
use super::symmetry::Operation;
use crate::error::{Error, Result, bad_input, refuse};
use crate::geometry::cell::{Cell, MOST_SPINS, Vector};
use crate::tensor::Tensor;

/// No two nuclei come closer than the 0.74 Å of H₂.
pub const CLOSEST: f64 = 0.5;
/// It keeps squares and cubes of lengths far from overflow.
pub const LONGEST: f64 = 1e9;
/// Occupancies such as 0.34, 0.33 and 0.34 still describe one full place.
pub const FULL: f64 = 1.02;
/// Of all elements, as listed in the file.
pub const MOST_ATOMS: usize = 200_000;
/// The element of an atom whose name tells none.
pub const UNKNOWN: &str = "?";

#[derive(Default)]
pub struct Contents {
    pub periods: Vec<Vector>,
    pub atoms: Vec<Atom>,
    /// With any, even the identity alone, the atoms' positions are fractional.
    pub operations: Vec<Operation>,
    /// Whether directions are given along x, y and z even if there are periods.
    pub has_cartesian_directions: bool,
    /// Whether an atom on a special position has its occupancy divided among its coinciding images, as in the PDB.
    pub divides_occupancies: bool,
    pub formula: Formula,
    pub remarks: Vec<Remark>,
}

#[derive(Debug, Clone, Default)]
pub struct Atom {
    pub label: String,
    pub element: &'static str,
    /// Another element that its name could mean.
    pub other_element: Option<&'static str>,
    pub position: Vector,
    pub occupancy: f64,
    pub line: usize,
    /// Its disorder assembly and group, or empty.
    pub assembly: String,
    pub group: String,
    /// Whether it is named as the oxygen of water or hydroxide.
    pub bears_hydrogen: bool,
    pub shielding: Option<Tensor>,
    pub gradient: Option<Tensor>,
    /// Why it cannot be placed. That matters only if it carries a spin.
    pub flaw: Option<Error>,
}

/// Something wrong with a file. It matters only if `element` carries spins, or always if that is `None`.
pub struct Remark {
    pub element: Option<&'static str>,
    pub text: String,
    pub refuses: bool,
}

impl Contents {
    pub fn add(&mut self, atom: Atom) -> Result<()> {
        if self.atoms.len() == MOST_ATOMS {
            refuse!("line {}: the file lists more than the limit of {MOST_ATOMS} atoms; use a smaller one", atom.line);
        }
        self.atoms.push(atom);
        Ok(())
    }

    pub fn warn(&mut self, element: Option<&'static str>, text: String) {
        self.remarks.push(Remark { element, text, refuses: false });
    }

    /// It takes the atoms' positions to Cartesian ones.
    pub fn basis(&self) -> Tensor {
        if self.operations.is_empty() { Tensor::identity() } else { Tensor::from_columns(&self.periods) }
    }

    pub fn empty_cell(&self) -> Cell {
        Cell::new(self.periods.clone(), Vec::new())
    }
}

impl Atom {
    pub fn at(self, position: Result<Vector>) -> Self {
        match position {
            Ok(position) => Self { position, ..self },
            Err(flaw) => self.flawed(flaw),
        }
    }

    pub fn occupied(self, occupancy: Result<f64>) -> Self {
        let line = self.line;
        match occupancy {
            Ok(occupancy) if (0.0..=FULL).contains(&occupancy) => Self { occupancy: occupancy.min(1.0), ..self },
            Ok(share) => {
                self.flawed(bad_input!("line {line}: the occupancy {share} is impossible; give one from 0 to 1"))
            }
            Err(flaw) => self.flawed(flaw),
        }
    }

    pub fn flawed(self, flaw: Error) -> Self {
        Self { flaw: self.flaw.or(Some(flaw)), ..self }
    }

    pub fn is_placed(&self) -> bool {
        self.flaw.is_none() && self.occupancy > 0.0
    }
}

/// Reads `5.463`, `5.463(2)`, `1/3`, Fortran's `1.5D+00` and Mathematica's `1.5*^-6`.
pub fn number(word: &str, line: usize) -> Result<f64> {
    let word = word.trim();
    let plain = |text: &str| text.parse::<f64>().or_else(|_| text.replace(['D', 'd'], "e").replace("*^", "e").parse());
    let digits = match word.split_once('(') {
        Some((digits, uncertainty)) if uncertainty.ends_with(')') => digits,
        _ => word,
    };
    let value = match digits.split_once('/') {
        Some((above, below)) => plain(above).and_then(|above| Ok(above / plain(below)?)),
        None => plain(digits),
    };
    let value = value.ok().filter(|value| value.abs() < LONGEST);
    value.ok_or_else(|| bad_input!("line {line}: \"{}\" is not a number; write one such as 5.463", shown(word)))
}

/// The first `N` of `words`.
pub fn numbers<const N: usize>(words: &[&str], line: usize) -> Result<[f64; N]> {
    if words.len() < N {
        refuse!("line {line}: the row is truncated; give {N} numbers, separated by spaces");
    }
    let mut numbers = [0.0; N];
    for (value, word) in numbers.iter_mut().zip(words) {
        *value = number(word, line)?;
    }
    Ok(numbers)
}

pub fn vector(words: &[&str], line: usize) -> Result<Vector> {
    numbers::<3>(words, line).map(Vector::from)
}

/// The words of a line up to any of the `comments` marks. No row of any format has use for more than these.
pub fn words<'a>(line: &'a str, comments: &[char]) -> Vec<&'a str> {
    line.split(comments).next().unwrap_or("").split_whitespace().take(1000).collect()
}

/// The periods a, b and c, with a along x and b in the xy plane. The angles are in degrees.
pub fn periods_of([a, b, c]: [f64; 3], angles: [f64; 3], line: usize) -> Result<Vec<Vector>> {
    let [cos_alpha, cos_beta, cos_gamma] = angles.map(|degrees| libm::sin((90.0 - degrees).to_radians()));
    let sin_gamma = (1.0 - cos_gamma * cos_gamma).sqrt();
    let along_y = (cos_alpha - cos_beta * cos_gamma) / sin_gamma;
    let periods = vec![
        a * Vector::x(),
        b * Vector::new(cos_gamma, sin_gamma, 0.0),
        c * Vector::new(cos_beta, along_y, (1.0 - cos_beta * cos_beta - along_y * along_y).sqrt()),
    ];
    if a.min(b).min(c) <= 0.0 || angles.iter().any(|angle| !(0.0..180.0).contains(angle)) {
        return Err(impossible_cell(line));
    }
    checked_periods(periods, line)
}

/// Refuses periods that span no room for an atom.
pub fn checked_periods(periods: Vec<Vector>, line: usize) -> Result<Vec<Vector>> {
    let cell = Cell::new(periods, Vec::new());
    let has_room = cell.measure > 0.0 && cell.thickness().all(|thickness| (CLOSEST..LONGEST).contains(&thickness));
    if has_room { Ok(cell.periods) } else { Err(impossible_cell(line)) }
}

fn impossible_cell(line: usize) -> Error {
    bad_input!("line {line}: the cell is flat or impossible; check its lengths (in Å) and angles")
}

pub fn refuse_too_many(places: usize) -> Result<()> {
    if places > MOST_SPINS {
        refuse!("more than the limit of {MOST_SPINS} atoms can carry a spin; use a smaller cell or fewer isotopes");
    }
    Ok(())
}

/// The start of a user's word, for a message.
pub fn shown(word: &str) -> String {
    word.chars().take(40).filter(|character| !character.is_control()).collect()
}
