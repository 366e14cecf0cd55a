//! Tables of numbers, as spreadsheets and scripts save them.

pub mod columns;

use std::path::Path;

use super::text::read_text;
use crate::error::{Error, Result, bad_input, refuse};

/// A space stands for any run of white space.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// Room for one number in the limit on a file's size.
const BYTES_PER_CELL: usize = 32;
const MOST_BYTES: usize = 512 << 20;

/// Finite numbers in rows of equal length, without titles, headers and labels.
#[derive(Debug, Clone, PartialEq)]
pub struct Numbers {
    pub rows: Vec<Vec<f64>>,
    /// What stands above each column, such as its name and unit; empty where nothing does.
    pub headings: Vec<String>,
    lines: Vec<usize>,
    skipped_columns: usize,
}

impl Numbers {
    /// Where `rows[row][column]` stands in the file, counted as a spreadsheet does.
    pub fn place(&self, row: usize, column: usize) -> String {
        format!("row {}, column {}", self.lines[row], self.skipped_columns + column + 1)
    }

    pub fn remove_first_row(&mut self) {
        self.rows.remove(0);
        self.lines.remove(0);
    }
}

/// Reads at least one number. Messages start with the file's name.
pub fn read_numbers(path: &Path, most_rows: usize, most_columns: usize) -> Result<Numbers> {
    let bytes = most_rows.saturating_mul(most_columns).saturating_mul(BYTES_PER_CELL).clamp(1 << 20, MOST_BYTES);
    parse(&read_text(path, bytes as u64)?, most_rows, most_columns).map_err(|error| error.within(path.display()))
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Cell {
    Number(f64),
    Empty,
    Text,
}

struct Row<'a> {
    line: usize,
    text: &'a str,
    cells: Vec<Cell>,
}

fn parse(text: &str, most_rows: usize, most_columns: usize) -> Result<Numbers> {
    let has_content = |line: &str| line.contains(char::is_alphanumeric) || line.contains(['-', '?']);
    let lines = || text.lines().zip(1..).filter(|(line, _)| has_content(line) && !is_comment(line));
    let separator = lines().last().map_or(',', |(line, _)| find_separator(line));
    let mut marks = DecimalMarks::default();
    let mut rows: Vec<Row> = Vec::new();
    let mut has_index = false;
    for (text, line) in lines() {
        let mut cells = Vec::new();
        let mut row_marks = marks;
        split(text, separator, |cell| {
            // Two more than the limit leave room for labels.
            if cells.len() < most_columns + 3 {
                cells.push(row_marks.read(cell, line, cells.len()));
            }
        });
        cells.truncate(cells.iter().rposition(|cell| *cell != Cell::Empty).map_or(0, |last| last + 1));
        if rows.is_empty() && !cells.iter().any(|cell| matches!(cell, Cell::Number(_))) {
            has_index = cells.len() > 1 && cells[0] == Cell::Empty;
            continue;
        }
        if matches!(&rows[..], [first] if numbers_the_columns(&first.cells, &cells)) {
            rows.clear();
            has_index = true;
        }
        if rows.len() == most_rows {
            refuse!("row {line}: the table has more than the limit of {most_rows} rows; use a smaller one");
        }
        marks = row_marks;
        rows.push(Row { line, text, cells });
    }
    if rows.is_empty() {
        refuse!("there are no numbers in this file; save the table as CSV");
    }
    marks.check(separator)?;
    let mut numbers = without_labels(rows, has_index, separator, most_columns)?;
    numbers.headings = headings(text, &numbers, separator);
    Ok(numbers)
}

