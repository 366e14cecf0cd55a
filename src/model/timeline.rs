//! The time grid, cut into segments wherever the applied field jumps, and the frames that turn along it.
//!
//! Correlations are kept in the frame that turns with U(t), the rotation by the applied fields alone:
//! g(t, s) = U(t) g̃(t, s) U(s)ᵀ. There a lone spin feels only Uᵀ W, the mean field and the noise.

use std::ops::Range;

use nalgebra::{UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

use super::control::Control;
use super::grid::Grid;
use crate::tensor::Tensor;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Timeline {
    /// The time of each grid point.
    pub times: Vec<f64>,
    /// The point of each node. The field is sampled at each grid point, and twice where two segments meet.
    pub nodes: Vec<usize>,
    pub segments: Vec<Segment>,
    /// One for all species, or one for each.
    pub frames: Vec<Frame>,
    /// The angular frequency of the rotor, or 0.
    pub rotor_rate: f64,
    /// As in [`Grid::cycle`]. The timeline ends with a whole cycle.
    pub cycle: Option<Range<usize>>,
}

/// Two or more consecutive nodes, `step` apart.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Segment {
    pub nodes: Range<usize>,
    pub step: f64,
}

/// The applied fields as one species feels them.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Frame {
    /// U at each grid point, after any pulse there. At time 0 it is 1, before any pulse.
    pub at_points: Vec<Tensor>,
    /// U at each node. A pulse before the node p is the rotation U_p U_{p−1}ᵀ, or U_0 at the start.
    pub at_nodes: Vec<Tensor>,
    /// The applied field b at each node, with dU/dt = b × U within a segment.
    pub applied: Vec<Vector3<f64>>,
}

impl Timeline {
    /// The edges of the controls must be the ends of the grid's stretches.
    pub fn new(controls: &[Control], grid: &Grid, rotor_rate: f64) -> Self {
        let (mut nodes, mut segments) = (Vec::new(), Vec::new());
        for &(end, step) in &grid.stretches {
            let first = nodes.len();
            nodes.extend(nodes.last().copied().unwrap_or(0)..=end);
            segments.push(Segment { nodes: first..nodes.len(), step });
        }
        let frames = controls.iter().map(|control| Frame::new(control, grid, &nodes, &segments)).collect();
        Self { times: grid.times.clone(), nodes, segments, frames, rotor_rate, cycle: grid.cycle.clone() }
    }

    pub fn frame(&self, species: usize) -> &Frame {
        &self.frames[species.min(self.frames.len() - 1)]
    }

    /// The step of an even grid.
    pub fn step(&self) -> f64 {
        self.segments[0].step
    }

    pub fn steps(&self) -> usize {
        self.times.len() - 1
    }

    pub fn points(&self) -> usize {
        self.times.len()
    }

    /// The nodes of the first cycle, from the one after any pulse at its start to the one before any at its end.
    pub fn cycle_nodes(&self) -> Option<Range<usize>> {
        let last_node_at = |point: usize| self.nodes.partition_point(|&own| own <= point) - 1;
        self.cycle.as_ref().map(|points| last_node_at(points.start)..last_node_at(points.end))
    }

    /// The angle that the rotor has turned at a node.
    pub fn rotor_phase(&self, node: usize) -> f64 {
        self.rotor_rate * self.times[self.nodes[node]]
    }

    /// δt/2 at each node: the factor from a field to a value of its history.
    pub fn half_steps(&self) -> impl Iterator<Item = f64> {
        self.segments.iter().flat_map(|segment| segment.nodes.clone().map(|_| segment.step / 2.0))
    }

    /// The length of a field history: the nodes, and a ghost before and after each segment.
    pub fn padded_length(&self) -> usize {
        self.nodes.len() + 2 * self.segments.len()
    }

    /// For each step, the place in a padded history of the first of its four field values.
    pub fn stencils(&self) -> impl Iterator<Item = usize> {
        let of_segment =
            |(index, Segment { nodes, .. }): (usize, &Segment)| nodes.start + 2 * index..nodes.end - 1 + 2 * index;
        self.segments.iter().enumerate().flat_map(of_segment)
    }

    /// Appends values at the nodes to `padded`, with ghosts from the cubic through each segment's ends.
    ///
    /// The step thus stays of fourth order up to a pulse, and needs no covariance beyond the last time.
    pub fn pad(&self, values: &[f64], padded: &mut Vec<f32>) {
        for Segment { nodes, .. } in &self.segments {
            let values = &values[nodes.clone()];
            let weights = ghost_weights(values.len());
            let before: f64 = weights.iter().zip(values).map(|(weight, value)| weight * value).sum();
            let after: f64 = weights.iter().zip(values.iter().rev()).map(|(weight, value)| weight * value).sum();
            padded.extend([before].iter().chain(values).chain([&after]).map(|&value| value as f32));
        }
    }

    /// The padded history, axis by axis, of a field that is known at each node.
    pub fn history(&self, field: impl Fn(usize) -> Vector3<f64>) -> Vec<f32> {
        let values: Vec<_> = self.half_steps().enumerate().map(|(node, half_step)| field(node) * half_step).collect();
        let mut padded = Vec::with_capacity(3 * self.padded_length());
        (0..3).for_each(|axis| self.pad(&Vec::from_iter(values.iter().map(|value| value[axis])), &mut padded));
        padded
    }
}

/// The weights of a segment's values, from one end on, in the ghost beyond that end.
pub fn ghost_weights(nodes: usize) -> &'static [f64] {
    [&[2.0, -1.0][..], &[3.0, -3.0, 1.0], &[4.0, -6.0, 4.0, -1.0]][nodes.min(4) - 2]
}

impl Frame {
    fn new(control: &Control, grid: &Grid, nodes: &[usize], segments: &[Segment]) -> Self {
        let mut kicks = control.kicks.iter().peekable();
        let mut kick = |point: usize, mut rotation: UnitQuaternion<f64>| {
            while let Some(kick) = kicks.next_if(|kick| grid.nearest_point(kick.start) == point) {
                rotation = kick.rotation() * rotation;
            }
            rotation
        };
        let matrix = |rotation: UnitQuaternion<f64>| rotation.to_rotation_matrix().into_inner();
        let mut frame = Self { at_points: vec![Tensor::identity()], at_nodes: Vec::new(), applied: Vec::new() };
        let mut rotation = kick(0, UnitQuaternion::identity());
        for Segment { nodes: own, step } in segments {
            let points = &nodes[own.clone()];
            let stretch = control.stretch(grid.times[points[0]] + step / 2.0);
            frame.applied.extend(points.iter().map(|&point| stretch.field(grid.times[point])));
            frame.at_nodes.push(matrix(rotation));
            for &point in &points[1..] {
                rotation = stretch.rotation(grid.times[point - 1], *step) * rotation;
                rotation.renormalize();
                frame.at_nodes.push(matrix(rotation));
                rotation = kick(point, rotation);
                frame.at_points.push(matrix(rotation));
            }
        }
        frame
    }
}
