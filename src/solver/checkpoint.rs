//! The solver's state as a record, and back.

use super::change::Drift;
use super::problem::{Choices, Problem};
use super::{REPLICAS, Solver, Underway};
use crate::config::Config;
use crate::config::difference::{file_checksums, first_difference};
use crate::config::numerics::Sampler;
use crate::error::{Result, bad_input, refuse};
use crate::ranks::{Partial, Timings};
use crate::record::curve::mean_and_error;
use crate::record::document::Document;
use crate::record::{Batches, Record, SPINDMFT, TwoTime};
use crate::tensor::Tensor;

/// Refuses a record that this config cannot continue, and names the reason.
pub fn check_resumable(config: &Config, record: &Record) -> Result<()> {
    let mut ignored = vec!["sampling.samples", "sampling.error", "iteration.", "exact."];
    ignored.extend(config.time.steps.is_none().then_some("time.steps"));
    let stored_checksums = record.extra.text("input_checksums").unwrap_or("");
    let checksums = file_checksums(config)?;
    let changed_file = checksums.lines().find(|line| !stored_checksums.lines().any(|stored| stored == *line));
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
        let state = &record.extra;
        let name = state.text("sampler")?;
        let sampler = Sampler::ALL.into_iter().find(|sampler| sampler.name() == name);
        let sampler = sampler.ok_or_else(|| bad_input!("the sampler {name} is unknown; install a newer spindmft"))?;
        let choices = Choices { steps: record.time.len() - 1, sampler };
        if choices != problem.choices() {
            problem = Problem::new(config, Some(choices), threads)?;
        }
        let drift = |(&settled, &size): (&i64, &f64)| Drift { is_settled: settled != 0, size };
        let drifts = match record.history[..] {
            [] => Vec::new(),
            _ => state.integers("state/settled")?.iter().zip(state.numbers("state/drift")?).map(drift).collect(),
        };
        let underway = state.has("state/sums").then(|| read_underway(state)).transpose()?;
        let correlations = match sampler {
            Sampler::TwoTime => state.numbers("state/two_time")?.to_vec(),
            _ => record.batches.map(|batches| batches.components).unwrap_or_default(),
        };
        if correlations.len() != problem.stream_count() * problem.stream_length() {
            refuse!("its sites or components do not fit this config; choose another --out, or start anew with --fresh");
        }
        Ok(Self { config, problem, correlations, history: record.history, drifts, underway })
    }

    /// The last finished iteration.
    pub fn record(&self) -> Record {
        let problem = &self.problem;
        let batches = self.batches(&self.correlations);
        let curve = batches.curve(&problem.timeline.times(), &problem.site_shares());
        let mut extra = Document::default();
        extra.set_text("sampler", problem.sampler.name());
        extra.set_text("symmetry", problem.symmetry.name());
        extra.set_text("instruction_set", crate::simd::instruction_set());
        extra.set_text("input_checksums", &problem.input_checksums);
        if !self.drifts.is_empty() {
            let axis = [("state/iteration", self.drifts.len())];
            extra.set_integers(
                "state/settled",
                &axis,
                self.drifts.iter().map(|drift| drift.is_settled.into()).collect(),
            );
            extra.set_numbers("state/drift", &axis, self.drifts.iter().map(|drift| drift.size).collect());
        }
        if problem.sampler == Sampler::TwoTime {
            let axes = [
                ("state/stream", problem.stream_count()),
                ("state/pair", problem.stream_length() / 9),
                ("state/component", 9),
            ];
            extra.set_numbers("state/two_time", &axes, self.correlations.clone());
        }
        Record {
            config: problem.resolved_config(self.config),
            method: SPINDMFT.into(),
            converged: self.next_samples().is_none(),
            has_units: self.config.has_units,
            larmor_frequency: problem.larmor.frequency(),
            two_time: (problem.sampler == Sampler::TwoTime).then(|| self.two_time(&batches.frame)),
            time: curve.time,
            g: curve.g,
            g_errors: curve.errors,
            batches: Some(batches),
            history: self.history.clone(),
            sites: problem.sites.clone(),
            pulses: self.config.pulses.iter().map(|pulse| [pulse.start, pulse.start + pulse.duration]).collect(),
            extra,
            ..Record::empty()
        }
    }

    /// The last finished iteration, with the sums of the next one so far.
    pub fn partial_record(&self, underway: &Underway, partial: &Partial) -> Record {
        let mut record = self.record();
        let state = &mut record.extra;
        state.set_integer("partial_samples", underway.samples as i64);
        state.set_integer("partial_blocks", underway.block_count as i64);
        state.set_integer("partial_blocks_done", partial.blocks_done as i64);
        let Timings { broadcast, sampling, allreduce } = partial.timings;
        let seconds =
            vec![underway.seconds, underway.eigenbasis_seconds, broadcast, sampling, allreduce, underway.io_seconds];
        state.set_numbers("state/seconds", &[("state/phase", seconds.len())], seconds);
        let streams = self.problem.stream_count();
        let axes = [("state/stream", streams), ("state/sum", partial.fixed_point_sums.len() / streams)];
        state.set_integers("state/sums", &axes, partial.fixed_point_sums.clone());
        record
    }

    /// The largest standard error of g(t, 0) at any site.
    pub(super) fn largest_error(&self) -> f64 {
        let (batches, times) = (self.batches(&self.correlations), self.problem.timeline.times());
        let errors = (0..self.problem.site_count).flat_map(|site| batches.curve(&times, &[(site, 1.0)]).errors);
        errors.map(|errors| errors.max()).fold(0.0, f64::max)
    }

    pub(super) fn batches(&self, correlations: &[f64]) -> Batches {
        let problem = &self.problem;
        let count = problem.estimate.component_count();
        let mut components = Vec::with_capacity(problem.stream_count() * problem.timeline.points() * count);
        for stream in correlations.chunks(problem.stream_length()) {
            for point in 0..problem.timeline.points() {
                components.extend(&stream[problem.entry_index(point, 0) * count..][..count]);
            }
        }
        Batches { count: REPLICAS, basis: problem.estimate.basis(), frame: problem.laboratory_frames(), components }
    }

    /// The site average of U_l g(t_l, t_m) U_mᵀ, with g^{ab}(t_m, t_l) = g^{ba}(t_l, t_m).
    fn two_time(&self, frames: &[Tensor]) -> TwoTime {
        let (problem, points) = (&self.problem, frames.len());
        let shares = problem.site_shares();
        let mut all =
            TwoTime { g: vec![Tensor::zeros(); points * points], errors: vec![Tensor::zeros(); points * points] };
        for (entry, (later, earlier)) in problem.entries().enumerate() {
            let replicas: [Tensor; REPLICAS] = std::array::from_fn(|replica| {
                let at = |&(site, share): &(usize, f64)| {
                    let start = (site * REPLICAS + replica) * problem.stream_length() + 9 * entry;
                    Tensor::from_row_slice(&self.correlations[start..][..9]) * share
                };
                frames[later] * shares.iter().map(at).sum::<Tensor>() * frames[earlier].transpose()
            });
            let (g, errors) = mean_and_error(replicas.into_iter());
            (all.g[earlier * points + later], all.errors[earlier * points + later]) =
                (g.transpose(), errors.transpose());
            (all.g[later * points + earlier], all.errors[later * points + earlier]) = (g, errors);
        }
        all
    }
}

fn read_underway(state: &Document) -> Result<(Underway, Partial)> {
    let &[seconds, eigenbasis_seconds, broadcast, sampling, allreduce, io_seconds] = state.numbers("state/seconds")?
    else {
        refuse!("the timings of the partial iteration are incomplete");
    };
    let count = |name| state.integer(name).map(|count| count as u64);
    let (samples, block_count) = (count("partial_samples")?, count("partial_blocks")?);
    let partial = Partial {
        blocks_done: count("partial_blocks_done")?,
        fixed_point_sums: state.integers("state/sums")?.to_vec(),
        timings: Timings { broadcast, sampling, allreduce },
    };
    Ok((Underway { samples, block_count, seconds, eigenbasis_seconds, io_seconds }, partial))
}
