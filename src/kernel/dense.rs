//! The estimate from one time origin: the sum of R(t_l) − 1 over samples.

use super::Block;
pub use super::lanes::Propagator;
use super::lanes::{Buffers, Watcher};
use super::step::{get_lane, half_departure};
use crate::field::{LANES, Lanes};
use crate::model::symmetry::Symmetry;
use crate::simd::AlignedRows;

pub const BLOCK_SAMPLES: usize = 2048;
/// The lanes are folded into this many running sums.
const WIDTH: usize = 16;

#[derive(Default)]
pub struct DenseKernel {
    buffers: Buffers,
    running: AlignedRows,
}

impl DenseKernel {
    /// Writes Σ (R(t_l) − 1), point by point, in the components of `symmetry`.
    pub fn sum(&mut self, propagator: &Propagator, symmetry: Symmetry, block: Block, sums: &mut [f64]) {
        let running = self.running.rows(sums.len());
        running.fill([0.0; WIDTH]);
        propagator.run(block, &mut self.buffers, &mut Accumulator { symmetry, running });
        for (sum, running) in sums.iter_mut().zip(running) {
            *sum = 2.0 * running.iter().map(|&part| f64::from(part)).sum::<f64>();
        }
    }
}

struct Accumulator<'a> {
    symmetry: Symmetry,
    running: &'a mut [[f32; WIDTH]],
}

impl Watcher for Accumulator<'_> {
    #[inline(always)]
    fn see(&mut self, point: usize, rotations: &[Lanes; 4]) {
        // Each arm compiles to a loop of its own, without the components that it does not need.
        match self.symmetry {
            Symmetry::Isotropic => self.add::<1>(Symmetry::Isotropic, point, rotations),
            Symmetry::Axial => self.add::<2>(Symmetry::Axial, point, rotations),
            Symmetry::Twisted => self.add::<3>(Symmetry::Twisted, point, rotations),
            Symmetry::Diagonal => self.add::<3>(Symmetry::Diagonal, point, rotations),
            Symmetry::General => self.add::<9>(Symmetry::General, point, rotations),
        }
    }
}

impl Accumulator<'_> {
    #[inline(always)]
    fn add<const COMPONENTS: usize>(&mut self, symmetry: Symmetry, point: usize, rotations: &[Lanes; 4]) {
        let mut departures = [[0.0; LANES]; COMPONENTS];
        for lane in 0..LANES {
            let departure = half_departure(symmetry, get_lane(rotations, lane));
            for component in 0..COMPONENTS {
                departures[component][lane] = departure[component];
            }
        }
        for (running, all) in self.running[point * COMPONENTS..][..COMPONENTS].iter_mut().zip(&departures) {
            for lane in 0..WIDTH {
                running[lane] += (all[lane] + all[lane + WIDTH]) + (all[lane + 2 * WIDTH] + all[lane + 3 * WIDTH]);
            }
        }
    }
}
