//! The time grid, cut into segments wherever the applied field jumps.
//!
//! The spin is followed in the frame that turns with U(t), the rotation by the applied fields alone.
//! There it feels only Uᵀ W, the mean field and the noise.

use std::ops::Range;

use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::control::Control;

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Timeline {
    pub last_time: f64,
    pub steps: usize,
    /// The places where the field is sampled: each grid point, and twice where two segments meet.
    pub nodes: Vec<Node>,
    /// The nodes of each segment.
    pub segments: Vec<Range<usize>>,
    /// U at each grid point, after any pulse there. At time 0 it is 1, before any pulse.
    pub frames: Vec<Matrix3<f64>>,
}

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Node {
    pub point: usize,
    pub frame: Matrix3<f64>,
}

impl Timeline {
    /// The control's edges must lie on the grid.
    pub fn new(control: &Control, last_time: f64, steps: usize) -> Self {
        let step = last_time / steps as f64;
        let point_at = |time: f64| (time / step).round() as usize;
        let mut is_edge = vec![false; steps + 1];
        control.edges().into_iter().for_each(|time| is_edge[point_at(time)] = true);
        is_edge[steps] = true;

        let mut kicks = control.kicks.iter().peekable();
        let mut kick = |point: usize, mut frame: UnitQuaternion<f64>| {
            while let Some(kick) = kicks.next_if(|kick| point_at(kick.start) == point) {
                frame = UnitQuaternion::from_scaled_axis(Vector3::from(kick.axis) * kick.angle) * frame;
            }
            frame
        };
        let matrix = |frame: UnitQuaternion<f64>| frame.to_rotation_matrix().into_inner();
        let mut frame = kick(0, UnitQuaternion::identity());
        let mut nodes = vec![Node { point: 0, frame: matrix(frame) }];
        let (mut segments, mut frames, mut first_node) = (Vec::new(), vec![Matrix3::identity()], 0);
        for (rotation, point) in control.step_rotations(step, steps).zip(1..) {
            frame = rotation * frame;
            frame.renormalize();
            nodes.push(Node { point, frame: matrix(frame) });
            frame = kick(point, frame);
            frames.push(matrix(frame));
            if is_edge[point] {
                segments.push(first_node..nodes.len());
                first_node = nodes.len();
                nodes.extend((point < steps).then(|| Node { point, frame: matrix(frame) }));
            }
        }
        Self { last_time, steps, nodes, segments, frames }
    }

    pub fn step(&self) -> f64 {
        self.last_time / self.steps as f64
    }

    pub fn points(&self) -> usize {
        self.steps + 1
    }

    pub fn times(&self) -> Vec<f64> {
        (0..=self.steps).map(|point| self.last_time * (point as f64 / self.steps as f64)).collect()
    }

    /// The length of a field history: the nodes, and a ghost before and after each segment.
    pub fn padded_length(&self) -> usize {
        self.nodes.len() + 2 * self.segments.len()
    }

    /// For each step, the place in a padded history of the first of its four field values.
    pub fn stencils(&self) -> impl Iterator<Item = usize> {
        let of_segment = |(index, nodes): (usize, &Range<usize>)| nodes.start + 2 * index..nodes.end - 1 + 2 * index;
        self.segments.iter().enumerate().flat_map(of_segment)
    }

    /// Appends values at the nodes to `padded`, with ghosts from the cubic through each segment's ends.
    ///
    /// The step thus stays of fourth order up to a pulse, and needs no covariance beyond the last time.
    pub fn pad(&self, values: &[f64], padded: &mut Vec<f32>) {
        const EXTRAPOLATION: [&[f64]; 3] = [&[2.0, -1.0], &[3.0, -3.0, 1.0], &[4.0, -6.0, 4.0, -1.0]];
        for nodes in &self.segments {
            let values = &values[nodes.clone()];
            let weights = EXTRAPOLATION[values.len().min(4) - 2];
            let before: f64 = weights.iter().zip(values).map(|(weight, value)| weight * value).sum();
            let after: f64 = weights.iter().zip(values.iter().rev()).map(|(weight, value)| weight * value).sum();
            padded.extend([before].iter().chain(values).chain([&after]).map(|&value| value as f32));
        }
    }
}
