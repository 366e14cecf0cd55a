//! A diagonalised block of the Hamiltonian, and the spin operators in its eigenbasis.

use faer::traits::ComplexField;
use faer::{Mat, Side, c64};

use super::space::{Space, Term};

/// Real numbers where the Hamiltonian is real, which is four times as fast.
pub trait Amplitude: ComplexField<Real = f64> + faer::traits::Conjugate<Canonical = Self> + Copy + Into<c64> {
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

pub struct Block<'a, T> {
    pub space: &'a Space,
    /// The basis states, in rising order.
    pub states: Vec<usize>,
    pub energies: Vec<f64>,
    pub vectors: Mat<T>,
}

impl<'a, T: Amplitude> Block<'a, T> {
    /// The states of one `height`, or all.
    pub fn new(space: &'a Space, terms: &[Term], height: Option<usize>) -> Self {
        let holds = |&state: &usize| height.is_none_or(|height| space.height(state) == height);
        let states: Vec<usize> = (0..space.dimension()).filter(holds).collect();
        let mut matrix = Mat::<T>::zeros(states.len(), states.len());
        for (row, &state) in states.iter().enumerate() {
            for (other, value) in terms.iter().flat_map(|term| term.row(space, state)) {
                if let Ok(column) = states.binary_search(&other) {
                    matrix[(row, column)] = T::of(matrix[(row, column)].into() + value);
                }
            }
        }
        let eigen = matrix.self_adjoint_eigen(Side::Lower).expect("a finite Hermitian matrix has eigenvectors");
        let energies = eigen.S().column_vector().iter().map(|&energy| energy.into().re).collect();
        Self { space, states, energies, vectors: eigen.U().to_owned() }
    }

    /// The rows of the eigenvectors, each times the `weight` of its state. Those of weight zero are left out.
    fn weighted_rows(&self, weight: &dyn Fn(usize) -> f64) -> Mat<T> {
        let weights = self.states.iter().map(|&state| weight(state)).enumerate();
        let rows = Vec::from_iter(weights.filter(|&(_, weight)| weight != 0.0));
        let entry = |row: usize, column| T::of(self.vectors[(rows[row].0, column)].into() * rows[row].1);
        Mat::from_fn(rows.len(), self.states.len(), entry)
    }

    /// Σ S^z over the `sites`.
    pub fn spin_z(&self, sites: &[usize]) -> Mat<T> {
        let height = |state| sites.iter().map(|&site| self.space.level(state, site)).sum::<usize>();
        let roots = self.weighted_rows(&|state| (height(state) as f64).sqrt());
        let (mut matrix, middle) =
            (roots.adjoint() * &roots, sites.iter().map(|&site| self.space.spin(site)).sum::<f64>());
        (0..matrix.nrows()).for_each(|m| matrix[(m, m)] = T::of(matrix[(m, m)].into() - middle));
        matrix
    }

    /// Σ S^+ over the `sites`, from the block below.
    pub fn raising_from(&self, lower: &Self, sites: &[usize]) -> Mat<T> {
        let space = self.space;
        if let &[site] = sites {
            // Raising one spin keeps the order of the states, so the rows pair up.
            let raised = self.weighted_rows(&|state| space.ladder(site, space.level(state, site)));
            let can_rise = |state| f64::from(space.level(state, site) + 1 < space.sizes[site]);
            return raised.adjoint() * lower.weighted_rows(&can_rise);
        }
        let sources = |&state: &usize| {
            let source = |&site: &usize| {
                let level = Some(space.level(state, site)).filter(|&level| level > 0)?;
                Some((lower.states.binary_search(&(state - space.strides[site])).ok()?, space.ladder(site, level)))
            };
            Vec::from_iter(sites.iter().filter_map(source))
        };
        let sources = Vec::from_iter(self.states.iter().map(sources));
        let entry = |row: usize, column| {
            T::of(sources[row].iter().map(|&(from, step)| lower.vectors[(from, column)].into() * step).sum())
        };
        self.vectors.adjoint() * Mat::from_fn(self.states.len(), lower.states.len(), entry)
    }
}
