//! The estimate from one time origin: the sum of R(t_l) − 1 over samples.

use super::lanes::rule_of;
use super::step::half_departure;
use super::strip::{CHUNK, Stepper, unturned};
use crate::field::histories::{Group, Histories};
use crate::field::{LANES, Lanes};
use crate::local::seam::Task;
use crate::model::symmetry::Symmetry;
use crate::simd::{self, Aligned, AlignedRows, Simd, Wide, WithSimd};
use crate::sums::proceed;

#[derive(Default)]
pub struct OneOrigin {
    running: AlignedRows,
}

impl OneOrigin {
    /// Writes Σ (R(t_l) − 1), point by point, in the components of the estimate. The grid has one segment.
    pub fn sum(&mut self, task: &Task, histories: &mut Histories, sums: &mut [f64]) -> Option<()> {
        let rule = rule_of(task.layout);
        let (stepper, symmetry) = (Stepper::new(rule), task.layout.estimate);
        let running = self.running.floats(sums.len() * simd::width());
        running.fill(0.0);
        while let Some(Group { field, used_lanes }) = histories.next_group() {
            if rule.drift != 0.0 {
                let along_z = field.len() / 3 * 2;
                field[along_z..].as_flattened_mut().iter_mut().for_each(|value| *value += rule.drift);
            }
            simd::dispatch_wide(AddGroup { stepper, symmetry, field, used_lanes, running });
            proceed(task.cancel)?;
        }
        for (sum, running) in sums.iter_mut().zip(running.chunks(simd::width())) {
            *sum = 2.0 * simd::total(running);
        }
        Some(())
    }
}

pub struct AddGroup<'a> {
    pub stepper: Stepper,
    pub symmetry: Symmetry,
    pub field: &'a [Lanes],
    pub used_lanes: usize,
    /// A vector of sums of (R − 1)/2 for each point and component.
    pub running: &'a mut [f32],
}

impl WithSimd for AddGroup<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Each arm compiles to a loop of its own, without the components that it does not need.
        match self.symmetry {
            Symmetry::Isotropic => self.add::<S, 1>(simd, Symmetry::Isotropic),
            Symmetry::Axial => self.add::<S, 2>(simd, Symmetry::Axial),
            Symmetry::Twisted => self.add::<S, 3>(simd, Symmetry::Twisted),
            Symmetry::Diagonal => self.add::<S, 3>(simd, Symmetry::Diagonal),
            Symmetry::General => self.add::<S, 9>(simd, Symmetry::General),
        }
    }
}

impl AddGroup<'_> {
    #[inline(always)]
    fn add<S: Simd, const COMPONENTS: usize>(self, simd: S, symmetry: Symmetry) {
        let Self { stepper, field, used_lanes, running, .. } = self;
        let (length, running) = (field.len() / 3, simd::rows_mut::<S, COMPONENTS>(running));
        let Aligned(rotations) = &mut Aligned([0.0; 4 * LANES]);
        let rotations = &mut simd::rows_mut::<S, 4>(rotations)[..used_lanes.div_ceil(S::F32_LANES)];
        for (column, rotation) in rotations.iter_mut().enumerate() {
            *rotation = unturned(simd, used_lanes - column * S::F32_LANES);
        }
        let Aligned(room) = &mut Aligned([rotations[0]; CHUNK]);
        for first in (0..length - 3).step_by(CHUNK) {
            let steps = CHUNK.min(length - 3 - first);
            let (x, y) = (&field[first..][..steps + 3], &field[length + first..][..steps + 3]);
            let (z, running) = (&field[2 * length + first..][..steps + 3], &mut running[first + 1..][..steps]);
            for column in 0..rotations.len().min(LANES / S::F32_LANES) {
                rotations[column] = stepper.advance(
                    simd,
                    #[inline(always)]
                    |place| {
                        let (x, y) = (S::as_simd_f32s(&x[place]).0, S::as_simd_f32s(&y[place]).0);
                        [x[column], y[column], S::as_simd_f32s(&z[place]).0[column]]
                    },
                    rotations[column],
                    &mut room[..steps],
                    #[inline(always)]
                    |step, rotation| {
                        let (mut sums, departure) =
                            (Wide::each(simd, running[step]), half_departure(symmetry, rotation));
                        for component in 0..COMPONENTS {
                            sums[component] = sums[component] + departure[component];
                        }
                        running[step] = Wide::raw(sums);
                    },
                );
            }
        }
    }
}
