//! Traceless symmetric tensors by their principal values and axes.

use nalgebra::Rotation3;

use super::cell::Vector;
use crate::config::nucleus::TensorKeys;
use crate::tensor::{Tensor, about_z};

/// Which of the principal values xx and yy is the larger in size; zz is the largest.
#[derive(Debug, Clone, Copy)]
pub enum Order {
    /// Haeberlen's, for shifts: η = (yy − xx)/zz.
    Shift,
    /// For field gradients: η = (xx − yy)/zz.
    Gradient,
}

#[derive(Debug, Clone, Copy)]
pub struct Principal {
    order: Order,
    /// The zz value, once a file or a table gives one.
    pub size: Option<f64>,
    asymmetry: f64,
    /// Its columns are the principal axes.
    axes: Tensor,
}

impl Principal {
    /// The traceless symmetric part of `tensor`.
    pub fn of(tensor: Option<Tensor>, order: Order) -> Self {
        let Some(tensor) = tensor else { return Self { order, size: None, asymmetry: 0.0, axes: Tensor::identity() } };
        let eigen = traceless(&tensor.symmetric_part()).symmetric_eigen();
        let (values, mut by_size) = (eigen.eigenvalues, [0, 1, 2]);
        by_size.sort_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
        let [smallest, middle, largest] = by_size;
        let columns = match order {
            Order::Shift => [middle, smallest, largest],
            Order::Gradient => by_size,
        };
        let size = values[largest];
        Self {
            order,
            size: Some(size),
            asymmetry: if size == 0.0 { 0.0 } else { (values[smallest] - values[middle]) / size },
            axes: Tensor::from_columns(&columns.map(|column| Vector::from(eigen.eigenvectors.column(column)))),
        }
    }

    /// Takes over what a table gives. `convert` brings its size into this tensor's unit.
    pub fn update<T: Copy>(&mut self, keys: &TensorKeys<T>, convert: impl Fn(T) -> f64) {
        self.size = keys.size.map(convert).or(self.size);
        self.asymmetry = keys.asymmetry.unwrap_or(self.asymmetry);
        if let Some([alpha, beta, gamma]) = keys.euler {
            self.axes = about_z(alpha) * Rotation3::new(Vector::y() * beta).into_inner() * about_z(gamma);
        }
    }

    pub fn tensor(&self) -> Tensor {
        let (smallest, middle) = ((self.asymmetry - 1.0) / 2.0, -(self.asymmetry + 1.0) / 2.0);
        let values = match self.order {
            Order::Shift => Vector::new(middle, smallest, 1.0),
            Order::Gradient => Vector::new(smallest, middle, 1.0),
        };
        self.axes * Tensor::from_diagonal(&(values * self.size.unwrap_or(0.0))) * self.axes.transpose()
    }
}

pub fn traceless(tensor: &Tensor) -> Tensor {
    tensor - Tensor::identity() * tensor.trace() / 3.0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn principal_values_rebuild_the_tensor(entries in prop::array::uniform9(-1.0..1.0_f64)) {
            let tensor = Tensor::from_column_slice(&entries);
            let expected = tensor.symmetric_part() - Tensor::identity() * tensor.trace() / 3.0;
            for order in [Order::Shift, Order::Gradient] {
                let principal = Principal::of(Some(tensor), order);
                prop_assert!((principal.tensor() - expected).amax() < 1e-9);
                prop_assert!((-1e-9..1.0 + 1e-9).contains(&principal.asymmetry));
            }
        }
    }
}
