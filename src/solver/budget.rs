//! The memory and disk that a problem needs.

use super::output::Output;
use super::plan::Plan;
use crate::config::Config;
use crate::config::numerics::REPLICAS;
use crate::error::{Result, refuse};
use crate::machine::{self, format_bytes};

const USUAL_ITERATIONS: f64 = 9.0;

/// With more times than this, the matrix of all their pairs is written only if the sampler holds it anyway.
const MOST_TIMES_IN_PAIRS: usize = 1001;

/// Whether the result has `/two_time`.
pub fn has_two_time(config: &Config, plan: &Plan, output: &Output) -> bool {
    plan.layout.pairs.origins == plan.layout.pairs.count
        || (config.is_driven() && output.times.len() <= MOST_TIMES_IN_PAIRS)
}

/// All in bytes.
#[derive(Debug, Clone, Copy)]
pub struct Size {
    state: f64,
    result: f64,
    per_thread: f64,
    threads: usize,
}

impl Size {
    pub fn of(config: &Config, plan: &Plan, output: &Output, threads: usize) -> Self {
        let (layout, sites) = (&plan.layout, plan.site_count() as f64);
        let (points, stream) = (output.times.len() as f64, 8.0 * plan.stream_length as f64);
        let two_time = if has_two_time(config, plan, output) { 2.0 * points } else { 0.0 };
        Self {
            state: plan.stream_count() as f64 * stream,
            result: 72.0 * points * (3.0 + 2.0 * sites + two_time) + 8.0 * sites * sites,
            per_thread: plan.needs.bytes + plan.local(0).bytes(layout) + 3.0 * stream,
            threads,
        }
    }

    /// The result and all checkpoints.
    pub fn disk(self) -> f64 {
        (USUAL_ITERATIONS + 1.0) * (3e4 + self.state + self.result)
    }

    /// How many checkpoints may wait to be written. Small ones come faster than a disk confirms them.
    pub fn records_in_waiting(self) -> usize {
        ((4e6 / (self.state + self.result)) as usize).clamp(1, 16)
    }

    /// The peak of rank 0. The other ranks need less.
    pub fn memory(self) -> f64 {
        30e6 + 7.0 * self.state + 4.0 * self.result + self.threads as f64 * self.per_thread
    }

    pub fn check(self, config: &Config, plan: &Plan, cause: &str) -> Result<()> {
        let available = machine::memory() as f64;
        if self.memory() <= available {
            return Ok(());
        }
        let steps = plan.layout.timeline.steps();
        let power = if plan.layout.pairs.origins == plan.layout.pairs.count { 0.5 } else { 1.0 };
        let fitting = (steps as f64 * (0.9 * available / self.memory()).powf(power)) as usize;
        let own_cure = plan.local(0).cure(&plan.layout, available / self.threads as f64 / REPLICAS as f64);
        let cure = own_cure.unwrap_or_else(|| match config.time.steps {
            _ if fitting == 0 => "use fewer sites or threads".into(),
            Some(_) => format!("time.steps = {fitting} would fit"),
            None => format!("{cause}, and {fitting} steps would fit; lower time.max, or ask for less accuracy"),
        });
        refuse!(
            "{steps} steps with the {} sampler need {} of memory, and this machine has {}; {cure}",
            plan.sampler.name(),
            format_bytes(self.memory()),
            format_bytes(available)
        )
    }
}
