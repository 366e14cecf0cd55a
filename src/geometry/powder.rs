//! The orientations of a powder: one evenly spread set, which each replica turns at random.

use std::f64::consts::{PI, SQRT_2, TAU};

use nalgebra::{Quaternion, UnitQuaternion};
use rand::RngExt;

use super::cell::{Vector, z_along};
use crate::config::Config;
use crate::config::interaction::Interaction;
use crate::config::numerics::REPLICAS;
use crate::random::{Purpose, stream};
use crate::tensor::Tensor;

/// The root of ψ⁴ = ψ + 4. With √2 it winds a spiral through all rotations that leaves no large gap.
const PSI: f64 = 1.533_751_168_755_204_3;
/// Up to this many orientations are fitted to a symmetry, each chosen among the candidates in several passes.
const MOST_ARRANGED: usize = 256;
const CANDIDATES: usize = 4096;
const PASSES: usize = 3;

/// Whether the turn about the field matters: under spinning, or outside the rotating frame.
fn needs_all_rotations(config: &Config) -> bool {
    config.spinning.is_some() || config.model.interaction == Interaction::Dipolar
}

/// The turn of each crystallite, with the replica counting fastest. Each one alone is uniformly random.
/// The `symmetry` holds the rotations that leave the sample as it is.
pub fn turns(config: &Config, symmetry: &[Tensor], orientations: usize, seed: u64) -> Vec<Tensor> {
    let own_turn = |replica: usize| {
        // Fillings use the addresses whose second word is 0.
        let mut random = stream(seed, Purpose::Geometry, [replica as u64, 1, 0]);
        rotation([random.random(), random.random(), random.random()])
    };
    let replicas = Vec::from_iter((0..REPLICAS).map(own_turn));
    if needs_all_rotations(config) && symmetry.len() > 1 && orientations <= MOST_ARRANGED {
        // The replica's turn comes last, so that the set stays even in the crystal's own axes.
        return arranged(symmetry, orientations)
            .iter()
            .flat_map(|even| replicas.iter().map(move |own| own * even))
            .collect();
    }
    let even = |index: usize| match needs_all_rotations(config) {
        true => on_spiral(index, orientations),
        false => z_along(&on_hemisphere(index, orientations)),
    };
    (0..orientations).map(even).flat_map(|even| replicas.iter().map(move |own| even * own)).collect()
}

/// One of `count` evenly spread rotations.
fn on_spiral(index: usize, count: usize) -> Tensor {
    let step = index as f64 + 0.5;
    rotation([step / count as f64, step / SQRT_2, step / PSI])
}

/// Rotations whose images under the `symmetry` spread evenly: each in turn moves to where it is farthest from all others.
fn arranged(symmetry: &[Tensor], count: usize) -> Vec<Tensor> {
    let candidates = Vec::from_iter((0..CANDIDATES).map(|index| on_spiral(index, CANDIDATES)));
    let distance = |a: &Tensor, b: &Tensor| (3.0 - a.dot(b)).max(0.0).sqrt();
    let to_own_images = |turn: &Tensor| symmetry.iter().map(|image| distance(turn, &(turn * image))).sum::<f64>() / 2.0;
    let mut distances = Vec::from_iter(candidates.iter().map(to_own_images));
    let add = |distances: &mut [f64], chosen: usize, sign: f64| {
        for image in symmetry.iter().map(|image| candidates[chosen] * image) {
            distances.iter_mut().zip(&candidates).for_each(|(sum, turn)| *sum += sign * distance(turn, &image));
        }
    };
    let mut chosen = vec![None; count];
    for slot in (0..PASSES * count).map(|step| step % count) {
        if let Some(before) = chosen[slot] {
            add(&mut distances, before, -1.0);
        }
        let farthest = (0..CANDIDATES).max_by(|&a, &b| distances[a].total_cmp(&distances[b])).unwrap_or(0);
        add(&mut distances, farthest, 1.0);
        chosen[slot] = Some(farthest);
    }
    chosen.into_iter().flatten().map(|index| candidates[index]).collect()
}

/// One of `count` evenly spread directions with z > 0. Opposite fields are alike to a tensor of the second rank.
pub fn on_hemisphere(index: usize, count: usize) -> Vector {
    let height = (index as f64 + 0.5) / count as f64;
    let (sine, cosine) = libm::sincos(index as f64 * PI * (3.0 - 5.0_f64.sqrt()));
    let radius = (1.0 - height * height).sqrt();
    Vector::new(radius * cosine, radius * sine, height)
}

/// Maps the unit cube onto the rotations, and keeps volumes.
fn rotation([share, first, second]: [f64; 3]) -> Tensor {
    let ((a, b), (c, d)) = (libm::sincos(TAU * first), libm::sincos(TAU * second));
    let (inner, outer) = (share.sqrt(), (1.0 - share).sqrt());
    let quaternion = Quaternion::new(inner * a, inner * b, outer * c, outer * d);
    UnitQuaternion::new_unchecked(quaternion).to_rotation_matrix().into_inner()
}
