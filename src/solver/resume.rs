//! From a record back to the solver's state.

use super::change::Drift;
use super::course::Choices;
use super::iteration::Solver;
use super::problem::Problem;
use crate::config::Config;
use crate::config::difference::first_difference;
use crate::config::numerics::Sampler;
use crate::error::{Result, bad_input, refuse};
use crate::record::document::Values;
use crate::record::{Record, SPINDMFT};

/// Refuses a record that this config cannot continue, and names the reason.
pub fn check_resumable(config: &Config, problem: &Problem, record: &Record) -> Result<()> {
    let mut ignored = vec!["sampling.samples", "sampling.error", "iteration.", "exact."];
    ignored.extend(config.time.steps.is_none().then_some("time.steps"));
    ignored.extend(config.powder.filter(|powder| powder.orientations.is_none()).map(|_| "powder.orientations"));
    let stored_checksums = record.extra.text("input_checksums").unwrap_or("");
    let changed_file =
        problem.input_checksums.lines().find(|line| !stored_checksums.lines().any(|stored| stored == *line));
    let difference = if record.method == SPINDMFT {
        first_difference(&record.config, config, &ignored)
            .or_else(|| Some(format!("the contents of {} have changed", changed_file?.split(' ').next()?)))
    } else {
        Some(format!("its method is {}", record.method))
    };
    match difference {
        Some(difference) => {
            refuse!("it holds another run: {difference}; choose another --out, or replace that run with --fresh")
        }
        None => Ok(()),
    }
}

impl<'a> Solver<'a> {
    /// Continues a record that [`check_resumable`] accepts. `problem` is that of a new run.
    pub fn resume(config: &'a Config, mut problem: Problem, record: Record, threads: usize) -> Result<Self> {
        let Record { mut extra, batches, history, time, .. } = record;
        let name = extra.text("sampler")?;
        let sampler = Sampler::ALL.into_iter().find(|sampler| sampler.name() == name);
        let sampler = sampler.ok_or_else(|| bad_input!("the sampler {name} is unknown; install a newer spindmft"))?;
        let orientations = extra.integer("orientations").unwrap_or(1) as usize;
        let counts = |path| extra.integers(path).unwrap_or(&[]).iter().map(|&count| count as usize).collect();
        let (segment_steps, tiers) = (counts("state/segment_steps"), counts("state/tiers"));
        let choices = Choices { steps: time.len() - 1, sampler, segment_steps, tiers };
        if (&choices, orientations) != (&problem.choices, problem.plan.orientations()) {
            problem = Problem::new(config, Some((&choices, orientations)), threads)?;
        }
        let drift = |index: usize| {
            let noise = extra.numbers("state/noise").map_or(0.0, |noises| noises[index]);
            let (settled, size) = (extra.integers("state/settled")?[index], extra.numbers("state/drift")?[index]);
            Ok(Drift { is_settled: settled != 0, size, noise })
        };
        let drifts = (0..history.len()).map(drift).collect::<Result<_>>()?;
        // The first release named the state after its sampler.
        let stored = ["state/streams", "state/two_time"].into_iter().find_map(|path| extra.arrays.remove(path));
        let state = match stored.map(|array| array.values) {
            Some(Values::Numbers(state)) => state,
            _ => batches.map(|batches| batches.components).unwrap_or_default(),
        };
        if state.len() != problem.plan.states.total() {
            refuse!("its sites or components do not fit this config; choose another --out, or start anew with --fresh");
        }
        Ok(Self { config, problem, state, history, drifts })
    }
}
