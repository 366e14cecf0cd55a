//! Symmetry operations, such as `-x+y, 1/2-x, z`, and the images of an atom under them.

use nalgebra::Matrix3;

use crate::geometry::cell::Vector;

/// In Å. Images closer than this are one atom whose coordinates were rounded.
const SAME_ATOM: f64 = 0.05;

/// It acts on fractional coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Operation {
    rotation: Matrix3<f64>,
    shift: Vector,
}

impl Operation {
    pub fn identity() -> Self {
        Self { rotation: Matrix3::identity(), shift: Vector::zeros() }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase().replace(|character: char| character.is_whitespace() || character == '*', "");
        let parts: [&str; 3] = text.split(',').collect::<Vec<_>>().try_into().ok()?;
        let mut operation = Self { rotation: Matrix3::zeros(), shift: Vector::zeros() };
        for (row, part) in parts.iter().enumerate() {
            for term in part.replace('-', "+-").split('+').filter(|term| !term.is_empty()) {
                let (sign, term) = term.strip_prefix('-').map_or((1.0, term), |term| (-1.0, term));
                match ['x', 'y', 'z']
                    .iter()
                    .enumerate()
                    .find_map(|(axis, name)| Some((axis, term.strip_suffix(*name)?)))
                {
                    Some((axis, "")) => operation.rotation[(row, axis)] += sign,
                    Some((axis, factor)) => operation.rotation[(row, axis)] += sign * fraction(factor)?,
                    None => operation.shift[row] += sign * fraction(term)?,
                }
            }
        }
        ((operation.rotation.determinant().abs() - 1.0).abs() < 1e-9).then_some(operation)
    }

    fn apply(&self, point: &Vector) -> Vector {
        self.rotation * point + self.shift
    }
}

fn fraction(text: &str) -> Option<f64> {
    let value = match text.split_once('/') {
        Some((above, below)) => above.parse::<f64>().ok()? / below.parse::<f64>().ok()?,
        None => restore_twelfths(text.parse().ok()?),
    };
    (value.abs() < 100.0).then_some(value)
}

/// Turns 0.3333 into 1/3 and 0.16667 into 1/6.
pub fn restore_twelfths(value: f64) -> f64 {
    let twelfths = (value * 12.0).round();
    if twelfths % 3.0 != 0.0 && (value - twelfths / 12.0).abs() < 7e-5 { twelfths / 12.0 } else { value }
}

/// The distinct images of `point` within the cell whose edges are the columns of `axes`. The point comes first.
pub fn orbit(point: Vector, operations: &[Operation], axes: &Matrix3<f64>) -> Vec<Vector> {
    let gap = |a: &Vector, b: &Vector| (a - b).map(|part| part - part.round());
    let is_small = |gap: &Vector| (axes * gap).norm() < SAME_ATOM;
    // The mean over the operations that leave the atom in place puts it exactly on its special position.
    let moves: Vec<_> =
        operations.iter().map(|operation| gap(&operation.apply(&point), &point)).filter(is_small).collect();
    let point = point + moves.iter().sum::<Vector>() / moves.len().max(1) as f64;
    let mut images = vec![point];
    for image in operations.iter().map(|operation| operation.apply(&point)) {
        if !images.iter().any(|earlier| is_small(&gap(&image, earlier))) {
            images.push(image);
        }
    }
    images.iter().map(|image| image.map(|part| part - part.floor())).collect()
}
