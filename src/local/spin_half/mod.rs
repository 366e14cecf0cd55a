//! A spin that only rotates: any spin ½, and a larger one without a quadrupolar term.
//!
//! It obeys dS/dt = h × S, so a field history gives S(t) = R(t) S(0), and g = ⟨R⟩ S(S+1)/3. Rotations are
//! unit quaternions in single precision; sums over samples are in double precision.

mod all_origins;
mod all_pairs;
mod cycles;
mod lanes;
mod on_circle;
mod one_origin;
mod spaced_origins;
pub mod step;
mod strip;
#[cfg(test)]
mod tests;

use self::all_pairs::AllPairs;
use self::cycles::Cycles;
use self::on_circle::OnCircle;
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
            // A block ends with work for each lag, which short circles must spread over more samples.
            (true, _) => [((1 << 17) / layout.timeline.points().next_power_of_two()).clamp(64, 1024) as u64, 16],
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
            (true, _) => scratch.get::<OnCircle>().sum(task, self.nuclei[task.unit].species, histories, sums),
            (false, true) => scratch.get::<OneOrigin>().sum(task, histories, sums),
            _ if layout.timeline.cycle.is_some() => {
                let kernel = scratch.get::<Option<Cycles>>().get_or_insert_with(|| Cycles::new(layout));
                kernel.sum(task, self.nuclei[task.unit].species, histories, sums)
            }
            (false, false) => scratch.get::<AllPairs>().sum(task, histories, sums),
        }
    }
}
