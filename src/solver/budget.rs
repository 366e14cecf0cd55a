//! The memory and disk that a problem needs.

use super::output::Output;
use super::plan::Plan;
use crate::config::Config;
use crate::config::numerics::REPLICAS;
use crate::error::{Result, refuse};
use crate::machine::{self, format_bytes};

const USUAL_ITERATIONS: f64 = 9.0;
/// The program itself, with MPI and HDF5.
const PROGRAM: f64 = 32e6;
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
    /// The state of all streams. Their sums are as large.
    state: f64,
    /// The moments of all channels. Where the bases are shared, those take their place.
    moments: f64,
    /// What the shared bases take beyond that.
    bases: f64,
    /// One record, with its copy of the state.
    record: f64,
    /// The couplings, the frames, and the working copies of many sites' curves.
    problem: f64,
    per_thread: f64,
    threads: usize,
}

impl Size {
    pub fn of(config: &Config, plan: &Plan, output: &Output, threads: usize) -> Self {
        let (layout, sites, times) = (&plan.layout, plan.site_count() as f64, output.times.len() as f64);
        let (stream, state) = (8.0 * plan.stream_length as f64, 8.0 * plan.states.total() as f64);
        let channel = 8.0 * plan.needs.nodes.len() as f64;
        let components = if output.frames.len() > 1 { 9 } else { layout.estimate.component_count() };
        let batches = 8.0 * (REPLICAS * components) as f64 * sites * times;
        let two_time = if has_two_time(config, plan, output) { 144.0 * times * times } else { 0.0 };
        Self {
            state,
            moments: 8.0 * plan.moments.total() as f64,
            bases: plan.needs.basis_bytes * plan.shared_bases() as f64,
            record: batches + if batches == state { 0.0 } else { state } + 144.0 * times * (sites + 2.0) + two_time,
            problem: if sites > 1.0 { 1.5 * batches } else { 0.0 }
                + 16.0 * sites * plan.channel_count as f64
                + 2500.0 * times
                + 400.0 * layout.timeline.nodes.len() as f64,
            per_thread: plan.needs.bytes
                + plan.needs.basis_bytes
                + plan.local(0).bytes(layout)
                + 9.0 * channel
                + 3.0 * stream,
            threads,
        }
    }

    /// The result and all checkpoints.
    pub fn disk(self) -> f64 {
        (USUAL_ITERATIONS + 1.0) * (3e4 + self.record)
    }

    /// How many checkpoints may wait to be written. Small ones come faster than a disk confirms them.
    pub fn records_in_waiting(self) -> usize {
        ((4e6 / self.record) as usize).clamp(1, 16)
    }

    /// The peak of rank 0: the state, its sums and a copy of those that is being saved, with a record. The
    /// bases travel as bytes while the threads rest.
    pub fn memory(self) -> f64 {
        let passing = self.bases.max(self.threads as f64 * self.per_thread);
        PROGRAM + self.problem + 3.0 * self.state + self.moments + self.bases + self.record + passing
    }

    /// The peak of any other rank, with one thread. It holds the moments as bytes too, and a round's sums.
    pub fn further_rank(self) -> f64 {
        PROGRAM + self.moments + self.moments.max(self.state) + 2.0 * self.bases + self.per_thread
    }

    /// Rank 0 and the further ranks of its node.
    pub fn on_node(self, ranks: usize) -> f64 {
        let threads = (self.threads - 1) as f64 * self.per_thread;
        self.memory() + (ranks - 1) as f64 * (self.further_rank() + threads)
    }

    /// `cause` says what sets the grid.
    pub fn check(self, config: &Config, plan: &Plan, cause: &str) -> Result<()> {
        let available = machine::memory() as f64;
        if self.memory() <= available {
            return Ok(());
        }
        let (steps, sites, pairs) = (plan.layout.timeline.steps(), plan.site_count(), plan.layout.pairs);
        // A tenth is kept in hand, so that the advice holds.
        let share = (0.9 * available - PROGRAM).max(0.0) / (self.memory() - PROGRAM);
        let fitting = (steps as f64 * if pairs.origins == pairs.count { share.sqrt() } else { share }) as usize;
        let for_a_thread = (available - self.memory()) / self.threads as f64 + plan.local(0).bytes(&plan.layout);
        let own_cure = (for_a_thread > 0.0).then(|| plan.local(0).cure(&plan.layout, for_a_thread)).flatten();
        let mut cure = own_cure.unwrap_or_else(|| match config.time.steps {
            _ if fitting == 0 => "use fewer threads, or more memory".into(),
            // The slow sites' steps do not follow those of the fastest.
            _ if plan.tiers.count() > 1 => format!("{cause}; lower time.max, or ask for less accuracy"),
            Some(_) => format!("time.steps = {fitting} would fit"),
            None => format!("{cause}, and {fitting} steps would fit; lower time.max, or ask for less accuracy"),
        });
        if sites > 1 {
            cure += &format!(". Each of the {sites} sites takes its own part, so a smaller geometry.size helps too");
        }
        if plan.is_powder() {
            cure += &format!(". So do fewer powder.orientations than {}", plan.orientations());
        }
        refuse!(
            "{steps} steps with the {} sampler need {} of memory, and this machine has {}; {cure}",
            plan.sampler.name(),
            format_bytes(self.memory()),
            format_bytes(available)
        )
    }

    /// Refuses ranks that together exceed the memory of their node.
    pub fn check_node(self, ranks: usize) -> Result<()> {
        let available = machine::node_memory() as f64;
        if self.on_node(ranks) > available {
            let fitting = (1..ranks).take_while(|&fewer| self.on_node(fewer) <= available).count();
            refuse!(
                "{ranks} ranks on this node need {} of memory, and it has {}; {fitting} would fit, and threads need less",
                format_bytes(self.on_node(ranks)),
                format_bytes(available)
            );
        }
        Ok(())
    }
}
