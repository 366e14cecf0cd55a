//! Full diagonalisation: Tr[A(t) B†] = Σ_mn e^{i(E_m − E_n)t} A_mn B_mn*, with A and B in the eigenbasis.

use faer::traits::ComplexField;
use faer::{Mat, Side, c64};

use super::hamiltonian::{Hamiltonian, Term};
use super::symmetry::Symmetry;
use crate::tensor::Tensor;

const TIMES_AT_ONCE: usize = 128;

/// The pieces that add up to g. With conserved S^z, flipping all spins halves the number of blocks.
pub fn part_count(spins: usize) -> usize {
    spins / 2 + 1
}

/// The most bytes that one thread needs, from the number of dense matrices alive at once.
pub fn memory(spins: usize, symmetry: &Symmetry) -> f64 {
    let spins = spins.min(500);
    if symmetry.conserves_z {
        let largest_block: f64 = (1..=spins / 2).map(|up| (spins + 1 - up) as f64 / up as f64).product();
        8.0 * 7.0 * largest_block.powi(2)
    } else {
        16.0 * 12.0 * 4_f64.powi(spins as i32)
    }
}

/// One part of g, averaged over `sites`, along the axes that the symmetry leaves to compute.
pub fn part(hamiltonian: &Hamiltonian, symmetry: &Symmetry, sites: usize, part: usize, time: &[f64]) -> Vec<Tensor> {
    let (terms, spins) = (hamiltonian.terms(), hamiltonian.spin_count());
    let sums = if symmetry.conserves_z {
        conserving(&terms, spins, spins / 2 - part, sites, symmetry.axes().contains(&1), time)
    } else if part > 0 {
        vec![Tensor::zeros(); time.len()]
    } else if terms.iter().flat_map(|term| term.values).all(|value| value.im == 0.0) {
        general::<f64>(&terms, spins, sites, time)
    } else {
        general::<c64>(&terms, spins, sites, time)
    };
    sums.iter().map(|sum| sum / (sites << spins) as f64).collect()
}

/// The traces within the block with `up` spins up, from it to the next block, and of their mirror images.
fn conserving(terms: &[Term], spins: usize, up: usize, sites: usize, is_transverse: bool, time: &[f64]) -> Vec<Tensor> {
    let block = |up: usize| Block::<f64>::new(terms, spins, |state| state.count_ones() as usize == up);
    let copies = |sum_of_ups: usize| if sum_of_ups == spins { 1.0 } else { 2.0 };
    let lower = block(up);
    let [along] = traces(&lower, &lower, (0..sites).map(|site| [lower.spin_z(site)]), [|[z]| z * z], time);
    let mut sums = vec![Tensor::zeros(); time.len()];
    sums.iter_mut().zip(along).for_each(|(sum, trace)| sum.m33 = copies(2 * up) * trace.re);
    if is_transverse && 2 * up < spins {
        let upper = block(up + 1);
        let raising = (0..sites).map(|site| [upper.raising_from(&lower, site)]);
        let [across] = traces(&upper, &lower, raising, [|[plus]| plus * plus], time);
        sums.iter_mut().zip(across).for_each(|(sum, trace)| sum.m22 = copies(2 * up + 1) * trace.re / 2.0);
    }
    sums
}

/// All nine traces in the whole space. With S^± = S^x ± iS^y, five complex ones hold them all.
fn general<T: Amplitude>(terms: &[Term], spins: usize, sites: usize, time: &[f64]) -> Vec<Tensor> {
    let all = Block::<T>::new(terms, spins, |_| true);
    let operators = (0..sites).map(|site| {
        let plus = all.raising_from(&all, site);
        [all.spin_z(site), plus.adjoint().to_owned(), plus]
    });
    let products: [fn([c64; 3]) -> c64; 5] = [
        |[z, _, _]| z * z.conj(),
        |[z, _, plus]| z * plus.conj(),
        |[z, _, plus]| plus * z.conj(),
        |[_, _, plus]| plus * plus.conj(),
        |[_, minus, plus]| plus * minus.conj(),
    ];
    let found = traces(&all, &all, operators, products, time);
    let tensor = |point: usize| {
        let [z_z, z_minus, plus_z, plus_minus, plus_plus] = found.each_ref().map(|trace| trace[point]);
        let (plus_x, plus_y) = ((plus_plus + plus_minus) / 2.0, (plus_plus - plus_minus) / (2.0 * c64::I));
        Tensor::new(plus_x.re, plus_y.re, plus_z.re, plus_x.im, plus_y.im, plus_z.im, z_minus.re, -z_minus.im, z_z.re)
    };
    (0..time.len()).map(tensor).collect()
}

