//! The estimate from one time origin: the sum of R(t_l) − 1 over samples.

use super::lanes::{Watcher, propagate};
use super::step::{get_lane, half_departure};
use crate::field::histories::Histories;
use crate::field::{LANES, Lanes};
use crate::local::seam::Task;
use crate::model::symmetry::Symmetry;
use crate::simd::AlignedRows;

/// The lanes are folded into this many running sums.
const WIDTH: usize = 16;

#[derive(Default)]
pub struct OneOrigin {
    running: AlignedRows,
}

impl OneOrigin {
    /// Writes Σ (R(t_l) − 1), point by point, in the components of the estimate.
    pub fn sum(&mut self, task: &Task, histories: &mut Histories, sums: &mut [f64]) -> Option<()> {
        let running = self.running.rows(sums.len());
        running.fill([0.0; WIDTH]);
        propagate(task, histories, &mut Accumulator { symmetry: task.layout.estimate, running })?;
        for (sum, running) in sums.iter_mut().zip(running) {
            *sum = 2.0 * running.iter().map(|&part| f64::from(part)).sum::<f64>();
        }
        Some(())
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
            Symmetry::Isotropic => add::<1>(Symmetry::Isotropic, rotations, point, self.running),
            Symmetry::Axial => add::<2>(Symmetry::Axial, rotations, point, self.running),
            Symmetry::Twisted => add::<3>(Symmetry::Twisted, rotations, point, self.running),
            Symmetry::Diagonal => add::<3>(Symmetry::Diagonal, rotations, point, self.running),
            Symmetry::General => add::<9>(Symmetry::General, rotations, point, self.running),
        }
    }
}

#[inline(always)]
fn add<const COMPONENTS: usize>(
    symmetry: Symmetry,
    rotations: &[Lanes; 4],
    point: usize,
    running: &mut [[f32; WIDTH]],
) {
    let running: &mut [_; COMPONENTS] = &mut running.as_chunks_mut().0[point];
    for first in (0..LANES).step_by(WIDTH) {
        for lane in 0..WIDTH {
            let departure = half_departure(symmetry, get_lane(rotations, first + lane));
            for component in 0..COMPONENTS {
                running[component][lane] += departure[component];
            }
        }
    }
}
