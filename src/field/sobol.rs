//! Sobol points with nested scrambling, on the direction numbers of Joe and Kuo (2008).
//!
//! Coordinates are held with their bits reversed. There, adding or multiplying changes each digit
//! only as a function of the more significant ones, which is what a nested scramble must do.

use std::sync::LazyLock;

use super::lanes::{LANES, Lanes};

/// Later modes carry too little to gain from even spacing.
pub const DIMENSIONS: usize = 96;

/// Later ones are only shifted at random, which keeps them even and unbiased at a fraction of the cost.
pub const NESTED_DIMENSIONS: usize = 16;

pub struct Dimension {
    directions: [u32; 32],
    first_points: Lanes<u32>,
    /// The same with their bits in the usual order.
    first_coordinates: Lanes<u32>,
}

pub static SEQUENCE: LazyLock<Vec<Dimension>> = LazyLock::new(|| {
    let dimension = |numbers: Vec<u32>| {
        let directions = std::array::from_fn(|bit| numbers[bit].reverse_bits());
        let first_points = std::array::from_fn(|index| point(&directions, index as u32));
        Dimension { directions, first_points, first_coordinates: first_points.map(u32::reverse_bits) }
    };
    let parameters = sobol::params::JoeKuoD6::minimal();
    sobol::Sobol::<u32>::init_direction_vals(DIMENSIONS, 32, &parameters).into_iter().map(dimension).collect()
});

#[inline(always)]
fn point(directions: &[u32; 32], mut index: u32) -> u32 {
    let mut point = 0;
    while index != 0 {
        point ^= directions[index.trailing_zeros() as usize];
        index &= index - 1;
    }
    point
}

/// The random numbers that select one scramble of one dimension.
pub type Scramble = [u32; 5];

impl Dimension {
    /// As [`Dimension::scrambled`], with each digit flipped alike in all points.
    #[inline(always)]
    pub fn shifted(&self, first: u32, keys: &Scramble, coordinates: &mut Lanes<u32>) {
        let base = point(&self.directions, first).reverse_bits() ^ keys[0];
        for lane in 0..LANES {
            coordinates[lane] = base ^ self.first_coordinates[lane];
        }
    }

    /// The coordinates of the points from `first` on, which is a multiple of the lane count.
    #[inline(always)]
    pub fn scrambled(&self, first: u32, keys: &Scramble, coordinates: &mut Lanes<u32>) {
        let base = point(&self.directions, first);
        for lane in 0..LANES {
            // The first sum alone makes each point uniform, so the estimate has no bias.
            let mut digits = (base ^ self.first_points[lane]).wrapping_add(keys[0]);
            digits ^= digits.wrapping_mul(keys[1] << 1);
            digits = digits.wrapping_mul(keys[2] | 1).wrapping_add(keys[3]);
            digits ^= digits.wrapping_mul(keys[4] << 1);
            coordinates[lane] = digits.reverse_bits();
        }
    }
}
