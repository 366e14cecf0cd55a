//! One calculation by an exact method, from its start or its saved sums.

use std::path::Path;
use std::time::Instant;

use super::context::{Event, Job};
use super::partial::{self, SaveTimer};
use super::saver::{Save, Saver};
use crate::config::Config;
use crate::config::difference::first_difference;
use crate::error::{Result, refuse};
use crate::exact::output::FINGERPRINT;
use crate::exact::{Ensemble, Lattice, Method, Node, Outline};
use crate::machine;
use crate::ranks::Timings;
use crate::ranks::launcher::ranks_on_node;
use crate::record::{Record, TOTAL};
use crate::store::folder::Folder;
use crate::sums::Partial;
use crate::tensor::Tensor;

const SUMS: &str = "exact/sums";

impl Job<'_> {
    /// Computes a config in the folder `out`, or without any file. It gives `None` if it was stopped.
    pub fn exact(&self, config: &Config, method: Method, out: Option<&Path>) -> Result<Option<Record>> {
        let ranks = ranks_on_node().unwrap_or(1).clamp(1, self.team.ranks());
        let node = Node { memory: machine::memory() as f64, ranks, threads: self.team.threads };
        match method {
            Method::Ieom => self.iterate_equations(config, node, out),
            _ => self.sum_ensemble(config, method, node, out),
        }
    }

    fn sum_ensemble(&self, config: &Config, method: Method, node: Node, out: Option<&Path>) -> Result<Option<Record>> {
        let mut ensemble = Ensemble::new(config, method, node)?;
        let accept = |earlier: &Record, out: &Path| {
            let accepts = |own: &Ensemble| {
                check_same(earlier, &own.outline(config).blank, difference(earlier, config, method), out)
            };
            accepts(&ensemble).or_else(|refusal| {
                let older = Ensemble::of_first_release(config, method).ok();
                older.filter(|older| accepts(older).is_ok()).map(|older| ensemble = older).ok_or(refusal)
            })
        };
        let (folder, earlier) = self.open_if_any(out, accept)?;
        let (outline, mut partial) = (ensemble.outline(config), Partial::new(&ensemble));
        self.warn(&outline.blank.caveats);
        if let (Some(mut earlier), Some(out)) = (earlier, out) {
            if earlier.converged {
                return Ok(Some(self.keep(earlier, config, out)));
            }
            let saved = partial::take(&mut earlier.extra, SUMS)?.filter(|saved| saved.fits(&ensemble));
            let Some(saved) = saved else {
                refuse!("the saved sums in {} do not fit this calculation; add --fresh", out.display());
            };
            self.note(&format!("resuming after {} of {} blocks", saved.blocks_done, saved.block_count));
            partial = saved;
        }
        if outline.species.len() > 1 && config.model.field != 0.0 && config.nuclei.is_empty() {
            self.warn(&["model.field has no effect: each species is given in its own rotating frame".into()]);
        }
        self.note(&ensemble.describe());
        if !self.add_blocks(&outline, &mut ensemble, &mut partial, folder.as_ref())? {
            return Ok(None);
        }
        self.finish(outline.record(&partial), config, folder.zip(out)).map(Some)
    }

    /// Tells whether all blocks are done. If not, the sums so far are saved.
    fn add_blocks(
        &self,
        outline: &Outline,
        ensemble: &mut Ensemble,
        partial: &mut Partial,
        folder: Option<&Folder>,
    ) -> Result<bool> {
        let checkpoint = |partial: &Partial| {
            let mut record = outline.record(partial);
            partial::write(&mut record.extra, SUMS, partial.clone());
            record
        };
        let (begun, done_before, mut timer) = (Instant::now(), partial.blocks_done, SaveTimer::start());
        let is_done = std::thread::scope(|scope| {
            let mut saver = folder.map(|folder| Saver::start(scope, folder, 1)).transpose()?;
            let is_done = self.team.sum(ensemble, partial, &mut Timings::default(), |partial, _| {
                let (done, count) = (partial.blocks_done, partial.block_count);
                let seconds_left = begun.elapsed().as_secs_f64() * (count - done) as f64 / (done - done_before) as f64;
                let doing = format!("{done} of {count} blocks");
                (self.tell)(Event::Advanced { share: partial.share_done(), seconds_left, doing: &doing });
                let Some(saver) = &mut saver else { return Ok(()) };
                if timer.is_due(partial) {
                    let asked = Instant::now();
                    saver.save(Save::Partial, || checkpoint(partial))?;
                    timer.note_save(saver.last_took.max(asked.elapsed()));
                }
                saver.check()
            })?;
            if let Some(saver) = &mut saver {
                if !is_done {
                    saver.save(Save::Partial, || checkpoint(partial))?;
                }
                saver.finish()?;
            }
            Ok(is_done)
        })?;
        if !is_done && folder.is_some() {
            if partial.blocks_done == done_before {
                self.warn(&["no block was finished before the stop; allow more time".into()]);
            }
            let Partial { blocks_done, block_count, .. } = partial;
            self.note(&format!(
                "stopped after {blocks_done} of {block_count} blocks; the same command, without --fresh, continues"
            ));
        }
        Ok(is_done)
    }

    fn iterate_equations(&self, config: &Config, node: Node, out: Option<&Path>) -> Result<Option<Record>> {
        let lattice = Lattice::new(config)?;
        let accept = |earlier: &Record, out: &Path| {
            check_same(earlier, &lattice.blank(), difference(earlier, config, Method::Ieom), out)
        };
        // An order that proves too high must leave the folder as it was, so --fresh clears it only afterwards.
        let (kept, earlier) = self.open_if_any(out.filter(|out| !self.fresh && out.exists()), accept)?;
        if let Some((earlier, out)) = earlier.zip(out) {
            return Ok(Some(self.keep(earlier, config, out)));
        }
        (self.tell)(Event::Phase("growing the basis"));
        let Some((record, summary)) = lattice.solve(node.memory, &|| self.team.stop.is_due())? else {
            self.note("stopped; ieom keeps no checkpoint, so the same command starts again");
            return Ok(None);
        };
        self.note(&summary);
        self.warn(&record.caveats);
        let folder = if kept.is_some() { kept } else { self.open_if_any(out, accept)?.0 };
        self.finish(record, config, folder.zip(out)).map(Some)
    }

    fn open_if_any(
        &self,
        out: Option<&Path>,
        accept: impl FnOnce(&Record, &Path) -> Result<()>,
    ) -> Result<(Option<Folder>, Option<Record>)> {
        let Some(out) = out else { return Ok((None, None)) };
        self.open(out, |earlier| accept(earlier, out)).map(|(folder, earlier)| (Some(folder), earlier))
    }

    fn keep(&self, finished: Record, config: &Config, out: &Path) -> Record {
        self.note(&format!("{} already holds this result; add --fresh to compute it again", out.display()));
        self.warn_of_missing_total(&finished, config);
        finished
    }

    fn finish(&self, mut record: Record, config: &Config, place: Option<(Folder, &Path)>) -> Result<Record> {
        record.converged = true;
        if let Some((folder, out)) = place {
            folder.save_result(&record)?;
            folder.remove_partial();
            let error = record.g_errors.iter().map(Tensor::amax).fold(0.0, f64::max);
            let accuracy = if error > 0.0 { format!("; the largest standard error is {error:.1e}") } else { "".into() };
            self.note(&format!("the result is in {}{accuracy}", out.display()));
        }
        self.warn_of_missing_total(&record, config);
        Ok(record)
    }

    fn warn_of_missing_total(&self, record: &Record, config: &Config) {
        if config.exact.total && !record.signals.contains_key(TOTAL) {
            self.warn(&["an earlier version began this result, so it lacks the total signal; --fresh gives it".into()]);
        }
    }
}

fn difference(earlier: &Record, config: &Config, method: Method) -> Option<String> {
    first_difference(&earlier.config, config, &method.unused_keys())
}

/// Refuses the `earlier` record in `out` unless it is of the `wanted` calculation. `difference` is that of the configs.
pub(super) fn check_same(earlier: &Record, wanted: &Record, difference: Option<String>, out: &Path) -> Result<()> {
    let cause = if earlier.method != wanted.method {
        format!("the method was {} and is now {}", earlier.method, wanted.method)
    } else if let Some(difference) = difference {
        difference
    } else if earlier.extra.integer(FINGERPRINT) != wanted.extra.integer(FINGERPRINT) {
        "its input files held other numbers".into()
    } else {
        return Ok(());
    };
    refuse!("{} holds another calculation: {cause}. Choose another --out, or add --fresh to replace it", out.display())
}
