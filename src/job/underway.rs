//! An iteration that has begun: its sums so far, and its clocks.

use std::time::Instant;

use super::partial;
use crate::error::{Result, refuse};
use crate::ranks::Timings;
use crate::record::Record;
use crate::sums::Partial;

const SUMS: &str = "state/sums";

/// Seconds of wall time, those of earlier jobs included.
#[derive(Debug, Clone, Copy)]
pub struct Clocks {
    begun: Instant,
    earlier: f64,
    pub team: Timings,
    pub io: f64,
}

impl Clocks {
    pub fn start() -> Self {
        Self { begun: Instant::now(), earlier: 0.0, team: Timings::default(), io: 0.0 }
    }

    pub fn seconds(&self) -> f64 {
        self.earlier + self.begun.elapsed().as_secs_f64()
    }

    /// In the order of [`crate::record::PHASES`].
    pub fn phases(&self) -> [f64; 5] {
        let Timings { preparation, broadcast, sampling, allreduce, .. } = self.team;
        [preparation, broadcast, sampling, allreduce, self.io]
    }
}

pub struct Underway {
    pub samples: u64,
    pub partial: Partial,
    pub clocks: Clocks,
}

impl Underway {
    /// Adds itself to the record of the last finished iteration.
    pub fn onto(self, mut record: Record) -> Record {
        let seconds = Vec::from_iter([self.clocks.seconds()].into_iter().chain(self.clocks.phases()));
        record.extra.set_numbers("state/seconds", &[("state/phase", seconds.len())], seconds);
        record.extra.set_integer("partial_samples", self.samples as i64);
        partial::write(&mut record.extra, SUMS, self.partial);
        record
    }

    pub fn take_from(record: &mut Record) -> Result<Option<Self>> {
        let Some(partial) = partial::take(&mut record.extra, SUMS)? else { return Ok(None) };
        let &[earlier, preparation, broadcast, sampling, allreduce, io] = record.extra.numbers("state/seconds")? else {
            refuse!("the timings of the partial iteration are incomplete");
        };
        let clocks = Clocks {
            earlier,
            team: Timings { preparation, broadcast, sampling, allreduce, broadcast_bytes: 0 },
            io,
            ..Clocks::start()
        };
        Ok(Some(Self { samples: record.extra.integer("partial_samples")? as u64, partial, clocks }))
    }
}
