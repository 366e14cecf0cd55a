//! The drawn fields have the moments asked for.

use nalgebra::Matrix3;
use proptest::prelude::*;
use rand::RngExt;
use realfft::num_complex::Complex64;

use super::amplitudes::{Address, Amplitudes};
use super::dense::DenseBasis;
use super::normal::to_normals;
use super::transform::{Transform, fast_length};
use super::{Channel, LANES, Request, sobol};
use crate::config::Config;
use crate::model::control::Control;
use crate::model::grid::Grid;
use crate::model::pairs::Pairs;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::Timeline;
use crate::random::{Purpose, stream};
use crate::tensor::about_z;
use crate::testing::seeded;

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn normals_invert_the_distribution(bits: u32, shift in 0..32_u32) {
        let mut normals = [0.0; LANES];
        to_normals(&std::array::from_fn(|lane| if lane == 0 { bits >> shift } else { !(bits >> shift) }), &mut normals);
        let (normal, share) = (f64::from(normals[0]), (f64::from(bits >> shift) + 0.5) / 2_f64.powi(32));
        let density = (-normal * normal / 2.0).exp() / std::f64::consts::TAU.sqrt();
        prop_assert!((libm::erfc(-normal / 2_f64.sqrt()) / 2.0 - share).abs() / density < 1e-6 * (1.0 + 2.0 * normal.abs()));
        prop_assert_eq!(normals[0], -normals[1]);
    }

    #[test]
    fn scrambled_points_fill_every_cell_once(keys: [[u32; 5]; 2], group in 0..1_u32 << 26, dimension in 2..sobol::DIMENSIONS) {
        let coordinates = |dimension: usize, keys| {
            let mut coordinates = [0; LANES];
            sobol::SEQUENCE[dimension].scrambled(group * LANES as u32, keys, &mut coordinates);
            coordinates
        };
        let (x, y, later) = (coordinates(0, &keys[0]), coordinates(1, &keys[1]), coordinates(dimension, &keys[0]));
        let filled = |cell: &dyn Fn(usize) -> u32| (0..LANES).fold(0_u64, |cells, lane| cells | 1 << cell(lane));
        prop_assert_eq!(filled(&|lane| (x[lane] >> 29) * 8 + (y[lane] >> 29)), u64::MAX);
        prop_assert_eq!(filled(&|lane| later[lane] >> 26), u64::MAX);
        let mut shifted = [0; LANES];
        sobol::SEQUENCE[dimension].shifted(group * LANES as u32, &keys[0], &mut shifted);
        prop_assert_eq!(filled(&|lane| shifted[lane] >> 26), u64::MAX);
    }

    #[test]
    fn the_transform_is_the_fourier_sum(least in 1..1500_usize, seed: u64, frequency: u16) {
        let length = fast_length(least);
        prop_assert!(length >= least);
        let (transform, mut random) = (Transform::new(length), stream(seed, Purpose::Probes, [0; 3]));
        let (mut values, mut expected) = (vec![[0.0; 2]; length], Complex64::ZERO);
        let frequency = usize::from(frequency) % length;
        for (time, &place) in transform.places.iter().enumerate() {
            let [re, im] = [0; 2].map(|_| random.random_range(-1.0..1.0_f32));
            values[place as usize] = [re, im];
            let phase = std::f64::consts::TAU * (time * frequency) as f64 / length as f64;
            expected += Complex64::new(re.into(), im.into()) * Complex64::cis(phase);
        }
        transform.apply(pulp::Scalar::new(), &mut values);
        let [re, im] = values[frequency];
        prop_assert!((Complex64::new(re.into(), im.into()) - expected).norm() < 2e-6 * (length as f64).sqrt());
    }

    #[test]
    fn dense_modes_rebuild_the_covariance(steps in 1..90_usize, width in 0.1..3.0_f64, noise in 0.0..2.0_f64, twist in 0.0..9.0_f64, is_twisted: bool) {
        let config = Config::from_toml("model.kind='ising'\ntime.max=1").unwrap();
        let timeline = Timeline::new(&[Control::new(&config, 0.0, 0).unwrap()], &Grid::even(1.0, steps, &[]), 0.0);
        let (symmetry, twist) = if is_twisted { (Symmetry::Twisted, twist) } else { (Symmetry::Axial, 0.0) };
        let lags: Vec<_> = timeline.times.iter().map(|time| about_z(twist * time) * (-(time / width).powi(2)).exp()).collect();
        let channel = &Channel { noise_variance: [0.0, 0.0, noise], shift: [0.0; 5], frame: Some(0) };
        let pairs = Pairs { count: steps + 1, origins: 1 };
        let basis = DenseBasis::new(&Request { moments: &lags, pairs, channel, symmetry, timeline: &timeline, tolerance: 1e-6 });

        // With one mode in each lane, the sum over lanes is the covariance.
        let (length, mut fields) = (timeline.padded_length(), Vec::new());
        for first in (0..basis.effects.len()).step_by(LANES) {
            let unit = |row: usize| std::array::from_fn(|lane| f32::from(row == first + lane));
            let mut field = vec![[f32::NAN; LANES]; 3 * length];
            basis.synthesize(&Vec::from_iter((0..basis.effects.len()).map(unit)), &mut field);
            fields.push(field);
        }
        for (later, earlier) in [(0, 0), (steps, 0), (steps, steps / 2), (steps / 2, steps / 3)] {
            let moment = |a: usize, b: usize| -> f64 {
                let rows = fields.iter().flat_map(|field| field[a * length + later + 1].iter().zip(&field[b * length + earlier + 1]));
                rows.map(|(&one, &other)| f64::from(one) * f64::from(other)).sum::<f64>() * (2.0 * steps as f64).powi(2)
            };
            let expected = lags[later - earlier] + Matrix3::from_diagonal(&[0.0, 0.0, noise].into());
            prop_assert!((Matrix3::from_fn(moment) - expected).amax() < 5e-5);
        }
    }
}

#[test]
fn samples_past_two_to_the_32_are_new() {
    let draw = |first_sample: u64| {
        let mut rows = [[0.0; LANES]; 2];
        Amplitudes::new(Address { seed: 1, iteration: 1, stream: 0, first_sample }, 1).draw_lanes(&[0, 1], &mut rows);
        rows
    };
    let (early, late) = (draw(0), draw(1 << 32));
    assert!(early == draw(0) && early[0] != late[0] && early[1] != late[1]);
}
