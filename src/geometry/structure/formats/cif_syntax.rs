//! The syntax of CIF: data blocks, tags, values and loops.
//!
//! The pure-Rust CIF crates are unmaintained, read only mmCIF, or are a corner of a large application.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::vec::IntoIter;

use super::cif_words::{Word, words};
use crate::error::{Result, refuse};
use crate::geometry::structure::contents::{number, shown};

impl Word<'_> {
    /// Whether this is `?` (unknown) or `.` (does not apply).
    pub fn is_blank(&self) -> bool {
        matches!(self.text, "?" | "." | "")
    }

    pub fn number(&self) -> Result<f64> {
        number(self.text, self.line)
    }

    fn starts_with(&self, prefix: &str) -> bool {
        !self.is_quoted && self.text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    }

    fn is_value(&self) -> bool {
        !["_", "loop_", "data_", "save_", "global_"].iter().any(|prefix| self.starts_with(prefix))
    }

    /// Tags are free in case, and newer dictionaries write `_cell.length_a` for `_cell_length_a`.
    fn as_tag(&self) -> String {
        self.text.to_lowercase().replace('.', "_")
    }
}

/// The values of each tag: one, or a loop's column.
#[derive(Debug, Default)]
pub struct Block<'a> {
    pub line: usize,
    columns: BTreeMap<String, Vec<Word<'a>>>,
}

impl<'a> Block<'a> {
    /// The values of the first of these tags that has any.
    pub fn column(&self, tags: &[&str]) -> Option<&[Word<'a>]> {
        tags.iter().filter_map(|tag| self.columns.get(*tag)).find(|column| !column.is_empty()).map(Vec::as_slice)
    }

    /// The value of a tag, unless it is blank, and its line. Without quotes it may have been several words.
    pub fn text(&self, tag: &str) -> Option<(String, usize)> {
        let words = self.column(&[tag]).filter(|words| !words[0].is_blank())?;
        let on_its_line = words.iter().take_while(|word| word.line == words[0].line).map(|word| word.text);
        Some((on_its_line.collect::<Vec<_>>().join(" "), words[0].line))
    }

    pub fn tags(&self) -> impl Iterator<Item = &str> {
        self.columns.keys().map(String::as_str)
    }

    fn insert(&mut self, tag: Word, values: Vec<Word<'a>>) -> Result<()> {
        let name = tag.as_tag();
        // Files pasted together repeat tags; that matters only for those that place the atoms.
        let matters = name.starts_with("_cell_length") || name.starts_with("_cell_angle") || is_coordinate(&name);
        if self.columns.insert(name, values).is_some() && matters {
            refuse!("line {}: {} is there twice; remove one", tag.line, shown(tag.text));
        }
        Ok(())
    }
}

fn is_coordinate(tag: &str) -> bool {
    tag.starts_with("_atom_site_fract") || tag.starts_with("_atom_site_cartn")
}

type Words<'a> = Peekable<IntoIter<Word<'a>>>;

pub fn blocks(text: &str) -> Result<Vec<Block<'_>>> {
    let mut words = words(text)?.into_iter().peekable();
    let mut blocks = Vec::new();
    let mut block = Block { line: 1, ..Block::default() };
    while let Some(word) = words.next() {
        if word.starts_with("data_") {
            blocks.push(std::mem::replace(&mut block, Block { line: word.line, ..Block::default() }));
        } else if word.starts_with("loop_") {
            read_loop(word.line, &mut words, &mut block)?;
        } else if word.starts_with("_") {
            let Some(value) = words.next_if(Word::is_value) else {
                refuse!("line {}: {} has no value; give one, or ? if it is unknown", word.line, shown(word.text));
            };
            // Editors forget the quotes around a name with spaces.
            let mut values = vec![value];
            values.extend(std::iter::from_fn(|| words.next_if(|next| next.is_value() && next.line == value.line)));
            block.insert(word, values)?;
        } else if word.is_value() && !block.columns.is_empty() {
            refuse!("line {}: \"{}\" belongs to no tag; remove it, or put # before it", word.line, shown(word.text));
        }
    }
    blocks.push(block);
    Ok(blocks)
}

fn read_loop<'a>(line: usize, words: &mut Words<'a>, block: &mut Block<'a>) -> Result<()> {
    let tags: Vec<_> = std::iter::from_fn(|| words.next_if(|word| word.starts_with("_"))).collect();
    let values: Vec<_> = std::iter::from_fn(|| words.next_if(Word::is_value)).collect();
    if tags.is_empty() {
        refuse!("line {line}: the loop is truncated, it has no tags; restore the file");
    }
    let places_atoms = tags.iter().any(|tag| is_coordinate(&tag.as_tag()));
    if values.len() % tags.len() != 0 || (values.is_empty() && (places_atoms || words.peek().is_none())) {
        // Rows usually are lines, so the first line of another length is the culprit.
        let short = values.chunk_by(|a, b| a.line == b.line).find(|row| row.len() % tags.len() != 0);
        refuse!(
            "line {}: the loop that starts on line {line} is truncated: its {} values do not fill rows of {}; \
             complete the row, or restore the file",
            short.map_or(tags[tags.len() - 1].line, |row| row[0].line),
            values.len(),
            tags.len()
        );
    }
    for (index, tag) in tags.iter().enumerate() {
        block.insert(*tag, values.iter().skip(index).step_by(tags.len()).copied().collect())?;
    }
    Ok(())
}
