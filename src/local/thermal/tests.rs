//! The field against its covariance, and the traces against a naive twin in double precision.

use nalgebra::{Complex, Matrix2};
use rand::{RngExt, SeedableRng};

use super::traces::Traces;
use crate::config::Config;
use crate::field::complex::WideComplexes;
use crate::field::matsubara::{MatsubaraBasis, Proposal, Sampler};
use crate::field::{LANES, Request};
use crate::simd::{self, Simd, WithSimd};
use crate::solver::problem::Problem;
use crate::tensor::Tensor;

/// ⟨V⁺(τ) V⁻(0)⟩ and ⟨V_z(τ) V_z(0)⟩ at β = 1.
fn moments(time: f64) -> [f64; 2] {
    [30.0 * (-1.5 * time).exp(), 8.0 * (time - 0.5).cosh()]
}

fn sampler(slices: usize, steady: f64) -> Sampler {
    let config = Config::from_toml(&format!("model.kind='heisenberg'\nthermal.beta=1\ntime.steps={slices}")).unwrap();
    let plan = Problem::new(&config, None, 1).unwrap().plan;
    let at = |&time: &f64| {
        let ([forward, zz], [backward, _]) = (moments(time), moments(1.0 - time));
        let (xx, xy) = ((forward + backward) / 4.0, (forward - backward) / 4.0);
        Tensor::new(xx, xy, 0.0, -xy, xx, 0.0, 0.0, 0.0, zz)
    };
    let basis = MatsubaraBasis::new(&Request {
        moments: &Vec::from_iter(plan.layout.timeline.times.iter().map(at)),
        pairs: plan.needs.nodes,
        channel: &plan.local(0).channels()[0],
        symmetry: plan.symmetry,
        timeline: &plan.layout.timeline,
        tolerance: 0.0,
    });
    Sampler::new(&basis, &Proposal { variances: vec![[1.0; 2]; slices], mean: 0.0 }, steady)
}

/// V_z, V⁺ and V⁻ of the first lane, × δτ/2.
fn fields(sampler: &mut Sampler, slices: usize) -> Vec<[Complex<f64>; 3]> {
    struct FirstLane<'a>(&'a mut Sampler, usize);
    impl WithSimd for FirstLane<'_> {
        type Output = Vec<[Complex<f64>; 3]>;

        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            let first = |value: WideComplexes<S>| Complex::new(value.re.lanes()[0].into(), value.im.lanes()[0].into());
            let fields = self.0.fields::<S>();
            let all = (0..self.1).map(|slice| fields.at(simd, slice));
            all.map(|(z, raising, lowering)| [f64::from(z.lanes()[0]).into(), first(raising), first(lowering)])
                .collect()
        }
    }
    simd::dispatch_wide(FirstLane(sampler, slices))
}

#[test]
fn the_modes_give_the_covariance_for_any_number_of_slices() {
    for slices in [2, 7, 12, 30, 32, 77, 98] {
        let mut sampler = sampler(slices, 0.0);
        let mut sums = vec![[Complex::<f64>::default(); 3]; slices];
        for row in 0..3 * slices {
            sampler.draw(&Vec::from_iter((0..3 * slices).map(|own| [f32::from(own == row); LANES])), 0);
            let fields = fields(&mut sampler, slices);
            let [along, raising, lowering] = fields[1].map(|value| value * (2 * slices).pow(2) as f64);
            for (lag, sums) in sums.iter_mut().enumerate() {
                let later = fields[(1 + lag) % slices];
                *sums = [sums[0] + later[1] * lowering, sums[1] + later[0] * along, sums[2] + later[1] * raising];
            }
        }
        for (lag, sums) in sums.iter().enumerate().skip(1) {
            let [across, along] = moments(lag as f64 / slices as f64);
            let is_close = |(sum, expected): (&Complex<f64>, f64)| (sum - expected).norm_sqr() < 1e-8;
            assert!(sums.iter().zip([across, along, 0.0]).all(is_close), "{slices} slices, lag {lag}: {sums:?}");
        }
    }
}

#[test]
fn the_traces_follow_their_naive_twin_where_single_precision_would_overflow() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for (slices, steady) in [(5, 0.3), (20, -2.0), (150, 250.0)] {
        let (mut sampler, mut traces) = (sampler(slices, steady), Traces::new(slices));
        sampler.draw(&Vec::from_iter((0..3 * slices).map(|_| [random.random_range(-2.0..2.0); LANES])), 0);
        let (log_unit, fields) = (traces.propagate(&mut sampler), fields(&mut sampler, slices));
        traces.add(1, log_unit);

        let exponential = |slice: usize| {
            let [along, raising, lowering] = fields[slice];
            let (exponent, one) = (-Matrix2::new(along, lowering, raising, -along), Matrix2::identity());
            (1..30).rev().fold(one, |sum, order| one + (exponent * sum).unscale(order.into()))
        };
        let product = |range: std::ops::Range<usize>| range.fold(Matrix2::identity(), |u, own| exponential(own) * u);
        let [raising, z] = [[0.0, 1.0, 0.0, 0.0], [0.5, 0.0, 0.0, -0.5]]
            .map(|entries| Matrix2::from_row_slice(&entries.map(Complex::from)));
        let (weight, mut spin) = (product(0..slices).trace().re / log_unit.exp(), 0.0);
        let check = |value: f64, expected: f64| assert!((value - expected).abs() < 1e-5, "{value}, not {expected}");
        check(traces.weight, weight);
        for (cut, sums) in traces.correlations().iter().enumerate() {
            let (after, before) = (product(cut..slices).unscale(log_unit.exp()), product(0..cut));
            check(sums[0], (after * raising * before * raising.transpose()).trace().re);
            check(sums[1], (after * raising.transpose() * before * raising).trace().re);
            check(weight / 4.0 - sums[2] / 2.0, (after * z * before * z).trace().re);
            spin += 2.0 * (after * z * before).trace().re;
        }
        check(traces.magnetisation / slices as f64, spin / slices as f64);
    }
}
