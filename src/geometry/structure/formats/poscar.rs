//! VASP's POSCAR and CONTCAR files.

use crate::error::{Result, bad_input, refuse};
use crate::geometry::cell::Vector;
use crate::geometry::structure::contents::{Atom, Contents, UNKNOWN, checked_periods, number, vector, words};
use crate::geometry::structure::names::of_symbol;
use crate::tensor::Tensor;

const COMMENTS: [char; 2] = ['!', '#'];

type Row<'a> = (Vec<&'a str>, usize);

/// The title, and the rows that follow it.
fn split(text: &str) -> (&str, impl Iterator<Item = Row<'_>>) {
    let mut lines = text.lines().zip(1..).skip_while(|(text, _)| text.trim().is_empty()).peekable();
    // The first line is the title even if it is empty, unless words follow the empty lines.
    let title = lines.next_if(|(text, line)| *line == 1 || leading_numbers(&words(text, &COMMENTS)) == 0);
    let rows = lines.map(|(text, line)| (words(text, &COMMENTS), line)).filter(|(words, _)| !words.is_empty());
    (title.map_or("", |(text, _)| text), rows)
}

fn leading_numbers(words: &[&str]) -> usize {
    words.iter().take_while(|word| number(word, 0).is_ok()).count()
}

/// Whether a scale and three vectors follow the title.
pub fn is_poscar(text: &str) -> bool {
    let counts: Vec<_> = split(text).1.take(4).map(|(words, _)| leading_numbers(&words)).collect();
    matches!(counts[..], [1 | 3, 3, 3, 3])
}

pub fn parse(text: &str) -> Result<Contents> {
    let (title, mut rows) = split(text);
    let mut next = || {
        rows.next().ok_or_else(|| bad_input!("line {}: the POSCAR file is truncated; restore it", text.lines().count()))
    };
    let (scale, scale_line) = next()?;
    let mut periods = Vec::new();
    for _ in 0..3 {
        periods.push(next().and_then(|(words, line)| vector(&words, line))?);
    }
    let scale = match (leading_numbers(&scale), number(scale[0], scale_line)?) {
        (3, _) => vector(&scale, scale_line)?,
        // A negative scale is the volume.
        (_, volume @ ..0.0) => Vector::repeat(libm::cbrt(-volume / Tensor::from_columns(&periods).determinant().abs())),
        (_, factor) => Vector::repeat(factor),
    };
    let periods = checked_periods(periods.iter().map(|period| period.component_mul(&scale)).collect(), scale_line)?;

    let (species, line) = next()?;
    let is_named = leading_numbers(&species) == 0;
    let (species, (counts, line)) = if is_named { (species, next()?) } else { (words(title, &[]), (species, line)) };
    let counts: Vec<usize> = counts.iter().map_while(|word| word.parse().ok()).collect();
    // Before VASP 5 the elements stood in the title, if anywhere.
    let are_elements = || species.iter().all(|name| of_symbol(name, line).element != UNKNOWN && name.len() <= 2);
    if counts.len() != species.len() || !(is_named || are_elements()) {
        refuse!("line {line}: give a number of atoms for each element, and name the elements on the line before");
    }
    let starts_with = |row: &Row, letters: &[char]| row.0[0].to_lowercase().starts_with(letters);
    let mut mode = next()?;
    if starts_with(&mode, &['s']) {
        mode = next()?;
    }
    let basis = match mode {
        _ if starts_with(&mode, &['c', 'k']) => Tensor::from_diagonal(&scale),
        _ if starts_with(&mode, &['d', 'f']) => Tensor::from_columns(&periods),
        (_, line) => refuse!("line {line}: write Direct or Cartesian before the positions"),
    };
    let mut contents = Contents { periods, ..Contents::default() };
    for (name, count) in species.iter().zip(counts) {
        for _ in 0..count {
            let (words, line) = next()?;
            let atom = of_symbol(name, line);
            let label = if atom.element == UNKNOWN { atom.label.clone() } else { String::new() };
            contents.add(Atom { label, ..atom }.at(vector(&words, line).map(|position| basis * position)))?;
        }
    }
    // The velocities of a CONTCAR come after an empty line or a word.
    let last = contents.atoms.last().map_or(0, |atom| atom.line);
    let is_more = |(words, line): &Row| {
        (*line == last + 1 && leading_numbers(words) >= 3) || words.iter().any(|word| word.starts_with("configuration"))
    };
    if let Some((_, line)) = rows.find(is_more) {
        refuse!(
            "line {line}: more follows the {} atoms announced; correct their number, or keep one frame",
            contents.atoms.len()
        );
    }
    Ok(contents)
}
