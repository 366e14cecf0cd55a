//! From the grid and its turning frames to the times of the result and the laboratory.

use super::course::Course;
use crate::config::Config;
use crate::model::applied::Applied;
use crate::model::grid::even_times;
use crate::model::reduction::first_rotation;
use crate::model::resampling::Resampling;
use crate::model::timeline::Timeline;
use crate::tensor::{Tensor, about_z};

/// The result is g(t) = U(t) Kᵀ g̃(t) K, where K is the rotation by any pulses at time 0 that the samples did not feel.
pub struct Output {
    pub times: Vec<f64>,
    pub resampling: Resampling,
    /// U at each time, for all species or for each.
    pub frames: Vec<Vec<Tensor>>,
    /// K for each of those.
    first_rotations: Vec<Tensor>,
}

impl Output {
    /// `all` is what the config applies.
    pub fn new(config: &Config, all: &Applied, course: &Course, timeline: &Timeline) -> Self {
        let times = even_times(config.time.max, course.choices.steps);
        let is_as_sampled = course.choices.segment_steps.is_empty() && !(course.is_reduced && config.is_driven());
        let of_species = |species: usize| {
            let frames = match is_as_sampled {
                true => timeline.frame(species).at_points.clone(),
                false => all.controls[species].rotations_at(&times),
            };
            let first = if course.is_reduced { first_rotation(config, species) } else { Tensor::identity() };
            (
                times.iter().zip(frames).map(|(time, frame)| about_z(all.larmor.afterwards * time) * frame).collect(),
                first,
            )
        };
        let (frames, first_rotations) = (0..all.controls.len()).map(of_species).unzip();
        Self { resampling: Resampling::new(&course.grid, &times), times, frames, first_rotations }
    }

    /// The place of a species among the frames.
    pub fn frame_of(&self, species: usize) -> usize {
        species.min(self.frames.len() - 1)
    }

    /// Kᵀ g̃ K.
    pub fn before_first_pulses(&self, frame: usize, g: &Tensor) -> Tensor {
        self.first_rotations[frame].tr_mul(g) * self.first_rotations[frame]
    }
}
