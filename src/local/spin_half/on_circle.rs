//! Follows spins round a circle of times, on which every point can serve as a time origin.

use nalgebra::{UnitQuaternion, Vector3};

use super::all_origins::AllOrigins;
use super::spaced_origins::SpacedOrigins;
use super::step::{Quaternion, StepRule, compose};
use super::strip::{CHUNK, Stepper, unturned};
use crate::field::circles::Circles;
use crate::field::fourier::circle_length;
use crate::field::histories::Histories;
use crate::local::seam::Task;
use crate::simd::{self, Aligned, AlignedRows, Simd, Wide, WithSimd};
use crate::sums::proceed;
use crate::tensor::Tensor;

/// In a window of more decay times, the spaced origins lie too far apart to see all that a history holds.
const MOST_DECAY_TIMES_FOR_SPACED_ORIGINS: f64 = 40.0;

#[derive(Default)]
pub struct OnCircle {
    /// The rotation in the laboratory frame at each point, for one vector of samples.
    path: AlignedRows,
    frame: SteadyFrame,
    spaced: SpacedOrigins,
    all: AllOrigins,
}

/// U at each place of the field, which starts one step before the path. It is empty without an applied field.
#[derive(Default)]
struct SteadyFrame {
    turn: Vector3<f64>,
    at_places: Vec<Quaternion>,
}

impl OnCircle {
    /// Writes the sum over samples of the mean of R − 1, in the species' frame and the components of the estimate.
    pub fn sum(&mut self, task: &Task, species: usize, histories: &mut Histories, sums: &mut [f64]) -> Option<()> {
        let (timeline, symmetry, samples) = (&task.layout.timeline, task.layout.estimate, histories.samples());
        let (steps, frame) = (timeline.steps(), timeline.frame(species));
        let is_spaced = histories.decay_times() < MOST_DECAY_TIMES_FOR_SPACED_ORIGINS;
        // With one window more than the circle, even the last lag has all origins.
        let points = circle_length(steps) + if is_spaced { 1 } else { steps };
        self.frame.prepare(frame.applied[0] * timeline.step(), points + 2);
        if is_spaced {
            self.spaced.start(steps, symmetry)
        } else {
            self.all.start(steps, points, symmetry)
        }

        let (path, stepper) = (self.path.floats(4 * points * simd::width()), Stepper::new(StepRule::FOURTH_ORDER));
        while let Some(circles) = histories.next_circles(self.frame.at_places.is_empty()) {
            for half in 0..circles.used_lanes.div_ceil(simd::width()) {
                proceed(task.cancel)?;
                simd::dispatch_wide(Follow { stepper, circles: &circles, half, frame: &self.frame.at_places, path });
                if is_spaced { self.spaced.add(path) } else { self.all.add(path, task.cancel)? }
            }
        }

        let totals = if is_spaced { self.spaced.totals(samples) } else { self.all.totals(samples) };
        let lags = sums.chunks_mut(symmetry.component_count()).zip(totals).zip(&frame.at_points);
        let ones = Tensor::identity() * samples as f64;
        for ((sums, total), turn) in lags.skip(1) {
            let total = if self.frame.at_places.is_empty() { total } else { turn.tr_mul(&total) };
            symmetry.project(&(total - ones), sums);
        }
        Some(())
    }
}

impl SteadyFrame {
    /// `turn` is the applied field × δt.
    fn prepare(&mut self, turn: Vector3<f64>, places: usize) {
        let places = if turn == Vector3::zeros() { 0 } else { places };
        if (turn, places) != (self.turn, self.at_places.len()) {
            let at = |place: usize| {
                let frame = UnitQuaternion::from_scaled_axis(turn * (place as f64 - 1.0));
                [frame.w, frame.i, frame.j, frame.k].map(|part| part as f32)
            };
            *self = Self { turn, at_places: (0..places).map(at).collect() };
        }
    }
}

struct Follow<'a> {
    stepper: Stepper,
    circles: &'a Circles<'a>,
    /// Which of the two vectors of samples.
    half: usize,
    frame: &'a [Quaternion],
    path: &'a mut [f32],
}

impl WithSimd for Follow<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { stepper, circles, half, frame, path } = self;
        let ([x, y, z], path) = (circles.axes::<S>(), simd::rows_mut::<S, 4>(path));
        let mut rotation = unturned(simd, circles.used_lanes - half * S::F32_LANES);
        path[0] = rotation;
        let Aligned((field, room)) = &mut Aligned(([[rotation[1]; 3]; CHUNK + 3], [rotation; CHUNK]));
        for (chunk, path) in path[1..].chunks_mut(CHUNK).enumerate() {
            let first = chunk * CHUNK;
            let start = first % x.len();
            if start + CHUNK + 3 <= x.len() {
                let (x, y, z) = (&x[start..][..CHUNK + 3], &y[start..][..CHUNK + 3], &z[start..][..CHUNK + 3]);
                for place in 0..CHUNK + 3 {
                    field[place] = [x[place][half], y[place][half], z[place][half]];
                }
            } else {
                let mut point = start;
                for values in field.iter_mut() {
                    *values = [x[point][half], y[point][half], z[point][half]];
                    point = if point + 1 == x.len() { 0 } else { point + 1 };
                }
            }
            for place in 0..frame.len().saturating_sub(first).min(CHUNK + 3) {
                let ([x, y, z], forth @ [a, b, c, d]) =
                    (Wide::each(simd, field[place]), Wide::splats(simd, frame[first + place]));
                let [_, x, y, z] = compose([a, -b, -c, -d], compose([Wide::splat(simd, 0.0), x, y, z], forth));
                field[place] = Wide::raw([x, y, z]);
            }
            rotation = stepper.advance(
                simd,
                #[inline(always)]
                |place| field[place],
                rotation,
                &mut room[..path.len()],
                #[inline(always)]
                |step, rotation| path[step] = Wide::raw(rotation),
            );
            for step in 0..frame.len().saturating_sub(first + 2).min(path.len()) {
                path[step] =
                    Wide::raw(compose(Wide::splats(simd, frame[first + 2 + step]), Wide::each(simd, path[step])));
            }
        }
    }
}
