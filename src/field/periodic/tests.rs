//! The drawn periodic fields have the moments asked for.

use super::{PeriodicBasis, Synthesizer};
use crate::config::Config;
use crate::field::amplitudes::{Address, Amplitudes};
use crate::field::{Channel, LANES, Request};
use crate::model::control::Control;
use crate::model::grid::Grid;
use crate::model::pairs::Pairs;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::Timeline;
use crate::tensor::{Tensor, about_z};

const GROUPS: usize = 200;

/// A precessing field with a beat of period 1, after a preparation: one that soon decays, and ones that hardly do.
#[test]
fn periodic_fields_rebuild_their_covariance() {
    let control = Control::new(&Config::from_toml("model.kind='ising'\ntime.max=1").unwrap(), 0.0, 0).unwrap();
    let timeline = Timeline::new(&[control], &Grid::uneven(&[0.0, 0.3, 1.3], [3, 5]).repeated(0.3, 20), 0.0);
    let (time, count) = (|node: usize| timeline.times[timeline.nodes[node]], timeline.nodes.len());
    for (width, precession) in [(2.0, 0.4), (40.0, 0.0), (40.0, std::f64::consts::PI), (60.0, 1.234)] {
        let beat = |node| 1.0 + 0.5 * (std::f64::consts::TAU * time(node)).cos();
        let moment = |(p, q): (usize, usize)| {
            let lag: f64 = time(p) - time(q);
            about_z(precession * lag) * (beat(p) * beat(q) * (-(lag / width).powi(2) / 2.0).exp())
        };
        let pairs = Pairs { count, origins: timeline.cycle_nodes().unwrap().end };
        let (moments, channel) = (
            Vec::from_iter(pairs.iter().map(moment)),
            &Channel { noise_variance: [0.0; 3], shift: [0.0; 5], frame: None },
        );
        let request = Request {
            moments: &moments,
            pairs,
            channel,
            symmetry: Symmetry::Twisted,
            timeline: &timeline,
            tolerance: 1e-6,
        };
        let basis = PeriodicBasis::new(&request);
        assert!(basis.fidelity.clipped < 0.01 * basis.fidelity.variance, "{width} {precession}: {:?}", basis.fidelity);

        let mut source = Amplitudes::new(Address { seed: 1, iteration: 1, stream: 0, first_sample: 0 }, 0);
        let (length, mut synthesizer) = (timeline.padded_length(), Synthesizer::default());
        let mut draw = |_| {
            let mut field = vec![[f32::NAN; LANES]; 3 * length];
            synthesizer.draw(&basis, &timeline, channel, &[[0.0; LANES]; 3], &mut source, &mut field);
            field
        };
        let fields = Vec::from_iter((0..GROUPS).map(&mut draw));
        let row = |node: usize| node + 1 + 2 * timeline.segments.partition_point(|segment| segment.nodes.end <= node);
        let half_steps = Vec::from_iter(timeline.half_steps());
        for (p, q) in [(2, 0), (6, 1), (20, 2), (8, 8), (15, 6), (70, 57), (count - 9, 5)] {
            let product = |a: usize, b: usize| {
                let lanes =
                    fields.iter().flat_map(|field| field[a * length + row(p)].iter().zip(&field[b * length + row(q)]));
                lanes.map(|(one, other)| f64::from(one * other)).sum::<f64>() / (half_steps[p] * half_steps[q])
            };
            let error = beat(p) * beat(q) * (2.0 / (GROUPS * LANES) as f64).sqrt();
            let deviation = (Tensor::from_fn(product) / (GROUPS * LANES) as f64 - moment((p, q))).amax();
            assert!(deviation < 4.0 * error, "{width} {precession} ({p}, {q}): {} errors", deviation / error);
        }
    }
}
