//! The estimate in a periodic field, where every cycle is a new time origin.
//!
//! In the laboratory frame, g(t + cT, s) is the mean over o of R(t + (o + c)T) R(s + oT)ᵀ. An FFT over the cycles
//! turns that into one product of matrices for each frequency. Origins within a preparation occur only once.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;

use super::lanes::{Watcher, propagate_group};
use super::step::{get_lane, half_departure, renormalize};
use crate::field::histories::Histories;
use crate::field::transform::fast_length;
use crate::field::{LANES, Lanes};
use crate::local::seam::{Layout, Task};
use crate::model::symmetry::Symmetry;
use crate::sums::proceed;
use crate::tensor::Tensor;

pub struct Cycles {
    /// The points before the first cycle, those of one cycle, and the whole cycles.
    head: usize,
    period: usize,
    cycles: usize,
    /// The length of the transforms.
    length: usize,
    planner: RealFftPlanner<f32>,
    /// For each point and axis a, the three entries R_ac.
    rotations: Vec<[Lanes; 3]>,
    /// For each frequency, point of a cycle and axis: the real and the imaginary part of one entry's transform X.
    spectra: Vec<[Lanes; 2]>,
    /// For each frequency, Re(X X†) and Im X Re Xᵀ.
    powers: Vec<[Mat<f32>; 2]>,
    /// The products of all points with those of the preparation.
    with_head: Mat<f32>,
}

impl Cycles {
    pub fn new(Layout { timeline, .. }: &Layout) -> Self {
        let first = timeline.cycle.clone().expect("this estimate is chosen for a cycle");
        let (head, period, points) = (first.start, first.len(), timeline.points());
        let cycles = (timeline.steps() - head) / period;
        // The padding with zeros keeps the lags from wrapping round.
        let length = fast_length(2 * cycles + 1);
        let square = || Mat::zeros(3 * period, 3 * period);
        Self {
            head,
            period,
            cycles,
            length,
            planner: RealFftPlanner::new(),
            rotations: vec![[[0.0; LANES]; 3]; 3 * points],
            spectra: vec![[[0.0; LANES]; 2]; (length / 2 + 1) * 3 * period],
            powers: (0..=length / 2).map(|_| [square(), square()]).collect(),
            with_head: Mat::zeros(3 * points, 3 * head),
        }
    }

    /// Writes the sum over samples of the mean of R̃(t_l) R̃(t_m)ᵀ − 1.
    pub fn sum(&mut self, task: &Task, species: usize, histories: &mut Histories, sums: &mut [f64]) -> Option<()> {
        let frames = &task.layout.timeline.frame(species).at_points;
        self.powers.iter_mut().flatten().chain([&mut self.with_head]).for_each(|sums| sums.fill(0.0));
        while let Some(group) = histories.next_group() {
            let mut recorder = Recorder { rotations: &mut self.rotations, frames, used_lanes: group.used_lanes };
            recorder.see(0, &[[0.0; LANES]; 4]);
            propagate_group(task.layout, group, &mut recorder);
            let all = MatRef::from_row_major_slice(
                self.rotations.as_flattened().as_flattened(),
                self.rotations.len(),
                3 * LANES,
            );
            matmul(&mut self.with_head, Accum::Add, all, all.subrows(0, 3 * self.head).transpose(), 1.0, Par::Seq);
            for column in 0..3 {
                self.add_powers(column);
                proceed(task.cancel)?;
            }
        }
        self.write(task.layout, frames, histories.samples() as f64, sums);
        Some(())
    }

