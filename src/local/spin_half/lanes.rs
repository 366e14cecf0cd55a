//! Propagates the samples of a block side by side.

use super::step::{StepRule, compose, get_lane, renormalize, set_lane, step_rotations};
use crate::config::numerics::Method;
use crate::field::histories::{Group, Histories};
use crate::field::{LANES, Lanes};
use crate::local::seam::{Layout, Task};
use crate::model::timeline::Timeline;
use crate::simd::{self, Aligned, Vectorised};
use crate::sums::proceed;

const STEPS_BETWEEN_RENORMALIZING: usize = 16;

/// Sees the rotations of all lanes at each grid point after the first. Unused lanes hold zero.
pub trait Watcher {
    fn see(&mut self, point: usize, rotations: &[Lanes; 4]);
}

/// The watcher sees the groups of samples one after the other.
pub fn propagate(task: &Task, histories: &mut Histories, watcher: &mut impl Watcher) -> Option<()> {
    while let Some(group) = histories.next_group() {
        propagate_group(task.layout, group, watcher);
        proceed(task.cancel)?;
    }
    Some(())
}

pub fn propagate_group(layout: &Layout, Group { field, used_lanes }: Group, watcher: &mut impl Watcher) {
    simd::dispatch(Propagate { timeline: &layout.timeline, rule: rule_of(layout), field, used_lanes, watcher });
}

pub fn rule_of(layout: &Layout) -> StepRule {
    match layout.method {
        Method::Fast => StepRule::FOURTH_ORDER,
        Method::Plain => StepRule::second_order(layout.field_in_step * layout.timeline.step()),
    }
}

pub struct Propagate<'a, W> {
    pub timeline: &'a Timeline,
    pub rule: StepRule,
    pub field: &'a [Lanes],
    pub used_lanes: usize,
    pub watcher: &'a mut W,
}

impl<W: Watcher> Vectorised for Propagate<'_, W> {
    #[inline(always)]
    fn run(self) {
        let Aligned([rotations, steps]) = &mut Aligned([[[0.0; LANES]; 4]; 2]);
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
