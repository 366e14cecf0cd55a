//! Three spins against the definitions, evaluated with plain matrices.

use nalgebra::{Complex, DMatrix, Matrix3};

use super::common::{assert_holds, solve};
use crate::support::Scratch;

type Number = Complex<f64>;
type Matrix = DMatrix<Number>;

const COUPLINGS: [(usize, usize, f64); 3] = [(0, 1, 1.0), (0, 2, -0.6), (1, 2, 0.3)];
const TILTED: [[f64; 3]; 3] = [[1.0, 0.4, -0.3], [0.4, -0.6, 0.5], [-0.3, 0.5, 0.2]];
const AXIAL: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, -2.0]];
const ISOTROPIC: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
const FIELD: f64 = 0.7;

struct Triple {
    scratch: Scratch,
    /// By site and axis.
    spins: [[Matrix; 3]; 3],
    hamiltonian: Matrix,
}

impl Triple {
    /// Also writes the config, which ends with the `rest`.
    fn new(spin: f64, tensor: [[f64; 3]; 3], quadrupole: f64, shift: f64, rest: &str) -> Self {
        let size = (2.0 * spin) as usize + 1;
        let projection = |index: usize| spin - index as f64;
        let plus = Matrix::from_fn(size, size, |row, column| {
            (f64::from(row + 1 == column) * (spin * (spin + 1.0) - projection(row) * (projection(row) - 1.0)).sqrt())
                .into()
        });
        let z = Matrix::from_fn(size, size, |row, column| (f64::from(row == column) * projection(row)).into());
        let own = [(&plus + plus.adjoint()).scale(0.5), (&plus - plus.adjoint()) * Number::new(0.0, -0.5), z];
        let unit = |spins: u32| Matrix::identity(size.pow(spins), size.pow(spins));
        let spins =
            [0, 1, 2].map(|site| own.each_ref().map(|own| unit(site).kronecker(own).kronecker(&unit(2 - site))));
        let mut hamiltonian = unit(3).scale(0.0);
        for ((i, j, coupling), entry) in COUPLINGS.into_iter().flat_map(|pair| (0..9).map(move |entry| (pair, entry))) {
            hamiltonian += (&spins[i][entry / 3] * &spins[j][entry % 3]).scale(coupling * tensor[entry / 3][entry % 3]);
        }
        for [_, _, z] in &spins {
            hamiltonian +=
                z.scale(FIELD + shift) + ((z * z).scale(3.0) - unit(3).scale(spin * (spin + 1.0))).scale(quadrupole);
        }
        let scratch = Scratch::new();
        scratch.write("three.csv", "0,1,-0.6\n1,0,0.3\n-0.6,0.3,0\n");
        let model = format!("kind='tensor'\ntensor={tensor:?}\nspin={spin}\nquadrupole={quadrupole}\nfield={FIELD}");
        let geometry = "kind='couplings'\nfile='three.csv'";
        scratch.write(
            "three.toml",
            format!("[model]\n{model}\n[geometry]\n{geometry}\n[[nucleus]]\nshift={shift}\n{rest}"),
        );
        Self { scratch, spins, hamiltonian }
    }

    fn total(&self, axis: usize) -> Matrix {
        self.spins.iter().map(|spin| &spin[axis]).sum()
    }

    /// The autocorrelation and the total signal, from Tr[left S^a right S^b] at each time.
    fn curves(&self, factors: &[[Matrix; 2]], part: fn(Number) -> f64) -> [Vec<f64>; 2] {
        let curve = |groups: &[[Matrix; 3]]| {
            let at = |[left, right]: &[Matrix; 2]| {
                let of_group = |spin: &[Matrix; 3]| {
                    let later = spin.each_ref().map(|spin| left * spin * right);
                    Matrix3::from_fn(|b, a| part(spin[b].dotc(&later[a])) / 3.0)
                };
                groups.iter().map(of_group).sum::<Matrix3<f64>>().as_slice().to_vec()
            };
            factors.iter().flat_map(at).collect()
        };
        [curve(&self.spins), curve(&[[0, 1, 2].map(|axis| self.total(axis))])]
    }

    /// `evolution` gives U at the times 0, 1 and 2.
    #[track_caller]
    fn assert_evolves_by(&self, method: &str, slack: f64, evolution: [Matrix; 3]) {
        solve(&self.scratch, "three", method, "time.max=2 time.steps=2 exact.states=200");
        let factors = evolution.map(|forth| [forth.adjoint().unscale(forth.nrows() as f64), forth]);
        for (path, curve) in ["g", "total/g"].into_iter().zip(self.curves(&factors, |trace| trace.re)) {
            assert_holds(&self.scratch, &format!("runs/three-{method}"), path, slack, &curve);
        }
    }
}

