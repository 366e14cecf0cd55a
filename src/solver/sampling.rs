//! The second half of the self-consistency map, as a sum over blocks that ranks and threads share.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use super::spans::{place, split};
use crate::config::numerics::{Method, REPLICAS};
use crate::field::amplitudes::Address;
use crate::field::choice::Basis;
use crate::field::histories::{Block, Buffers, Histories, Source};
use crate::field::{Fidelity, LANES, Request};
use crate::local::{self, Draw, Task};
use crate::record::Iteration;
use crate::sums::{Cancel, Workload};
use crate::tensor::Tensor;

/// After its sums, each stream reports its modes, clipped weight and dropped weight.
const QUALITY_SLOTS: usize = 3;
/// Brings a count of modes into the range of the sums.
const MODE_UNIT: f64 = (1_u64 << 30) as f64;
const ENOUGH_BLOCKS: u64 = 1024;

/// One iteration's sampling. It is what rank 0 broadcasts.
#[derive(Serialize, Deserialize)]
pub struct Sampling<'a> {
    plan: Cow<'a, Plan>,
    iteration: usize,
    samples: u64,
    block_samples: u64,
    /// For each channel of each copy. They are let go once the bases are there.
    moments: Vec<f64>,
    /// For each stream.
    parameters: Vec<Vec<f64>>,
    #[serde(skip)]
    bases: Vec<Option<Basis>>,
}

#[derive(Default)]
pub struct Scratch {
    /// The bases of the last stream, where they are not shared.
    own_bases: Vec<(usize, Basis)>,
    field: Buffers,
    local: local::Scratch,
}

