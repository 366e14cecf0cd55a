//! Points that repeat along zero to three directions.

use nalgebra::{Matrix3, Vector3};

pub type Vector = Vector3<f64>;

/// The most spins in one realisation or unit cell, and the most sites in a run. Work and memory grow with its square.
pub const MOST_SPINS: usize = 5000;

/// Distances that differ by less than this share count as equal.
pub const ROUNDING: f64 = 1e-9;

#[derive(Debug, Clone)]
pub struct Cell {
    pub periods: Vec<Vector>,
    pub positions: Vec<Vector>,
    /// `duals[a]` · `periods[b]` = δ_ab.
    duals: Vec<Vector>,
    /// The length of each dual: one over the spacing of the lattice planes.
    dual_lengths: Vec<f64>,
    /// The length, area or volume that the periods span.
    pub measure: f64,
}

impl Cell {
    pub fn new(periods: Vec<Vector>, positions: Vec<Vector>) -> Self {
        let dimension = periods.len();
        let overlap = |a: usize, b: usize| match a.max(b) < dimension {
            true => periods[a].dot(&periods[b]),
            false => f64::from(a == b),
        };
        let metric = Matrix3::from_fn(overlap);
        // Dependent periods give infinite duals, which `thickness` shows as 0.
        let inverse = metric.try_inverse().unwrap_or(Matrix3::repeat(f64::INFINITY));
        let duals = (0..dimension).map(|a| (0..dimension).map(|b| periods[b] * inverse[(a, b)]).sum()).collect();
        let dual_lengths = (0..dimension).map(|a| inverse[(a, a)].abs().sqrt()).collect();
        Self { periods, positions, duals, dual_lengths, measure: metric.determinant().sqrt() }
    }

    /// The distance between opposite faces, for each period.
    pub fn thickness(&self) -> impl Iterator<Item = f64> {
        self.dual_lengths.iter().map(|length| length.recip())
    }

    /// The periods of a block of `size` cells.
    pub fn block_periods(&self, size: &[usize]) -> Vec<Vector> {
        self.periods.iter().zip(size).map(|(period, &count)| period * count as f64).collect()
    }

    /// The corner of one cell in a block of `size` cells. The first direction counts fastest.
    pub fn corner(&self, size: &[usize], mut index: usize) -> Vector {
        let step = |(period, &count): (&Vector, &usize)| {
            let along = index % count;
            index /= count;
            period * along as f64
        };
        self.periods.iter().zip(size).map(step).sum()
    }

    pub fn repeated(&self, size: &[usize]) -> Self {
        let corners = (0..size.iter().product()).map(|index| self.corner(size, index));
        let positions = corners.flat_map(|corner| self.positions.iter().map(move |position| corner + position));
        Self::new(self.block_periods(size), positions.collect())
    }

    pub fn turned(&self, rotation: &Matrix3<f64>) -> Self {
        let turn = |vectors: &[Vector]| vectors.iter().map(|vector| rotation * vector).collect();
        Self::new(turn(&self.periods), turn(&self.positions))
    }

    /// Visits each periodic image of `offset` no longer than `radius`, with the periods added to reach it.
    pub fn for_images(&self, offset: &Vector, radius: f64, mut visit: impl FnMut(Vector, [i32; 3])) {
        let mut ranges = [(0, 0); 3];
        let mut periods = [Vector::zeros(); 3];
        for (axis, dual) in self.duals.iter().enumerate() {
            let (centre, reach) = (-dual.dot(offset), radius * self.dual_lengths[axis]);
            ranges[axis] = (-floor(reach - centre), floor(centre + reach));
            periods[axis] = self.periods[axis];
        }
        for a in ranges[0].0..ranges[0].1 + 1 {
            for b in ranges[1].0..ranges[1].1 + 1 {
                let start = offset + periods[0] * f64::from(a) + periods[1] * f64::from(b);
                for c in ranges[2].0..ranges[2].1 + 1 {
                    let image = start + periods[2] * f64::from(c);
                    if image.norm_squared() <= radius * radius {
                        visit(image, [a, b, c]);
                    }
                }
            }
        }
    }

    /// The image of `offset` within half a period of the origin along each direction.
    pub fn wrap(&self, offset: &Vector) -> Vector {
        let whole = |(period, dual): (&Vector, &Vector)| period * f64::from(floor(dual.dot(offset) + 0.5));
        offset - self.periods.iter().zip(&self.duals).map(whole).sum::<Vector>()
    }

    /// Fills `nearest` with the shortest image of `offset`, and with any others as short.
    pub fn nearest_images(&self, offset: &Vector, nearest: &mut Vec<Vector>) {
        let wrapped = self.wrap(offset);
        let mut shortest = wrapped.norm_squared();
        nearest.clear();
        // Within the sphere that fits into the cell, no other image can be as near.
        if self.dual_lengths.iter().all(|length| shortest * length * length < 0.24) {
            return nearest.push(wrapped);
        }
        self.for_images(&wrapped, shortest.sqrt() * (1.0 + ROUNDING), |image, _| {
            shortest = shortest.min(image.norm_squared());
            if image.norm_squared() <= shortest * (1.0 + ROUNDING) {
                nearest.push(image);
            }
        });
        nearest.retain(|image| image.norm_squared() <= shortest * (1.0 + ROUNDING));
    }
}

/// The smallest rotation that takes `field` to the z axis.
pub fn z_along(field: &Vector) -> Matrix3<f64> {
    // A half turn first keeps Rodrigues' formula away from its pole.
    let sign = if field.z < 0.0 { -1.0 } else { 1.0 };
    let flip = Matrix3::from_diagonal(&Vector::new(1.0, sign, sign));
    let field = flip * field.normalize();
    let cross = field.cross(&Vector::z()).cross_matrix();
    (Matrix3::identity() + cross + cross * cross / (1.0 + field.z)) * flip
}

/// `f64::floor` is a library call on baseline x86-64, and this is the innermost loop.
fn floor(number: f64) -> i32 {
    let truncated = number as i32;
    truncated - i32::from(f64::from(truncated) > number)
}
