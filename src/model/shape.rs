//! The table that shapes a drive: a factor, an amplitude and a phase, or the parts along x and y.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use crate::config::control::Drive;
use crate::config::units::{Dimension, unit_size};
use crate::error::{Result, refuse};
use crate::input::table::{Numbers, read_numbers};

const MOST_TABLE_ROWS: usize = 100_000;
/// Rows are added until the phase turns by no more than this between two: the chord then misses the arc by 4e-5.
const FINEST_TURN: f64 = PI / 180.0;
/// No added row is closer to the next than the table's length over this, since the closest two set the substep.
const MOST_PIECES: f64 = 5000.0;

const TIME: &[&str] = &["t", "time"];
const PHASE: &[&str] = &["phase", "phi", "φ"];
const ALONG: &[&str] = &["x", "re", "real", "i"];
const ACROSS: &[&str] = &["y", "im", "imag", "imaginary", "q"];

/// A time, the factor along the drive's axis, and that along e_z × axis.
pub type Row = [f64; 3];

/// `time_unit` is `None` in a config without units, where those in the table's header mean nothing.
pub fn read(file: &Path, time_unit: Option<f64>, drive: &Drive) -> Result<Vec<Row>> {
    let numbers = read_numbers(file, MOST_TABLE_ROWS, 16)?;
    table(&numbers, time_unit, drive).map_err(|error| error.within(file.display()))
}

fn table(numbers: &Numbers, time_unit: Option<f64>, drive: &Drive) -> Result<Vec<Row>> {
    let headings: Vec<_> = numbers.headings.iter().map(|heading| Heading(heading)).collect();
    if !(2..=3).contains(&headings.len()) {
        refuse!(
            "the table has {} columns; a drive's has the time and a factor, or the time, an amplitude and a phase",
            headings.len()
        );
    }
    if let Some(column) = headings.iter().position(|heading| heading.starts_with(TIME)).filter(|column| *column > 0) {
        refuse!("the times are in the {} column; put them first", ["second", "third"][column - 1]);
    }
    if let Some(time_unit) = time_unit {
        check_units(&headings, time_unit, drive)?;
    }
    let mut table: Vec<Row> = Vec::new();
    for (index, row) in numbers.rows.iter().enumerate() {
        let time = row[0] * time_unit.unwrap_or(1.0);
        if table.last().is_some_and(|last| last[0] >= time) {
            refuse!("{}: the time {} does not rise; sort the table by time", numbers.place(index, 0), row[0]);
        }
        let value = |column: usize| row.get(column).map_or(0.0, |value| value * headings[column].scale());
        table.push([time, value(1), value(2)]);
    }
    if table.len() < 2 {
        refuse!("the table has fewer than two rows; a drive's needs a first and a last time");
    }
    // A slip in the unit of the times is a factor of a thousand.
    let (first, last, Drive { start, end, .. }) = (table[0][0], table[table.len() - 1][0], drive);
    if last.min(*end) - first.max(*start) < 0.002 * (end - start) {
        refuse!(
            "the table runs from t = {first:e} to {last:e}, which hardly overlaps the drive's {start:e} to {end:e}; \
             check its time_unit, or set its start and end"
        );
    }
    match headings[1..] {
        [_, _] if drive.axis[2] != 0.0 => {
            refuse!("a table with a phase needs a drive's axis in the xy plane; give one")
        }
        [second, third] => in_quadrature(table, [second, third]),
        [only] if only.has(PHASE) => refuse!("the table has a phase and no amplitude; add a column for it"),
        _ => Ok(table),
    }
}

fn check_units(headings: &[Heading], time_unit: f64, drive: &Drive) -> Result<()> {
    let differs = |a: f64, b: f64| (a / b - 1.0).abs() > 1e-6;
    if let Some((name, _)) = headings[0].unit(Dimension::Time).filter(|(_, size)| differs(*size, time_unit)) {
        refuse!("the header gives the times in {name}, and the drive's time_unit is another; make them agree");
    }
    let mut units = headings[1..].iter().filter_map(|heading| heading.unit(Dimension::Frequency));
    if let Some((name, _)) = units.find(|(_, size)| differs(*size, drive.amplitude.abs())) {
        refuse!(
            "the header gives a column in {name}, but it is a factor on the drive's amplitude; \
             set amplitude = \"1 {name}\", or remove the unit from the header"
        );
    }
    Ok(())
}

