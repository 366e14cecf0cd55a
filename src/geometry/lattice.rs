//! The built-in lattices.

use super::cell::{Cell, Vector};
use crate::config::geometry::Lattice;

/// Nearest neighbours are a distance of 1 apart. A chain runs along x, and a plane is the xy plane.
pub fn unit_cell(lattice: Lattice) -> Cell {
    let (x, y) = (Vector::x(), Vector::y());
    let root = 3.0_f64.sqrt();
    let slanted = (x + y * root) / 2.0;
    let periods = match lattice {
        Lattice::Chain => vec![x],
        Lattice::Square => vec![x, y],
        Lattice::Triangular => vec![x, slanted],
        Lattice::Honeycomb => return Cell::new(vec![x * root, slanted * root], vec![Vector::zeros(), y]),
        Lattice::Rectangular(aspect) => vec![x / aspect.min(1.0), y * aspect.max(1.0)],
        Lattice::Cubic => vec![x, y, Vector::z()],
    };
    Cell::new(periods, vec![Vector::zeros()])
}

/// The direction of a field that leans by `tilt` from the z axis: towards a chain, and otherwise towards y.
pub fn tilted_field(is_chain: bool, tilt: f64) -> Vector {
    let (sine, cosine) = libm::sincos(tilt);
    if is_chain { Vector::new(sine, 0.0, cosine) } else { Vector::new(0.0, sine, cosine) }
}
