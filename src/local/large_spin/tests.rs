//! The kernel against a naive twin: dense matrices in the laboratory frame, on tiny Runge–Kutta steps.

use nalgebra::{Complex, DMatrix, Vector3};
use rand::{RngExt, SeedableRng};

use super::course::Course;
use super::estimate::{Buffers, Estimate};
use crate::config::Config;
use crate::field::LANES;
use crate::geometry::rotor::value_at;
use crate::geometry::sites::Nucleus;
use crate::local::Layout;
use crate::model::control::Control;
use crate::model::grid::Grid;
use crate::model::pairs::Pairs;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::Timeline;
use crate::solver::problem::Problem;
use crate::tensor::Tensor;

type Matrix = DMatrix<Complex<f64>>;

const STEPS: usize = 60;
const ROTOR_RATE: f64 = 2.5;
const SEQUENCE: &str = "model.kind='heisenberg'; time.max=1; pulse=[{at=0, axis='x', angle='40 deg'}, \
                        {at=0.5, axis=[1,2,1], angle='70 deg'}]; drive=[{amplitude=1.5, axis=[0,2,1], start=0.25}]";

/// S_x, S_y and S_z, within the levels |m| ≤ `largest`.
fn operators(spin: f64, largest: f64) -> [Matrix; 3] {
    let (count, m) = ((2.0 * spin) as usize + 1, |level: usize| spin - level as f64);
    let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
        let is_kept = |row: usize, column: usize| m(row).abs().max(m(column).abs()) <= largest;
        Matrix::from_fn(count, count, |row, column| (f64::from(is_kept(row, column)) * entry(row, column)).into())
    };
    let raising = matrix(&|row, column| {
        if column == row + 1 { (spin * (spin + 1.0) - m(row) * m(column)).sqrt() } else { 0.0 }
    });
    let (x, y) = (&raising + raising.adjoint(), &raising - raising.adjoint());
    [x.scale(0.5), y * Complex::new(0.0, -0.5), matrix(&|row, column| f64::from(row == column) * m(row))]
}

fn evolve(mut u: Matrix, start: f64, length: f64, hamiltonian: impl Fn(f64) -> Matrix) -> Matrix {
    let step = length / 200.0;
    let slope = |time: f64, u: &Matrix| hamiltonian(time) * u * Complex::new(0.0, -step);
    for time in (0..200).map(|index| start + step * f64::from(index)) {
        let first = slope(time, &u);
        let second = slope(time + step / 2.0, &(&u + first.scale(0.5)));
        let third = slope(time + step / 2.0, &(&u + second.scale(0.5)));
        u += (slope(time + step, &(&u + &third)) + first + (second + third).scale(2.0)).scale(1.0 / 6.0);
    }
    u
}

/// U at each grid point, from just after the first pulse.
fn naive(nucleus: &Nucleus, control: &Control, field: impl Fn(f64) -> Vector3<f64>) -> Vec<Matrix> {
    let [x, y, z] = &operators(nucleus.spin, 9.0);
    let along = |vector: Vector3<f64>| x.scale(vector.x) + y.scale(vector.y) + z.scale(vector.z);
    let mut all = vec![Matrix::identity(x.nrows(), x.nrows())];
    for point in 0..STEPS {
        let (start, step) = (point as f64 / STEPS as f64, 1.0 / STEPS as f64);
        let stretch = control.stretch(start + step / 2.0);
        let mut u = evolve(all[point].clone(), start, step, |time| {
            let [shift, quadrupole] = [nucleus.shift, nucleus.quadrupole].map(|own| value_at(&own, ROTOR_RATE * time));
            along(field(time) + stretch.field(time) + shift * Vector3::z()) + (z * z).scale(3.0 * quadrupole)
        });
        if point + 1 == STEPS / 2 {
            u = evolve(u, 0.0, control.kicks[1].angle, |_| along(control.kicks[1].axis.into()));
        }
        all.push(u);
    }
    all
}

#[test]
fn the_kernel_follows_its_naive_twin_through_pulses_drives_and_spinning() {
    let config = Config::from_toml(&SEQUENCE.replace(';', "\n")).unwrap();
    let control = Control::new(&config, 0.7, 0).unwrap();
    let grid = Grid::even(1.0, STEPS, &control.edges());
    let timeline = Timeline::new(std::slice::from_ref(&control), &grid, ROTOR_RATE);
    let (frames, mut random) = (&timeline.frame(0).at_points, rand_chacha::ChaCha8Rng::seed_from_u64(1));
    let template = Problem::new(&config, None, 1).unwrap().plan.layout;
    for (spin, origins) in [(1.0, 1), (1.5, STEPS + 1), (2.5, 1), (4.5, 20)] {
        let mut draw = |size: f64| random.random_range(-size..size);
        let (shift, quadrupole) = ([1.0; 5].map(&mut draw), [0.6 / spin; 5].map(&mut draw));
        let nucleus = Nucleus { spin, species: 0, shift, quadrupole, noise_variance: [0.0; 3] };
        let waves = [[2.0, 3.0, 3.0]; 3].map(|sizes| sizes.map(&mut draw));
        let field = |time: f64| Vector3::from(waves.map(|[size, rate, phase]| size * (rate * time + phase).cos()));
        let history = timeline.history(|node| field(timeline.times[timeline.nodes[node]]));

        let pairs = Pairs { count: STEPS + 1, origins };
        let layout = Layout { timeline: timeline.clone(), pairs, estimate: Symmetry::General, ..template.clone() };
        let course = Course::new(&timeline, &nucleus, &vec![0.0; (2.0 * spin) as usize]);
        let (mut estimate, mut sums) = (Estimate::new(&layout, course, 1), vec![0.0; layout.length()]);
        estimate.add(&Vec::from_iter(history.iter().map(|&value| [value; LANES])), 16, 1, &mut Buffers::default());
        let mut central = vec![0.0; 9 * (STEPS + 1)];
        estimate.write(&mut sums, &mut central);

        let all = naive(&nucleus, &control, field);
        let expected = |operators: &[Matrix; 3], later: usize, earlier: usize| {
            let at = |point: usize, axis: usize| all[point].adjoint() * &operators[axis] * &all[point];
            let g = Tensor::from_fn(|a, b| (at(later, a) * at(earlier, b)).trace().re);
            let source = if earlier == 0 { timeline.frame(0).at_nodes[0] } else { frames[earlier] };
            frames[later].tr_mul(&g) * source / (nucleus.variance() * (2.0 * spin + 1.0))
        };
        let (whole, cut) = (operators(spin, 9.0), operators(spin, 0.5));
        for (later, earlier) in pairs.iter().filter(|(later, earlier)| later > earlier && earlier % 5 == 0) {
            let g = Symmetry::General.expand(layout.entry(&sums, later, earlier)) + Tensor::identity();
            assert!((g - expected(&whole, later, earlier)).amax() < 3e-5, "spin {spin} at {later}, {earlier}: {g}");
            let g = Symmetry::General.expand(&central[9 * later..][..9]);
            assert!(earlier > 0 || (g - expected(&cut, later, 0)).amax() < 3e-5, "spin {spin} at {later}: {g}");
        }
    }
}
