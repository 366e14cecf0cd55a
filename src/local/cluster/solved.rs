//! The clusters of one crystallite, as the loop sees them.

use serde::{Deserialize, Serialize};

use super::evolution::Setting;
use super::total::Conserved;
use super::unit::Unit;
use super::{block, cost};
use crate::field::Channel;
use crate::field::histories::Histories;
use crate::geometry::clusters::Forms;
use crate::geometry::sites::Nucleus;
use crate::local::seam::{Demands, Draw, Layout, Local, Scratch, Task};
use crate::model::symmetry::Symmetry;
use crate::record::TOTAL;
use crate::tensor::Tensor;

/// A site whose field turns it by more than this in a step moves between the grid points.
const LARGEST_PHASE: f64 = 1.5;

/// After a site's correlation, its state holds Σ_j g̃_j0 over the other spins of its species, at each grid point.
#[derive(Clone, Serialize, Deserialize)]
pub struct Clusters {
    pub(super) nuclei: Vec<Nucleus>,
    pub(super) channels: Vec<Channel>,
    pub(super) units: Vec<Unit>,
    pub(super) forms: Forms,
    /// `None` if the total signal is not wanted.
    pub(super) total: Option<Conserved>,
    /// For the error that the splitting of a step leaves in g.
    pub(super) tolerance: f64,
    pub(super) is_driven: bool,
    pub(super) is_powder: bool,
}

impl Clusters {
    /// That of the largest.
    pub(super) fn size(&self) -> usize {
        self.units.iter().map(|unit| unit.own.members.len()).fold(1, usize::max)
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
        Demands { symmetry: Some(symmetry), feels_static_field, ..Demands::default() }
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
        self.total.map_or(0, |_| layout.pairs.count * layout.estimate.component_count())
    }

    fn sample_counts(&self, layout: &Layout) -> [u64; 2] {
        cost::sample_counts(self.size(), layout.pairs, self.is_powder)
    }

    fn bytes(&self, layout: &Layout) -> f64 {
        let histories = |unit: &Unit| 8 * unit.draws.len() + (1 + unit.pairs.len()) * self.size().max(2);
        let histories = self.units.iter().map(histories).fold(0, usize::max) * 108 * layout.timeline.padded_length();
        cost::bytes(self.size(), layout.pairs) + (histories + size_of::<Tensor>() * layout.pairs.len()) as f64
    }

    fn cure(&self, layout: &Layout, bytes_for_a_thread: f64) -> Option<String> {
        let fitting = (1..=self.size()).rev().find(|&size| cost::bytes(size, layout.pairs) <= bytes_for_a_thread)?;
        (fitting < self.size()).then(|| format!("cluster.size = {fitting} would fit"))
    }

    fn sum(&self, task: &Task, histories: &mut Histories, scratch: &mut Scratch, sums: &mut [f64]) -> Option<()> {
        let (timeline, cancel) = (&task.layout.timeline, task.cancel);
        let setting = Setting { forms: &self.forms, timeline, tolerance: self.tolerance, cancel };
        block::sum(&self.units[task.unit], setting, task, histories, scratch.get(), sums)
    }

    /// A site takes the mean over its units.
    fn finish(&self, layout: &Layout, _before: &[&[f64]], means: &mut [&mut [f64]]) {
        for (unit, means) in self.units.iter().zip(&mut *means) {
            let nucleus = &self.nuclei[unit.site];
            layout.restore(nucleus, means);
            let (correlation, others) = means.split_at_mut(layout.length());
            let factor = unit.share * unit.bound() * nucleus.variance();
            correlation.iter_mut().for_each(|mean| *mean *= unit.share);
            others.iter_mut().for_each(|mean| *mean *= factor);
        }
        let (sites, further) = means.split_at_mut(self.nuclei.len());
        for (unit, means) in self.units[sites.len()..].iter().zip(further) {
            sites[unit.site].iter_mut().zip(&mut **means).for_each(|(sum, mean)| *sum += std::mem::take(mean));
        }
    }

    fn signals(&self, layout: &Layout, state: &[&[f64]], shares: &[f64]) -> Vec<(&'static str, Vec<Vec<Tensor>>)> {
        let Some(conserved) = self.total else { return Vec::new() };
        let of_species = |species: usize| {
            let sites = || (0..self.nuclei.len()).filter(|&site| self.nuclei[site].species == species);
            let all: f64 = sites().map(|site| shares[site]).sum();
            let mut curve = vec![Tensor::zeros(); layout.pairs.count];
            for site in sites() {
                let others = state[site][layout.length()..].chunks(layout.estimate.component_count());
                for (point, (g, others)) in curve.iter_mut().zip(others).enumerate() {
                    let own = layout.estimate.expand(layout.entry(state[site], point, 0));
                    *g += (own + layout.estimate.expand(others)) * (shares[site] / all);
                }
            }
            conserved.impose(&layout.timeline, species, &mut curve);
            curve
        };
        let last = self.nuclei.iter().map(|nucleus| nucleus.species).fold(0, usize::max);
        vec![(TOTAL, (0..=last).map(of_species).collect())]
    }

    fn caveats(&self, layout: &Layout, _replicas: &[Vec<&[f64]>], _samples: u64) -> Vec<String> {
        let step = layout.timeline.segments.iter().map(|segment| segment.step).fold(0.0, f64::max);
        let is_fast = |unit: &&Unit| unit.own.members[0].pace.coupling() * step > LARGEST_PHASE;
        let count = self.units.iter().filter(is_fast).count();
        Vec::from_iter((count > 0).then(|| {
            format!(
                "the centres of {count} of {} clusters beat with a close partner faster than the grid, so their lines \
                 are folded in a spectrum; raise time.steps to see them",
                self.units.len()
            )
        }))
    }
}
