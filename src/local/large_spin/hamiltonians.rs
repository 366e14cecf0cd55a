//! From one vector of field histories to the Hamiltonian at each of their places, as a step takes it.

use super::course::Course;
use crate::field::Lanes;
use crate::field::complex::Complexes;
use crate::model::timeline::ghost_weights;
use crate::simd::{self, Real, Simd, Wide, WithSimd};

pub struct FindHamiltonians<'a> {
    pub course: &'a Course<'a>,
    pub field: &'a [Lanes],
    /// The first lane, and how many count from there on.
    pub first: usize,
    pub used: usize,
    pub hamiltonians: &'a mut [f32],
}

impl WithSimd for FindHamiltonians<'_> {
    type Output = ();

    /// The ghosts are made anew, since the field is smooth only as a resonant transition sees it.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (course, hamiltonians) = (self.course, simd::rows_mut::<S, 2>(self.hamiltonians));
        let (count, length) = (course.levels.count(), self.field.len() / 3);
        let (zero, used) = (Complexes::splat(simd, [0.0; 2]), Wide::mask(simd, self.used));
        for (index, segment) in course.timeline.segments.iter().enumerate() {
            let (before, after) = (segment.nodes.start + 2 * index, segment.nodes.end + 2 * index + 1);
            for node in segment.nodes.clone() {
                let (place, mut field) = (node + 2 * index + 1, [zero.re; 3]);
                for axis in 0..3 {
                    let drawn = Wide::part_of(simd, &self.field[axis * length + place], self.first);
                    field[axis] = (drawn + used.constant(course.applied[node][axis] as f32)) * used;
                }
                let (own, raising) =
                    (&mut hamiltonians[place * count..][..count], course.moved.at(course.timeline.nodes[node]));
                for entry in 0..count - 1 {
                    let element = Complexes::splat(simd, [raising[entry].re as f32, raising[entry].im as f32]);
                    own[entry] = (element * Complexes { re: field[0], im: -field[1] }).stored();
                }
                own[count - 1] = Wide::raw([field[2] + field[2], zero.im]);
            }
            for entry in 0..count {
                // A cubic would magnify the other lines, which on a grid for moved ones turn by radians in a step.
                let nodes = if course.has_moved && entry + 1 < count { 2 } else { segment.nodes.len() };
                let (mut early, mut late) = (zero, zero);
                for (&weight, distance) in ghost_weights(nodes).iter().zip(1..) {
                    let weight = used.constant(weight as f32);
                    early = early
                        .plus_scaled(weight, Complexes::load(simd, hamiltonians[(before + distance) * count + entry]));
                    late = late
                        .plus_scaled(weight, Complexes::load(simd, hamiltonians[(after - distance) * count + entry]));
                }
                (hamiltonians[before * count + entry], hamiltonians[after * count + entry]) =
                    (early.stored(), late.stored());
            }
        }
    }
}
