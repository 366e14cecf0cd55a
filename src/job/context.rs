//! What every job has: its ranks, its watcher and its folder.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::Path;

use crate::error::Result;
use crate::ranks::Team;
use crate::record::{Iteration, Record};
use crate::solver::Ending;
use crate::store::folder::Folder;

/// What a job tells whoever watches it.
#[derive(Debug, Clone, Copy)]
pub enum Event<'a> {
    /// A line on what happens next.
    Note(&'a str),
    /// Work has begun that reports no progress of its own, such as "finding the eigenbasis".
    Phase(&'a str),
    /// `share` is that of the whole calculation, and `doing` names the place, such as "40 % through iteration 3".
    Advanced {
        share: f64,
        seconds_left: f64,
        doing: &'a str,
    },
    Iterated {
        number: usize,
        line: &'a Iteration,
    },
    Ended {
        ending: Ending,
        history: &'a [Iteration],
        out: Option<&'a Path>,
    },
}

/// It lives on rank 0.
pub struct Job<'a> {
    pub team: &'a Team,
    /// Whether to remove what a folder holds, and start anew.
    pub fresh: bool,
    pub tell: &'a dyn Fn(Event),
    warned: RefCell<BTreeSet<String>>,
}

impl<'a> Job<'a> {
    pub fn new(team: &'a Team, fresh: bool, tell: &'a dyn Fn(Event)) -> Self {
        Self { team, fresh, tell, warned: RefCell::default() }
    }

    /// Gives each warning once, however many points of a sweep have it.
    pub fn warn(&self, warnings: &[String]) {
        let is_new = |warning: &&String| self.warned.borrow_mut().insert((*warning).clone());
        warnings.iter().filter(is_new).for_each(|warning| tracing::warn!("{warning}"));
    }

    pub fn note(&self, line: &str) {
        (self.tell)(Event::Note(line));
    }

    /// Claims a folder, and gives the record to continue from. If `accept` refuses that, nothing changes.
    pub fn open(&self, out: &Path, accept: impl FnOnce(&Record) -> Result<()>) -> Result<(Folder, Option<Record>)> {
        let folder = Folder::claim(out)?;
        if self.fresh {
            folder.clear()?;
        }
        let latest = folder.latest(accept)?;
        Ok((folder, latest))
    }
}
