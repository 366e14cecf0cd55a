//! Plain and extended XYZ files.

use super::cif::element_of_symbol;
use super::{Atom, Contents, LONGEST, check_periods, shown};
use crate::config::isotopes::element_with_number;
use crate::error::{Result, bad_input, refuse};
use crate::geometry::cell::Vector;

pub fn parse(text: &str) -> Result<Contents> {
    let mut lines = text.lines().zip(1..).skip_while(|(line, _)| line.trim().is_empty());
    let (first, first_line) = lines.next().unwrap_or(("", 1));
    let Some(Ok(count @ 1..)) = first.split_whitespace().next().map(str::parse::<usize>) else {
        refuse!("line {first_line}: an XYZ file starts with its number of atoms; correct it");
    };
    let (mut comment, mut comment_line) = lines.next().unwrap_or(("", first_line));
    let mut lines = lines.filter(|(line, _)| !line.trim().is_empty() && !line.trim().starts_with('#')).peekable();
    // An empty line may have slipped in before the header.
    if let Some(header) = lines.next_if(|(line, _)| comment.trim().is_empty() && line.contains('=')) {
        (comment, comment_line) = header;
    }
    let periods = read_periods(comment, comment_line)?;
    let columns = read_columns(comment, comment_line)?;
    let atoms = lines.by_ref().take(count).map(|(text, line)| read_atom(text, line, columns));
    let atoms = atoms.collect::<Result<Vec<_>>>()?;
    if atoms.len() < count {
        refuse!(
            "line {}: the file is truncated after {} of the {count} atoms that line {first_line} announces; restore it",
            atoms.last().map_or(comment_line, |atom| atom.line),
            atoms.len()
        );
    }
    if let Some((_, line)) = lines.next() {
        refuse!("line {line}: more follows the {count} atoms that line {first_line} announces; keep one frame");
    }
    Ok(Contents { periods, atoms })
}

/// The words in the value of `key=value`, `key="a b"` or `key=[a, b]`.
fn value_of<'a>(comment: &'a str, key: &str) -> Option<Vec<&'a str>> {
    let lower = comment.to_ascii_lowercase();
    let starts_word = |index: &usize| comment[..*index].chars().next_back().is_none_or(char::is_whitespace);
    let mut starts = lower.match_indices(key).map(|(index, _)| index).filter(starts_word);
    let rest = starts.find_map(|index| comment[index + key.len()..].trim_start().strip_prefix('='))?.trim_start();
    let is_quote = |character| "\"'“”{}".contains(character);
    let value = match rest.strip_prefix(is_quote) {
        Some(inner) => inner.split(is_quote).next(),
        None if rest.starts_with("[[") => rest.split("]]").next(),
        None if rest.starts_with('[') => rest.split(']').next(),
        None => rest.split_whitespace().next(),
    };
    let words = value?.split(|character: char| character.is_whitespace() || ",[]".contains(character));
    Some(words.filter(|word| !word.is_empty()).collect())
}

fn number(word: &str, line: usize) -> Result<f64> {
    // Fortran writes 1.5D+00.
    let number = word.replace(['D', 'd'], "e").parse::<f64>().ok().filter(|number| number.abs() < LONGEST);
    number.ok_or_else(|| bad_input!("line {line}: \"{}\" is not a length; write one in Å, such as 1.25", shown(word)))
}

fn read_periods(comment: &str, line: usize) -> Result<Vec<Vector>> {
    let lattice = value_of(comment, "lattice");
    let flag = |word: &&str| match &*word.to_lowercase() {
        "t" | "true" | "1" => Some(true),
        "f" | "false" | "0" => Some(false),
        _ => None,
    };
    let flags = value_of(comment, "pbc").map(|words| words.iter().map(flag).collect::<Option<Vec<_>>>());
    let repeats = match flags.as_ref().map(Option::as_deref) {
        None => [lattice.is_some(); 3],
        Some(Some(&[all])) => [all; 3],
        Some(Some(&[a, b, c])) => [a, b, c],
        _ => refuse!("line {line}: pbc needs three flags; write pbc=\"T T F\", for instance"),
    };
    if repeats == [false; 3] {
        return Ok(Vec::new());
    }
    let Some(words) = lattice.filter(|words| words.len() == 9) else {
        refuse!("line {line}: a periodic structure needs nine numbers; write Lattice=\"ax ay az bx by bz cx cy cz\"");
    };
    let numbers = words.iter().map(|word| number(word, line)).collect::<Result<Vec<_>>>()?;
    let periodic = numbers.chunks(3).zip(repeats).filter(|(_, repeats)| *repeats);
    let periods: Vec<_> = periodic.map(|(numbers, _)| Vector::from_column_slice(numbers)).collect();
    check_periods(&periods, line)?;
    Ok(periods)
}

/// The columns of the element and of x.
fn read_columns(comment: &str, line: usize) -> Result<[usize; 2]> {
    let Some(properties) = value_of(comment, "properties") else { return Ok([0, 1]) };
    let properties = properties.concat().to_lowercase();
    let fields: Vec<_> = properties.split(':').collect();
    let column_of = |name: &str| -> Option<usize> {
        let before = fields.chunks_exact(3).position(|field| field[0] == name)?;
        fields.chunks_exact(3).take(before).map(|field| field[2].parse::<u16>().ok().map(usize::from)).sum()
    };
    match (column_of("species").or_else(|| column_of("z")), column_of("pos")) {
        (Some(element), Some(position)) => Ok([element, position]),
        _ => refuse!("line {line}: Properties lacks species or pos; write Properties=species:S:1:pos:R:3"),
    }
}

fn read_atom(text: &str, line: usize, [element, position]: [usize; 2]) -> Result<Atom> {
    let words: Vec<_> = text.split_whitespace().collect();
    let (Some(symbol), Some([x, y, z])) = (words.get(element), words.get(position..position + 3)) else {
        refuse!("line {line}: the row is truncated; give an element and three coordinates, separated by spaces");
    };
    let symbol = symbol.trim_matches('"');
    let Some(element) = symbol.parse().map_or_else(|_| element_of_symbol(symbol), element_with_number) else {
        refuse!("line {line}: unknown element \"{}\"; write its symbol, such as Ca", shown(symbol));
    };
    let position = Vector::new(number(x, line)?, number(y, line)?, number(z, line)?);
    Ok(Atom { element, position, occupancy: 1.0, line })
}