/// From the two lines above the numbers, where they have a cell for each column: names, and perhaps units below them.
fn headings(text: &str, numbers: &Numbers, separator: char) -> Vec<String> {
    let mut headings = vec![String::new(); numbers.rows[0].len()];
    let above = text.lines().take(numbers.lines[0] - 1).filter(|line| line.contains(char::is_alphabetic));
    for line in above.fold(["", ""], |[_, last], line| [last, line]) {
        let names = |separator: char| {
            let mut names: Vec<String> = Vec::new();
            split(line.trim_start_matches(['#', ' ']), separator, |cell| match names.last_mut() {
                Some(name) if separator == ' ' && cell.starts_with(['(', '[', '/']) => *name += cell,
                _ => names.extend((names.len() < 2 * headings.len() + 9).then(|| cell.into())),
            });
            while names.len() > headings.len() && names.last().is_some_and(String::is_empty) {
                names.pop();
            }
            // Further names may stand over empty columns, but further words are a title.
            let fits = |extra: &usize| *extra <= numbers.skipped_columns || separator != ' ';
            let extra = names.len().checked_sub(headings.len()).filter(fits)?.min(numbers.skipped_columns);
            // A title such as "Gaussian, 5 ms" has a number for a word.
            let is_title = names.iter().flat_map(|name| name.split(' ')).any(|word| word.starts_with(char::is_numeric));
            (!is_title).then(|| names.split_off(extra))
        };
        let names = [separator].into_iter().chain(SEPARATORS).find_map(names).unwrap_or_default();
        headings.iter_mut().zip(names).for_each(|(heading, name)| *heading = format!("{heading} {name}").trim().into());
    }
    headings
}

fn without_labels(rows: Vec<Row>, has_index: bool, separator: char, most_columns: usize) -> Result<Numbers> {
    let width = rows[0].cells.len();
    let is_all = |column: usize, kind: Cell| rows.iter().all(|row| row.cells.get(column) == Some(&kind));
    let margin = (0..width).take_while(|&column| is_all(column, Cell::Empty)).count();
    let has_labels = is_all(margin, Cell::Text) || (has_index && margin == 0);
    let skipped_columns = margin + usize::from(has_labels && width > margin + 1);
    let mut numbers = Numbers { rows: Vec::new(), headings: Vec::new(), lines: Vec::new(), skipped_columns };
    for row in rows {
        if row.cells.len() > skipped_columns + most_columns {
            refuse!("row {}: the table has more than the limit of {most_columns} columns; remove some", row.line);
        }
        let number = |column: usize| match row.cells.get(column) {
            Some(&Cell::Number(number)) if number.abs() <= 1e30 && column < width => Ok(number + 0.0),
            _ => Err(complain(&row, column, width, separator)),
        };
        numbers.rows.push((skipped_columns..width.max(row.cells.len())).map(number).collect::<Result<_>>()?);
        numbers.lines.push(row.line);
    }
    Ok(numbers)
}

fn complain(row: &Row, column: usize, width: usize, separator: char) -> Error {
    let mut cells = Vec::new();
    split(row.text, separator, |cell| cells.push(cell.chars().take(40).collect::<String>()));
    let cause = match cells.get(column).filter(|cell| !cell.is_empty()) {
        _ if column >= width => format!("the first row of numbers ends at column {width}; make all rows equally long"),
        Some(cell) => format!("\"{cell}\" is not a finite number; write a plain one such as 1.5 or 2e-3"),
        None => "a number is missing; fill every cell, with 0 where there is nothing".into(),
    };
    bad_input!("row {}, column {}: {cause}", row.line, column + 1)
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '"']);
    // A spreadsheet's error values, such as #N/A, are cells.
    line.starts_with('#')
        && !["#N/A", "#DIV", "#REF", "#VALUE", "#NUM", "#NAME"].iter().any(|bad| line.starts_with(bad))
}

/// Whether the `first` row is a corner and then the columns' numbers. A row of data starts as the `second` does.
fn numbers_the_columns(first: &[Cell], second: &[Cell]) -> bool {
    let counts_from = |start: usize| first[1..].iter().zip(start..).all(|(cell, n)| *cell == Cell::Number(n as f64));
    let has_corner = match first {
        [Cell::Empty, _, _, ..] | [Cell::Text, _, _, _, ..] => second.first() != first.first(),
        _ => false,
    };
    has_corner && (counts_from(0) || counts_from(1))
}

/// The first of the separators that cut a line into most numbers and least text.
fn find_separator(line: &str) -> char {
    let misfit = |separator: &char| {
        let mut misfit = 0_i64;
        split(line, *separator, |cell| match DecimalMarks::default().read(cell, 0, 0) {
            Cell::Number(_) => misfit -= 1,
            Cell::Text => misfit += 1,
            Cell::Empty => {}
        });
        misfit
    };
    SEPARATORS.into_iter().filter(|&separator| line.trim().contains(separator)).min_by_key(misfit).unwrap_or(',')
}

