//! The nine components g^{ab}, and which of them are worth showing.

use std::fmt;
use std::str::FromStr;

use crate::record::curve::Curve;
use crate::tensor::Tensor;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Component(usize, usize);

impl Component {
    /// Row by row: xx, xy, …, zz.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..9).map(|index| Self(index / 3, index % 3))
    }

    pub fn of(self, tensor: &Tensor) -> f64 {
        tensor[(self.0, self.1)]
    }

    pub fn is_diagonal(self) -> bool {
        self.0 == self.1
    }

    /// The components that some curve tells from zero and, up to a sign, from those before them. Diagonal ones lead.
    pub fn distinct(curves: &[Curve]) -> Vec<Self> {
        let mut candidates: Vec<_> = Self::all().collect();
        candidates.sort_by_key(|component| (!component.is_diagonal(), component.0 > component.1));
        let mut kept: Vec<Self> = Vec::new();
        for one in candidates {
            let equals = |other: Self, factor: f64| {
                let mut points = curves.iter().flat_map(|curve| curve.g.iter().zip(&curve.errors));
                // The errors come from few batches, so their ratios have long tails. No plot shows 2.5e-4.
                points.all(|(g, error)| {
                    (one.of(g) - factor * other.of(g)).abs()
                        <= 2.5e-4 + 6.0 * one.of(error).hypot(factor * other.of(error))
                })
            };
            let repeats = kept.iter().any(|&other| equals(other, 1.0) || equals(other, -1.0));
            if kept.is_empty() || !(equals(one, 0.0) || repeats) {
                kept.push(one);
            }
        }
        kept
    }
}

impl fmt::Display for Component {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", ['x', 'y', 'z'][self.0], ['x', 'y', 'z'][self.1])
    }
}

impl FromStr for Component {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_lowercase();
        let found = Self::all().find(|component| component.to_string() == text.trim_start_matches("g_"));
        found.ok_or("write two of x, y and z, such as zz or xy")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::fixtures::{gaussian, record};

    #[test]
    fn symmetry_decides_what_is_shown() {
        for (field, expected) in [(0.0, "xx"), (5.0, "xx zz xy")] {
            let curve = record(4.0, 40, field, gaussian(1.0)).curve(&Default::default()).unwrap();
            let names: Vec<_> = Component::distinct(&[curve]).iter().map(Component::to_string).collect();
            assert_eq!(names.join(" "), expected);
        }
    }
}
