//! Propagates a block of samples, and sums their correlations.

use super::all_pairs::{AllPairs, WIDTH};
use super::course::Course;
use super::hamiltonians::FindHamiltonians;
use super::one_origin::OneOrigin;
use super::propagator::Propagator;
use crate::field::Lanes;
use crate::local::seam::Layout;
use crate::model::symmetry::Symmetry;
use crate::simd::{self, AlignedRows};
use crate::tensor::Tensor;

const STEPS_BETWEEN_RESTORING: usize = 8;

/// What one thread keeps from block to block.
#[derive(Default)]
pub struct Buffers {
    propagator: AlignedRows,
    hamiltonians: AlignedRows,
}

pub struct Estimate<'a> {
    layout: &'a Layout,
    course: Course<'a>,
    samples: usize,
    /// With one origin.
    whole: Option<OneOrigin>,
    /// With several: for the moved lines, and for the true ones if those are wanted too.
    pairs: Vec<AllPairs>,
    central: Option<OneOrigin>,
}

impl<'a> Estimate<'a> {
    /// It gives one or two `correlations`: that with the moved lines, and that with the true ones.
    pub fn new(layout: &'a Layout, course: Course<'a>, correlations: usize) -> Self {
        let (count, is_stationary) = (course.levels.count(), layout.pairs.is_stationary());
        let is_general = matches!(layout.estimate, Symmetry::Diagonal | Symmetry::General);
        let one_origin = |range| OneOrigin::new(&course.levels, range, is_general, layout.timeline.points());
        Self {
            layout,
            samples: 0,
            whole: is_stationary.then(|| one_origin(0..count)),
            pairs: (0..correlations).filter(|_| !is_stationary).map(|_| AllPairs::new(layout.pairs, count)).collect(),
            central: course.levels.central().map(one_origin),
            course,
        }
    }

    /// Adds the `used` samples from the lane `first` on, up to [`WIDTH`] of them.
    pub fn add(&mut self, field: &[Lanes], first: usize, used: usize, buffers: &mut Buffers) {
        self.samples += used.min(WIDTH);
        let (width, Course { timeline, levels, .. }) = (simd::width(), &self.course);
        let (count, places) = (levels.count(), timeline.padded_length());
        let hamiltonians = buffers.hamiltonians.floats(2 * count * places * width);
        for lane in (0..WIDTH).step_by(width) {
            let (course, used) = (&self.course, used.saturating_sub(lane));
            simd::dispatch_wide(FindHamiltonians { course, field, first: first + lane, used, hamiltonians });
            self.propagate(lane, hamiltonians, Propagator::new(&mut buffers.propagator, count, used));
        }
        self.pairs.iter_mut().for_each(AllPairs::add);
    }

    /// Follows the vector of samples that starts at this `lane` of the [`WIDTH`].
    fn propagate(&mut self, lane: usize, hamiltonians: &[f32], mut propagator: Propagator) {
        let Course { timeline, levels, moved, truly, pulses, .. } = &self.course;
        let (mut stencils, mut segment) = (timeline.stencils(), 0);
        let floats_at_a_place = hamiltonians.len() / timeline.padded_length();
        for point in 0..timeline.points() {
            self.whole.iter_mut().for_each(|whole| whole.see(point, propagator.matrix));
            self.central.iter_mut().for_each(|central| central.see(point, propagator.matrix));
            for (index, pairs) in self.pairs.iter_mut().enumerate() {
                pairs.see(point, lane, levels, [moved, truly][index].at(point), propagator.matrix);
            }
            let Some(first) = stencils.next() else { break };
            propagator.step(&hamiltonians[first * floats_at_a_place..]);
            if (point + 1) % STEPS_BETWEEN_RESTORING == 0 {
                propagator.restore_unitarity();
            }
            if timeline.nodes[timeline.segments[segment].nodes.end - 1] == point + 1 {
                pulses[segment].iter().for_each(|pulse| propagator.apply(pulse));
                segment += 1;
            }
        }
    }

    /// Writes the sums of g̃/g(0) − 1 for each correlation, and those of the central transition over g(0).
    pub fn write(&mut self, correlations: &mut [f64], central: &mut [f64]) {
        let (layout, course, parts) = (self.layout, &self.course, self.layout.estimate.component_count());
        let scale = course.levels.projections.iter().map(|m| m * m).sum::<f64>().recip();
        let all = correlations.chunks_mut(layout.length()).zip([&course.moved, &course.truly]);
        for (index, (sums, raising)) in all.enumerate() {
            let entries = layout.pairs.iter().zip(sums.chunks_mut(parts));
            for ((later, earlier), sums) in entries.filter(|((later, earlier), _)| later > earlier) {
                let traces = match &mut self.whole {
                    Some(whole) => whole.traces(later, raising),
                    None => self.pairs[index].traces(later, earlier),
                };
                let turned = course.turned(&traces, later, earlier);
                layout.estimate.project(&(turned * scale - Tensor::identity() * self.samples as f64), sums);
            }
        }
        let Some(own) = &mut self.central else { return };
        for (point, sums) in central.chunks_mut(parts).enumerate() {
            layout.estimate.project(&(course.turned(&own.traces(point, &course.truly), point, 0) * scale), sums);
        }
    }
}
