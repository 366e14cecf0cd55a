//! The table that shapes a drive.

use std::path::Path;

use crate::config::control::Drive;
use crate::error::{Result, refuse};
use crate::input::table::columns::{Column, read_columns};
use crate::input::table::read_numbers;

const MOST_TABLE_ROWS: usize = 100_000;

/// A time, the factor along the drive's axis, and that along e_z × axis.
pub type Row = [f64; 3];

pub fn read(file: &Path, time_unit: f64, drive: &Drive) -> Result<Vec<Row>> {
    let name = file.display();
    let numbers = read_numbers(file, MOST_TABLE_ROWS, 16)?;
    let is_time = |column: &Column| {
        let word = column.name.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or("");
        ["t", "time"].contains(&word.to_lowercase().as_str())
    };
    if matches!(read_columns(file).as_deref(), Ok([first, second]) if is_time(second) && !is_time(first)) {
        refuse!("{name} has its times in the second column; put them first, and the factors second");
    }
    let mut table: Vec<Row> = Vec::new();
    for (index, row) in numbers.rows.iter().enumerate() {
        let [time, factor] = row[..] else {
            refuse!("{name} has {} columns; a drive's table has two, the time and the factor", row.len());
        };
        if table.last().is_some_and(|last| last[0] >= time * time_unit) {
            refuse!("{name}: {}: the time {time} does not rise; sort the table by time", numbers.place(index, 0));
        }
        table.push([time * time_unit, factor, 0.0]);
    }
    if table.len() < 2 {
        refuse!("{name} has fewer than two rows; a drive's table needs a first and a last time");
    }
    // A slip in the unit of the times is a factor of a thousand.
    let (first, last, Drive { start, end, .. }) = (table[0][0], table[table.len() - 1][0], drive);
    if last.min(*end) - first.max(*start) < 0.002 * (end - start) {
        refuse!(
            "{name} runs from t = {first:e} to {last:e}, which hardly overlaps the drive's {start:e} to {end:e}; \
             check its time_unit, or set its start and end"
        );
    }
    Ok(table)
}
