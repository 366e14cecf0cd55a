//! The curves of a table: each column against the first. A column `NAME_error` holds the errors of `NAME`.

use std::path::{Path, PathBuf};

use tracing::warn;

use super::inputs::Inputs;
use super::labels::Identity;
use crate::config::section::suggest;
use crate::config::units::{Dimension, unit_size};
use crate::error::{Result, refuse};
use crate::input::table::columns::Column;

/// What people call a column of errors.
const ERROR_WORDS: [&str; 8] = ["error", "errors", "err", "stderr", "std", "sd", "sem", "uncertainty"];
const TIME_WORDS: [&str; 4] = ["t", "time", "tau", "delay"];

pub struct Trace {
    pub name: String,
    /// x, y and the error of y, which is 0 where the table has none.
    pub points: Vec<[f64; 3]>,
}

pub struct Sheet {
    pub path: PathBuf,
    pub x_name: String,
    /// Whether x has been turned into seconds.
    pub has_units: bool,
    pub traces: Vec<Trace>,
}

/// The words of a name in lower case, without those in brackets, such as a unit.
fn words(name: &str) -> Vec<String> {
    let outside = name.split(['(', ')', '[', ']']).step_by(2);
    let words = outside.flat_map(|part| part.split([' ', '_', '-', '.'])).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// For each column, the one that holds its errors.
///
/// In a table of `is_measured` data, a column named just `error` belongs to the one before it.
fn error_columns(columns: &[&Column], is_measured: bool) -> Vec<Option<usize>> {
    let names: Vec<_> = columns.iter().map(|column| words(&column.name)).collect();
    let is_error = |word: &String| ERROR_WORDS.contains(&word.as_str());
    let exact = |own: usize| columns.iter().position(|other| other.name == format!("{}_error", columns[own].name));
    let taken: Vec<_> = (0..columns.len()).filter_map(exact).collect();
    let belongs_to = |own: usize, other: usize| match names[other].as_slice() {
        [alone] => is_measured && other == own + 1 && (is_error(alone) || alone == "sigma"),
        [first, .., last] => {
            (is_error(last) && names[other][..names[other].len() - 1] == names[own])
                || (is_error(first) && names[other][1..] == names[own])
        }
        [] => false,
    };
    let loose = |own: usize| (0..columns.len()).find(|other| !taken.contains(other) && belongs_to(own, *other));
    (0..columns.len()).map(|own| exact(own).or_else(|| loose(own))).collect()
}

impl Sheet {
    /// The `wanted` columns of all tables, or every column if none is named.
    pub fn all(inputs: &Inputs, wanted: &[String], is_measured: bool) -> Result<Vec<Self>> {
        let sheets = inputs.tables.iter().map(|(path, columns)| Self::new(path, columns, wanted, is_measured));
        let sheets = sheets.collect::<Result<Vec<_>>>()?;
        if let Some(name) = wanted.iter().find(|&name| !sheets.iter().flat_map(Self::names).any(|own| own == name)) {
            refuse!("no table has a column {name}; check the name");
        }
        Ok(sheets)
    }

    fn new(path: &Path, all: &[Column], wanted: &[String], is_measured: bool) -> Result<Self> {
        // Measured data may have a running number, or the signal, before their times.
        let is_time =
            |column: &Column| words(&column.name).first().is_some_and(|word| TIME_WORDS.contains(&word.as_str()));
        let mut columns: Vec<_> = all.iter().collect();
        let x = columns.remove(all.iter().position(is_time).filter(|_| is_measured).unwrap_or(0));
        let errors = error_columns(&columns, is_measured);
        let is_taken = |index: &usize| match wanted {
            [] => !errors.contains(&Some(*index)),
            _ => wanted.contains(&columns[*index].name),
        };
        let trace = |index: usize| {
            let error = |row: usize| errors[index].map_or(0.0, |errors| columns[errors].values[row].abs().max(0.0));
            let points = (0..x.values.len()).map(|row| [x.values[row], columns[index].values[row], error(row)]);
            let points = points.filter(|[x, y, _]| x.is_finite() && y.is_finite()).collect();
            Trace { name: columns[index].name.clone(), points }
        };
        let traces: Vec<_> = (0..columns.len()).filter(is_taken).map(trace).collect();
        if let ([name, ..], []) = (wanted, traces.as_slice()) {
            let known: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
            refuse!("{} has no column {name}; {}", path.display(), suggest(name, &known));
        }
        Ok(Self { path: path.into(), x_name: x.name.clone(), has_units: false, traces })
    }

    /// The size of the unit at the end of x's name, as in `t_us` or `time (ms)`.
    pub fn time_unit(&self) -> Option<f64> {
        let unit = self.x_name.split(|letter: char| !letter.is_alphabetic()).rfind(|word| !word.is_empty())?;
        let unit = unit.to_lowercase().replace("seconds", "s").replace("sec", "s");
        unit_size(&unit.replace("milli", "m").replace("micro", "u").replace("nano", "n"), Dimension::Time, None).ok()
    }

    pub fn convert_to_seconds(&mut self) -> Result<()> {
        let Some(size) = self.time_unit() else {
            refuse!("the other curves have units, so the column {} needs one; name it like t_s or t_us", self.x_name);
        };
        self.traces.iter_mut().flat_map(|trace| &mut trace.points).for_each(|point| point[0] *= size);
        self.has_units = true;
        Ok(())
    }

    /// Divides each curve by its value at 0. Off-diagonal columns that `export` wrote take that of the diagonal.
    pub fn normalise(&mut self) -> Result<()> {
        let at_zero = |trace: &Trace| trace.points.iter().find(|point| point[0] == 0.0).map(|point| point[1]);
        let diagonal = self.traces.iter().filter(|trace| trace.name == "g_xx").find_map(at_zero);
        let mut unchanged = Vec::new();
        for trace in &mut self.traces {
            match diagonal.filter(|_| trace.name.starts_with("g_")).or(at_zero(trace)) {
                Some(0.0) => refuse!(
                    "{}: {} is zero at t = 0, and cannot be normalised; choose others with --column",
                    self.path.display(),
                    trace.name
                ),
                Some(size) => {
                    trace.points.iter_mut().for_each(|one| *one = [one[0], one[1] / size, one[2] / size.abs()])
                }
                None => unchanged.push(trace.name.as_str()),
            }
        }
        if !unchanged.is_empty() {
            let (path, names) = (self.path.display(), unchanged.join(", "));
            warn!("{path} has no value of {names} at t = 0, and is taken to be normalised already");
        }
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.traces.iter().map(|trace| trace.name.as_str())
    }

    pub fn identities(&self) -> impl Iterator<Item = Identity> {
        let table = self.path.file_name().unwrap_or_default().display().to_string();
        self.names().map(move |name| Identity {
            path: self.path.clone(),
            settings: vec![("table".into(), table.clone().into()), ("column".into(), name.into())],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_find_their_column_however_they_are_spelt() {
        let of = |names: &str, is_measured| {
            let columns: Vec<_> = names.split(',').map(|name| Column { name: name.into(), values: vec![] }).collect();
            error_columns(&Vec::from_iter(&columns), is_measured)
        };
        for names in ["SIGNAL,SIGNAL_ERROR", "Signal,signal error", "echo (a.u.),Echo_err (a.u.)", "M,err_M", "y,y.sd"]
        {
            assert_eq!(of(names, false), [Some(1), None], "{names}");
        }
        assert_eq!(of("M,m,m_error", false), [None, Some(2), None]);
        assert_eq!([of("miss,error", false), of("signal,Error", true)], [[None, None], [Some(1), None]]);
    }
}