/// Σ_sites Σ_mn e^{i(E_m − E_n)t} f(the elements mn of the site's operators), for each f of `products`.
fn traces<T: Amplitude, const OPERATORS: usize, const PRODUCTS: usize>(
    left: &Block<T>,
    right: &Block<T>,
    operators: impl Iterator<Item = [Mat<T>; OPERATORS]>,
    products: [fn([c64; OPERATORS]) -> c64; PRODUCTS],
    time: &[f64],
) -> [Vec<c64>; PRODUCTS] {
    let (rows, columns) = (left.energies.len(), right.energies.len());
    let mut weights = products.map(|_| Mat::<c64>::zeros(rows, columns));
    for matrices in operators {
        for (weights, product) in weights.iter_mut().zip(products) {
            for n in 0..columns {
                let elements = matrices.each_ref().map(|matrix| matrix.col_as_slice(n));
                for (m, weight) in weights.col_as_slice_mut(n).iter_mut().enumerate() {
                    *weight += product(elements.map(|column| column[m].into()));
                }
            }
        }
    }
    let mut traces = products.map(|_| Vec::new());
    for times in time.chunks(TIMES_AT_ONCE) {
        let phases =
            |energies: &[f64]| Mat::from_fn(energies.len(), times.len(), |m, l| c64::cis(-energies[m] * times[l]));
        let (before, after) = (phases(&left.energies), phases(&right.energies));
        for (trace, weights) in traces.iter_mut().zip(&weights) {
            let summed = weights * &after;
            trace.extend((0..times.len()).map(|l| before.col(l).adjoint() * summed.col(l)));
        }
    }
    traces
}

/// Real numbers where the Hamiltonian is real, which is four times as fast.
trait Amplitude: ComplexField<Real = f64> + faer::traits::Conjugate<Canonical = Self> + Copy + Into<c64> {
    fn of(value: c64) -> Self;
}

impl Amplitude for f64 {
    fn of(value: c64) -> Self {
        value.re
    }
}

impl Amplitude for c64 {
    fn of(value: c64) -> Self {
        value
    }
}

/// A diagonalised block of the Hamiltonian.
struct Block<T> {
    /// The basis states, in rising order.
    states: Vec<usize>,
    energies: Vec<f64>,
    vectors: Mat<T>,
}

impl<T: Amplitude> Block<T> {
    fn new(terms: &[Term], spins: usize, holds: impl Fn(&usize) -> bool) -> Self {
        let states: Vec<usize> = (0..1 << spins).filter(holds).collect();
        let mut matrix = Mat::<T>::zeros(states.len(), states.len());
        for (row, &state) in states.iter().enumerate() {
            for term in terms {
                if let Ok(column) = states.binary_search(&(state ^ term.flips)) {
                    matrix[(row, column)] = T::of(matrix[(row, column)].into() + term.value(state));
                }
            }
        }
        let eigen = matrix.self_adjoint_eigen(Side::Lower).expect("a finite Hermitian matrix has eigenvectors");
        let energies = eigen.S().column_vector().iter().map(|&energy| energy.into().re).collect();
        Self { states, energies, vectors: eigen.U().to_owned() }
    }

    /// The rows of the eigenvectors in which `site` is up (1) or down (0).
    fn rows_with(&self, site: usize, up: usize) -> Mat<T> {
        let rows: Vec<usize> = (0..self.states.len()).filter(|&row| self.states[row] >> site & 1 == up).collect();
        Mat::from_fn(rows.len(), self.states.len(), |row, column| self.vectors[(rows[row], column)])
    }

    fn spin_z(&self, site: usize) -> Mat<T> {
        let up = self.rows_with(site, 1);
        let mut matrix = up.adjoint() * &up;
        (0..matrix.nrows()).for_each(|m| matrix[(m, m)] = T::of(matrix[(m, m)].into() - 0.5));
        matrix
    }

    /// S^+ from the block below. Raising a spin keeps the order of the states, so the rows pair up.
    fn raising_from(&self, lower: &Self, site: usize) -> Mat<T> {
        self.rows_with(site, 1).adjoint() * lower.rows_with(site, 0)
    }
}
