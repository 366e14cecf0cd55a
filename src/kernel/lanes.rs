//! Propagates one group of samples, side by side, through fields drawn from a dense basis.

use super::Block;
use super::step::{StepRule, compose, get_lane, renormalize, set_lane, step_rotations};
use crate::field::amplitudes::Amplitudes;
use crate::field::dense::DenseBasis;
use crate::field::{LANES, Lanes};
use crate::model::timeline::Timeline;
use crate::simd::{self, AlignedRows, Vectorised};

const STEPS_BETWEEN_RENORMALIZING: usize = 16;

/// Sees the rotations of all lanes at each grid point after the first. Unused lanes hold zero.
pub trait Watcher {
    fn see(&mut self, point: usize, rotations: &[Lanes; 4]);
}

#[derive(Default)]
pub struct Buffers {
    amplitudes: AlignedRows,
    field: AlignedRows,
}

pub struct Propagator<'a> {
    pub basis: &'a DenseBasis,
    pub timeline: &'a Timeline,
    pub rule: StepRule,
}

impl Propagator<'_> {
    /// Draws a block's samples group by group. The watcher sees the groups one after the other.
    pub fn run(&self, block: Block, buffers: &mut Buffers, watcher: &mut impl Watcher) {
        let modes = self.basis.ranking.len();
        let mut source = Amplitudes::new(block.address, if block.is_evenly_spread { modes } else { 0 });
        let amplitudes = buffers.amplitudes.rows(modes);
        let field = buffers.field.rows(3 * self.timeline.padded_length());
        for first in (0..block.samples).step_by(LANES) {
            source.draw_lanes(&self.basis.ranking, amplitudes);
            self.basis.synthesize(amplitudes, field);
            let (timeline, rule) = (self.timeline, self.rule);
            simd::dispatch(Propagate { timeline, rule, field, used_lanes: block.samples - first, watcher });
        }
    }
}

pub struct Propagate<'a, W> {
    pub timeline: &'a Timeline,
    pub rule: StepRule,
    pub field: &'a [Lanes],
    pub used_lanes: usize,
    pub watcher: &'a mut W,
}

/// The rotations of all lanes, on cache lines of their own.
#[repr(align(64))]
struct Rotations([Lanes; 4]);

impl<W: Watcher> Vectorised for Propagate<'_, W> {
    #[inline(always)]
    fn run(self) {
        let [Rotations(rotations), Rotations(steps)] =
            &mut [Rotations([[0.0; LANES]; 4]), Rotations([[0.0; LANES]; 4])];
        rotations[0][..self.used_lanes.min(LANES)].fill(1.0);
        let length = self.field.len() / 3;
        for (first, point) in self.timeline.stencils().zip(1..) {
            let four = |axis: usize| {
                self.field[axis * length + first..].first_chunk().expect("a step has four values").each_ref()
            };
            step_rotations(self.rule, [four(0), four(1), four(2)], steps);
            for lane in 0..LANES {
                let rotation = compose(get_lane(steps, lane), get_lane(rotations, lane));
                set_lane(rotations, lane, rotation);
            }
            if point % STEPS_BETWEEN_RENORMALIZING == 0 {
                for lane in 0..LANES {
                    let rotation = renormalize(get_lane(rotations, lane));
                    set_lane(rotations, lane, rotation);
                }
            }
            self.watcher.see(point, rotations);
        }
    }
}
