//! The clusters of one crystallite, as the loop sees them.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::evolution::Setting;
use super::total::{Conserved, with_far_pairs};
use super::unit::Unit;
use super::{block, cost};
use crate::field::Channel;
use crate::field::histories::Histories;
use crate::geometry::clusters::Forms;
use crate::geometry::sites::Nucleus;
use crate::local::large_spin::LargeSpins;
use crate::local::seam::{Demands, Draw, Layout, Local, Scratch, Task};
use crate::model::symmetry::Symmetry;
use crate::record::TOTAL;
use crate::tensor::Tensor;

/// A site whose field turns it by more than this in a step moves between the grid points.
const LARGEST_PHASE: f64 = 1.5;

/// A site's state starts with its correlation. With quadrupolar terms, the further numbers of [`LargeSpins`] and the
/// correlation that is shown follow. Last comes Σ_j g̃_j0 at each grid point, over near and over far spins.
#[derive(Clone, Serialize, Deserialize)]
pub struct Clusters {
    pub(super) nuclei: Vec<Nucleus>,
    pub(super) channels: Vec<Channel>,
    pub(super) units: Vec<Unit>,
    pub(super) forms: Forms,
    /// If there are quadrupolar terms, it solves each larger spin alone.
    pub(super) larger: Option<LargeSpins>,
    /// `None` if the total signal is not wanted.
    pub(super) total: Option<Conserved>,
    /// For the error that the splitting of a step leaves in g.
    pub(super) tolerance: f64,
    pub(super) is_driven: bool,
    /// Those of one replica.
    pub(super) orientations: usize,
}

impl Clusters {
    /// That of the largest.
    pub(super) fn size(&self) -> usize {
        self.units.iter().map(|unit| unit.own.members.len()).fold(1, usize::max)
    }

    /// Where the shown correlation starts in a state. The sum over other spins follows it.
    fn start_of_shown(&self, layout: &Layout) -> usize {
        self.larger.as_ref().map_or(0, |larger| layout.length() + larger.extra_length(layout))
    }

    /// The states of the sites, as [`LargeSpins`] knows them.
    fn for_larger<'a>(&self, layout: &Layout, state: &[&'a [f64]]) -> Vec<&'a [f64]> {
        state[..self.nuclei.len()].iter().map(|own| &own[..self.start_of_shown(layout)]).collect()
    }

    fn total_signal(&self, layout: &Layout, state: &[&[f64]], shares: &[f64], species: usize) -> Vec<Tensor> {
        let sites = || (0..self.nuclei.len()).filter(|&site| self.nuclei[site].species == species);
        let all: f64 = sites().map(|site| shares[site]).sum();
        let (start, count) = (self.start_of_shown(layout), layout.estimate.component_count());
        let mean = |entry: usize| -> Tensor {
            let of_site = |site: usize| layout.estimate.expand(&state[site][start + entry * count..][..count]);
            sites().map(|site| of_site(site) * (shares[site] / all)).sum()
        };
        let (pairs, near, far) = (layout.pairs, layout.pairs.len(), layout.pairs.len() + layout.pairs.count);
        let at = |point: usize| with_far_pairs(mean(pairs.index(point, 0)), mean(near + point), mean(far + point));
        let mut curve = Vec::from_iter((0..pairs.count).map(at));
        self.total.iter().for_each(|conserved| conserved.impose(&layout.timeline, species, &mut curve));
        curve
    }
}

impl Local for Clusters {
    fn describe(&self) -> Option<String> {
        Some(format!("clusters of {}", self.size()))
    }

    fn demands(&self) -> Demands {
        let symmetry = match self.forms.diagonal() {
            _ if self.forms.is_isotropic() => Symmetry::Isotropic,
            _ if self.forms.is_secular() => Symmetry::Axial,
            Some(_) => Symmetry::Diagonal,
            None => Symmetry::General,
        };
        // The bath is drawn in the laboratory frame, so the grid must follow a static field that pulses leave in it.
        let feels_static_field = self.is_driven || !self.forms.is_secular();
        let own = Demands { symmetry: Some(symmetry), feels_static_field, ..Demands::default() };
        self.larger.iter().map(Local::demands).fold(own, Demands::and)
    }

    fn nuclei(&self) -> &[Nucleus] {
        &self.nuclei
    }

    fn channels(&self) -> &[Channel] {
        &self.channels
    }

    fn unit_count(&self) -> usize {
        self.units.len()
    }

    fn draws(&self, unit: usize) -> Vec<Draw> {
        self.units[unit].draws.clone()
    }

    fn extra_length(&self, layout: &Layout) -> usize {
        self.start_of_shown(layout)
            + self.total.map_or(0, |_| 2 * layout.pairs.count * layout.estimate.component_count())
    }

    fn sample_counts(&self, layout: &Layout) -> [u64; 2] {
        cost::sample_counts(self.size(), layout.pairs, self.units.len() * self.orientations)
    }

