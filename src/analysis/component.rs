//! The components of g, and which of them are worth showing.

use std::fmt;
use std::str::FromStr;

use nalgebra::Vector3;

use crate::config::section::named_axis;
use crate::config::units::{self, Dimension};
use crate::input::text::tidy;
use crate::record::curve::Curve;
use crate::tensor::Tensor;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Component {
    /// g^{ab}, with x, y, z as 0, 1, 2.
    Pair(usize, usize),
    /// n·g·n for a unit vector n.
    Along([f64; 3]),
}

impl Component {
    pub const XX: Self = Self::Pair(0, 0);

    /// Row by row: xx, xy, …, zz.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..9).map(|index| Self::Pair(index / 3, index % 3))
    }

    /// Reads an axis: `1,0,1`, the angle from z towards x as in `35deg`, or that and the azimuth as in `35deg,90deg`.
    pub fn along(text: &str) -> Result<Self, String> {
        const ADVICE: &str =
            "write three numbers such as 1,0,1, or the angle from z and the azimuth, such as 35deg,90deg";
        let text = tidy(text);
        let parts: Vec<_> = text.trim().trim_matches(['[', ']', '(', ')']).split(',').map(str::trim).collect();
        let angle = |text: &str| units::parse(text, Dimension::Angle, None).map_err(|_| ADVICE);
        let number = |text: &str| text.parse::<f64>().map_err(|_| ADVICE);
        let direction =
            |polar: f64, azimuth: f64| [polar.sin() * azimuth.cos(), polar.sin() * azimuth.sin(), polar.cos()];
        let axis = Vector3::from(match parts[..] {
            [one] => named_axis(one).map_or_else(|| angle(one).map(|polar| direction(polar, 0.0)), Ok)?,
            [polar, azimuth] => direction(angle(polar)?, angle(azimuth)?),
            [x, y, z] => [number(x)?, number(y)?, number(z)?],
            _ => return Err(ADVICE.into()),
        });
        if axis.norm().is_normal() { Ok(Self::Along(axis.normalize().into())) } else { Err(ADVICE.into()) }
    }

    /// The directions a and b of a·g·b.
    pub fn axes(self) -> [Vector3<f64>; 2] {
        match self {
            Self::Pair(a, b) => [a, b].map(|axis| Vector3::ith(axis, 1.0)),
            Self::Along(axis) => [axis.into(); 2],
        }
    }

    pub fn of(self, tensor: &Tensor) -> f64 {
        match self {
            Self::Pair(a, b) => tensor[(a, b)],
            Self::Along(axis) => Vector3::from(axis).dot(&(tensor * Vector3::from(axis))),
        }
    }

    pub fn values(self, tensors: &[Tensor]) -> Vec<f64> {
        tensors.iter().map(|tensor| self.of(tensor)).collect()
    }

    /// Its standard error at each time.
    pub fn errors(self, curve: &Curve) -> Vec<f64> {
        let Self::Along(axis) = self else { return self.values(&curve.errors) };
        if curve.batches.is_empty() {
            // The correlations are unknown, and this is the largest error they allow.
            return Self::Along(axis.map(f64::abs)).values(&curve.errors);
        }
        let pairs = (curve.batches.len() * (curve.batches.len() - 1)) as f64;
        let error = |(point, mean): (usize, &Tensor)| {
            (curve.batches.iter().map(|batch| self.of(&(batch[point] - mean)).powi(2)).sum::<f64>() / pairs).sqrt()
        };
        curve.g.iter().enumerate().map(error).collect()
    }

    pub fn is_diagonal(self) -> bool {
        !matches!(self, Self::Pair(a, b) if a != b)
    }

    /// Whether both of its directions lie across the field.
    pub fn is_transverse(self) -> bool {
        self.axes().iter().all(|axis| axis.z.abs() < 1e-9)
    }

    /// The components that some curve tells from zero and, up to a sign, from those before them. Diagonal ones lead.
    pub fn distinct(curves: &[Curve]) -> Vec<Self> {
        let mut candidates: Vec<_> = Self::all().collect();
        candidates.sort_by_key(|one| (!one.is_diagonal(), matches!(one, Self::Pair(a, b) if a > b)));
        let mut kept: Vec<Self> = Vec::new();
        for one in candidates {
            let equals = |other: Self, factor: f64| {
                curves.iter().all(|curve| {
                    let height = curve.g.iter().map(Tensor::amax).fold(0.0, f64::max);
                    // The errors come from few batches, so their ratios have long tails. No plot shows a thousandth of
                    // the height, and any shows a tenth.
                    curve.g.iter().zip(&curve.errors).all(|(g, error)| {
                        let noise = 6.0 * one.of(error).hypot(factor * other.of(error));
                        (one.of(g) - factor * other.of(g)).abs() <= 1e-3 * height + noise.min(0.1 * height)
                    })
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
        match *self {
            Self::Pair(a, b) => write!(formatter, "{}{}", ['x', 'y', 'z'][a], ['x', 'y', 'z'][b]),
            Self::Along(_) => formatter.write_str("nn"),
        }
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

    #[test]
    fn an_axis_is_read_in_any_form_and_its_error_respects_correlations() {
        // xx and zz scatter against each other, so their mean has no error.
        let batch = |shift: f64| vec![Tensor::new(0.2 + shift, 0.0, 0.05, 0.0, 9.0, 0.0, 0.01, 0.0, 0.1 - shift)];
        let curve = Curve::from_batches(vec![0.0], vec![batch(0.01), batch(-0.01)]);
        for text in ["1,0,1", "[2, 0, 2]", "45deg", "45°, 0 deg", "-1,0,-1"] {
            let along = Component::along(text).unwrap();
            assert!((along.of(&curve.g[0]) - 0.18).abs() + along.errors(&curve)[0] < 1e-12, "{text}");
        }
        assert!(["0,0,0", "45", "1,2", "nan,0,1", "1,2,3,4", ""].iter().all(|text| Component::along(text).is_err()));
    }
}
