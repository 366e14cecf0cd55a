//! The fast code against its naive twin: Schrödinger's equation by Runge and Kutta, in double precision.

use nalgebra::{Complex, Vector3};
use proptest::prelude::*;

use super::evolution::{Evolution, Setting};
use super::fields::Drawn;
use super::one_origin::{self, Tally};
use super::states::random_state;
use super::unit::{Probe, visits};
use super::{Clusters, many_origins, problems};
use crate::config::Config;
use crate::field::LANES;
use crate::geometry::clusters::Forms;
use crate::geometry::environment;
use crate::geometry::rotor::value_at;
use crate::model::control::Control;
use crate::model::grid::Grid;
use crate::model::pairs::Pairs;
use crate::model::timeline::Timeline;
use crate::random::{Purpose, stream};
use crate::tensor::Tensor;
use crate::testing::seeded;

type State = Vec<Complex<f64>>;

const STEPS: usize = 20;
const STEP: f64 = 0.05;
const TWIN_STEPS: u8 = 8;

/// σ^axis of one member.
fn pauli(member: usize, axis: usize, state: &State) -> State {
    let entry = |place: usize| {
        let sign = if place >> member & 1 == 0 { 1.0 } else { -1.0 };
        let other = state[place ^ 1 << member];
        [other, other * Complex::new(0.0, -sign), state[place] * sign][axis]
    };
    (0..state.len()).map(entry).collect()
}

fn add(state: &State, factor: Complex<f64>, other: &State) -> State {
    state.iter().zip(other).map(|(one, other)| one + factor * other).collect()
}

fn overlap(bra: &State, ket: &State) -> Complex<f64> {
    bra.iter().zip(ket).map(|(bra, ket)| bra.conj() * ket).sum()
}

/// A smooth history for each draw.
fn history(draw: usize, time: f64) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| 0.6 * ((0.5 + 0.3 * axis as f64) * time + (7 * draw + 2 * axis) as f64).cos())
}

struct Twin {
    clusters: Clusters,
    control: Control,
    timeline: Timeline,
}

impl Twin {
    fn new(lines: &str) -> Self {
        let config = Config::from_toml(&format!("time.max=1;{lines}").replace(';', "\n")).unwrap();
        let (clusters, _) = problems(&config, &mut environment(&config).unwrap()).unwrap().remove(0);
        let control = || Control::new(&config, config.model.field, 0).unwrap();
        let rotor_rate = config.spinning.map_or(0.0, |spinning| spinning.rate);
        let timeline = Timeline::new(&[control()], &Grid::even(1.0, STEPS, &control().edges()), rotor_rate);
        Self { clusters, control: control(), timeline }
    }

    fn probe(&self) -> &Probe {
        &self.clusters.units[0].own
    }

    /// −i H ψ, within the step that holds the time `middle`.
    fn slope(&self, time: f64, middle: f64, state: &State) -> State {
        let (probe, forms, phase) = (self.probe(), &self.clusters.forms, self.timeline.rotor_rate * time);
        let (waves, mut slope) = (Forms::waves(phase), vec![Complex::new(0.0, 0.0); state.len()]);
        for (index, member) in probe.members.iter().enumerate() {
            let mut field = self.control.stretch(middle).field(time) + Vector3::z() * value_at(&member.shift, phase);
            field += member.noise.map_or_else(Vector3::zeros, |draw| history(draw, time));
            for feed in &probe.feeds {
                let parts = feed.parts.chunks(forms.width()).nth(index).unwrap().iter().map(|&part| f64::from(part));
                field += forms.tensor([0, 0], &Vec::from_iter(parts), &waves) * history(feed.draw, time);
            }
            (0..3).for_each(|a| slope = add(&slope, Complex::new(0.0, -field[a] / 2.0), &pauli(index, a, state)));
        }
        for bond in &probe.bonds {
            let tensor = forms.tensor([0, 0], &bond.parts, &waves);
            for (a, b) in (0..9).map(|entry| (entry / 3, entry % 3)) {
                let both = pauli(bond.first, a, &pauli(bond.second, b, state));
                slope = add(&slope, Complex::new(0.0, -tensor[(a, b)] / 4.0), &both);
            }
        }
        slope
    }

    /// From just after any pulse at one grid point to just after any at another.
    fn carry(&self, mut state: State, from: usize, to: usize) -> State {
        let length = STEP / f64::from(TWIN_STEPS);
        for point in from..to {
            let (start, end) = (self.timeline.times[point], self.timeline.times[point + 1]);
            for time in (0..TWIN_STEPS).map(|index| start + f64::from(index) * length) {
                let (mut slope, mut next) = (state.clone(), state.clone());
                for (share, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                    let trial = add(&state, (share * length).into(), &slope);
                    slope = self.slope(time + share * length, (start + end) / 2.0, &trial);
                    next = add(&next, (weight * length / 6.0).into(), &slope);
                }
                state = next;
            }
            for pulse in self.control.kicks.iter().filter(|pulse| (pulse.start - end).abs() < 1e-9) {
                let (sine, cosine) = (pulse.angle / 2.0).sin_cos();
                for member in 0..self.probe().members.len() {
                    let kept = Vec::from_iter(state.iter().map(|amplitude| amplitude * cosine));
                    let turn = |sum, a| add(&sum, Complex::new(0.0, -sine * pulse.axis[a]), &pauli(member, a, &state));
                    state = (0..3).fold(kept, turn);
                }
            }
        }
        state
    }

