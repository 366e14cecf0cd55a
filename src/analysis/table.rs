//! Tables for output: CSV for programs, aligned columns for people.

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Number(f64),
    Text(String),
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::Text(String::new()), Self::Number)
    }
}

impl From<Cell> for serde_json::Value {
    fn from(cell: Cell) -> Self {
        match cell {
            Cell::Number(number) => number.into(),
            Cell::Text(text) => text.into(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn from_columns(columns: &[(String, Vec<f64>)]) -> Self {
        let row = |index: usize| columns.iter().map(|(_, values)| Cell::Number(values[index])).collect();
        Self {
            header: columns.iter().map(|(name, _)| name.clone()).collect(),
            rows: (0..columns[0].1.len()).map(row).collect(),
        }
    }

    /// Numbers read back to the same bits, and no spreadsheet takes a text for a formula.
    pub fn to_csv(&self) -> String {
        let show = |cell: &Cell| match cell {
            Cell::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => format!("{}", number + 0.0),
            Cell::Number(number) => format!("{number:?}"),
            Cell::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
            Cell::Text(text) => text.clone(),
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        for line in self.lines(show) {
            writer.write_record(line).expect("rows are as long as the header");
        }
        String::from_utf8_lossy(&writer.into_inner().expect("memory takes any write")).into_owned()
    }

    /// One object with a list for each column.
    pub fn to_json(&self) -> serde_json::Value {
        let column = |(index, name): (usize, &String)| {
            (name.clone(), self.rows.iter().map(|row| serde_json::Value::from(row[index].clone())).collect())
        };
        serde_json::Map::from_iter(self.header.iter().enumerate().map(column)).into()
    }

    pub fn to_text(&self) -> String {
        let show = |cell: &Cell| match cell {
            Cell::Number(number) => super::readable::number(*number),
            Cell::Text(text) => text.replace(char::is_control, " "),
        };
        let lines: Vec<_> = self.lines(show).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<_> = (0..self.header.len()).map(width).collect();
        let join = |line: &Vec<String>| {
            let cells: Vec<_> = line.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
            format!("{}\n", cells.join("  ").trim_end())
        };
        lines.iter().map(join).collect()
    }

    fn lines(&self, show: impl Fn(&Cell) -> String) -> impl Iterator<Item = Vec<String>> {
        [self.header.clone()].into_iter().chain(self.rows.iter().map(move |row| row.iter().map(&show).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_keep_their_bits() {
        let row =
            vec![Cell::Text("=SUM(A1,\"x\")".into()), Cell::Number(-0.1 - 0.2), Cell::Number(1e-300), None.into()];
        let table = Table { header: ["a", "b", "c", "d"].map(String::from).into(), rows: vec![row] };
        assert_eq!(table.to_csv(), "a,b,c,d\n\"'=SUM(A1,\"\"x\"\")\",-0.30000000000000004,1e-300,\n");
    }
}
