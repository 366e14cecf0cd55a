//! Propagates a block of samples, and sums their correlations.

use super::all_pairs::AllPairs;
use super::course::Course;
use super::one_origin::OneOrigin;
use super::step::Propagator;
use crate::field::Lanes;
use crate::field::vectors::{Complexes, Reals, WIDTH};
use crate::local::seam::Layout;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::ghost_weights;
use crate::simd::{self, Vectorised};
use crate::tensor::Tensor;

const STEPS_BETWEEN_RESTORING: usize = 8;

/// What one thread keeps from block to block.
#[derive(Default)]
pub struct Buffers {
    propagator: Propagator,
    /// The Hamiltonian of each place of a padded history, as a step takes it.
    hamiltonians: Vec<Complexes>,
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
        let one_origin = |range| OneOrigin::new(range, is_general, layout.timeline.points());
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
        let used = Reals::mask(used);
        let count = self.course.levels.count();
        buffers.propagator.reset(count, used);
        buffers.hamiltonians.resize(count * self.layout.timeline.padded_length(), Complexes::ZERO);
        simd::dispatch(Propagate { estimate: self, field, first, used, buffers });
        self.pairs.iter_mut().for_each(AllPairs::add);
    }

    /// Writes the sums of g̃/g(0) − 1 for each correlation, and those of the central transition over g(0).
    pub fn write(&self, correlations: &mut [f64], central: &mut [f64]) {
        let (Self { layout, course, .. }, parts) = (self, self.layout.estimate.component_count());
        let scale = course.levels.projections.iter().map(|m| m * m).sum::<f64>().recip();
        let all = correlations.chunks_mut(layout.length()).zip([&course.moved, &course.truly]);
        for (index, (sums, raising)) in all.enumerate() {
            let entries = layout.pairs.iter().zip(sums.chunks_mut(parts));
            for ((later, earlier), sums) in entries.filter(|((later, earlier), _)| later > earlier) {
                let traces = match &self.whole {
                    Some(whole) => whole.traces(later, raising),
                    None => self.pairs[index].traces(later, earlier),
                };
                let turned = course.turned(&traces, later, earlier);
                layout.estimate.project(&(turned * scale - Tensor::identity() * self.samples as f64), sums);
            }
        }
        let Some(own) = &self.central else { return };
        for (point, sums) in central.chunks_mut(parts).enumerate() {
            layout.estimate.project(&(course.turned(&own.traces(point, &course.truly), point, 0) * scale), sums);
        }
    }

    #[inline(always)]
    fn see(&mut self, point: usize, matrix: &[Complexes]) {
        let Course { levels, moved, truly, .. } = &self.course;
        for one_origin in [&mut self.whole, &mut self.central].into_iter().flatten() {
            one_origin.see(point, levels, matrix);
        }
        for (pairs, raising) in self.pairs.iter_mut().zip([moved, truly]) {
            pairs.see(point, levels, raising.at(point), matrix);
        }
    }
}

struct Propagate<'a, 'b> {
    estimate: &'a mut Estimate<'b>,
    field: &'a [Lanes],
    first: usize,
    used: Reals,
    buffers: &'a mut Buffers,
}

impl Vectorised for Propagate<'_, '_> {
    #[inline(always)]
    fn run(mut self) {
        self.find_hamiltonians();
        let (Self { estimate, buffers: Buffers { propagator, hamiltonians }, .. }, mut segment) = (self, 0);
        let (timeline, count) = (estimate.course.timeline, estimate.course.levels.count());
        let mut stencils = timeline.stencils();
        for point in 0..timeline.points() {
            estimate.see(point, propagator.matrix());
            let Some(first) = stencils.next() else { break };
            propagator.step(&estimate.course.levels, &hamiltonians[first * count..][..4 * count]);
            if (point + 1) % STEPS_BETWEEN_RESTORING == 0 {
                propagator.restore_unitarity();
            }
            if timeline.nodes[timeline.segments[segment].nodes.end - 1] == point + 1 {
                if let Some(pulse) = &estimate.course.pulses[segment] {
                    propagator.apply(pulse);
                }
                segment += 1;
            }
        }
    }
}

impl Propagate<'_, '_> {
    /// The ghosts are made anew, since the field is smooth only as a resonant transition sees it.
    #[inline(always)]
    fn find_hamiltonians(&mut self) {
        let (course, hamiltonians) = (&self.estimate.course, &mut self.buffers.hamiltonians);
        let (count, length, zero) = (course.levels.count(), self.field.len() / 3, Complexes::ZERO);
        for (index, segment) in course.timeline.segments.iter().enumerate() {
            let (before, after) = (segment.nodes.start + 2 * index, segment.nodes.end + 2 * index + 1);
            for (node, place) in segment.nodes.clone().zip(before + 1..) {
                let mut field = [zero.re; 3];
                for axis in 0..3 {
                    let drawn = Reals::part_of(&self.field[axis * length + place], self.first);
                    field[axis] = (drawn + Reals::all(course.applied[node][axis] as f32)) * self.used;
                }
                let (own, across) =
                    (&mut hamiltonians[place * count..][..count], Complexes { re: field[0], im: -field[1] });
                for (entry, &element) in own.iter_mut().zip(course.moved.at(course.timeline.nodes[node])) {
                    *entry = Complexes::all(element) * across;
                }
                own[count - 1] = Complexes { re: field[2] + field[2], im: zero.im };
            }
            for entry in 0..count {
                // A cubic would magnify the other lines, which on a grid for moved ones turn by radians in a step.
                let nodes = if course.has_moved && entry + 1 < count { 2 } else { segment.nodes.len() };
                let (mut early, mut late) = (zero, zero);
                for (&weight, distance) in ghost_weights(nodes).iter().zip(1..) {
                    let weight = Reals::all(weight as f32);
                    early = early.plus_scaled(weight, hamiltonians[(before + distance) * count + entry]);
                    late = late.plus_scaled(weight, hamiltonians[(after - distance) * count + entry]);
                }
                (hamiltonians[before * count + entry], hamiltonians[after * count + entry]) = (early, late);
            }
        }
    }
}
