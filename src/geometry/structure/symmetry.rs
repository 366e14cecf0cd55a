//! Symmetry operations, such as `-x+y, 1/2-x, z`, and the groups that they form.

use nalgebra::Matrix3;

use crate::geometry::cell::Vector;

/// The largest space groups have 192 in their usual cell.
pub const MOST_OPERATIONS: usize = 1536;
/// Operations whose entries differ by less are the same, with rounded shifts.
const ROUNDING: f64 = 2e-3;

/// It acts on fractional coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Operation {
    pub rotation: Matrix3<f64>,
    pub shift: Vector,
}

impl Operation {
    pub fn identity() -> Self {
        Self::translation(Vector::zeros())
    }

    pub fn translation(shift: Vector) -> Self {
        Self { rotation: Matrix3::identity(), shift }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase().replace(|character: char| character.is_whitespace() || character == '*', "");
        // A magnetic operation ends with its time reversal, which moves no atom.
        let text = [",+1", ",-1", ",1"].iter().find_map(|end| text.strip_suffix(end)).unwrap_or(&text);
        let parts: [&str; 3] = text.splitn(4, ',').collect::<Vec<_>>().try_into().ok()?;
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

    pub fn apply(&self, point: &Vector) -> Vector {
        self.rotation * point + self.shift
    }

    pub fn after(&self, first: &Self) -> Self {
        Self { rotation: self.rotation * first.rotation, shift: self.apply(&first.shift) }
    }

    pub fn inverse(&self) -> Option<Self> {
        self.rotation.try_inverse().map(|rotation| Self { rotation, shift: -rotation * self.shift })
    }

    /// Whether the two differ only by a lattice vector.
    fn is_like(&self, other: &Self) -> bool {
        self.rotation.iter().zip(&other.rotation).all(|(a, b)| (a - b).abs() < ROUNDING)
            && (self.shift - other.shift).iter().all(|gap| (gap - gap.round()).abs() < ROUNDING)
    }

    /// The rotation in Cartesian coordinates, in a cell whose edges are the columns of `axes`.
    pub fn cartesian(&self, axes: &Matrix3<f64>) -> Matrix3<f64> {
        axes * self.rotation * axes.try_inverse().unwrap_or_default()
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

/// How far the operations are from keeping lengths in this cell: 0 if the cell has their symmetry.
pub fn strain(operations: &[Operation], axes: &Matrix3<f64>) -> f64 {
    let turns = operations.iter().map(|operation| operation.cartesian(axes));
    turns.map(|turn| (turn.transpose() * turn - Matrix3::identity()).amax()).fold(0.0, f64::max)
}

/// Each operation once, and the identity even if it was left out.
pub fn distinct(operations: impl IntoIterator<Item = Operation>) -> Vec<Operation> {
    let mut kept: Vec<Operation> = Vec::new();
    for operation in operations.into_iter().chain([Operation::identity()]) {
        if !kept.iter().any(|earlier| earlier.is_like(&operation)) {
            kept.push(operation);
        }
    }
    kept
}

/// All products of the `operations`, unless there are more than `most`.
pub fn generate(operations: &[Operation], most: usize) -> Option<Vec<Operation>> {
    let (mut group, mut generators) = (vec![Operation::identity()], Vec::new());
    for operation in operations {
        if group.iter().any(|member| member.is_like(operation)) {
            continue;
        }
        generators.push(operation);
        let mut next = 0;
        while let Some(&member) = group.get(next) {
            for product in generators.iter().map(|generator| generator.after(&member)) {
                if !group.iter().any(|member| member.is_like(&product)) {
                    // A listed operation is free of the rounding errors that products gather.
                    let listed = operations.iter().find(|listed| listed.is_like(&product));
                    group.push(*listed.unwrap_or(&product));
                }
            }
            if group.len() > most {
                return None;
            }
            next += 1;
        }
    }
    Some(group)
}
