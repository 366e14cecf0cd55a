//! The levels m = S, S − 1, …, −S of one spin. Transition k joins the levels k and k + 1.

use std::ops::Range;

use nalgebra::{Complex, UnitQuaternion};

use crate::tensor::Tensor;

pub struct Levels {
    /// m of each level.
    pub projections: Vec<f64>,
    /// ⟨m|S⁺|m − 1⟩ of each transition.
    pub ladder: Vec<f64>,
}

impl Levels {
    pub fn of(spin: f64) -> Self {
        let projections = Vec::from_iter((0..=(2.0 * spin).round() as usize).map(|level| spin - level as f64));
        let ladder = projections.windows(2).map(|pair| (spin * (spin + 1.0) - pair[0] * pair[1]).sqrt()).collect();
        Self { projections, ladder }
    }

    pub fn count(&self) -> usize {
        self.projections.len()
    }

    /// The levels ±½, if there are any.
    pub fn central(&self) -> Option<Range<usize>> {
        self.count().is_multiple_of(2).then(|| self.count() / 2 - 1..self.count() / 2 + 1)
    }

    /// The frequency of each transition under H = 3 S_z² − S(S+1).
    pub fn splittings(&self) -> impl Iterator<Item = f64> {
        self.projections.windows(2).map(|pair| 3.0 * (pair[0] + pair[1]))
    }

    /// Row by row, the D with D† S D = `rotation` S. It is the 2S-fold symmetric power of that of a spin ½.
    pub fn representation(&self, rotation: &Tensor) -> Vec<Complex<f64>> {
        let turn = UnitQuaternion::from_rotation_matrix(&nalgebra::Rotation3::from_matrix_unchecked(*rotation));
        let (a, b) = (Complex::new(turn.w, -turn.k), Complex::new(-turn.j, -turn.i));
        let count = self.count();
        let binomial = |k: usize| (0..k).map(|i| (count - 1 - i) as f64 / (i + 1) as f64).product::<f64>();
        let mut matrix = vec![Complex::default(); count * count];
        for column in 0..count {
            let mut product = vec![Complex::default(); count];
            product[0].re = 1.0;
            for factor in 0..count - 1 {
                let [up, down] = if factor < column { [b, a.conj()] } else { [a, -b.conj()] };
                for power in (1..count).rev() {
                    product[power] = product[power] * up + product[power - 1] * down;
                }
                product[0] *= up;
            }
            for (row, coefficient) in product.iter().enumerate() {
                matrix[row * count + column] = coefficient * (binomial(column) / binomial(row)).sqrt();
            }
        }
        matrix
    }
}