fn split(line: &str, separator: char, mut visit: impl FnMut(&str)) {
    if separator == ' ' {
        line.split_whitespace().for_each(|cell| visit(cell.trim_matches('"')));
    } else if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.has_headers(false).delimiter(separator as u8).from_reader(line.as_bytes());
        for record in reader.into_records().flatten() {
            record.iter().for_each(|cell| visit(cell.trim().trim_matches('"')));
        }
    } else {
        line.split(separator).for_each(|cell| visit(cell.trim()));
    }
}

/// Where a table first shows each decimal mark. It tells a decimal comma from one between thousands.
#[derive(Default, Clone, Copy)]
struct DecimalMarks {
    point: bool,
    comma: Option<(usize, usize)>,
    comma_is_decimal: bool,
}

impl DecimalMarks {
    fn read(&mut self, cell: &str, line: usize, column: usize) -> Cell {
        // Spreadsheets mark a number kept as text with an apostrophe.
        let cell = cell.trim_start_matches('\'');
        if cell.is_empty() {
            return Cell::Empty;
        }
        if let Ok(number) = cell.parse() {
            self.point |= cell.contains('.');
            return Cell::Number(number);
        }
        let (Some((whole, fraction)), Ok(number)) = (cell.split_once(','), cell.replace(',', ".").parse()) else {
            return Cell::Text;
        };
        let whole = whole.trim_start_matches(['-', '+']);
        self.comma.get_or_insert((line, column + 1));
        self.comma_is_decimal |= fraction.len() != 3 || whole.len() > 3 || whole.starts_with('0');
        Cell::Number(number)
    }

    fn check(self, separator: char) -> Result<()> {
        match self.comma {
            Some((line, column)) if self.point || !(self.comma_is_decimal || separator == ';') => refuse!(
                "row {line}, column {column}: this comma could mark decimals or thousands; \
                 save all numbers with a decimal point and no thousands separator"
            ),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_numbers() {
        for text in [
            "0,1.5\n2,-0.25",
            "Title\n\ntime,amplitude\n0, 1.5\n\n2, -2.5e-1\n,\n",
            "sep=;\nt;x;\n0;1,5;\n2;-0,25;\n",
            "# comment\n0\t1,5\n2\t-0,25",
            "\"0\",\"1,5\"\n\"2\",\"-0,25\"",
            "  0   1,5\n  2  -0,25",
            ",0,1\n0,0,1.5\n1,2,-0.25",
            ",a,b\na,0,1.5\nb,2,-0.25",
            ",,\n,t,x\n,0,1.5\n,2,-0.25",
        ] {
            assert_eq!(parse(text, 2, 2).unwrap().rows, [[0.0, 1.5], [2.0, -0.25]], "{text}");
        }
    }

    #[test]
    fn faults_are_named_by_row_and_column() {
        for (text, message) in [
            ("t,x\n0,1\n\n2,abc", "row 4, column 2: \"abc\" is not"),
            ("o,1\n2,3", "row 1, column 1: \"o\" is not"),
            ("nan,nan\n2,3", "row 1, column 1: \"nan\" is not"),
            ("0,1\n#N/A,3", "row 2, column 1: \"#N/A\" is not"),
            ("0,1\n2", "row 2, column 2: a number is missing"),
            ("0,1\n2,3,4", "row 2, column 3: the first row"),
            ("0\t1,250\n2\t3", "row 1, column 2: this comma"),
            ("0;1,25\n2.5;3", "row 1, column 2: this comma"),
            ("1\n2\n3\n4", "limit of 3 rows"),
            ("1,2,3,4,5,6,7,8", "limit of 3 columns"),
            ("t,x", "no numbers"),
        ] {
            let error = parse(text, 3, 3).unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn written_numbers_read_back(
            rows in prop::collection::vec(prop::collection::vec(-1e6..1e6, 3), 1..5),
            (separator, mark) in prop::sample::select(vec![(",", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")]),
        ) {
            let line = |row: &Vec<f64>| row.iter().map(|x| x.to_string().replace('.', mark)).collect::<Vec<_>>().join(separator);
            let text = rows.iter().map(line).collect::<Vec<_>>().join("\n");
            prop_assert_eq!(parse(&text, 5, 3).unwrap().rows, rows);
        }

        #[test]
        fn any_text_gives_a_full_table_or_an_error(text in "[-0-2a,;. \t\n\"#é]{0,30}") {
            if let Ok(Numbers { rows, .. }) = parse(&text, 4, 4) {
                prop_assert!(rows.iter().all(|row| !row.is_empty() && row.len() == rows[0].len()));
            }
        }
    }
}
