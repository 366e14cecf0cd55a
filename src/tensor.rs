//! 3×3 matrices over the axes x, y and z: correlations, couplings and rotations.

pub type Tensor = nalgebra::Matrix3<f64>;

/// R_z(angle), the right-handed rotation about z.
pub fn about_z(angle: f64) -> Tensor {
    let (sine, cosine) = angle.sin_cos();
    Tensor::new(cosine, -sine, 0.0, sine, cosine, 0.0, 0.0, 0.0, 1.0)
}

pub fn rows(tensor: &Tensor) -> [[f64; 3]; 3] {
    tensor.transpose().into()
}

/// The entries of each tensor in turn, row by row.
pub fn flat<'a>(tensors: impl IntoIterator<Item = &'a Tensor>) -> Vec<f64> {
    tensors.into_iter().flat_map(rows).flatten().collect()
}
