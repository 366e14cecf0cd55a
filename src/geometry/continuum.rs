//! The far spins of a crystal as a continuum, beyond a smooth window.

use std::f64::consts::{PI, TAU};

use super::cell::{Cell, Vector};

/// The share of the radius at which the window starts to fall.
pub const EDGE: f64 = 0.4;

/// The radius within which a point of the `cell` has `count` others, on average.
pub fn radius_holding(cell: &Cell, count: f64) -> f64 {
    let (dimension, volume) = (cell.periods.len() as f64, count * cell.measure / cell.positions.len() as f64);
    libm::pow(volume * dimension / sphere(cell.periods.len()), dimension.recip())
}

/// Falls from 1 at `EDGE` to 0 at 1, with three continuous derivatives.
#[inline]
pub fn window(distance: f64) -> f64 {
    let x = ((1.0 - distance) * (1.0 / (1.0 - EDGE))).clamp(0.0, 1.0);
    (x * x) * (x * x) * (35.0 + x * (-84.0 + x * (70.0 - 20.0 * x)))
}

/// The surface of the unit sphere.
fn sphere(dimension: usize) -> f64 {
    [2.0, TAU, 2.0 * TAU][dimension - 1]
}

/// ∫ r^(−`power`) (1 − u(r)) dr over all space beyond `start`, or 0 where that diverges.
pub fn left_out(dimension: usize, power: i32, start: f64) -> f64 {
    const STEPS: u16 = 200;
    let decay = f64::from(power) - dimension as f64;
    if decay == 0.0 {
        return 0.0;
    }
    let step = (1.0 - start) / f64::from(STEPS);
    let integrand = |r: f64| (1.0 - window(r)) * libm::pow(r, -decay - 1.0);
    let simpson = |r: f64| (integrand(r) + 4.0 * integrand(r + step / 2.0) + integrand(r + step)) * step / 6.0;
    let edge: f64 = (0..STEPS).map(|index| simpson(start + step * f64::from(index))).sum();
    sphere(dimension) * (edge + decay.recip())
}

/// Directions in the span of the periods, whose mean of D ⊗ D is the exact angular one.
pub fn directions(cell: &Cell) -> Vec<Vector> {
    match cell.periods[..] {
        [along] => vec![along.normalize()],
        [first, second] => {
            let (x, y) = (first.normalize(), first.cross(&second).cross(&first).normalize());
            // Far more than the squares need, because |1 − 3cos²θ| has kinks.
            let angles = (0..48).map(|index| libm::sincos(f64::from(index) * PI / 48.0));
            angles.map(|(sine, cosine)| x * cosine + y * sine).collect()
        }
        _ => {
            // The axes of an icosahedron average polynomials up to degree five exactly.
            let golden = (1.0 + 5.0_f64.sqrt()) / 2.0;
            let axes = [1.0, -1.0].map(|one| [[0.0, one, golden], [one, golden, 0.0], [golden, 0.0, one]]);
            axes.as_flattened().iter().map(|axis| Vector::from(*axis).normalize()).collect()
        }
    }
}
