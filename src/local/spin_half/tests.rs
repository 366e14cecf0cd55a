//! The vectorised kernel against a plain scalar one in double precision.

use nalgebra::{Matrix3, Rotation3, Vector3};
use proptest::prelude::*;
use rand::RngExt;

use super::lanes::{Propagate, Watcher};
use super::one_origin::AddGroup;
use super::step::{StepRule, get_lane, half_departure};
use super::strip::Stepper;
use crate::config::Config;
use crate::field::{LANES, Lanes};
use crate::model::control::Control;
use crate::model::grid::Grid;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::Timeline;
use crate::random::{Purpose, stream};
use crate::simd::{self, Vectorised};
use crate::testing::seeded;

/// R at each point, for a field × δt that has one ghost at each end.
fn oracle(angles: &[Vector3<f64>]) -> Vec<Matrix3<f64>> {
    let mut rotation = Rotation3::identity();
    let step = |h: &[Vector3<f64>]| {
        rotation = Rotation3::new((13.0 * (h[1] + h[2]) - h[0] - h[3]) / 24.0 + h[2].cross(&h[1]) / 12.0) * rotation;
        rotation.into_inner()
    };
    angles.windows(4).map(step).collect()
}

impl Watcher for Vec<[Lanes; 4]> {
    fn see(&mut self, _: usize, rotations: &[Lanes; 4]) {
        self.push(*rotations);
    }
}

fn timeline(settings: &str, steps: usize) -> Timeline {
    let config = Config::from_toml(&format!("model.kind='ising'\ntime.max=1\n{settings}")).unwrap();
    let control = Control::new(&config, 0.0, 0).unwrap();
    let grid = Grid::even(1.0, steps, &control.edges());
    Timeline::new(&[control], &grid, 0.0)
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn strips_match_the_oracle_at_any_angle(seed: u64, size in -3.0..0.7_f64, steps in 1..50_usize, used_lanes in 1..=LANES) {
        let (size, mut random) = (10_f32.powf(size as f32), stream(seed, Purpose::Probes, [0; 3]));
        let field: Vec<Lanes> = (0..3 * (steps + 3)).map(|_| std::array::from_fn(|_| random.random_range(-size..size))).collect();
        let mut expected = vec![Matrix3::zeros(); steps];
        for lane in 0..used_lanes {
            let angle = |point: usize| Vector3::from_fn(|axis, _| 2.0 * f64::from(field[axis * (steps + 3) + point][lane]));
            let rotations = oracle(&Vec::from_iter((0..steps + 3).map(angle)));
            expected.iter_mut().zip(rotations).for_each(|(sum, rotation)| *sum += rotation - Matrix3::identity());
        }
        let (stepper, symmetry) = (Stepper::new(StepRule::FOURTH_ORDER), Symmetry::General);
        let mut running = vec![0.0; 9 * (steps + 1) * simd::width()];
        simd::dispatch_wide(AddGroup { stepper, symmetry, field: &field, used_lanes, running: &mut running });
        let sums = Vec::from_iter(running.chunks(simd::width()).map(|lanes| 2.0 * simd::total(lanes)));
        for (sums, expected) in sums.chunks(9).skip(1).zip(expected) {
            let allowed = 2e-5 * f64::from(size * size.max(1.0)).max(0.3) * (used_lanes as f64).sqrt();
            prop_assert!((symmetry.expand(sums) - expected).amax() < allowed);
        }
    }

    #[test]
    fn lanes_match_the_oracle_at_any_angle(seed: u64, size in -3.0..0.7_f64, steps in 1..50_usize, used_lanes in 1..=LANES) {
        let (timeline, size) = (timeline("", steps), 10_f32.powf(size as f32));
        let mut random = stream(seed, Purpose::Probes, [0; 3]);
        let field: Vec<Lanes> = (0..3 * (steps + 3)).map(|_| std::array::from_fn(|_| random.random_range(-size..size))).collect();
        let (mut dispatched, mut portable) = (Vec::new(), Vec::new());
        let job = |watcher| Propagate { timeline: &timeline, rule: StepRule::FOURTH_ORDER, field: &field, used_lanes, watcher };
        simd::dispatch(job(&mut dispatched));
        job(&mut portable).run();
        prop_assert!(dispatched == portable);

        for lane in 0..LANES {
            let angle = |point: usize| Vector3::from_fn(|axis, _| 2.0 * f64::from(field[axis * (steps + 3) + point][lane]));
            for (expected, rotations) in oracle(&Vec::from_iter((0..steps + 3).map(angle))).iter().zip(&dispatched) {
                let expected = if lane < used_lanes { expected - Matrix3::identity() } else { Matrix3::zeros() };
                for symmetry in [Symmetry::Isotropic, Symmetry::Axial, Symmetry::Twisted, Symmetry::Diagonal, Symmetry::General] {
                    let mut components = vec![0.0; symmetry.component_count()];
                    symmetry.project(&expected, &mut components);
                    for (half, expected) in half_departure(symmetry, get_lane(rotations, lane)).into_iter().zip(components) {
                        prop_assert!((2.0 * f64::from(half) - expected).abs() < 1e-5 * f64::from(size).max(0.3));
                    }
                }
            }
        }
    }
}

#[test]
fn halving_the_step_cuts_its_error_sixteen_times_also_across_a_jump() {
    let end = |steps: usize| {
        let timeline = timeline("pulse={at=0.5, axis='x', angle='0 deg'}", steps);
        let mut field = Vec::new();
        for axis in 0..3 {
            let value = |node: usize| {
                let (time, side) = (timeline.nodes[node] as f64 / steps as f64, f64::from(node > steps / 2));
                3.0 * ((2.0 + f64::from(axis)) * time + 2.0 * side + f64::from(axis)).cos() / (2 * steps) as f64
            };
            timeline.pad(&Vec::from_iter((0..timeline.nodes.len()).map(value)), &mut field);
        }
        let (field, mut seen) = (Vec::from_iter(field.into_iter().map(|value| [value; LANES])), Vec::new());
        simd::dispatch(Propagate {
            timeline: &timeline,
            rule: StepRule::FOURTH_ORDER,
            field: &field,
            used_lanes: 1,
            watcher: &mut seen,
        });
        nalgebra::Vector4::from(get_lane(&seen[steps - 1], 0))
    };
    let ratio = (end(16) - end(256)).norm() / (end(32) - end(256)).norm();
    assert!((13.0..19.0).contains(&ratio), "{ratio}");
}
