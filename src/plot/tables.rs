//! The columns of CSV tables, against the first of each. A column `NAME_error` holds the errors of `NAME`.

use std::path::{Path, PathBuf};

use super::figure::{Datum, Figure, Look, Series, line_in_family, nth_line};
use super::text::Text;
use crate::config::section::suggest;
use crate::config::units::{Dimension, unit_size};
use crate::error::{Result, refuse};
use crate::input::table::columns::{Column, read_columns};

/// A column with more rows is drawn as a line.
const MOST_MARKERS: usize = 30;

pub struct Sheet {
    x_name: String,
    columns: Vec<(String, Vec<Datum>)>,
}

impl Sheet {
    /// Reads the `wanted` columns that the table has, or all if none is named.
    pub fn read(path: &Path, wanted: &[String]) -> Result<Self> {
        let all = read_columns(path)?;
        let named = |name: &str| all[1..].iter().find(|column| column.name == name);
        let is_drawn = |column: &&Column| match wanted {
            [] => column.name.strip_suffix("_error").and_then(named).is_none(),
            _ => wanted.contains(&column.name),
        };
        let data = |column: &Column| {
            let errors = named(&format!("{}_error", column.name));
            let error = |row: usize| errors.map_or(0.0, |errors| errors.values[row].abs().max(0.0));
            let data =
                (0..column.values.len()).map(|row| Datum::new(all[0].values[row], column.values[row], error(row)));
            (column.name.clone(), data.filter(|datum| datum.x.is_finite() && datum.y.is_finite()).collect())
        };
        let columns: Vec<_> = all[1..].iter().filter(is_drawn).map(data).collect();
        if let ([name, ..], []) = (wanted, columns.as_slice()) {
            let known: Vec<_> = all[1..].iter().map(|column| column.name.as_str()).collect();
            refuse!("{} has no column {name}; {}", path.display(), suggest(name, &known));
        }
        Ok(Self { x_name: all[0].name.clone(), columns })
    }

    /// Turns x into seconds, by the unit at the end of its name: `t_us` or `time (ms)`.
    pub fn convert_to_seconds(&mut self) -> Result<()> {
        let unit = self.x_name.split(|letter: char| !letter.is_alphabetic()).rfind(|word| !word.is_empty());
        let Some(size) = unit.and_then(|unit| unit_size(unit, Dimension::Time, None).ok()) else {
            refuse!("the results have units, so the column {} needs one; name it like t_s or t_us", self.x_name);
        };
        self.columns.iter_mut().flat_map(|column| &mut column.1).for_each(|datum| datum.x *= size);
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.0.as_str())
    }
}

/// The files' own names, or their paths where those are alike; nothing for a single one.
pub fn labels(files: &[PathBuf]) -> Vec<String> {
    let label = |path: &PathBuf| match files.iter().filter(|other| other.file_stem() == path.file_stem()).count() {
        _ if files.len() == 1 => String::new(),
        1 => path.file_stem().unwrap_or_default().display().to_string(),
        _ => path.display().to_string(),
    };
    files.iter().map(label).collect()
}

/// The name that all columns share, if they do.
fn common_name(sheets: &[Sheet]) -> Option<&str> {
    let first = sheets.first()?.names().next()?;
    sheets.iter().flat_map(Sheet::names).all(|name| name == first).then_some(first)
}

/// An empty figure, labelled for these tables.
pub fn figure(sheets: &[Sheet]) -> Figure {
    Figure::new(Text::plain(&sheets[0].x_name), Text::plain(common_name(sheets).unwrap_or("")))
}

/// Adds the tables, each with its label, after the `drawn` curves that the figure has.
pub fn add(figure: &mut Figure, sheets: &[Sheet], labels: &[String], drawn: usize) {
    let most = sheets.iter().map(|sheet| sheet.columns.len()).max().unwrap_or(0);
    let mut count = drawn;
    for (index, (sheet, label)) in sheets.iter().zip(labels).enumerate() {
        for (part, (name, data)) in sheet.columns.iter().enumerate() {
            let is_named_elsewhere = common_name(sheets).is_some() && (drawn == 0 || !label.is_empty());
            let is_level = data.len() > 1 && data.iter().all(|datum| datum.y == data[0].y && datum.low == datum.high);
            figure.series.push(Series {
                label: Text::plain(if is_named_elsewhere { "" } else { name }).join(", ", Text::plain(label)),
                data: data.clone(),
                line: if drawn == 0 { line_in_family([index, part], [sheets.len(), most]) } else { nth_line(count) },
                look: match data.len() {
                    rows if is_level || rows > MOST_MARKERS => Look::Curve,
                    _ if drawn > 0 => Look::Points,
                    _ => Look::JoinedPoints,
                },
            });
            count += 1;
        }
    }
}
