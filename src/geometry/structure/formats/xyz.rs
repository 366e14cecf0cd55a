//! Plain and extended XYZ files.

use super::xyz_header::Header;
use crate::config::isotopes::element_with_number;
use crate::error::{Result, bad_input, refuse};
use crate::geometry::cell::Vector;
use crate::geometry::structure::contents::{Atom, Contents, UNKNOWN, checked_periods, number, vector, words};
use crate::geometry::structure::names::{named, of_label, of_symbol};

pub fn parse(text: &str) -> Result<Contents> {
    let is_empty = |(line, _): &(&str, usize)| line.trim().is_empty() || line.trim().starts_with('#');
    let mut lines = text.lines().zip(1..).skip_while(is_empty);
    let (first, first_line) = lines.next().unwrap_or(("", 1));
    let Some(Ok(count @ 1..)) = first.split_whitespace().next().map(str::parse::<usize>) else {
        refuse!("line {first_line}: an XYZ file starts with its number of atoms; correct it");
    };
    let (mut comment, mut last_line) = lines.next().unwrap_or(("", first_line));
    let mut lines = lines.filter(|line| !is_empty(line)).peekable();
    // An empty line may have slipped in before the header.
    if let Some(header) = lines.next_if(|(line, _)| comment.trim().is_empty() && line.contains('=')) {
        (comment, last_line) = header;
    }
    let header = Header::parse(comment, last_line)?;
    let mut contents =
        Contents { periods: header.periods.clone(), has_cartesian_directions: true, ..Contents::default() };
    let (mut rows, mut periods) = (0, Vec::new());
    for (text, line) in lines {
        let words = words(text, &[]);
        let first = words[0].to_lowercase();
        if ["tv", "vec1", "vec2", "vec3"].contains(&&*first) {
            // Gaussian and ASE give the periods as rows.
            periods.push(vector(&words[1..], line)?);
            if periods.len() > 3 {
                refuse!("line {line}: this is a fourth period; keep one frame");
            }
            contents.periods = checked_periods(periods.clone(), line)?;
            rows += usize::from(first == "tv" && rows < count);
        } else if rows < count {
            read_site(&words, line, rows, &header).into_iter().try_for_each(|atom| contents.add(atom))?;
            (rows, last_line) = (rows + 1, line);
        } else if let Atom { element, flaw: None, .. } = read_atom(&words, line, &header) {
            refuse!(
                "line {line}: more follows the {count} atoms that line {first_line} announces, here {element}; \
                 correct their number, or keep one frame"
            );
        }
    }
    if rows < count {
        refuse!(
            "line {last_line}: the file is truncated after {rows} of the {count} atoms that line {first_line} \
             announces; restore it"
        );
    }
    Ok(contents)
}

/// The atom of a row, or all that share its site.
fn read_site(words: &[&str], line: usize, index: usize, header: &Header) -> Vec<Atom> {
    let atom = read_atom(words, line, header);
    if header.mixtures.is_empty() {
        return vec![atom];
    }
    let kind = header.kind_column.map_or(index.to_string(), |column| words.get(column).unwrap_or(&"").to_string());
    let Some(mixture) = header.mixtures.get(&kind) else {
        return vec![
            atom.flawed(bad_input!("line {line}: the header's occupancy has no entry for this atom; add one")),
        ];
    };
    let member = |(symbol, share): (&String, &f64)| {
        of_symbol(symbol, line).at(position(words, line, header)).occupied(Ok(*share))
    };
    mixture.iter().map(member).collect()
}

fn position(words: &[&str], line: usize, header: &Header) -> Result<Vector> {
    vector(words.get(header.position_column..).unwrap_or_default(), line)
}

fn read_atom(words: &[&str], line: usize, header: &Header) -> Atom {
    let word = |column: usize| words.get(column).map_or("", |word| word.trim_matches('"'));
    let name = word(header.element_column);
    let atom = match name.parse().map(element_with_number) {
        Ok(element) => named(element.unwrap_or(name), element, line),
        // "Ho" and "Hg" are symbols, "HO" and "HG" may be labels.
        Err(_) => match of_symbol(name, line) {
            atom if atom.element != UNKNOWN && name.starts_with(atom.element) => atom,
            atom if atom.element != UNKNOWN && !name.contains(char::is_uppercase) => atom,
            _ => of_label(name, &[], line),
        },
    };
    let occupancy = header.occupancy_column.map_or(Ok(1.0), |column| number(word(column), line));
    atom.at(position(words, line, header)).occupied(occupancy)
}
