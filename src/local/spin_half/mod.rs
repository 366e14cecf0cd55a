//! A spin that only rotates: any spin ½, and a larger one without a quadrupolar term.
//!
//! It obeys dS/dt = h × S, so a field history gives S(t) = R(t) S(0), and g = ⟨R⟩ S(S+1)/3. Rotations are
//! unit quaternions in single precision; sums over samples are in double precision.

mod all_origins;
mod all_pairs;
mod cycles;
mod lanes;
mod one_origin;
pub mod step;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use self::all_origins::AllOrigins;
use self::all_pairs::AllPairs;
use self::cycles::Cycles;
use self::one_origin::OneOrigin;
use super::seam::{Layout, Local, Scratch, Task};
use crate::field::Channel;
use crate::field::histories::Histories;
use crate::geometry::Environment;
use crate::geometry::sites::Nucleus;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Rotating {
    nuclei: Vec<Nucleus>,
    channels: Vec<Channel>,
}

pub fn problems(environment: &Environment) -> Vec<Rotating> {
    environment.crystallites.iter().map(|crystallite| Rotating::new(&crystallite.nuclei)).collect()
}

impl Rotating {
    pub fn new(nuclei: &[Nucleus]) -> Self {
        let channel =
            |&Nucleus { noise_variance, shift, species, .. }| Channel { noise_variance, shift, frame: Some(species) };
        Self { nuclei: nuclei.into(), channels: nuclei.iter().map(channel).collect() }
    }
}

impl Local for Rotating {
    fn nuclei(&self) -> &[Nucleus] {
        &self.nuclei
    }

    fn channels(&self) -> &[Channel] {
        &self.channels
    }

    fn sample_counts(&self, layout: &Layout) -> [u64; 2] {
        match (layout.has_circles, layout.pairs.is_stationary()) {
            (true, _) => [64, 16],
            (false, true) => [2048, if self.nuclei.len() == 1 { 256 } else { 128 }],
            _ if layout.timeline.cycle.is_some() => [256, 64],
            (false, false) => [256, 128],
        }
    }

    fn bytes(&self, layout: &Layout) -> f64 {
        let points = layout.timeline.points() as f64;
        if layout.pairs.is_stationary() {
            0.0
        } else {
            72.0 * points * (layout.pairs.origins as f64 + if layout.timeline.cycle.is_some() { 60.0 } else { 256.0 })
        }
    }

    fn sum(&self, task: &Task, histories: &mut Histories, scratch: &mut Scratch, sums: &mut [f64]) -> Option<()> {
        let layout = task.layout;
        match (layout.has_circles, layout.pairs.is_stationary()) {
            (true, _) => {
                let species = self.nuclei[task.unit].species;
                let kernels = scratch.get::<BTreeMap<usize, AllOrigins>>();
                let kernel = kernels.entry(species).or_insert_with(|| AllOrigins::new(layout, species));
                kernel.sum(histories, sums, task.cancel)
            }
            (false, true) => scratch.get::<OneOrigin>().sum(task, histories, sums),
            _ if layout.timeline.cycle.is_some() => {
                let kernel = scratch.get::<Option<Cycles>>().get_or_insert_with(|| Cycles::new(layout));
                kernel.sum(task, self.nuclei[task.unit].species, histories, sums)
            }
            (false, false) => scratch.get::<AllPairs>().sum(task, histories, sums),
        }
    }
}
