//! The product states of spins of any size, and operators on them.
//!
//! A spin's level m + S runs from 0 to 2S, and is one digit of a state's number. The levels add up to its height.

use std::collections::BTreeMap;

use faer::c64;
use nalgebra::Vector3;

use crate::geometry::Pair;
use crate::geometry::sites::Nucleus;

pub struct Space {
    /// 2S + 1 for each spin.
    pub sizes: Vec<usize>,
    pub strides: Vec<usize>,
}

/// An operator on two `sites`, which may be one and the same.
pub struct Term {
    sites: [usize; 2],
    /// For each pair of levels, the elements of that row, and how far each column lies from the diagonal.
    rows: Vec<Vec<(isize, c64)>>,
}

pub fn level_count(nucleus: &Nucleus) -> usize {
    (2.0 * nucleus.spin) as usize + 1
}

impl Space {
    pub fn of(nuclei: &[Nucleus]) -> Self {
        let sizes = Vec::from_iter(nuclei.iter().map(level_count));
        Self { strides: (0..sizes.len()).map(|site| sizes[..site].iter().product()).collect(), sizes }
    }

    pub fn dimension(&self) -> usize {
        self.sizes.iter().product()
    }

    pub fn level(&self, state: usize, site: usize) -> usize {
        state / self.strides[site] % self.sizes[site]
    }

    pub fn height(&self, state: usize) -> usize {
        (0..self.sizes.len()).map(|site| self.level(state, site)).sum()
    }

    /// The height of the state with all spins up.
    pub fn top(&self) -> usize {
        self.sizes.iter().map(|size| size - 1).sum()
    }

    pub fn spin(&self, site: usize) -> f64 {
        (self.sizes[site] - 1) as f64 / 2.0
    }

    /// ⟨level|S^+|level − 1⟩.
    pub fn ladder(&self, site: usize, level: usize) -> f64 {
        ((level * (self.sizes[site] - level)) as f64).sqrt()
    }

    /// ⟨row|S^axis|column⟩ of one spin.
    fn element(&self, site: usize, axis: usize, row: usize, column: usize) -> c64 {
        let half_step = self.ladder(site, row.max(column)) / 2.0;
        match (axis, row as isize - column as isize) {
            (0, 1 | -1) => half_step.into(),
            (1, rise @ (1 | -1)) => c64::new(0.0, -half_step * rise as f64),
            (2, 0) => (row as f64 - self.spin(site)).into(),
            _ => c64::ZERO,
        }
    }

    /// H = Σ_pairs S_i·tensor·S_j + Σ_i [b_i·S_i + ω_i (3 (S_i^z)² − S(S+1))], with (b_i, ω_i) in `own`.
    pub fn terms(&self, pairs: &[Pair], own: &[(Vector3<f64>, f64)]) -> Vec<Term> {
        let mut terms = BTreeMap::new();
        for Pair { i, j, tensor } in pairs {
            let element = |rows: [usize; 2], columns: [usize; 2]| {
                let product = |(a, b): (usize, usize)| {
                    self.element(*i, a, rows[0], columns[0]) * self.element(*j, b, rows[1], columns[1]) * tensor[(a, b)]
                };
                (0..9).map(|index| product((index / 3, index % 3))).sum()
            };
            terms.insert([*i, *j], self.term([*i, *j], &element));
        }
        for (site, (field, quadrupole)) in own.iter().enumerate() {
            let element = |[row, _]: [usize; 2], [column, _]: [usize; 2]| {
                let (spin, projection) = (self.spin(site), row as f64 - self.spin(site));
                let splitting = quadrupole * (3.0 * projection * projection - spin * (spin + 1.0));
                let linear: c64 = (0..3).map(|axis| self.element(site, axis, row, column) * field[axis]).sum();
                if row == column { linear + splitting } else { linear }
            };
            terms.insert([site, site], self.term([site, site], &element));
        }
        terms.into_values().collect()
    }

    /// `element` takes the two levels of the row and of the column.
    fn term(&self, sites @ [i, j]: [usize; 2], element: &dyn Fn([usize; 2], [usize; 2]) -> c64) -> Term {
        let count = self.sizes[i] * self.sizes[j];
        let levels = |index: usize| [index % self.sizes[i], index / self.sizes[i]];
        let number = |[first, second]: [usize; 2]| {
            (first * self.strides[i] + if i == j { 0 } else { second * self.strides[j] }) as isize
        };
        let row = |row: [usize; 2]| {
            let columns = (0..count).map(levels).filter(|column| i != j || column[1] == 0);
            let elements = columns.map(|column| (number(column) - number(row), element(row, column)));
            elements.filter(|&(_, value)| value != c64::ZERO).collect()
        };
        Term { sites, rows: (0..count).map(levels).map(row).collect() }
    }
}

impl Term {
    /// The column and value of each element in the row of a `state`.
    pub fn row(&self, space: &Space, state: usize) -> impl Iterator<Item = (usize, c64)> {
        let [first, second] = self.sites.map(|site| space.level(state, site));
        let elements = &self.rows[first + space.sizes[self.sites[0]] * second];
        elements.iter().map(move |&(offset, value)| (state.wrapping_add_signed(offset), value))
    }

    pub fn is_real(&self) -> bool {
        self.rows.iter().flatten().all(|(_, value)| value.im == 0.0)
    }
}
