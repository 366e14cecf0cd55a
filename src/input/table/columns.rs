//! Tables whose columns have names, and may have gaps or hold text.

use std::path::Path;

use super::{Cell, DecimalMarks, SEPARATORS, is_comment, split};
use crate::error::{Result, refuse};
use crate::input::text::read_text;

const MOST_BYTES: u64 = 128 << 20;
const MOST_COLUMNS: usize = 200;

/// A column of numbers, with NaN in its empty cells.
#[derive(Debug, Clone)]
pub struct Column {
    pub name: String,
    pub values: Vec<f64>,
}

/// The columns that hold numbers. Messages start with the file's name.
pub fn read_columns(path: &Path) -> Result<Vec<Column>> {
    parse(&read_text(path, MOST_BYTES)?).map_err(|error| error.within(path.display()))
}

fn cells(line: &str, separator: char) -> Vec<String> {
    let mut cells = Vec::new();
    split(line, separator, |cell| cells.extend((cells.len() <= MOST_COLUMNS).then(|| cell.to_string())));
    cells
}

fn parse(text: &str) -> Result<Vec<Column>> {
    let lines: Vec<_> =
        text.lines().zip(1..).filter(|(line, _)| line.contains(char::is_alphanumeric) && !is_comment(line)).collect();
    // The header is the line before the first that holds a number, and both have several cells.
    let header_for = |separator: char| {
        let is_number = |cell: &String| matches!(DecimalMarks::default().read(cell, 0, 0), Cell::Number(_));
        let is_row = |cells: Vec<String>| cells.len() > 1 && cells.iter().any(is_number);
        let header = lines.iter().position(|(line, _)| is_row(cells(line, separator)))?.checked_sub(1)?;
        (cells(lines[header].0, separator).len() > 1).then_some((separator, header))
    };
    let Some((separator, header)) = SEPARATORS.into_iter().find_map(header_for) else {
        refuse!("this is no table; it needs a row of names, and below it at least two columns of numbers");
    };
    let names = cells(lines[header].0, separator);
    if names.len() > MOST_COLUMNS {
        refuse!("the table has more than the limit of {MOST_COLUMNS} columns; remove some");
    }
    let mut columns: Vec<_> = names.into_iter().map(|name| Column { name, values: Vec::new() }).collect();
    let mut first_text = vec![None; columns.len()];
    let mut marks = DecimalMarks::default();
    for &(text, line) in &lines[header + 1..] {
        let cells = cells(text, separator);
        if cells.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
            refuse!("row {line} has more cells than the header has names; name each column, and use decimal points");
        }
        for (index, column) in columns.iter_mut().enumerate() {
            column.values.push(match cells.get(index).map_or(Cell::Empty, |cell| marks.read(cell, line, index)) {
                Cell::Number(number) if number.abs() <= 1e30 || number.is_nan() => number,
                Cell::Empty => f64::NAN,
                _ => {
                    first_text[index].get_or_insert(line);
                    f64::NAN
                }
            });
        }
    }
    marks.check(separator)?;
    let has_numbers = |column: &Column| column.values.iter().any(|value| value.is_finite());
    for (index, column) in columns.iter().enumerate() {
        if let Some(line) = first_text[index].filter(|_| has_numbers(column)) {
            refuse!(
                "row {line}, column {}: this is not a finite number; write one, or leave the cell empty",
                index + 1
            );
        }
    }
    // A column without a name is a margin, or the index that a data frame writes.
    columns.retain(|column| has_numbers(column) && !column.name.is_empty());
    if columns.len() < 2 {
        refuse!("the table needs at least two named columns of numbers");
    }
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_columns() {
        for text in [
            "step,miss,note\n0.5,,run 5\n1,2.5,b\n",
            "My study\n\n# made today\nstep;miss;note\n0,5;;a\n1;2,5;b\n;;\n",
            ",step,miss\n0,0.5,\n1,1,2.5",
            "step miss\n0.5 nan\n1   2.5\n",
        ] {
            let columns = format!("{:?}", parse(text).unwrap());
            let expected =
                r#"[Column { name: "step", values: [0.5, 1.0] }, Column { name: "miss", values: [NaN, 2.5] }]"#;
            assert_eq!(columns, expected, "{text}");
        }
    }

    #[test]
    fn faults_are_named() {
        for (text, cause) in
            [("1,2\n3,4", "row of names"), ("a,b\n1,2\n3,x", "row 3, column 2"), ("a,b\n1,5,2,5", "more cells")]
        {
            assert!(parse(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
