//! Writes records on a thread of its own, in the order in which they come, while the ranks sample.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, Scope};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::record::Record;
use crate::store::folder::Folder;

#[derive(Clone, Copy)]
pub enum Save {
    Checkpoint,
    Partial,
    Result,
}

pub struct Saver {
    orders: Sender<(Save, Record)>,
    reports: Receiver<Result<Duration>>,
    /// The saves that are ordered and not yet reported.
    pending: usize,
    most_pending: usize,
    pub last_took: Duration,
}

impl Saver {
    /// Up to `most_pending` records may wait in memory.
    pub fn start<'scope>(
        scope: &'scope Scope<'scope, '_>,
        folder: &'scope Folder,
        most_pending: usize,
    ) -> Result<Self> {
        let ((orders, waiting), (done, reports)) = (channel::<(Save, Record)>(), channel());
        let write = move || {
            for (save, record) in waiting {
                let begun = Instant::now();
                let saved = match save {
                    Save::Checkpoint => folder.save_checkpoint(&record),
                    Save::Partial => folder.save_partial(&record),
                    Save::Result => folder.save_result(&record),
                };
                drop(record);
                let has_failed = saved.is_err();
                if done.send(saved.map(|()| begun.elapsed())).is_err() || has_failed {
                    return;
                }
            }
        };
        let started = Builder::new().spawn_scoped(scope, write);
        started.map_err(|cause| Error::Failure(format!("cannot start the thread that saves: {cause}")))?;
        Ok(Self { orders, reports, pending: 0, most_pending, last_took: Duration::ZERO })
    }

    /// Makes the record only once there is room for it. A failure shows at a later call.
    pub fn save(&mut self, save: Save, record: impl FnOnce() -> Record) -> Result<()> {
        self.wait_until(self.most_pending - 1)?;
        // After a failure nobody listens, and the next call tells why.
        self.orders.send((save, record())).ok();
        self.pending += 1;
        Ok(())
    }

    /// Fails if a save has failed.
    pub fn check(&mut self) -> Result<()> {
        self.wait_until(usize::MAX)
    }

    /// Returns once everything is on the disk.
    pub fn finish(&mut self) -> Result<()> {
        self.wait_until(0)
    }

    fn wait_until(&mut self, pending: usize) -> Result<()> {
        loop {
            let report = match self.pending > pending {
                true => self.reports.recv().expect("the saver reports each save"),
                false => match self.reports.try_recv() {
                    Ok(report) => report,
                    Err(_) => return Ok(()),
                },
            };
            self.pending -= 1;
            self.last_took = report?;
        }
    }
}
