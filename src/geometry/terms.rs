//! Writes each pair's map D ⊗ D as a sum of a few fixed maps, so that a network needs only their weights.

use nalgebra::Matrix3;

use super::moment_map::MomentMap;
use super::sample::Coupling;
use crate::config::interaction::Interaction;

pub const DIPOLAR_TERMS: usize = 15;

/// Each product of two of the five components of a dipolar tensor, once.
#[rustfmt::skip]
const COMPONENT_PAIRS: [(usize, usize); DIPOLAR_TERMS] = [
    (0, 0), (0, 1), (0, 2), (0, 3), (0, 4), (1, 1), (1, 2), (1, 3), (1, 4),
    (2, 2), (2, 3), (2, 4), (3, 3), (3, 4), (4, 4),
];

/// A dipolar tensor is the sum of these, each times one of its [`components`].
fn basis() -> [Matrix3<f64>; 5] {
    let mixed = |a, b| Matrix3::from_fn(|row, column| f64::from((row, column) == (a, b) || (row, column) == (b, a)));
    [diagonal(-0.5, -0.5, 1.0), diagonal(1.0, -1.0, 0.0), mixed(0, 1), mixed(0, 2), mixed(1, 2)]
}

#[inline]
fn components(tensor: &Matrix3<f64>) -> [f64; 5] {
    [tensor.m33, (tensor.m11 - tensor.m22) / 2.0, tensor.m12, tensor.m13, tensor.m23]
}

fn diagonal(x: f64, y: f64, z: f64) -> Matrix3<f64> {
    Matrix3::from_diagonal(&[x, y, z].into())
}

pub fn maps(interaction: &Interaction) -> Vec<MomentMap> {
    let basis = basis();
    let product = |(m, n): (usize, usize)| match m == n {
        true => MomentMap::of_tensor(&basis[m]),
        false => MomentMap(basis[m].kronecker(&basis[n]) + basis[n].kronecker(&basis[m])),
    };
    match interaction {
        Interaction::Tensor(tensor) => vec![MomentMap::of_tensor(tensor)],
        // Like spins, then unlike ones.
        Interaction::DipolarRwa => [basis[0], diagonal(0.0, 0.0, 1.0)].iter().map(MomentMap::of_tensor).collect(),
        Interaction::Dipolar => COMPONENT_PAIRS.map(product).into(),
    }
}

/// Adds `share` times a pair's weight for each of the [`maps`].
#[inline]
pub fn add_weights(interaction: &Interaction, coupling: &Coupling, share: f64, weights: &mut [f64]) {
    let tensor = &coupling.tensor;
    match interaction {
        Interaction::Tensor(_) => weights[0] += share * coupling.bare * coupling.bare,
        Interaction::DipolarRwa => weights[usize::from(tensor.m11 == 0.0)] += share * tensor.m33 * tensor.m33,
        Interaction::Dipolar => {
            let components = components(tensor);
            for (weight, (m, n)) in weights.iter_mut().zip(COMPONENT_PAIRS) {
                *weight += share * components[m] * components[n];
            }
        }
    }
}

/// Turns the weights of the dipolar model into one sum over the pairs, by a dot product.
pub type Contraction = [f64; DIPOLAR_TERMS];

/// The factors with which the components of a dipolar tensor D give b·D·b, where `dyad` is b bᵀ.
pub fn along(dyad: &Matrix3<f64>) -> [f64; 5] {
    basis().map(|tensor| tensor.dot(dyad))
}

/// Gives Σ (u·c)(v·c) over the pairs, with c the components of a pair's tensor.
pub fn contraction(u: &[f64; 5], v: &[f64; 5]) -> Contraction {
    COMPONENT_PAIRS.map(|(m, n)| if m == n { u[m] * v[m] } else { u[m] * v[n] + u[n] * v[m] })
}

/// Gives each weight of the dipolar model in a sample turned by `turn`.
pub fn turned(turn: &Matrix3<f64>) -> [Contraction; DIPOLAR_TERMS] {
    let images = basis().map(|tensor| components(&(turn * tensor * turn.transpose())));
    COMPONENT_PAIRS.map(|(m, n)| contraction(&images.map(|image| image[m]), &images.map(|image| image[n])))
}

pub fn contract(contraction: &Contraction, weights: &[f64]) -> f64 {
    contraction.iter().zip(weights).map(|(factor, weight)| factor * weight).sum()
}