/// From the two columns after the time, whose headings tell what they are.
fn in_quadrature(mut table: Vec<Row>, [mut second, mut third]: [Heading; 2]) -> Result<Vec<Row>> {
    if second.has(PHASE) || (second.has(ACROSS) && third.has(ALONG)) {
        (second, third) = (third, second);
        table.iter_mut().for_each(|row| row.swap(1, 2));
    }
    match third.unit(Dimension::Angle) {
        Some((_, size)) if third.has(PHASE) && !second.has(PHASE) => {
            table.iter_mut().for_each(|row| row[2] *= size);
            Ok(from_polar(&table))
        }
        _ if second.has(ALONG) && third.has(ACROSS) && !third.has(PHASE) => Ok(table),
        _ => refuse!(
            "a table of 3 columns needs a header that tells what they are; \
             write time,amplitude,phase_deg or time,amplitude,phase_rad or time,x,y"
        ),
    }
}

/// From rows of time, amplitude and phase, between which both are linear.
fn from_polar(rows: &[Row]) -> Vec<Row> {
    let cartesian = |[time, amplitude, phase]: Row| [time, amplitude * libm::cos(phase), amplitude * libm::sin(phase)];
    let phases = || rows.iter().map(|row| row[2]);
    let is_wrapped = phases().fold(f64::MIN, f64::max) - phases().fold(f64::MAX, f64::min) < TAU + 1e-3;
    let shortest = (rows[rows.len() - 1][0] - rows[0][0]) / MOST_PIECES;
    let mut table = vec![cartesian(rows[0])];
    for pair in rows.windows(2) {
        let (from, to) = (pair[0], pair[1]);
        let mut change = [0, 1, 2].map(|column| to[column] - from[column]);
        if is_wrapped {
            change[2] -= TAU * (change[2] / TAU).round();
        }
        // Half a turn is a change of sign, and at zero amplitude the phase means nothing.
        let is_straight = (change[2].abs() - PI).abs() < FINEST_TURN || from[1] == 0.0 || to[1] == 0.0;
        let pieces =
            if is_straight { 1.0 } else { (change[2].abs() / FINEST_TURN).ceil().min((change[0] / shortest).floor()) };
        let between = |piece: usize| [0, 1, 2].map(|column| from[column] + change[column] * piece as f64 / pieces);
        table.extend((1..pieces as usize).map(between).chain([to]).map(cartesian));
    }
    table
}

/// What stands above a column, such as `time (ns)` or `PHASE_DEG`.
#[derive(Clone, Copy)]
struct Heading<'a>(&'a str);

impl Heading<'_> {
    fn words(&self) -> impl Iterator<Item = &str> {
        self.0.split(|letter: char| !letter.is_alphabetic() && letter != '°').filter(|word| !word.is_empty())
    }

    fn starts_with(&self, names: &[&str]) -> bool {
        self.words().next().is_some_and(|word| names.contains(&&*word.to_lowercase()))
    }

    fn has(&self, names: &[&str]) -> bool {
        self.words().any(|word| names.contains(&&*word.to_lowercase()))
    }

    fn scale(&self) -> f64 {
        if self.0.contains('%') || self.has(&["percent"]) { 0.01 } else { 1.0 }
    }

    /// The last unit of this dimension that it names, and the size of that.
    fn unit(&self, dimension: Dimension) -> Option<(String, f64)> {
        let unit = |word: &str| {
            let word = word.to_lowercase();
            let name = match word.trim_end_matches("onds").trim_end_matches("ond") {
                "ps" | "psec" | "picosec" => return (dimension == Dimension::Time).then(|| ("ps".into(), 1e-12)),
                "nsec" | "nanosec" => "ns",
                "usec" | "µsec" | "μsec" | "microsec" | "mus" => "us",
                "msec" | "millisec" => "ms",
                "sec" => "s",
                "degree" => "deg",
                "radian" | "radians" => "rad",
                other => ["Hz", "kHz", "MHz", "GHz"]
                    .into_iter()
                    .find(|name| name.eq_ignore_ascii_case(other))
                    .unwrap_or(other),
            };
            Some((name.to_string(), unit_size(name, dimension, None).ok()?))
        };
        self.words().filter_map(unit).last()
    }
}
