//! Carries states of a cluster along the timeline, in the laboratory frame.

use nalgebra::{Rotation3, UnitQuaternion};

use super::fields::{Background, Drawn, mix};
use super::gates::{Gate, Rotation, renormalize};
use super::splitting::{SCHEMES, Splitting};
use super::unit::Probe;
use super::wide::{Amplitude, Wide};
use crate::geometry::clusters::Forms;
use crate::model::timeline::{Segment, Timeline};
use crate::simd::{self, Vectorised};
use crate::sums::{Cancel, proceed};
use crate::tensor::Tensor;

const STAGES_BETWEEN_RENORMALIZING: usize = 64;
/// Small states go through a stage together, up to this many amplitudes.
const TILE: usize = 128;
/// Amplitudes × stages between two looks at `cancel`.
const WORK_BETWEEN_POLLS: usize = 1 << 14;

/// What all clusters of a block share.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub forms: &'a Forms,
    pub timeline: &'a Timeline,
    /// For the error that the splitting leaves in g.
    pub tolerance: f64,
    pub cancel: Cancel<'a>,
}

/// One cluster, ready for any number of samples.
pub struct Evolution<'a> {
    pub probe: &'a Probe,
    pub setting: Setting<'a>,
    background: Background,
    /// For each segment.
    splittings: Vec<Splitting>,
    fields: Vec<Wide>,
    rotations: Vec<Rotation>,
    /// For each stage of a substep, the bonds in order and then in reverse.
    gates: Vec<Gate>,
    /// The scheme and the substep for which the gates hold, unless the bonds turn.
    gates_hold_for: Option<(usize, f64)>,
    stages_done: usize,
    work_done: usize,
}

/// Sees the states at each grid point, before any pulse there, with U of the source's species at that moment.
pub type Watcher<'a> = &'a mut dyn FnMut(usize, &Tensor, &mut Vec<Amplitude>);

impl<'a> Evolution<'a> {
    pub fn new(probe: &'a Probe, setting: Setting<'a>) -> Self {
        let Setting { forms, timeline, tolerance, .. } = setting;
        let paces = Vec::from_iter(probe.members.iter().map(|member| member.pace));
        let splitting = |segment: &Segment| {
            let drives = timeline.frames.iter().flat_map(|frame| &frame.applied[segment.nodes.clone()]);
            let applied = drives.map(|field| field.norm()).fold(0.0, f64::max).hypot(timeline.rotor_rate);
            Splitting::new(&paces, applied, segment.step, timeline.times[timeline.steps()], tolerance)
        };
        let splittings = timeline.segments.iter().map(splitting).collect();
        let (fields, rotations, gates, gates_hold_for, stages_done, work_done) = Default::default();
        let background = Background::new(probe, forms, timeline);
        Self {
            probe,
            setting,
            background,
            splittings,
            fields,
            rotations,
            gates,
            gates_hold_for,
            stages_done,
            work_done,
        }
    }

    /// `states` lie one after another, each of length 1 or 0. The watcher may add more.
    pub fn run(&mut self, drawn: Drawn, states: &mut Vec<Amplitude>, watcher: Watcher) -> Option<()> {
        let timeline = self.setting.timeline;
        mix(self.probe, self.setting.forms, &self.background, drawn, &mut self.fields);
        self.stages_done = 0;
        let frame = timeline.frame(self.probe.members[0].species);
        watcher(0, &Tensor::identity(), states);
        for (index, segment) in timeline.segments.iter().enumerate() {
            self.pulse(segment.nodes.start, states);
            for node in segment.nodes.start..segment.nodes.end - 1 {
                self.step(index, node, states)?;
                watcher(timeline.nodes[node + 1], &frame.at_nodes[node + 1], states);
            }
        }
        Some(())
    }

    /// The instantaneous pulses before the first node of a segment.
    fn pulse(&self, node: usize, states: &mut [Amplitude]) {
        for (index, member) in self.probe.members.iter().enumerate() {
            let turns = &self.setting.timeline.frame(member.species).at_nodes;
            let before = node.checked_sub(1).map_or_else(Tensor::identity, |before| turns[before]);
            if turns[node] != before {
                let turn = Rotation3::from_matrix_unchecked(turns[node] * before.transpose());
                let turn = UnitQuaternion::from_rotation_matrix(&turn);
                let rotation = Rotation([turn.w, turn.i, turn.j, turn.k].map(|part| Wide::splat(part as f32)));
                simd::dispatch(Pulse { rotation, member: index, states });
            }
        }
    }

