//! A coupling matrix from a CSV file.

use std::path::Path;

use super::cell::MOST_SPINS;
use crate::error::{Result, refuse};
use crate::input::table::{Numbers, read_numbers};

/// Mirror entries may differ by this share, as after rounding to single precision.
const ASYMMETRY: f64 = 1e-6;

/// The symmetric matrix J_ij, with each entry multiplied by `unit`.
pub fn read(path: &Path, unit: f64) -> Result<Vec<Vec<f64>>> {
    let table = read_numbers(path, MOST_SPINS + 1, MOST_SPINS)?;
    matrix(table, unit).map_err(|error| error.within(path.display()))
}

fn matrix(mut table: Numbers, unit: f64) -> Result<Vec<Vec<f64>>> {
    let count = table.rows[0].len();
    let counts_from = |first: usize| table.rows[0].iter().zip(first..).all(|(entry, n)| *entry == n as f64);
    if table.rows.len() == count + 1 && (counts_from(0) || counts_from(1)) {
        table.remove_first_row();
    }
    let rows = table.rows.len();
    if rows != count {
        refuse!(
            "the matrix is not square: it has {rows} rows and {count} columns of numbers, ending at {}; \
             give one row and one column for each spin",
            table.place(rows - 1, count - 1)
        );
    }
    for i in 0..count {
        if table.rows[i][i] != 0.0 {
            refuse!("{}: a spin does not couple to itself; write 0 on the diagonal", table.place(i, i));
        }
        for j in i + 1..count {
            let (upper, lower) = (table.rows[i][j], table.rows[j][i]);
            if (upper - lower).abs() > ASYMMETRY * upper.abs() {
                let (here, there) = (table.place(i, j), table.place(j, i));
                refuse!(
                    "the matrix is not symmetric: {here} holds {upper}, but {there} holds {lower}; make them equal"
                );
            }
            table.rows[i][j] = (upper + lower) / 2.0 * unit;
            table.rows[j][i] = table.rows[i][j];
        }
    }
    Ok(table.rows)
}
