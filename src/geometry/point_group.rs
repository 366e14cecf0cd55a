//! The rotations that leave every site's sums and tensors as they are. A powder needs orientations only up to them.

use std::f64::consts::PI;

use super::cell::Vector;
use super::grouping::Grouping;
use super::principal::traceless;
use super::terms::{self, DIPOLAR_TERMS, contract};
use crate::tensor::{Tensor, about_z};

/// It may be loose: a wrong group makes the quadrature less even, but leaves it without bias.
const TOLERANCE: f64 = 1e-3;

/// The larger subgroup of the cube's or the hexagon's rotations, about the axes that `crystal` takes to the laboratory.
pub fn point_group(grouping: &Grouping, crystal: &Tensor) -> Vec<Tensor> {
    let flip = Tensor::from_diagonal(&Vector::new(1.0, -1.0, -1.0));
    let dihedral = |order: u8| {
        (0..order)
            .map(move |step| about_z(2.0 * PI * f64::from(step) / f64::from(order)))
            .flat_map(move |turn| [turn, turn * flip])
    };
    let cycle = Tensor::from_columns(&[Vector::y(), Vector::z(), Vector::x()]);
    let cubic = Vec::from_iter(dihedral(4).flat_map(|turn| [turn, cycle * turn, cycle * cycle * turn]));
    let kept = |group: Vec<Tensor>| {
        let in_laboratory = group.into_iter().map(|turn| crystal * turn * crystal.transpose());
        Vec::from_iter(in_laboratory.filter(|turn| keeps(grouping, turn)))
    };
    let (cubic, hexagonal) = (kept(cubic), kept(dihedral(6).collect()));
    if cubic.len() >= hexagonal.len() { cubic } else { hexagonal }
}

fn keeps(grouping: &Grouping, turn: &Tensor) -> bool {
    let keeps_tensor = |tensor: &Tensor| {
        (turn * tensor * turn.transpose() - tensor).amax()
            <= TOLERANCE * traceless(tensor).amax() + 1e-12 * tensor.amax()
    };
    let contractions = terms::turned(turn);
    let keeps_row = |row: &Vec<f64>| {
        let allowed = TOLERANCE * row.iter().map(|weight| weight.abs()).fold(0.0, f64::max);
        let keeps_weights = |weights: &[f64]| {
            contractions.iter().zip(weights).all(|(one, weight)| (contract(one, weights) - weight).abs() <= allowed)
        };
        // Couplings without a direction have one weight for each site.
        row.len() == grouping.rows.len() || row.chunks(DIPOLAR_TERMS).all(keeps_weights)
    };
    grouping.tensors.iter().all(|own| keeps_tensor(&own.shift) && keeps_tensor(&own.quadrupole))
        && grouping.rows.iter().all(keeps_row)
}
