//! How two spins couple.

use nalgebra::Matrix3;

/// The form of the pair coupling J_ij S_i·D·S_j.
#[derive(Debug, Clone, PartialEq)]
pub enum Interaction {
    /// One symmetric D for all pairs: the heisenberg, ising, xxz and tensor models.
    Tensor(Matrix3<f64>),
    /// D = 1 − 3nnᵀ, with n the direction of the pair.
    Dipolar,
    /// D = (3 n_z² − 1) diag(½, ½, −1), the part of `Dipolar` that commutes with the field.
    DipolarRwa,
}
