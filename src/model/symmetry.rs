//! The smallest family of 3×3 matrices that the self-consistency never leaves.
//!
//! A Gaussian field whose moments have a symmetry gives a correlation with that symmetry. So g stays
//! in a family if χ maps the family into itself, and the noise and the static field fit it.

use std::ops::Range;

use crate::geometry::Crystallite;
use crate::geometry::rotor::steady;
use crate::tensor::Tensor;

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Symmetry {
    /// g = a 1.
    Isotropic,
    /// g = diag(a, a, b).
    Axial,
    /// Axial, with g^{yx} = −g^{xy} = c.
    Twisted,
    /// g = diag(a, b, c).
    Diagonal,
    General,
}

/// Axes of the field that are correlated with each other, and with no other axis.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct AxisGroup {
    pub axes: Range<usize>,
    /// The group stands for this many independent copies of itself, on consecutive axes.
    pub copies: usize,
}

impl AxisGroup {
    /// The first axis of each copy.
    pub fn first_axes(&self) -> Range<usize> {
        self.axes.start..self.axes.start + self.copies
    }
}

impl Symmetry {
    /// The symmetry that all these crystallites have, with or without a static field along z.
    pub fn of(crystallites: &[Crystallite], has_field: bool) -> Self {
        let nuclei = || crystallites.iter().flat_map(|crystallite| &crystallite.nuclei);
        let candidates: &[Self] = if has_field || nuclei().any(|nucleus| nucleus.shift != steady(0.0)) {
            &[Self::Twisted]
        } else if nuclei().any(|nucleus| nucleus.quadrupole != steady(0.0)) {
            &[Self::Axial, Self::Diagonal]
        } else {
            &[Self::Isotropic, Self::Axial, Self::Diagonal]
        };
        let holds = |family: &&Self| {
            let mut terms = crystallites.iter().flat_map(|crystallite| &crystallite.network.terms);
            let mut noises = nuclei().map(|nucleus| Tensor::from_diagonal(&nucleus.noise_variance.into()));
            let basis = family.basis();
            noises.all(|noise| family.contains(&noise, noise.amax()))
                && terms.all(|term| basis.iter().all(|unit| family.contains(&term.map.apply(unit), term.map.0.amax())))
        };
        *candidates.iter().find(holds).unwrap_or(&Self::General)
    }

    /// The smallest family that holds this one and the `other`.
    pub fn and(self, other: Option<Self>) -> Self {
        let units = [self.basis(), other.unwrap_or(self).basis()].concat();
        let families = [Self::Isotropic, Self::Axial, Self::Twisted, Self::Diagonal];
        families.into_iter().find(|family| units.iter().all(|unit| family.contains(unit, 1.0))).unwrap_or(Self::General)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Isotropic => "isotropic",
            Self::Axial => "axial",
            Self::Twisted => "axial with g_xy",
            Self::Diagonal => "diagonal",
            Self::General => "none",
        }
    }

    /// Orthogonal matrices that span the family. Their weights are a correlation's components.
    pub fn basis(self) -> Vec<Tensor> {
        let unit = |a, b| Tensor::from_fn(|row, column| f64::from((row, column) == (a, b)));
        let transverse = unit(0, 0) + unit(1, 1);
        match self {
            Self::Isotropic => vec![Tensor::identity()],
            Self::Axial => vec![transverse, unit(2, 2)],
            Self::Twisted => vec![transverse, unit(2, 2), unit(1, 0) - unit(0, 1)],
            Self::Diagonal => (0..3).map(|a| unit(a, a)).collect(),
            Self::General => (0..9).map(|index| unit(index / 3, index % 3)).collect(),
        }
    }

    pub const fn component_count(self) -> usize {
        match self {
            Self::Isotropic => 1,
            Self::Axial => 2,
            Self::Twisted | Self::Diagonal => 3,
            Self::General => 9,
        }
    }

    /// Writes the components of the family's nearest member, which is the average over the symmetry.
    pub fn project(self, g: &Tensor, components: &mut [f64]) {
        let transverse = (g[(0, 0)] + g[(1, 1)]) / 2.0;
        match self {
            Self::Isotropic => components[0] = g.trace() / 3.0,
            Self::Axial => components.copy_from_slice(&[transverse, g[(2, 2)]]),
            Self::Twisted => components.copy_from_slice(&[transverse, g[(2, 2)], (g[(1, 0)] - g[(0, 1)]) / 2.0]),
            Self::Diagonal => components.copy_from_slice(g.diagonal().as_slice()),
            Self::General => components.copy_from_slice(g.transpose().as_slice()),
        }
    }

    pub fn expand(self, components: &[f64]) -> Tensor {
        let matrix = |x, y, z, twist: f64| Tensor::new(x, -twist, 0.0, twist, y, 0.0, 0.0, 0.0, z);
        let part = |index: usize| components[index];
        match self {
            Self::Isotropic => matrix(part(0), part(0), part(0), 0.0),
            Self::Axial => matrix(part(0), part(0), part(1), 0.0),
            Self::Twisted => matrix(part(0), part(0), part(1), part(2)),
            Self::Diagonal => matrix(part(0), part(1), part(2), 0.0),
            Self::General => Tensor::from_row_slice(components),
        }
    }

    /// The blocks into which the covariance splits.
    pub fn axis_groups(self) -> Vec<AxisGroup> {
        let group = |axes, copies| AxisGroup { axes, copies };
        match self {
            Self::Isotropic => vec![group(0..1, 3)],
            Self::Axial => vec![group(0..1, 2), group(2..3, 1)],
            Self::Twisted => vec![group(0..2, 1), group(2..3, 1)],
            Self::Diagonal => (0..3).map(|axis| group(axis..axis + 1, 1)).collect(),
            Self::General => vec![group(0..3, 1)],
        }
    }

    fn contains(self, matrix: &Tensor, scale: f64) -> bool {
        let mut components = vec![0.0; self.component_count()];
        self.project(matrix, &mut components);
        (matrix - self.expand(&components)).amax() <= 1e-12 * scale
    }
}

