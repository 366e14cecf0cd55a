//! All that acts on one spin alike in every sample, in the interaction picture of its diagonal terms.

use nalgebra::{Complex, Vector3};

use super::levels::Levels;
use crate::geometry::rotor::{Harmonics, waves};
use crate::geometry::sites::Nucleus;
use crate::model::timeline::{Segment, Timeline};
use crate::tensor::Tensor;

/// For each grid point and transition, ⟨m|S⁺|m − 1⟩ exp(i ∫ (E_m − E_{m−1}) dt).
pub struct Raising {
    transitions: usize,
    elements: Vec<Complex<f64>>,
}

impl Raising {
    pub fn at(&self, point: usize) -> &[Complex<f64>] {
        &self.elements[point * self.transitions..][..self.transitions]
    }
}

pub struct Course<'a> {
    pub timeline: &'a Timeline,
    pub levels: Levels,
    /// With the lines where the grid has moved them.
    pub moved: Raising,
    pub truly: Raising,
    pub has_moved: bool,
    /// At each node the applied field × δt/2, less the steady part along z, which the phases hold.
    pub applied: Vec<Vector3<f64>>,
    /// The matrix of the pulse after each segment.
    pub pulses: Vec<Option<Vec<Complex<f64>>>>,
    /// The turning frame at each grid point.
    frames: Vec<Tensor>,
}

impl<'a> Course<'a> {
    /// The grid adds the `offsets` to the frequencies of the transitions.
    pub fn new(timeline: &'a Timeline, nucleus: &Nucleus, offsets: &[f64]) -> Self {
        let (levels, frame) = (Levels::of(nucleus.spin), timeline.frame(nucleus.species));
        let (mut applied, mut larmor_phases) = (Vec::new(), vec![0.0]);
        for segment in &timeline.segments {
            let (steady, start) = (frame.applied[segment.nodes.start].z, larmor_phases[larmor_phases.len() - 1]);
            let fields = frame.applied[segment.nodes.clone()].iter();
            applied.extend(fields.map(|field| (field - steady * Vector3::z()) * (segment.step / 2.0)));
            larmor_phases.extend((1..segment.nodes.len()).map(|steps| start + steady * segment.step * steps as f64));
        }
        let raising = |share: f64| {
            let mut elements = Vec::with_capacity(timeline.points() * offsets.len());
            for (&time, larmor_phase) in timeline.times.iter().zip(&larmor_phases) {
                let [shift, quadrupole] =
                    [&nucleus.shift, &nucleus.quadrupole].map(|term| integral(term, timeline.rotor_rate, time));
                for ((splitting, offset), size) in levels.splittings().zip(offsets).zip(&levels.ladder) {
                    let (sine, cosine) =
                        libm::sincos(larmor_phase + shift + splitting * quadrupole + share * offset * time);
                    elements.push(Complex::new(cosine, sine) * size);
                }
            }
            Raising { transitions: offsets.len(), elements }
        };
        let (moved, truly) = (raising(1.0), raising(0.0));

        // Pulses at both ends only turn the axes, for the central transition too.
        let (mut frames, last) = (frame.at_points.clone(), timeline.steps());
        (frames[0], frames[last]) = (frame.at_nodes[0], frame.at_nodes[timeline.nodes.len() - 1]);
        let after = |segment: &Segment| {
            let (node, point) = (segment.nodes.end - 1, timeline.nodes[segment.nodes.end - 1]);
            pulse(&levels, &(frames[point] * frame.at_nodes[node].transpose()), moved.at(point))
        };
        let pulses = timeline.segments.iter().map(after).collect();
        let has_moved = offsets.iter().any(|&offset| offset != 0.0);
        Self { timeline, levels, moved, truly, has_moved, applied, pulses, frames }
    }

    /// From the laboratory frame to the turning one.
    pub fn turned(&self, traces: &Tensor, later: usize, earlier: usize) -> Tensor {
        if later == 0 { *traces } else { self.frames[later].tr_mul(traces) * self.frames[earlier] }
    }
}

/// From 0 to `time`.
fn integral(term: &Harmonics, rotor_rate: f64, time: f64) -> f64 {
    if rotor_rate == 0.0 {
        return term[0] * time;
    }
    let [_, cosine, sine, double_cosine, double_sine] = waves(rotor_rate * time);
    let double = term[3] * double_sine + term[4] * (1.0 - double_cosine);
    term[0] * time + (term[1] * sine + term[2] * (1.0 - cosine) + double / 2.0) / rotor_rate
}

fn pulse(levels: &Levels, rotation: &Tensor, raising: &[Complex<f64>]) -> Option<Vec<Complex<f64>>> {
    if (rotation - Tensor::identity()).amax() < 1e-12 {
        return None;
    }
    let mut phases = vec![Complex::new(1.0, 0.0)];
    for (transition, element) in raising.iter().enumerate() {
        phases.push(phases[transition] * element.conj() / levels.ladder[transition]);
    }
    let (count, entries) = (levels.count(), levels.representation(rotation).into_iter().enumerate());
    Some(entries.map(|(index, entry)| phases[index / count] * entry * phases[index % count].conj()).collect())
}