    fn add_powers(&mut self, column: usize) {
        let (rows, transform) = (3 * self.period, self.planner.plan_fft_forward(self.length));
        let (mut series, mut spectrum, mut scratch) =
            (transform.make_input_vec(), transform.make_output_vec(), transform.make_scratch_vec());
        for (row, lane) in (0..rows * LANES).map(|index| (index / LANES, index % LANES)) {
            series.fill(0.0);
            for (value, entries) in series.iter_mut().zip(self.rotations[3 * self.head + row..].iter().step_by(rows)) {
                *value = entries[column][lane];
            }
            transform.process_with_scratch(&mut series, &mut spectrum, &mut scratch).expect("the lengths fit");
            for ([re, im], value) in self.spectra[row..].iter_mut().step_by(rows).zip(&spectrum) {
                (re[lane], im[lane]) = (value.re, value.im);
            }
        }
        for (spectra, [real, mixed]) in self.spectra.chunks(rows).zip(&mut self.powers) {
            let both = MatRef::from_row_major_slice(spectra.as_flattened().as_flattened(), rows, 2 * LANES);
            let (re, im) = both.split_at_col(LANES);
            matmul(real, Accum::Add, both, both.transpose(), 1.0, Par::Seq);
            matmul(mixed, Accum::Add, im, re.transpose(), 1.0, Par::Seq);
        }
    }

    fn write(&mut self, layout: &Layout, frames: &[Tensor], samples: f64, sums: &mut [f64]) {
        let Self { head, period, cycles, length, .. } = *self;
        let (count, points) = (layout.estimate.component_count(), layout.pairs.count);
        let mut put = |later: usize, earlier: usize, sum: Tensor| {
            if (earlier + 1..points).contains(&later) {
                let turned = frames[later].tr_mul(&sum) * frames[earlier] - Tensor::identity() * samples;
                layout.estimate.project(&turned, &mut sums[layout.pairs.index(later, earlier) * count..][..count]);
            }
        };
        for (later, earlier) in (0..points * head).map(|index| (index / head, index % head)) {
            put(later, earlier, Tensor::from_fn(|a, b| self.with_head[(3 * later + a, 3 * earlier + b)].into()));
        }

        let transform = self.planner.plan_fft_inverse(length);
        let (mut spectrum, mut scratch) = (transform.make_input_vec(), transform.make_scratch_vec());
        let mut series = vec![transform.make_output_vec(); 9];
        for (p, q) in (0..period * period).map(|index| (index % period, index / period)) {
            for (entry, series) in series.iter_mut().enumerate() {
                let (row, column) = (3 * p + entry / 3, 3 * q + entry % 3);
                for (power, [real, mixed]) in spectrum.iter_mut().zip(&self.powers) {
                    *power = Complex32::new(real[(row, column)], mixed[(row, column)] - mixed[(column, row)]);
                }
                (spectrum[0].im, spectrum[length / 2].im) = (0.0, 0.0);
                transform
                    .process_with_scratch(&mut spectrum, series, &mut scratch)
                    .expect("the lengths fit, and both ends are real");
            }
            // The last point starts a cycle of its own.
            let whole = cycles + usize::from(p == 0);
            for lag in 0..whole {
                let mean = Tensor::from_fn(|a, b| series[3 * a + b][lag].into()) / (length * (whole - lag)) as f64;
                put(head + lag * period + p, head + q, mean);
                if q == 0 {
                    put(head + (lag + 1) * period + p, head + period, mean);
                }
            }
        }
    }
}

/// Keeps U R̃, and zero in the unused lanes.
struct Recorder<'a> {
    rotations: &'a mut [[Lanes; 3]],
    frames: &'a [Tensor],
    used_lanes: usize,
}

impl Watcher for Recorder<'_> {
    #[inline(always)]
    fn see(&mut self, point: usize, rotations: &[Lanes; 4]) {
        let (frame, mut turning) = (self.frames[point].cast::<f32>(), [[0.0; LANES]; 9]);
        for lane in 0..LANES {
            let departure = half_departure(Symmetry::General, renormalize(get_lane(rotations, lane)));
            for entry in 0..9 {
                turning[entry][lane] =
                    departure[entry].mul_add(2.0, f32::from(entry % 4 == 0 && lane < self.used_lanes));
            }
        }
        for (a, entries) in self.rotations[3 * point..][..3].iter_mut().enumerate() {
            let [x, y, z] = [frame[(a, 0)], frame[(a, 1)], frame[(a, 2)]];
            for (c, entry) in entries.iter_mut().enumerate() {
                for lane in 0..LANES {
                    entry[lane] =
                        x.mul_add(turning[c][lane], y.mul_add(turning[3 + c][lane], z * turning[6 + c][lane]));
                }
            }
        }
    }
}
