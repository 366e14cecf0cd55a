//! The Hamiltonian of a finite set of spins, and its matrix elements.
//!
//! Bit i of a basis state's number is 1 when spin i points up.

use std::collections::BTreeMap;

use faer::c64;
use nalgebra::{Matrix3, Vector3};

use crate::geometry::Pair;

/// H = Σ_pairs S_i·tensor·S_j + Σ_i `fields[i]`·S_i.
#[derive(Debug)]
pub struct Hamiltonian {
    pub pairs: Vec<Pair>,
    pub fields: Vec<Vector3<f64>>,
}

/// One element in each row r of a matrix: ⟨r|term|r xor `flips`⟩, which depends on the spins at two `sites`.
pub struct Term {
    pub flips: usize,
    pub sites: [usize; 2],
    pub values: [c64; 4],
}

impl Term {
    pub fn value(&self, row: usize) -> c64 {
        self.values[(row >> self.sites[0] & 1) + 2 * (row >> self.sites[1] & 1)]
    }
}

/// The one non-zero element of S^axis in the row of a spin that is up (1) or down (0).
fn spin_element(axis: usize, up: usize) -> c64 {
    let projection = up as f64 - 0.5;
    [c64::new(0.5, 0.0), c64::new(0.0, -projection), c64::new(projection, 0.0)][axis]
}

impl Hamiltonian {
    pub fn spin_count(&self) -> usize {
        self.fields.len()
    }

    pub fn terms(&self) -> Vec<Term> {
        let mut merged: BTreeMap<([usize; 2], usize), [c64; 4]> = BTreeMap::new();
        let mut add = |sites, flips, element: &dyn Fn(usize, usize) -> c64| {
            let values = merged.entry((sites, flips)).or_default();
            (0..4).for_each(|spins| values[spins] += element(spins & 1, spins >> 1));
        };
        let flip = |axis: usize, site: usize| usize::from(axis != 2) << site;
        for Pair { i, j, tensor } in &self.pairs {
            for (a, b) in (0..9).map(|index| (index / 3, index % 3)).filter(|&axes| tensor[axes] != 0.0) {
                let element = |first, second| spin_element(a, first) * spin_element(b, second) * tensor[(a, b)];
                add([*i, *j], flip(a, *i) | flip(b, *j), &element);
            }
        }
        for (site, field) in self.fields.iter().enumerate() {
            for axis in (0..3).filter(|&axis| field[axis] != 0.0) {
                add([site, site], flip(axis, site), &|up, _| spin_element(axis, up) * field[axis]);
            }
        }
        merged.into_iter().map(|((sites, flips), values)| Term { flips, sites, values }).collect()
    }

    /// The same system with the spin axes turned by `frame`, and with `site` moved to the highest bit.
    pub fn seen_from(&self, site: usize, frame: &Matrix3<f64>) -> Self {
        let mut place: Vec<usize> = (0..self.spin_count()).collect();
        place.swap(site, self.spin_count() - 1);
        let turn = |pair: &Pair| {
            let (i, j, tensor) = (place[pair.i], place[pair.j], frame * pair.tensor * frame.transpose());
            if i < j { Pair { i, j, tensor } } else { Pair { i: j, j: i, tensor: tensor.transpose() } }
        };
        let fields = place.iter().map(|&site| frame * self.fields[site]).collect();
        Self { pairs: self.pairs.iter().map(turn).collect(), fields }
    }
}