    /// U(t)ᵀ Re ⟨ψ| σ_member^a(t) σ_0^b(s) |ψ⟩ U(s).
    fn correlation(&self, start: &State, member: usize, later: usize, earlier: usize) -> Tensor {
        let between = self.carry(start.clone(), 0, earlier);
        let bra = self.carry(between.clone(), earlier, later);
        let kets = [0, 1, 2].map(|b| self.carry(pauli(0, b, &between), earlier, later));
        let frames = &self.timeline.frame(0).at_points;
        frames[later].tr_mul(&Tensor::from_fn(|a, b| overlap(&pauli(member, a, &bra), &kets[b]).re)) * frames[earlier]
    }
}

#[test]
fn both_estimates_follow_the_naive_twin() {
    let pulse = "pulse={at=0.4, axis=[1,2,0.5], angle='70 deg'}; drive={amplitude=1.5, axis='y', start=0.6}";
    let square = "geometry.kind='square'; cluster.size=3";
    let cases = [
        format!("model={{kind='xxz', anisotropy=-2, noise_variance=1}}; {square}; {pulse}"),
        format!("model={{kind='dipolar', tilt='40 deg', field=1}}; {square}; {pulse}"),
        format!("model.kind='dipolar-rwa'; {square}; spinning={{rate=1.5, axis=[1,0.3,0.8]}}"),
    ];
    let random = || stream(1, Purpose::States, [0; 3]);
    let widened = |count| -> State {
        random_state(&mut random(), count, 1).map(|one| Complex::new(one.re.0[0].into(), one.im.0[0].into())).collect()
    };
    // The tolerances call for each of the three schemes.
    for (case, tolerance) in cases.iter().flat_map(|case| [1e-3, 3e-5, 1e-7].map(|tolerance| (case, tolerance))) {
        let twin = Twin::new(case);
        let (timeline, draws) = (&twin.timeline, 0..twin.clusters.units[0].draws.len());
        let histories =
            draws.flat_map(|draw| timeline.history(|node| history(draw, timeline.times[timeline.nodes[node]])));
        let histories = Vec::from_iter(histories.map(|value| [value; LANES]));
        let drawn = Drawn { histories: &histories, first_lane: 0, used_lanes: 1 };
        let probe = Probe { weights: vec![0.0, 0.0, 1.0], ..twin.probe().clone() };
        let mut evolution =
            Evolution::new(&probe, Setting { forms: &twin.clusters.forms, timeline, tolerance, cancel: &|| false });
        let agree = |fast: Tensor, naive: Tensor| {
            assert!((fast - naive).amax() < 12.0 * tolerance + 1e-4, "{case}, {tolerance}: {fast} against {naive}");
        };

        let (mut own, mut others) = ([Tensor::zeros(); STEPS + 1], [Tensor::zeros(); STEPS + 1]);
        let tally = Tally { own: Some(&mut own), others: &mut others, factor: 1.0, is_axial: false };
        one_origin::sample(&mut evolution, drawn, &mut random(), &mut Vec::new(), tally).unwrap();
        let rest = widened(4);
        let with_source = |bit| Vec::from_iter((0..8).map(|place| rest[place / 2] * f64::from(place % 2 == bit)));
        for (member, fast) in [(0, own), (2, others)] {
            let [up, down] = [0, 1].map(|bit| twin.correlation(&with_source(bit), member, STEPS, 0));
            assert!(up.amax() > 0.02, "{case}: there is too little to compare");
            agree(fast[STEPS], (up + down) / 2.0);
        }

        // Two origins are carried one by one, and all of them through the propagator.
        for (origins, earlier) in [(2, 1), (STEPS + 1, 5), (STEPS + 1, 8)] {
            let pairs = Pairs { count: STEPS + 1, origins };
            let mut sums = vec![Tensor::zeros(); pairs.len()];
            many_origins::sample(&mut evolution, drawn, &mut random(), &mut Vec::new(), pairs, &mut sums).unwrap();
            agree(sums[pairs.index(17, earlier)], twin.correlation(&widened(8), 0, 17, earlier));
        }
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn visits_have_the_means_asked_for(means in prop::collection::vec(0.0..2.5, 1..12)) {
        let mut counts = vec![0; means.len()];
        for offset in (0..1000).map(|index| f64::from(index) / 1000.0) {
            counts.iter_mut().zip(visits(means.iter().copied(), offset)).for_each(|(sum, count)| *sum += count);
        }
        prop_assert!(counts.iter().zip(&means).all(|(&count, mean)| (count as f64 - 1000.0 * mean).abs() < 1.01));
    }
}
