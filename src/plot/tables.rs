//! The curves of tables.

use super::figure::{DASHES, Datum, Figure, Look, Series, line_in_family, nth_line};
use super::shape::Line;
use super::text::Text;
use crate::analysis::sheet::{Sheet, Trace};

/// A column with more rows is drawn as a line.
const MOST_MARKERS: usize = 30;

/// The files' own names, or their paths where those are alike; nothing for a single one.
pub fn labels(sheets: &[Sheet]) -> Vec<String> {
    let label = |Sheet { path, .. }: &Sheet| match sheets
        .iter()
        .filter(|other| other.path.file_stem() == path.file_stem())
        .count()
    {
        _ if sheets.len() == 1 => String::new(),
        1 => path.file_stem().unwrap_or_default().display().to_string(),
        _ => path.display().to_string(),
    };
    sheets.iter().map(label).collect()
}

/// The column of which `NAME_projected` is the projection, if the table has it.
fn namesake<'a>(sheet: &Sheet, name: &'a str) -> Option<&'a str> {
    name.strip_suffix("_projected").filter(|base| sheet.names().any(|own| own == *base))
}

/// The names of the columns that get a colour of their own.
fn own_names(sheet: &Sheet) -> impl Iterator<Item = &str> {
    sheet.names().filter(|name| namesake(sheet, name).is_none())
}

/// The name that all columns share, if they do.
fn common_name(sheets: &[Sheet]) -> Option<&str> {
    let first = own_names(sheets.first()?).next()?;
    sheets.iter().flat_map(own_names).all(|name| name == first).then_some(first)
}

/// An empty figure, labelled for these tables.
pub fn figure(sheets: &[Sheet]) -> Figure {
    let x =
        sheets.first().map(|first| if first.has_units { Text::marked("time *t*") } else { Text::plain(&first.x_name) });
    Figure::new(x.unwrap_or_default(), Text::plain(common_name(sheets).unwrap_or("")))
}

/// Adds the tables, each with its label, after the `drawn` curves that the figure has.
pub fn add(figure: &mut Figure, sheets: &[Sheet], labels: &[String], drawn: usize) {
    let most = sheets.iter().map(|sheet| own_names(sheet).count()).max().unwrap_or(0);
    let mut count = drawn;
    for (index, (sheet, label)) in sheets.iter().zip(labels).enumerate() {
        let is_named_elsewhere = common_name(sheets).is_some() && (drawn == 0 || !label.is_empty());
        for Trace { name, points } in &sheet.traces {
            let base = namesake(sheet, name);
            let part = own_names(sheet).position(|own| own == base.unwrap_or(name)).unwrap_or(0);
            let line =
                if drawn == 0 { line_in_family([index, part], [sheets.len(), most]) } else { nth_line(count + part) };
            let is_level = points.len() > 1 && points.iter().all(|point| point[1..] == [points[0][1], 0.0]);
            let is_projected = name.ends_with("_projected");
            let has_projection = sheet.names().any(|other| namesake(sheet, other) == Some(name));
            let shown = match (base, is_named_elsewhere) {
                (Some(_), true) => "projected".into(),
                (Some(base), false) => format!("{base}, projected"),
                (None, true) => if has_projection { "measured" } else { "" }.into(),
                (None, false) => name.clone(),
            };
            figure.series.push(Series {
                label: Text::plain(&shown).join(", ", Text::plain(label)),
                data: points.iter().map(|&[x, y, error]| Datum::new(x, y, error)).collect(),
                line: if is_projected { Line { dashes: DASHES[1], ..line } } else { line },
                look: match points.len() {
                    rows if is_level || rows > MOST_MARKERS => Look::Curve,
                    _ if is_projected => Look::OpenPoints,
                    _ if drawn > 0 || sheet.has_units => Look::Points,
                    _ => Look::JoinedPoints,
                },
            });
        }
        count += own_names(sheet).count();
    }
}
