//! Which components of g need computing, and which follow from symmetry.

use nalgebra::{Matrix3, Vector3};

use crate::config::Config;
use crate::tensor::{Tensor, about_z};

/// Entries that differ by less than this share of a tensor's size differ by rounding.
const ROUNDING: f64 = 1e-13;

/// What acts on the spins besides their couplings.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Surroundings {
    pub field: f64,
    pub noise_variance: [f64; 3],
    /// Whether there are pulses or drives.
    pub is_driven: bool,
}

impl Surroundings {
    pub fn of(config: &Config) -> Self {
        let is_driven = config.is_driven();
        Self { field: config.model.field, noise_variance: config.model.noise_variance, is_driven }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Symmetry {
    /// Total S^z is conserved, so the field only turns the result: g(t) = R_z(γBt) g₀(t).
    pub conserves_z: bool,
    /// `Some` if g₀ is diagonal. It names, for each axis, the last axis with the same entry.
    pub diagonal: Option<[usize; 3]>,
    field: f64,
}

impl Symmetry {
    pub fn of<'a>(tensors: impl Iterator<Item = &'a Matrix3<f64>> + Clone, surroundings: &Surroundings) -> Self {
        let Surroundings { field, noise_variance: noise, is_driven } = *surroundings;
        let vanishes = |part: &dyn Fn(&Matrix3<f64>) -> f64| {
            tensors.clone().all(|tensor| part(tensor).abs() <= ROUNDING * tensor.amax())
        };
        let alike = |a: usize, b: usize| noise[a] == noise[b] && vanishes(&|tensor| tensor[(a, a)] - tensor[(b, b)]);
        // Half turns about each axis then leave the couplings, and the ensemble of noise, as they are.
        let has_half_turns =
            !is_driven && vanishes(&|tensor| (tensor - Matrix3::from_diagonal(&tensor.diagonal())).amax());
        let conserves_z = has_half_turns && alike(0, 1) && noise[0] == 0.0;
        let last_alike = |axis: usize| (axis..3).rfind(|&other| alike(axis, other)).unwrap_or(axis);
        let diagonal = (conserves_z || (has_half_turns && field == 0.0)).then(|| [0, 1, 2].map(last_alike));
        Self { conserves_z, diagonal, field }
    }

    /// The axes whose row or column of g must be computed.
    pub fn axes(&self) -> Vec<usize> {
        (0..3).filter(|&axis| self.diagonal.is_none_or(|source| source[axis] == axis)).collect()
    }

    /// The field that has to stay in the Hamiltonian.
    pub fn remaining_field(&self) -> Vector3<f64> {
        Vector3::z() * if self.conserves_z { 0.0 } else { self.field }
    }

    /// All of g(t), from what was computed along [`Symmetry::axes`] with the remaining field.
    pub fn complete(&self, computed: &Tensor, time: f64) -> Tensor {
        let Some(source) = self.diagonal else { return *computed };
        about_z(self.field * time) * Matrix3::from_diagonal(&source.map(|axis| computed[(axis, axis)]).into())
    }
}
