//! Unfinished sums in a checkpoint, and when to save them.

use std::time::{Duration, Instant};

use crate::error::Result;
use crate::record::document::{Document, Values};
use crate::sums::Partial;

/// Unfinished work is saved after this long. The wait then doubles, so that a job of any
/// length loses at most half its work to a kill, and never more than `LONGEST_WAIT`.
const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// Waiting this many times the length of a save keeps timed saves under 1 % of the run.
const WORK_PER_SAVE: u32 = 100;

pub struct SaveTimer {
    started: Instant,
    next_save: Instant,
}

impl SaveTimer {
    pub fn start() -> Self {
        let started = Instant::now();
        Self { started, next_save: started + FIRST_WAIT }
    }

    pub fn is_due(&self, partial: &Partial) -> bool {
        Instant::now() >= self.next_save && partial.blocks_done < partial.block_count
    }

    pub fn note_save(&mut self, took: Duration) {
        let wait = self.started.elapsed().clamp(FIRST_WAIT, LONGEST_WAIT).max(took * WORK_PER_SAVE);
        self.next_save = Instant::now() + wait;
    }
}

/// Puts the sums at `path`.
pub fn write(document: &mut Document, path: &str, partial: Partial) {
    document.set_integer("partial_blocks", partial.block_count as i64);
    document.set_integer("partial_blocks_done", partial.blocks_done as i64);
    let axis = format!("{path}_index");
    document.set_integers(path, &[(&axis, partial.fixed_point_sums.len())], partial.fixed_point_sums);
}

/// Takes the sums at `path` out of the document, if there are any.
pub fn take(document: &mut Document, path: &str) -> Result<Option<Partial>> {
    let Some(Values::Integers(fixed_point_sums)) = document.arrays.remove(path).map(|array| array.values) else {
        return Ok(None);
    };
    let count = |name| document.integer(name).map(|count| count as u64);
    Ok(Some(Partial {
        block_count: count("partial_blocks")?,
        blocks_done: count("partial_blocks_done")?,
        fixed_point_sums,
    }))
}
