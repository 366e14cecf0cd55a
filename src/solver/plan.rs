//! The part of a problem that every rank needs.

use serde::{Deserialize, Serialize};

use super::spans::{Spans, split};
use super::thinning::Thinning;
use super::tiers::Tiers;
use crate::config::numerics::{REPLICAS, Sampler};
use crate::field::choice::Needs;
use crate::local::choice::AnyLocal;
use crate::local::{Layout, Local};
use crate::model::pairs::Pairs;
use crate::model::symmetry::Symmetry;

/// Up to this many eigenbases are found once, and broadcast. With more, whoever samples a stream finds its own.
const MOST_SHARED_BASES: usize = 4 * REPLICAS;

#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub seed: u64,
    pub sampler: Sampler,
    pub needs: Needs,
    /// The symmetry of the field's moments. The plain method estimates more components than that.
    pub symmetry: Symmetry,
    pub layout: Layout,
    pub thinning: Thinning,
    pub tiers: Tiers,
    /// One for all copies, or one for each.
    locals: Vec<AnyLocal>,
    /// These three are the most that any copy has.
    pub unit_count: usize,
    pub channel_count: usize,
    /// The numbers in one stream's state, on the common grid.
    pub stream_length: usize,
    /// Where each stream lies in the state, and each channel in the moments.
    pub states: Spans,
    pub moments: Spans,
}

impl Plan {
    pub fn new(
        seed: u64,
        sampler: Sampler,
        needs: Needs,
        symmetry: Symmetry,
        layout: Layout,
        tiers: Tiers,
        locals: Vec<AnyLocal>,
    ) -> Self {
        let most =
            |count: &dyn Fn(&dyn Local) -> usize| locals.iter().map(|local| count(local.get())).fold(0, usize::max);
        let (unit_count, channel_count) = (most(&|local| local.unit_count()), most(&|local| local.channels().len()));
        let extra_length = most(&|local| local.extra_length(&layout));
        let copies = locals.len().next_multiple_of(REPLICAS);
        let mut plan = Self {
            seed,
            sampler,
            needs,
            symmetry,
            stream_length: layout.length() + extra_length,
            layout,
            thinning: Thinning::default(),
            tiers,
            locals,
            unit_count,
            channel_count,
            states: Spans::default(),
            moments: Spans::default(),
        };
        plan.states = Spans::new((0..unit_count).map(|unit| plan.layout_of(unit).length() + extra_length), copies);
        plan.moments =
            Spans::new((0..channel_count).map(|own| plan.nodes_of(own).len() * symmetry.component_count()), copies);
        plan
    }

    pub fn tier(&self, tier: usize) -> &Layout {
        tier.checked_sub(1).map_or(&self.layout, |index| &self.tiers.coarser[index])
    }

    /// That of a unit's state.
    pub fn layout_of(&self, unit: usize) -> &Layout {
        self.tier(self.tiers.of(unit))
    }

    /// The pairs of nodes at which a channel has moments.
    pub fn nodes_of(&self, channel: usize) -> Pairs {
        match self.tiers.of(channel) {
            0 => self.needs.nodes,
            tier => Pairs::all(self.tier(tier).timeline.nodes.len()),
        }
    }

    pub fn is_powder(&self) -> bool {
        self.locals.len() > 1
    }

    pub fn orientations(&self) -> usize {
        self.locals.len().div_ceil(REPLICAS)
    }

    pub fn copies(&self) -> usize {
        self.orientations() * REPLICAS
    }

    pub fn local(&self, copy: usize) -> &dyn Local {
        self.locals[copy % self.locals.len()].get()
    }

    pub fn site_count(&self) -> usize {
        self.local(0).nuclei().len()
    }

    pub fn stream_count(&self) -> usize {
        self.copies() * self.unit_count
    }

    pub fn basis_count(&self) -> usize {
        self.copies() * self.channel_count
    }

    /// All the bases, or none.
    pub fn shared_bases(&self) -> usize {
        Some(self.basis_count()).filter(|&count| count <= MOST_SHARED_BASES).unwrap_or(0)
    }

    pub fn copy_and_unit(&self, stream: usize) -> (usize, usize) {
        split(stream, self.unit_count)
    }

    /// The state of one copy, unit by unit.
    pub fn state_of<'a>(&self, state: &'a [f64], copy: usize) -> Vec<&'a [f64]> {
        (0..self.local(copy).unit_count()).map(|unit| &state[self.states.of(copy, unit)]).collect()
    }

    /// The state of each copy, unit by unit.
    pub fn states_of<'a>(&self, mut state: &'a mut [f64]) -> Vec<Vec<&'a mut [f64]>> {
        let mut copies: Vec<Vec<_>> = (0..self.copies()).map(|_| Vec::new()).collect();
        for stream in 0..self.stream_count() {
            let own = state.split_off_mut(..self.states.at(stream).len()).expect("the state holds all streams");
            let (copy, unit) = self.copy_and_unit(stream);
            copies[copy].extend((unit < self.local(copy).unit_count()).then_some(own));
        }
        copies
    }
}
