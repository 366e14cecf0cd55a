//! The linear map from a neighbour's correlation to the mean field's second moments.

use std::f64::consts::PI;

use nalgebra::{Matrix3, SMatrix, SVector, Vector3};

use crate::config::interaction::Interaction;

/// χ in w^{ab} = Σ_rc χ^{ab}_{rc} g^{rc}, acting on matrices flattened column by column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MomentMap(pub SMatrix<f64, 9, 9>);

impl MomentMap {
    /// χ^{ab}_{rc} = D_ar D_bc, which is w = D g Dᵀ.
    pub fn of_tensor(tensor: &Matrix3<f64>) -> Self {
        Self(tensor.kronecker(tensor))
    }

    /// The map of a uniform ensemble with unit coupling. Dipoles lie in a plane tilted by `tilt`.
    pub fn of_ensemble(interaction: &Interaction, tilt: f64) -> Self {
        // D ⊗ D holds harmonics of φ up to the fourth, so eight directions give its exact average.
        let direction = |index: u8| {
            let (sine, cosine) = libm::sincos(f64::from(index) * PI / 8.0);
            Vector3::new(cosine, sine * libm::cos(tilt), sine * libm::sin(tilt))
        };
        let maps = (0..8).map(|index| Self::of_tensor(&pair_tensor(interaction, &direction(index))).0);
        Self(maps.sum::<SMatrix<f64, 9, 9>>() / 8.0)
    }

    pub fn apply(&self, g: &Matrix3<f64>) -> Matrix3<f64> {
        Matrix3::from_column_slice((self.0 * SVector::<f64, 9>::from_column_slice(g.as_slice())).as_slice())
    }
}

/// D in J S_i·D·S_j, for a pair along the unit vector `direction`, with the field along z.
pub fn pair_tensor(interaction: &Interaction, direction: &Vector3<f64>) -> Matrix3<f64> {
    match interaction {
        Interaction::Tensor(tensor) => *tensor,
        Interaction::Dipolar => Matrix3::identity() - 3.0 * direction * direction.transpose(),
        Interaction::DipolarRwa => {
            (3.0 * direction.z * direction.z - 1.0) * Matrix3::from_diagonal(&Vector3::new(0.5, 0.5, -1.0))
        }
    }
}
