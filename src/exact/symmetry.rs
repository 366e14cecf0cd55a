//! Which components of g need computing, and which follow from symmetry.

use nalgebra::{Matrix3, Vector3};

use crate::config::Config;
use crate::geometry::sites::Nucleus;
use crate::tensor::Tensor;

/// Entries that differ by less than this share of a tensor's size differ by rounding.
const ROUNDING: f64 = 1e-13;

/// What acts on all spins besides their couplings.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Surroundings {
    pub field: f64,
    /// Whether there are pulses or drives.
    pub is_driven: bool,
}

impl Surroundings {
    /// Several species are each given in their own rotating frame, where there is no field.
    pub fn of(config: &Config, species: usize) -> Self {
        Self { field: if species > 1 { 0.0 } else { config.model.field }, is_driven: config.is_driven() }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Symmetry {
    /// Total S^z is conserved, so in real time the field only turns the result: g(t) = R_z(γBt) g₀(t).
    pub conserves_z: bool,
    /// `Some` if g₀ is diagonal. It names, for each axis, the last axis with the same entry.
    pub diagonal: Option<[usize; 3]>,
    field: f64,
}

impl Symmetry {
    pub fn of<'a>(
        tensors: impl Iterator<Item = &'a Matrix3<f64>> + Clone,
        nuclei: &[Nucleus],
        &Surroundings { field, is_driven }: &Surroundings,
    ) -> Self {
        let vanishes = |part: &dyn Fn(&Matrix3<f64>) -> f64| {
            tensors.clone().all(|tensor| part(tensor).abs() <= ROUNDING * tensor.amax())
        };
        let all = |holds: &dyn Fn(&Nucleus) -> bool| nuclei.iter().all(holds);
        let alike = |a: usize, b: usize| {
            all(&|own| own.noise_variance[a] == own.noise_variance[b])
                && all(&|own| own.quadrupole[0] == 0.0 || (a == 2) == (b == 2))
                && vanishes(&|tensor| tensor[(a, a)] - tensor[(b, b)])
        };
        // Half turns about each axis then leave the couplings, and the ensemble of noise, as they are.
        let has_half_turns =
            !is_driven && vanishes(&|tensor| (tensor - Matrix3::from_diagonal(&tensor.diagonal())).amax());
        let conserves_z = has_half_turns && alike(0, 1) && all(&|own| own.noise_variance[0] == 0.0);
        let is_diagonal = (conserves_z || (has_half_turns && field == 0.0)) && all(&|own| own.shift[0] == 0.0);
        let last_alike = |axis: usize| (axis..3).rfind(|&other| alike(axis, other)).unwrap_or(axis);
        Self { conserves_z, diagonal: is_diagonal.then(|| [0, 1, 2].map(last_alike)), field }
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
        let diagonal = |source: [usize; 3]| Matrix3::from_diagonal(&source.map(|axis| computed[(axis, axis)]).into());
        let still = self.diagonal.map_or(*computed, diagonal);
        // Unlike the system's sine, this one gives the same bits on every node.
        let (sine, cosine) = libm::sincos(self.field * time);
        if self.conserves_z { Tensor::new(cosine, -sine, 0.0, sine, cosine, 0.0, 0.0, 0.0, 1.0) * still } else { still }
    }
}