/// Whether a static field along z only turns the solution: g(t; B) = R_z(γBt) g(t; 0).
///
/// That needs χ(R_z g) = R_z χ(g) for axial g, and no noise across the field.
pub fn co_rotates(crystallite: &Crystallite) -> bool {
    let [transverse, along, twist] = Symmetry::Twisted.basis()[..] else { unreachable!("it has three components") };
    let commutes = crystallite.network.terms.iter().all(|term| {
        let map = |g| term.map.apply(g);
        let misfit = [map(&twist) - twist * map(&transverse), along * map(&transverse), twist * map(&along)];
        misfit.iter().all(|misfit| misfit.amax() <= 1e-12 * term.map.0.amax())
    });
    commutes
        && crystallite.nuclei.iter().all(|nucleus| nucleus.noise_variance[..2] == [0.0; 2])
        && Symmetry::of(std::slice::from_ref(crystallite), true) == Symmetry::Twisted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    #[test]
    fn symmetry_follows_from_the_model() {
        for (model, expected, rotates) in [
            ("kind='heisenberg'", Symmetry::Isotropic, true),
            ("kind='heisenberg'\nnoise_variance=1", Symmetry::Isotropic, false),
            ("kind='heisenberg'\nnoise_variance=[0,0,1]", Symmetry::Axial, true),
            ("kind='heisenberg'\nnoise_variance=[1,0,0]", Symmetry::Diagonal, false),
            ("kind='xxz'\nanisotropy=2", Symmetry::Axial, true),
            ("kind='tensor'\ntensor=[[1,0,0],[0,-1,0],[0,0,1]]", Symmetry::Isotropic, false),
            ("kind='tensor'\ntensor=[[1,1,0],[1,2,0],[0,0,1]]", Symmetry::General, false),
            ("kind='dipolar'", Symmetry::Axial, false),
            ("kind='dipolar'\nfield=5", Symmetry::Twisted, false),
            ("kind='dipolar'\ntilt='40 deg'", Symmetry::General, false),
            ("kind='dipolar-rwa'\ntilt='magic'\nnoise_variance=1", Symmetry::Axial, true),
        ] {
            let config = Config::from_toml(&format!("time.max=1\n[model]\n{model}")).unwrap();
            let crystallites = crate::geometry::environment(&config).unwrap().crystallites;
            assert_eq!(Symmetry::of(&crystallites, config.model.field != 0.0), expected, "{model}");
            assert_eq!(co_rotates(&crystallites[0]), rotates, "{model}");
        }
    }
}