    /// From a node to the next.
    fn step(&mut self, segment: usize, node: usize, states: &mut [Amplitude]) -> Option<()> {
        let (timeline, Splitting { scheme, substeps }) = (self.setting.timeline, self.splittings[segment]);
        let (stages, length) = (SCHEMES[scheme].stages, timeline.segments[segment].step / substeps as f64);
        for substep in 0..substeps {
            if self.gates_hold_for != Some((scheme, length)) {
                self.find_gates(stages, timeline.times[timeline.nodes[node]] + substep as f64 * length, length);
                self.gates_hold_for = (self.setting.forms.wave_count == 1).then_some((scheme, length));
            }
            let mut reached = substep as f64;
            for (stage, &[forth, back]) in stages.iter().enumerate() {
                let share = (forth + back) / substeps as f64;
                let weights = cubic((reached + forth) / substeps as f64).map(|weight| (weight * share) as f32);
                reached += forth + back;
                self.stages_done += 1;
                let count = 2 * self.probe.bonds.len();
                simd::dispatch(Stage {
                    gates: &self.gates[stage * count..][..count],
                    fields: &self.fields[node + 2 * segment..],
                    history_length: timeline.padded_length(),
                    weights,
                    rotations: &mut self.rotations,
                    members: self.probe.members.len(),
                    renormalizes: self.stages_done.is_multiple_of(STAGES_BETWEEN_RENORMALIZING),
                    states,
                });
                self.work_done += states.len();
                if self.work_done >= WORK_BETWEEN_POLLS {
                    self.work_done = 0;
                    proceed(self.setting.cancel)?;
                }
            }
        }
        Some(())
    }

    /// The bonds act at the two ends of each stage, and the fields in between.
    fn find_gates(&mut self, stages: &[[f64; 2]], mut time: f64, length: f64) {
        let (Setting { forms, timeline, .. }, probe) = (self.setting, self.probe);
        let is_secular = forms.is_secular();
        let sweep = |time: f64, duration: f64| {
            let waves = Forms::waves(timeline.rotor_rate * time);
            probe.bonds.iter().map(move |bond| {
                let members = [bond.first, bond.second];
                let tensor = forms.tensor(members.map(|member| probe.members[member].species), &bond.parts, &waves);
                Gate::new(members, &(tensor * duration), is_secular)
            })
        };
        self.gates.clear();
        for [forth, back] in stages {
            self.gates.extend(sweep(time, forth * length));
            time += (forth + back) * length;
            self.gates.extend(sweep(time, back * length).rev());
        }
    }
}

/// The weights of the values at −1, 0, 1 and 2 in the cubic through them.
fn cubic(x: f64) -> [f64; 4] {
    let [a, b, c, d] = [x + 1.0, x, x - 1.0, x - 2.0];
    [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0]
}

struct Pulse<'a> {
    rotation: Rotation,
    member: usize,
    states: &'a mut [Amplitude],
}

impl Vectorised for Pulse<'_> {
    #[inline(always)]
    fn run(self) {
        self.rotation.apply(self.member, self.states);
    }
}

struct Stage<'a> {
    gates: &'a [Gate],
    /// From the first of the step's four values on.
    fields: &'a [Wide],
    history_length: usize,
    weights: [f32; 4],
    rotations: &'a mut Vec<Rotation>,
    members: usize,
    renormalizes: bool,
    states: &'a mut [Amplitude],
}

impl Vectorised for Stage<'_> {
    #[inline(always)]
    fn run(self) {
        self.rotations.clear();
        for member in 0..self.members {
            let mut vector = [Wide::default(); 3];
            for axis in 0..3 {
                let values = &self.fields[(3 * member + axis) * self.history_length..][..4];
                for place in 0..4 {
                    vector[axis] = vector[axis].plus(values[place], Wide::splat(self.weights[place]));
                }
            }
            self.rotations.push(Rotation::new(vector));
        }
        let (dimension, (forth, back)) = (1 << self.members, self.gates.split_at(self.gates.len() / 2));
        for tile in self.states.chunks_mut(TILE.max(dimension)) {
            for gate in forth {
                gate.apply(tile);
            }
            for (member, rotation) in self.rotations.iter().enumerate() {
                rotation.apply(member, tile);
            }
            for gate in back {
                gate.apply(tile);
            }
            if self.renormalizes {
                for state in tile.chunks_mut(dimension) {
                    renormalize(state);
                }
            }
        }
    }
}