    fn bytes(&self, layout: &Layout) -> f64 {
        // A drawn history holds 64 samples, and a member's field 8.
        let histories = |unit: &Unit| 8 * unit.draws.len() + (2 + unit.pairs.len()) * unit.own.members.len().max(2);
        let histories = self.units.iter().map(histories).fold(0, usize::max) * 108 * layout.timeline.padded_length();
        cost::bytes(self.size(), layout.pairs)
            + (histories + size_of::<Tensor>() * layout.pairs.len()) as f64
            + self.larger.as_ref().map_or(0.0, |larger| larger.bytes(layout))
    }

    fn cure(&self, layout: &Layout, bytes_for_a_thread: f64) -> Option<String> {
        let fitting = (1..=self.size()).rev().find(|&size| cost::bytes(size, layout.pairs) <= bytes_for_a_thread);
        let smaller = fitting.filter(|&size| size < self.size()).map(|size| format!("cluster.size = {size} would fit"));
        smaller.or_else(|| self.larger.as_ref()?.cure(layout, bytes_for_a_thread))
    }

    fn sum(&self, task: &Task, histories: &mut Histories, scratch: &mut Scratch, sums: &mut [f64]) -> Option<()> {
        let (unit, (of_larger, sums)) = (&self.units[task.unit], sums.split_at_mut(self.start_of_shown(task.layout)));
        if let Some(larger) = self.larger.as_ref().filter(|_| self.nuclei[unit.site].spin > 0.5) {
            return larger.sum(task, histories, scratch, of_larger);
        }
        let (timeline, cancel) = (&task.layout.timeline, task.cancel);
        let setting = Setting { forms: &self.forms, timeline, tolerance: self.tolerance, cancel };
        block::sum(unit, setting, task, histories, scratch.get(), sums)
    }

    /// A site takes the mean over its units.
    fn finish(&self, layout: &Layout, before: &[&[f64]], means: &mut [&mut [f64]]) {
        let start = self.start_of_shown(layout);
        for (unit, means) in self.units.iter().zip(&mut *means) {
            let nucleus = &self.nuclei[unit.site];
            layout.restore(nucleus, &mut means[start..]);
            let (correlation, others) = means[start..].split_at_mut(layout.length());
            let factor = unit.share * unit.bound() * nucleus.variance();
            correlation.iter_mut().for_each(|mean| *mean *= unit.share);
            others.iter_mut().for_each(|mean| *mean *= factor);
        }
        let (sites, further) = means.split_at_mut(self.nuclei.len());
        for (unit, means) in self.units[sites.len()..].iter().zip(further) {
            sites[unit.site].iter_mut().zip(&mut **means).for_each(|(sum, mean)| *sum += std::mem::take(mean));
        }
        let Some(larger) = &self.larger else { return };
        let mut of_larger = Vec::from_iter(sites.iter_mut().map(|own| &mut own[..start]));
        larger.finish(layout, &self.for_larger(layout, before), &mut of_larger);
        for (nucleus, means) in self.nuclei.iter().zip(sites) {
            let (of_larger, shown) = means.split_at_mut(start);
            match nucleus.spin > 0.5 {
                true => shown[..layout.length()].copy_from_slice(&larger.shown(layout, of_larger)[..layout.length()]),
                false => of_larger[..layout.length()].copy_from_slice(&shown[..layout.length()]),
            }
        }
    }

    fn shown<'a>(&self, layout: &Layout, site_state: &'a [f64]) -> Cow<'a, [f64]> {
        site_state[self.start_of_shown(layout)..].into()
    }

    fn signals(&self, layout: &Layout, state: &[&[f64]], shares: &[f64]) -> Vec<(&'static str, Vec<Vec<Tensor>>)> {
        let species = 0..=self.nuclei.iter().map(|nucleus| nucleus.species).fold(0, usize::max);
        let curves = species.map(|species| self.total_signal(layout, state, shares, species));
        let of_larger = self.larger.iter().flat_map(|own| own.signals(layout, &self.for_larger(layout, state), shares));
        self.total.map(|_| (TOTAL, curves.collect())).into_iter().chain(of_larger).collect()
    }

    fn caveats(&self, layout: &Layout, replicas: &[Vec<&[f64]>], samples: u64) -> Vec<String> {
        let step = layout.timeline.segments.iter().map(|segment| segment.step).fold(0.0, f64::max);
        let centres = self.units.iter().filter_map(|unit| unit.own.members.first());
        let count = centres.filter(|centre| centre.pace.coupling() * step > LARGEST_PHASE).count();
        let too_fast = (count > 0).then(|| {
            format!(
                "in {count} of {} clusters the centre beats with a close partner faster than the grid: a spectrum \
                 folds those lines, and values between the grid's points miss them; more time.steps show them",
                self.units.len()
            )
        });
        let replicas = Vec::from_iter(replicas.iter().map(|state| self.for_larger(layout, state)));
        too_fast.into_iter().chain(self.larger.iter().flat_map(|own| own.caveats(layout, &replicas, samples))).collect()
    }
}
