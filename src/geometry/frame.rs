//! How the crystal and the rotor lie in the laboratory, whose z axis is the field.

use nalgebra::Rotation3;

use super::cell::{Vector, z_along};
use super::lattice::tilted_field;
use super::rotor::{Harmonics, harmonics_of, steady};
use super::structure::Structure;
use crate::config::Config;
use crate::config::geometry::{Kind, Lattice};
use crate::config::orientation::RotorAxis;
use crate::tensor::Tensor;

pub struct Frame {
    /// From the crystal's Cartesian axes to the laboratory's.
    pub crystal: Tensor,
    /// The rotor's axis in the laboratory.
    pub rotor: Option<Vector>,
}

impl Frame {
    /// Also gives the `structure` the field that `geometry.rotation_angle` leaves it with.
    pub fn of(config: &Config, structure: Option<&mut Structure>) -> Self {
        let geometry = config.geometry.as_ref();
        let direction = |given| structure.as_ref().map_or(Vector::from(given), |structure| structure.direction(given));
        let is_chain = geometry.is_some_and(|geometry| geometry.kind == Kind::Lattice(Lattice::Chain));
        let field = geometry.and_then(|geometry| geometry.field_direction);
        let mut field = field.map_or_else(|| tilted_field(is_chain, config.model.tilt), direction);
        if let Some((axis, angle)) = geometry.and_then(|geometry| geometry.rotation) {
            field = Rotation3::new(direction(axis).normalize() * -angle) * field;
        }
        let crystal = z_along(&field);
        let rotor = config.spinning.map(|spinning| match spinning.axis {
            RotorAxis::Along(axis) => crystal * direction(axis).normalize(),
            RotorAxis::Tilted(angle) => Vector::new(libm::sin(angle), 0.0, libm::cos(angle)),
        });
        if let Some(structure) = structure {
            structure.set_field(&field);
        }
        Self { crystal, rotor }
    }
}

/// b bᵀ, with b the field's direction in a sample that is turned by `turn` and then spins about `rotor`.
/// Its product with a tensor of the unturned sample, entry by entry, sums to that tensor's zz in the laboratory.
pub fn field_dyads(rotor: Option<Vector>, turn: &Tensor) -> Harmonics<Tensor> {
    let dyad = |field: Vector| {
        let in_sample = turn.tr_mul(&field);
        in_sample * in_sample.transpose()
    };
    match rotor {
        None => steady(dyad(Vector::z())),
        Some(axis) => harmonics_of(|phase| dyad(Rotation3::new(axis * -phase) * Vector::z())),
    }
}