/// e^{factor × matrix}, by squaring a Taylor series.
fn exponential(matrix: &Matrix, factor: Number) -> Matrix {
    let (small, unit) = (matrix * (factor / 256.0), Matrix::identity(matrix.nrows(), matrix.ncols()));
    let series = (1..12).rev().fold(unit.clone(), |sum, order| &unit + (&small * sum).unscale(f64::from(order)));
    (0..8).fold(series, |root, _| &root * &root)
}

fn evolved(hamiltonian: &Matrix, time: f64) -> Matrix {
    exponential(hamiltonian, Number::new(0.0, -time))
}

#[test]
fn any_spin_evolves_with_its_shift_and_quadrupole() {
    for (spin, tensor, quadrupole, shift) in [
        (0.5, AXIAL, 0.0, 0.4),
        (0.5, TILTED, 0.0, 0.4),
        (1.0, ISOTROPIC, 0.0, 0.0),
        (1.0, ISOTROPIC, 0.3, 0.0),
        (1.0, AXIAL, 0.3, -0.4),
        (1.0, TILTED, 0.3, 0.4),
        (1.5, AXIAL, -0.2, 0.0),
    ] {
        let triple = Triple::new(spin, tensor, quadrupole, shift, "");
        let evolution = [0.0, 1.0, 2.0].map(|time| evolved(&triple.hamiltonian, time));
        if spin == 0.5 {
            triple.assert_evolves_by("chebyshev", 1e-7, evolution.clone());
        }
        triple.assert_evolves_by("ed", 1e-11, evolution);
    }
}

#[test]
fn pulses_and_drives_act_on_any_spin() {
    let controls = "[[pulse]]\nat=0.5\naxis='y'\nangle='1 rad'\n[[pulse]]\nat=0.5\naxis='x'\nangle='2 rad'\n\
                    [[pulse]]\nat=1.5\nduration=0.25\naxis='y'\nangle='1 rad'\n[[pulse]]\nat=2\naxis='z'\nangle='1 rad'\n\
                    [[drive]]\naxis='x'\namplitude=3\nstart=0.8\nend=1.5\n";
    for (spin, quadrupole, method, slack) in [(1.0, 0.3, "ed", 1e-11), (0.5, 0.0, "chebyshev", 1e-7)] {
        let triple = Triple::new(spin, AXIAL, quadrupole, 0.4, controls);
        let (free, [x, y, z]) = (&triple.hamiltonian, [0, 1, 2].map(|axis| triple.total(axis)));
        let driven = free + x.scale(3.0);
        let first =
            evolved(&driven, 0.2) * evolved(free, 0.3) * evolved(&x, 2.0) * evolved(&y, 1.0) * evolved(free, 0.5);
        let second =
            evolved(&z, 1.0) * evolved(free, 0.25) * evolved(&(free + y.scale(4.0)), 0.25) * evolved(&driven, 0.5);
        triple.assert_evolves_by(method, slack, [evolved(free, 0.0), first.clone(), second * first]);
    }
}

#[test]
fn imaginary_time_follows_the_definition() {
    for (spin, quadrupole) in [(0.5, 0.0), (1.0, 0.3)] {
        let triple = Triple::new(spin, AXIAL, quadrupole, 0.4, "[thermal]\nbeta=1.5\n");
        let (scratch, out) = (&triple.scratch, "runs/three-ed");
        solve(scratch, "three", "ed", "time.steps=60");
        let slice = exponential(&triple.hamiltonian, (-1.5 / 60.0).into());
        let first = evolved(&triple.hamiltonian, 0.0);
        let powers = Vec::from_iter(std::iter::successors(Some(first), |power| Some(power * &slice)).take(61));
        let partition = powers[60].trace().re;
        let factors =
            Vec::from_iter((0..=60).map(|point| [powers[60 - point].unscale(partition), powers[point].clone()]));
        // Each entry is either real or imaginary.
        let [g, total] = triple.curves(&factors, |trace| trace.re + trace.im);
        assert_holds(scratch, out, "g", 1e-11, &g);
        assert_holds(scratch, out, "total/g", 1e-11, &total);

        let mean = |operator: &Matrix| (&powers[60] * operator).trace().re / partition / 3.0;
        let magnetisation = [0, 1, 2].map(|axis| mean(&triple.total(axis)));
        assert_holds(scratch, out, "magnetisation", 1e-11, &magnetisation);
        assert_holds(scratch, out, "energy", 1e-11, &[mean(&triple.hamiltonian)]);
        let simpson = |point: usize| if point.is_multiple_of(60) { 1.0 } else { [2.0, 4.0][point % 2] } * 1.5 / 180.0;
        let susceptibility = [0, 1, 2].map(|axis| {
            (0..=60).map(|point| simpson(point) * (g[9 * point + 4 * axis] - magnetisation[axis].powi(2))).sum()
        });
        assert_holds(scratch, out, "susceptibility", 1e-6, &susceptibility);
    }
}
