//! The fast parts against dense matrices built from Kronecker products.

use faer::c64;
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use proptest::prelude::*;

use super::bounds::{self, Bounds};
use super::expansion::Evolution;
use super::lanes::Portable;
use super::operator::{Operator, RealOperator, Step};
use super::state::{State, TILE};
use crate::exact::bessel;
use crate::exact::hamiltonian::Hamiltonian;
use crate::geometry::Pair;
use crate::random::{Purpose, stream};

const SPINS: usize = 7;
const TILES: usize = (1 << SPINS) / TILE;

/// The product of `direction`·S on the given sites, in the basis (down, up).
fn dense_product(factors: &[(usize, Vector3<f64>)]) -> DMatrix<c64> {
    let factor = |site| match factors.iter().find(|(own, _)| *own == site) {
        Some((_, n)) => {
            let entries = [c64::from(-n.z), c64::new(n.x, n.y), c64::new(n.x, -n.y), c64::from(n.z)];
            DMatrix::from_row_slice(2, 2, &entries).scale(0.5)
        }
        None => DMatrix::identity(2, 2),
    };
    (1..SPINS).fold(factor(0), |lower, site| factor(site).kronecker(&lower))
}

fn dense(hamiltonian: &Hamiltonian) -> DMatrix<c64> {
    let couplings = hamiltonian.pairs.iter().flat_map(|Pair { i, j, tensor }| {
        (0..3).map(|b| dense_product(&[(*i, tensor.column(b).into()), (*j, Vector3::ith(b, 1.0))]))
    });
    couplings.chain(hamiltonian.fields.iter().enumerate().map(|(site, field)| dense_product(&[(site, *field)]))).sum()
}

fn vector(state: &State) -> DVector<c64> {
    let part = |part: usize, row: usize| state.0.get(part).map_or(0.0, |plane| plane[row / TILE].0[row % TILE]);
    DVector::from_fn(1 << SPINS, |row, _| c64::new(part(0, row), part(1, row)))
}

fn evolver(matrix: DMatrix<c64>) -> impl Fn(&DVector<c64>, f64) -> DVector<c64> {
    let eigen = matrix.symmetric_eigen();
    move |start, time| {
        let phases = eigen.eigenvalues.map(|energy| c64::cis(-energy * time));
        &eigen.eigenvectors * eigen.eigenvectors.ad_mul(start).component_mul(&phases)
    }
}

fn start() -> State {
    State::random(TILES, TILES / 2, &mut stream(1, Purpose::States, [0; 3]))
}

/// All pairs coupled by tensors without any symmetry. Half the cases are real.
fn hamiltonians() -> impl Strategy<Value = Hamiltonian> {
    (prop::collection::vec(-1.0..1.0, 9 * SPINS * SPINS), any::<bool>()).prop_map(|(numbers, is_real)| {
        let entry = |i: usize, j: usize, a: usize, b: usize| {
            if is_real && (a == 1) != (b == 1) { 0.0 } else { numbers[9 * (i * SPINS + j) + 3 * a + b] }
        };
        let pair = |i, j| Pair { i, j, tensor: Matrix3::from_fn(|a, b| entry(i, j, a, b)) };
        Hamiltonian {
            pairs: (0..SPINS).flat_map(|j| (0..j).map(move |i| pair(i, j))).collect(),
            fields: (0..SPINS).map(|i| Vector3::from_fn(|a, _| entry(i, i, a, 0))).collect(),
        }
    })
}

proptest! {
    #![proptest_config(crate::testing::seeded(8))]

    /// Small capacities need several passes, and a shrunk radius must be noticed.
    #[test]
    fn the_expansion_follows_dense_evolution(
        hamiltonian in hamiltonians(),
        duration in 0.1..30.0_f64,
        capacity in prop::sample::select(vec![16, 50, 1000]),
        shrinking in prop::sample::select(vec![1.0, 0.6]),
    ) {
        let operator = Operator::new(&hamiltonian);
        let found = bounds::lanczos(&operator, &|| false).unwrap();
        let bounds = Bounds { radius: shrinking * found.radius, ..found };
        let (archive, cancel) = (&mut Vec::new(), &|| false);
        let mut evolution = Evolution {
            operator: &operator, bounds, is_transverse: true, summed: Some(0b110_1101),
            tolerance_rate: 1e-9 / duration, archive, capacity, cancel
        };
        let times = [0.0, 0.3 * duration, 0.31 * duration, duration];
        let (mut state, evolve) = (start(), evolver(dense(&hamiltonian)));
        let first = vector(&state).normalize();
        let spins = evolution.run(&mut state, duration, &times, true).unwrap();
        for (time, [spin, sum]) in times.into_iter().zip(spins) {
            let later = evolve(&first, time);
            let of_site = |site| {
                Vector3::from_fn(|a, _| later.dotc(&(dense_product(&[(site, Vector3::ith(a, 1.0))]) * &later)).re)
            };
            prop_assert!((spin - of_site(SPINS - 1)).amax() < 5e-8, "at {time}");
            prop_assert!((sum - [0, 2, 3, 5, 6].map(of_site).iter().sum::<Vector3<f64>>()).amax() < 1e-7, "at {time}");
        }
        let overlap = evolve(&first, duration).dotc(&vector(&state)).norm();
        prop_assert!((overlap / vector(&start()).norm() - 1.0).abs() < 1e-8);
    }

    #[test]
    fn the_bounds_hold_the_spectrum_closely(hamiltonian in hamiltonians()) {
        let Bounds { centre, radius } = bounds::lanczos(&Operator::new(&hamiltonian), &|| false).unwrap();
        let farthest = dense(&hamiltonian).symmetric_eigenvalues().add_scalar(-centre).amax();
        prop_assert!((0.8 * radius..=radius).contains(&farthest), "{farthest} against {radius}");
    }

    #[test]
    fn all_instruction_sets_give_the_same_bits(hamiltonian in hamiltonians()) {
        let operator = RealOperator::new(&hamiltonian.terms(), TILES, |value| value.re);
        let (step, x) = (Step { scale: 0.3, shift: 0.1, keep: -1.0 }, start().0.remove(0));
        let (mut fast, mut portable) = (x.clone(), x.clone());
        operator.apply(step, &x, &mut fast);
        operator.apply_with(Portable, step, &x, &mut portable);
        prop_assert_eq!(fast, portable);
    }

    #[test]
    fn a_pulse_is_a_brief_strong_field(axis in prop::array::uniform3(-1.0..1.0_f64), angle in -7.0..7.0) {
        let (axis, mut state) = (Vector3::from(axis).normalize(), start());
        state.rotate(&axis, angle, usize::MAX);
        let expected = evolver(dense(&Hamiltonian { pairs: Vec::new(), fields: vec![axis; SPINS] }));
        prop_assert!((vector(&state) - expected(&vector(&start()), angle)).norm() < 1e-10);
    }

    #[test]
    fn the_series_keeps_its_tolerance(size in -12.0..4.0_f64, digits in 2.0..11.0_f64, y in -1.0..=1.0_f64) {
        let (x, tolerance) = (10_f64.powf(size), 10_f64.powf(-digits));
        let term = |(n, weight): (usize, &f64)| (-c64::I).powu(n as u32) * weight * (n as f64 * y.acos()).cos();
        let sum: c64 = bessel::coefficients(x, tolerance).iter().enumerate().map(term).sum();
        prop_assert!((sum - c64::cis(-x * y)).norm() < tolerance);
    }
}
