//! A field as a sum over the eigenmodes of its covariance matrix.

use std::ops::Range;

use nalgebra::Vector3;

use super::covariance::{Covariance, Mirrored, Toeplitz, full_matrix};
use super::eigen;
use super::lanes::Lanes;
use super::mode_sum::{ModeSum, Modes};
use super::request::{Fidelity, Request};
use crate::model::symmetry::{AxisGroup, Symmetry};
use crate::simd;
use crate::tensor::Tensor;

/// The modes of the field Uᵀ W δt/2, the static noise among them.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct DenseBasis {
    groups: Vec<GroupModes>,
    /// The padded history of the mean, if there is one.
    mean: Vec<f32>,
    /// How far each row of the amplitudes turns a spin, as a squared angle.
    pub effects: Vec<f64>,
    pub fidelity: Fidelity,
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
struct GroupModes {
    group: AxisGroup,
    /// All modes, or the even and the odd ones. Those need half a history each, which halves the work.
    parts: Vec<Modes>,
}

impl DenseBasis {
    pub fn new(request: &Request) -> Self {
        let Request { symmetry, timeline, .. } = *request;
        let noise_variance = request.channel.noise_variance;
        let nodes = timeline.nodes.len();
        let mut fidelity = Fidelity::default();
        let (mut groups, mut effects) = (Vec::new(), Vec::new());
        for group in symmetry.axis_groups() {
            let mut parts = eigenmodes(request, &group, &mut fidelity);
            for axis in group.axes.clone().filter(|&axis| noise_variance[axis] > 0.0) {
                let level =
                    |row: usize| if group.axes.start + row / nodes == axis { noise_variance[axis].sqrt() } else { 0.0 };
                parts[0].1.push((0..nodes * group.axes.len()).map(level).collect());
            }
            let mut group_effects = Vec::new();
            let finish = |(rows, modes): (Range<usize>, Vec<Vec<f64>>)| {
                let pad = |mut mode: Vec<f64>| {
                    into_turning_frame(&mut mode, &group, request);
                    group_effects.push(mode.chunks(nodes).map(mean_square_angle).sum::<f64>());
                    let mut padded = Vec::new();
                    mode.chunks(nodes).for_each(|values| timeline.pad(values, &mut padded));
                    padded
                };
                Modes::new(&Vec::from_iter(modes.into_iter().map(pad)), rows)
            };
            let parts = parts.into_iter().map(finish).collect();
            effects.extend(group_effects.repeat(group.copies));
            groups.push(GroupModes { group, parts });
        }
        fidelity.modes = effects.len();
        Self { groups, mean: request.mean_history(), effects, fidelity }
    }

    /// The bytes to find a stationary basis and draw from it, and those to keep it. The counts of probes and modes
    /// are fitted to the built-in models. Sampling noise fills the field's whole band, at any number of samples.
    pub fn bytes(nodes: usize, symmetry: Symmetry, turns: f64) -> [f64; 2] {
        let (nodes, mut to_find, mut to_keep) = (nodes as f64, 0.0_f64, 0.0);
        for group in symmetry.axis_groups() {
            let (rows, probes, modes) = match group.axes.len() as f64 {
                1.0 => (nodes / 2.0, 0.8 * turns + 10.0, 0.55 * turns + 20.0),
                axes => (axes * nodes, axes * (2.1 * turns + 26.0), axes * (turns + 10.0)),
            };
            let is_whole = 2.5 * probes > rows;
            to_find = to_find.max(if is_whole { 80.0 * rows * rows } else { probes * (30.0 * rows + 80.0 * probes) });
            to_keep += 4.0 * rows * modes.min(rows);
        }
        [3600.0 * nodes + to_find, to_keep]
    }

    /// Sums the modes. `field` takes one padded history for each axis in turn.
    pub fn synthesize(&self, mut amplitudes: &[Lanes], field: &mut [Lanes]) {
        let length = field.len() / 3;
        for GroupModes { group, parts } in &self.groups {
            for axis in group.first_axes() {
                let field = &mut field[axis * length..][..group.axes.len() * length];
                for modes in parts {
                    let amplitudes = amplitudes.split_off(..modes.count).expect("there is an amplitude for each mode");
                    simd::dispatch_wide(ModeSum { modes, amplitudes, field });
                }
            }
        }
        field.iter_mut().zip(&self.mean).for_each(|(lanes, mean)| lanes.iter_mut().for_each(|value| *value += mean));
    }
}

/// For each part, its rows and its modes at all nodes.
fn eigenmodes(request: &Request, group: &AxisGroup, fidelity: &mut Fidelity) -> Vec<(Range<usize>, Vec<Vec<f64>>)> {
    let Request { moments, pairs, timeline, tolerance, .. } = *request;
    // Under spinning the variance changes with time.
    let at_equal_times = (0..pairs.origins).map(|node| moments[pairs.index(node, node)]);
    let at_zero =
        if timeline.rotor_rate == 0.0 { moments[0] } else { at_equal_times.sum::<Tensor>() / pairs.origins as f64 };
    let variance: f64 = group.axes.clone().map(|axis| at_zero[(axis, axis)]).sum();
    fidelity.variance += variance * group.copies as f64;
    let mut find = |covariance: &dyn Covariance, share: f64| {
        let points = (covariance.size() / group.axes.len()) as f64;
        let found = eigen::modes(covariance, tolerance * variance * points * share);
        fidelity.clipped += found.clipped * group.copies as f64 / points;
        fidelity.dropped += found.dropped * group.copies as f64 / points;
        found.factor.col_iter().map(|mode| mode.iter().copied().collect()).collect::<Vec<Vec<f64>>>()
    };
    let (nodes, rows) = (timeline.nodes.len(), timeline.padded_length() * group.axes.len());
    match pairs.is_stationary() {
        false => vec![(0..rows, find(&full_matrix(moments, pairs, group), 1.0))],
        true if group.axes.len() > 1 => vec![(0..rows, find(&Toeplitz::new(moments, group), 1.0))],
        true => {
            let whole = Toeplitz::new(moments, group);
            let part = |(rows, sign): (Range<usize>, f64)| {
                let mut modes = find(&Mirrored { whole: &whole, sign }, 0.5);
                for mode in &mut modes {
                    (0..nodes / 2).rev().for_each(|node| mode.push(sign * mode[node]));
                }
                (rows, modes)
            };
            [(0..rows.div_ceil(2), 1.0), (rows.div_ceil(2)..rows, -1.0)].map(part).into()
        }
    }
}

/// W → Uᵀ W δt/2. The symmetry makes sure that U mixes only the axes of one group.
fn into_turning_frame(mode: &mut [f64], group: &AxisGroup, request: &Request) {
    let nodes = request.timeline.nodes.len();
    if let Some(frame) = request.frame().filter(|_| group.axes.len() > 1) {
        for (index, turn) in frame.at_nodes.iter().enumerate() {
            let field = Vector3::from_fn(|axis, _| mode.get(axis * nodes + index).copied().unwrap_or(0.0));
            let turned = turn.tr_mul(&field);
            group.axes.clone().for_each(|axis| mode[axis * nodes + index] = turned[axis]);
        }
    }
    for values in mode.chunks_mut(nodes) {
        values.iter_mut().zip(request.timeline.half_steps()).for_each(|(value, half_step)| *value *= half_step);
    }
}

/// A mode's effect: the square of the angle that it has turned, summed over time.
fn mean_square_angle(values: &[f64]) -> f64 {
    let mut angle = 0.0;
    let turn = |value: &f64| {
        angle += value;
        angle * angle
    };
    values.iter().map(turn).sum()
}