impl<'a> Sampling<'a> {
    pub fn new(plan: &'a Plan, state: &[f64], moments: Vec<f64>, iteration: usize, samples: u64) -> Self {
        let mut parameters = vec![Vec::new(); plan.stream_count()];
        for copy in 0..plan.copies() {
            let own = plan.state_of(state, copy);
            for unit in 0..own.len() {
                parameters[place(copy, unit, plan.unit_count)] = plan.local(copy).parameters(&plan.layout, &own, unit);
            }
        }
        let block_samples = block_samples(plan, samples);
        Self { plan: Cow::Borrowed(plan), iteration, samples, block_samples, moments, parameters, bases: Vec::new() }
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    fn blocks_per_stream(&self) -> u64 {
        self.stream_samples(0).div_ceil(self.block_samples)
    }

    /// A powder's orientations share the samples of their replica.
    fn stream_samples(&self, stream: usize) -> u64 {
        let of_replica = (self.samples + (REPLICAS - 1 - stream % REPLICAS) as u64) / REPLICAS as u64;
        of_replica.div_ceil(self.plan.orientations() as u64)
    }

    /// The basis of a channel that its copy has.
    fn find_basis(&self, index: usize, cancel: Cancel) -> Option<Basis> {
        let plan = &*self.plan;
        let (copy, channel) = split(index, plan.channel_count);
        let (own, level) = (&self.moments[plan.moments.at(index)], plan.thinning.level(copy, channel));
        let filtered = level.map(|level| level.filter(own, plan.symmetry));
        let own = filtered.as_deref().unwrap_or(own).chunks(plan.symmetry.component_count());
        let moments: Vec<Tensor> = own.map(|components| plan.symmetry.expand(components)).collect();
        let request = Request {
            moments: &moments,
            pairs: level.map_or(plan.nodes_of(channel), |level| level.layout.pairs),
            channel: &plan.local(copy).channels()[channel],
            symmetry: plan.symmetry,
            timeline: &level.map_or(plan.layout_of(channel), |level| &level.layout).timeline,
            // About a hundredth of the relative error of the plain estimate.
            tolerance: 0.01 / (self.samples as f64).sqrt(),
        };
        Basis::find(level.map_or(plan.sampler, |level| level.sampler), &request, cancel)
    }

    /// The line of history, as far as it is known before the work.
    pub fn line(&self) -> Iteration {
        let (blocks, bases) = (self.block_count(), self.preparation_count() as f64);
        let summed_bytes = (size_of::<u64>() * self.window(blocks - 1).end) as f64;
        Iteration { samples: self.samples, blocks: blocks as f64, bases, summed_bytes, ..Iteration::default() }
    }

    /// The first block of one of the first replica's units.
    pub fn first_block(&self, unit: usize) -> u64 {
        place(0, unit, self.plan.unit_count) as u64 * self.blocks_per_stream()
    }

    /// The same work with another count of samples.
    pub fn with_samples(self, samples: u64) -> Self {
        Self { samples, block_samples: block_samples(&self.plan, samples), ..self }
    }

    /// The next state, and a line of history with the quality of the bases.
    pub fn finish(self, before: &[f64], mut totals: Vec<f64>) -> (Vec<f64>, Iteration) {
        let line = self.line();
        let Self { plan, .. } = self;
        let mean = |first: usize, slot: usize| {
            let of_stream = |stream| totals[sums_of(&plan, stream).end - QUALITY_SLOTS + slot];
            (first..first + REPLICAS).map(of_stream).sum::<f64>() / REPLICAS as f64
        };
        let worst =
            |slot| (0..plan.stream_count()).step_by(REPLICAS).map(|first| mean(first, slot)).fold(0.0, f64::max);
        let (modes, clipped_weight, dropped_weight) = (worst(0) * MODE_UNIT, worst(1), worst(2));

        for stream in 0..plan.stream_count() {
            let sums = sums_of(&plan, stream);
            totals.copy_within(sums.start..sums.end - QUALITY_SLOTS, plan.states.at(stream).start);
        }
        totals.truncate(plan.states.total());
        for (copy, mut means) in plan.states_of(&mut totals).into_iter().enumerate() {
            plan.local(copy).finish(&plan.layout, &plan.state_of(before, copy), &mut means);
        }
        (totals, Iteration { modes, clipped_weight, dropped_weight, ..line })
    }

    fn sum_block(&self, block: u64, scratch: &mut Scratch, sums: &mut [f64], cancel: Cancel) -> Option<()> {
        let plan = &*self.plan;
        let stream = (block / self.blocks_per_stream()) as usize;
        let ((copy, unit), stream_samples) = (plan.copy_and_unit(stream), self.stream_samples(stream));
        let (local, first_sample) = (plan.local(copy), block % self.blocks_per_stream() * self.block_samples);
        if unit >= local.unit_count() || first_sample == stream_samples {
            return Some(());
        }
        let draws = local.draws(unit);
        let index_of = |draw: &Draw| place(copy, draw.channel, plan.channel_count);
        if self.bases.is_empty() {
            scratch.own_bases.retain(|(known, _)| draws.iter().any(|draw| index_of(draw) == *known));
            for index in draws.iter().map(index_of) {
                if scratch.own_bases.iter().all(|(known, _)| *known != index) {
                    scratch.own_bases.push((index, self.find_basis(index, cancel)?));
                }
            }
        }
        let source = |draw: &Draw| {
            let own = || scratch.own_bases.iter().find(|(known, _)| *known == index_of(draw)).map(|(_, basis)| basis);
            let basis = self.bases.get(index_of(draw)).map_or_else(own, Option::as_ref).expect("the basis was found");
            Source { basis, channel: &local.channels()[draw.channel], importance: draw.importance }
        };
        let sources: Vec<_> = draws.iter().map(source).collect();

        let address =
            Address { seed: plan.seed, iteration: self.iteration as u64, stream: stream as u64, first_sample };
        let samples = (stream_samples - first_sample).min(self.block_samples) as usize;
        let block = Block { address, samples, is_evenly_spread: plan.layout.method == Method::Fast };
        let level = plan.thinning.level(copy, unit);
        let layout = level.map_or(plan.layout_of(unit), |level| &level.layout);
        let mut histories = Histories::new(&sources, &layout.timeline, block, &mut scratch.field);
        let task = Task { layout, unit, parameters: &self.parameters[stream], address, cancel };
        let (sums, quality) = sums.split_at_mut(sums.len() - QUALITY_SLOTS);
        let own_length = layout.length() + local.extra_length(layout);
        if let Some(level) = level {
            let mut own = vec![0.0; own_length];
            local.sum(&task, &mut histories, &mut scratch.local, &mut own)?;
            level.interpolate(&own, sums);
        } else {
            local.sum(&task, &mut histories, &mut scratch.local, &mut sums[..own_length])?;
        }

        let weight = (stream_samples as f64).recip();
        sums.iter_mut().for_each(|sum| *sum *= weight);
        if first_sample == 0 {
            quality.copy_from_slice(&quality_of(&sources));
        }
        Some(())
    }
}

/// Where a stream's sums lie, with its quality slots.
fn sums_of(plan: &Plan, stream: usize) -> Range<usize> {
    let state = plan.states.at(stream);
    state.start + stream * QUALITY_SLOTS..state.end + (stream + 1) * QUALITY_SLOTS
}

/// Early iterations get smaller blocks, so that many ranks have work. That pays where a block's sums are few.
fn block_samples(plan: &Plan, samples: u64) -> u64 {
    let [full, _] = plan.local(0).sample_counts(&plan.layout);
    let smallest = if plan.layout.pairs.is_stationary() { LANES as u64 } else { full };
    (samples * plan.unit_count as u64 / ENOUGH_BLOCKS).next_power_of_two().max(smallest).min(full)
}

/// The modes of all sources, and the shares of their variance that are clipped and dropped.
fn quality_of(sources: &[Source]) -> [f64; QUALITY_SLOTS] {
    let total = |part: fn(Fidelity) -> f64| -> f64 {
        sources.iter().map(|source| source.importance * part(source.basis.fidelity())).sum()
    };
    let variance = total(|own| own.variance);
    let share = |weight: f64| if variance > 0.0 { (weight / variance).min(1.0) } else { 0.0 };
    let modes: usize = sources.iter().map(|source| source.basis.fidelity().modes).sum();
    [modes as f64 / MODE_UNIT, share(total(|own| own.clipped)), share(total(|own| own.dropped))]
}

impl Workload for Sampling<'_> {
    type Scratch = Scratch;
    type Prepared = Option<Basis>;

    fn preparation_count(&self) -> usize {
        self.plan.shared_bases()
    }

    fn prepare(&self, index: usize, cancel: Cancel) -> Option<Option<Basis>> {
        let (copy, channel) = split(index, self.plan.channel_count);
        if channel < self.plan.local(copy).channels().len() {
            self.find_basis(index, cancel).map(Some)
        } else {
            Some(None)
        }
    }

    fn accept(&mut self, bases: Vec<Option<Basis>>) {
        (self.bases, self.moments) = (bases, Vec::new());
    }

    fn block_count(&self) -> u64 {
        self.plan.stream_count() as u64 * self.blocks_per_stream()
    }

    fn window(&self, block: u64) -> Range<usize> {
        sums_of(&self.plan, (block / self.blocks_per_stream()) as usize)
    }

    fn compute(&self, block: u64, scratch: &mut Scratch, sums: &mut [f64], cancel: Cancel) -> bool {
        self.sum_block(block, scratch, sums, cancel).is_some()
    }
}
