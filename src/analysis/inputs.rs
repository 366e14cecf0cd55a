//! What `export`, `fit` and `plot` work on.

use std::path::{Path, PathBuf};

use super::runs::Run;
use crate::error::Result;
use crate::input::table::columns::{Column, read_columns};

#[derive(Default)]
pub struct Inputs {
    /// A group is one result, or the points of one sweep.
    pub groups: Vec<Vec<Run>>,
    /// Each has at least two columns, of which the first is x.
    pub tables: Vec<(PathBuf, Vec<Column>)>,
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

impl Inputs {
    /// A file named `*.csv` or `*.tsv` is a table, and anything else a result or a sweep.
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        let mut inputs = Self::default();
        for path in paths {
            if (has_extension(path, "csv") || has_extension(path, "tsv")) && !path.is_dir() {
                inputs.tables.push((path.clone(), read_columns(path)?));
            } else {
                inputs.groups.push(Run::open(path)?);
            }
        }
        Ok(inputs)
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run> + Clone {
        self.groups.iter().flatten()
    }

    /// Whether they are sweeps at finite temperature, whose first interest is the magnetisation and its like.
    pub fn is_thermal_sweep(&self) -> bool {
        let has_quantities = |run: &Run| run.record.is_thermal && !run.record.quantities.is_empty();
        self.tables.is_empty() && self.groups.iter().any(|group| group.len() > 1) && self.runs().all(has_quantities)
    }
}
