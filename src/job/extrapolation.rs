//! The limit of infinitely many spins, from the folders of finite ones.

use std::path::{Path, PathBuf};

use super::context::Job;
use super::exact::check_same;
use crate::error::{Result, refuse};
use crate::exact::extrapolation::{Size, extrapolate};
use crate::record::Record;
use crate::store::folder::{RESULT, result_path};

impl Job<'_> {
    /// Extrapolates the results at `paths`, and writes the outcome into the folder `out`.
    pub fn extrapolate(&self, paths: &[PathBuf], out: &Path) -> Result<()> {
        let written = out.join(RESULT).canonicalize().ok();
        let read = |path: &PathBuf| {
            let size = Size::new(path.display().to_string(), Record::open(path)?)?;
            if written.is_some() && result_path(path)?.canonicalize().ok() == written {
                refuse!("{} is one of the results to read; give --out another folder", path.display());
            }
            Ok(size)
        };
        let (record, spins) = extrapolate(paths.iter().map(read).collect::<Result<_>>()?)?;
        let (folder, _) = self.open(out, |earlier| check_same(earlier, &record, None, out))?;
        self.warn(&record.caveats);
        folder.save_result(&record)?;
        self.note(&format!("extrapolated from N = {spins:?}; the result is in {}", out.display()));
        Ok(())
    }
}
