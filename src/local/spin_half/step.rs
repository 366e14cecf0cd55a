//! One time step, as a quaternion [w, x, y, z].

use crate::field::{LANES, Lanes};
use crate::model::symmetry::Symmetry;
use crate::simd::{Real, polynomial};

pub type Quaternion = [f32; 4];

/// The half rotation vector of a step from h₀ to h₁, with h the field × δt/2:
/// v = `inner` (h₀ + h₁) + `outer` (h₋₁ + h₂) + `commutator` h₁ × h₀ + `drift` e_z.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct StepRule {
    pub inner: f32,
    pub outer: f32,
    pub commutator: f32,
    pub drift: f32,
}

impl StepRule {
    /// The Magnus expansion to fourth order.
    pub const FOURTH_ORDER: Self = Self { inner: 13.0 / 24.0, outer: -1.0 / 24.0, commutator: 1.0 / 6.0, drift: 0.0 };

    /// The paper's trapezoidal step, in a static field that turns the spin by `larmor_angle`.
    pub fn second_order(larmor_angle: f64) -> Self {
        Self { inner: 0.5, outer: 0.0, commutator: 0.0, drift: (larmor_angle / 2.0) as f32 }
    }
}

/// The Taylor series of cos |v| and sin |v|/|v| in v², good to single precision up to `SERIES_LIMIT`.
pub const COSINE: [f32; 6] = [1.0, -1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0, -1.0 / 3_628_800.0];
pub const SINC: [f32; 5] = [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0];
pub const SERIES_LIMIT: f32 = 1.0;

/// h₋₁, h₀, h₁ and h₂ of each lane, for each axis.
pub type Stencil<'a> = [[&'a Lanes; 4]; 3];

/// The quaternions (cos |v|, v sin |v|/|v|) of one step in each lane.
#[inline(always)]
pub fn step_rotations(rule: StepRule, stencil: Stencil, rotations: &mut [Lanes; 4]) {
    // Short loops let the processor overlap more lanes than one long chain would.
    // Positive floats order like their bits, and an integer maximum vectorises.
    let mut largest = 0;
    for lane in 0..LANES {
        let [x, y, z] = half_vector(rule, stencil, lane);
        let square = x.mul_add(x, y.mul_add(y, z * z));
        largest = largest.max(square.to_bits());
        set_lane(rotations, lane, [square, x, y, z]);
    }
    if largest > SERIES_LIMIT.to_bits() {
        return turn_by_any_angle(rotations);
    }
    for lane in 0..LANES {
        let rotation = series_rotation(get_lane(rotations, lane));
        set_lane(rotations, lane, rotation);
    }
}

#[inline(always)]
fn series_rotation([square, x, y, z]: [f32; 4]) -> Quaternion {
    let sinc = polynomial(&SINC, square);
    [polynomial(&COSINE, square), x * sinc, y * sinc, z * sinc]
}

#[inline(always)]
fn turn_by_any_angle(rotations: &mut [Lanes; 4]) {
    for lane in 0..LANES {
        let [square, x, y, z] = get_lane(rotations, lane);
        let rotation =
            if square > SERIES_LIMIT { large_rotation([x, y, z]) } else { series_rotation([square, x, y, z]) };
        set_lane(rotations, lane, rotation);
    }
}

#[inline(always)]
fn half_vector(rule: StepRule, [x, y, z]: Stencil, lane: usize) -> [f32; 3] {
    [component(rule, [x, y, z], lane), component(rule, [y, z, x], lane), component(rule, [z, x, y], lane) + rule.drift]
}

/// The component of v along the first of three axes in cyclic order.
#[inline(always)]
fn component(rule: StepRule, [h, a, b]: Stencil, lane: usize) -> f32 {
    let mean = rule.inner.mul_add(h[1][lane] + h[2][lane], rule.outer * (h[0][lane] + h[3][lane]));
    rule.commutator.mul_add(a[2][lane].mul_add(b[1][lane], -b[2][lane] * a[1][lane]), mean)
}

#[cold]
fn large_rotation(half_vector: [f32; 3]) -> Quaternion {
    let [x, y, z] = half_vector.map(f64::from);
    let angle = (x * x + y * y + z * z).sqrt();
    let (sine, cosine) = libm::sincos(angle);
    [cosine, x * sine / angle, y * sine / angle, z * sine / angle].map(|part| part as f32)
}

#[inline(always)]
pub fn get_lane(quaternions: &[Lanes; 4], lane: usize) -> Quaternion {
    [quaternions[0][lane], quaternions[1][lane], quaternions[2][lane], quaternions[3][lane]]
}

#[inline(always)]
pub fn set_lane(quaternions: &mut [Lanes; 4], lane: usize, [w, x, y, z]: Quaternion) {
    (quaternions[0][lane], quaternions[1][lane], quaternions[2][lane], quaternions[3][lane]) = (w, x, y, z);
}

/// The rotation `earlier`, followed by `later`.
#[inline(always)]
pub fn compose<T: Real>(later: [T; 4], earlier: [T; 4]) -> [T; 4] {
    let ([a, b, c, d], [w, x, y, z]) = (later, earlier);
    [
        a.mul_add(w, -b.mul_add(x, c.mul_add(y, d * z))),
        a.mul_add(x, b.mul_add(w, c.mul_add(z, -d * y))),
        a.mul_add(y, c.mul_add(w, d.mul_add(x, -b * z))),
        a.mul_add(z, d.mul_add(w, b.mul_add(y, -c * x))),
    ]
}

/// Removes the drift of the length that rounding causes. Zero stays zero.
#[inline(always)]
pub fn renormalize<T: Real>([w, x, y, z]: [T; 4]) -> [T; 4] {
    let excess = w.mul_add(w, x.mul_add(x, y.mul_add(y, z.mul_add(z, w.constant(-1.0))))) * w.constant(-0.5);
    [w.mul_add(excess, w), x.mul_add(excess, x), y.mul_add(excess, y), z.mul_add(excess, z)]
}

/// The components of (R − 1)/2 in a symmetry's basis. Entries past its last component mean nothing.
///
/// Leaving out the 1 keeps full precision at short times, and makes a zero quaternion add nothing.
#[inline(always)]
pub fn half_departure<T: Real>(symmetry: Symmetry, [w, x, y, z]: [T; 4]) -> [T; 9] {
    let (xx, yy, zz) = (-y.mul_add(y, z * z), -x.mul_add(x, z * z), -x.mul_add(x, y * y));
    let three = |first, second, third| [first, second, third, w, w, w, w, w, w];
    match symmetry {
        Symmetry::Isotropic => three(z.mul_add(-z, zz) * w.constant(2.0 / 3.0), w, w),
        Symmetry::Axial | Symmetry::Twisted => three(z.mul_add(-z, zz * w.constant(0.5)), zz, w * z),
        Symmetry::Diagonal => three(xx, yy, zz),
        Symmetry::General => {
            let (wx, wy, wz) = (w * x, w * y, w * z);
            let (xy, xz, yx) = (x.mul_add(y, -wz), x.mul_add(z, wy), x.mul_add(y, wz));
            let (yz, zx, zy) = (y.mul_add(z, -wx), x.mul_add(z, -wy), y.mul_add(z, wx));
            [xx, xy, xz, yx, yy, yz, zx, zy, zz]
        }
    }
}
