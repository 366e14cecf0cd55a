//! Draws a periodic field for a group of samples side by side.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;

use super::basis::{GroupModes, PeriodicBasis};
use super::spectrum::Spectrum;
use crate::field::amplitudes::Amplitudes;
use crate::field::lanes::{LANES, Lanes};
use crate::field::request::Channel;
use crate::model::timeline::{Segment, Timeline, ghost_weights};
use crate::simd::{self, Vectorised};

const ZERO: Lanes = [0.0; LANES];

#[derive(Default)]
pub struct Synthesizer {
    planner: RealFftPlanner<f32>,
    normals: Vec<Lanes>,
    /// By frequency and shape, the real and the imaginary part.
    waves: Vec<[Lanes; 2]>,
    /// By cycle and shape.
    amplitudes: Vec<Lanes>,
    /// The field in the laboratory, by axis and node.
    at_nodes: Vec<Lanes>,
}

impl Synthesizer {
    /// Fills `field` with a padded history for each axis. `static_normals` has a row for each axis.
    pub fn draw(
        &mut self,
        basis: &PeriodicBasis,
        timeline: &Timeline,
        channel: &Channel,
        static_normals: &[Lanes],
        source: &mut Amplitudes,
        field: &mut [Lanes],
    ) {
        let (nodes, first) = (timeline.nodes.len(), timeline.cycle_nodes().expect("a periodic basis has a cycle"));
        let cycles = (nodes - first.start) / first.len();
        self.at_nodes.resize(3 * nodes, ZERO);
        for GroupModes { group, shapes, spectrum, head } in &basis.groups {
            for first_axis in group.first_axes() {
                self.draw_amplitudes(spectrum, cycles, source);
                self.normals.clear();
                self.normals.extend(&self.amplitudes[..head.given]);
                self.normals.resize(head.given + head.free, ZERO);
                source.draw(&mut self.normals[head.given..]);
                for (axis, values) in
                    self.at_nodes.chunks_mut(nodes).skip(first_axis).take(group.axes.len()).enumerate()
                {
                    let (preparation, rest) = values.split_at_mut(first.start);
                    combine(&self.normals, &head.factors, axis, preparation);
                    for (cycle, values) in rest.chunks_mut(first.len()).enumerate() {
                        combine(
                            &self.amplitudes[cycle * spectrum.shape_count..][..spectrum.shape_count],
                            shapes,
                            axis,
                            values,
                        );
                    }
                }
            }
        }
        simd::dispatch(Finish {
            at_nodes: &self.at_nodes,
            timeline,
            channel,
            static_normals,
            mean: &basis.mean,
            field,
        });
    }

    fn draw_amplitudes(&mut self, spectrum: &Spectrum, cycles: usize, source: &mut Amplitudes) {
        let size = spectrum.shape_count;
        self.waves.resize(spectrum.modes.len() * size, [ZERO; 2]);
        self.amplitudes.resize(cycles * size, ZERO);
        for (modes, waves) in spectrum.modes.iter().zip(self.waves.chunks_mut(size.max(1))) {
            self.normals.resize(2 * modes.len() / size, ZERO);
            source.draw(&mut self.normals);
            simd::dispatch(SumModes { modes, normals: self.normals.as_chunks().0, waves });
        }
        let transform = self.planner.plan_fft_inverse(spectrum.length);
        let (mut input, mut series, mut scratch) =
            (transform.make_input_vec(), transform.make_output_vec(), transform.make_scratch_vec());
        for (shape, lane) in (0..size * LANES).map(|index| (index / LANES, index % LANES)) {
            for (value, [re, im]) in input.iter_mut().zip(self.waves[shape..].iter().step_by(size)) {
                *value = Complex32::new(re[lane], im[lane]);
            }
            (input[0].im, input[spectrum.length / 2].im) = (0.0, 0.0);
            transform
                .process_with_scratch(&mut input, &mut series, &mut scratch)
                .expect("the lengths fit, and both ends are real");
            self.amplitudes[shape..]
                .iter_mut()
                .step_by(size)
                .zip(&series)
                .for_each(|(lanes, &value)| lanes[lane] = value);
        }
    }
}

/// `values` = Σ_k `amplitudes[k]` × the part on one axis of the k-th of the `vectors`.
fn combine(amplitudes: &[Lanes], vectors: &[f32], axis: usize, values: &mut [Lanes]) {
    let (count, rows) = (amplitudes.len(), values.len());
    if count == 0 {
        return values.fill(ZERO);
    }
    matmul(
        MatMut::from_column_major_slice_mut(values.as_flattened_mut(), LANES, rows),
        Accum::Replace,
        MatRef::from_column_major_slice(amplitudes.as_flattened(), LANES, count),
        MatRef::from_row_major_slice(vectors, count, vectors.len() / count).subcols(axis * rows, rows),
        1.0,
        Par::Seq,
    );
}

struct SumModes<'a> {
    modes: &'a [[f32; 2]],
    normals: &'a [[Lanes; 2]],
    waves: &'a mut [[Lanes; 2]],
}

impl Vectorised for SumModes<'_> {
    #[inline(always)]
    fn run(self) {
        let size = self.waves.len();
        for (shape, waves) in self.waves.iter_mut().enumerate() {
            let [mut re, mut im] = [ZERO; 2];
            for (mode, [x, y]) in self.normals.iter().enumerate() {
                let [real, imaginary] = self.modes[mode * size + shape];
                for lane in 0..LANES {
                    re[lane] = real.mul_add(x[lane], (-imaginary).mul_add(y[lane], re[lane]));
                    im[lane] = real.mul_add(y[lane], imaginary.mul_add(x[lane], im[lane]));
                }
            }
            *waves = [re, im];
        }
    }
}

/// Adds the static noise and the mean, turns the field into the channel's frame, scales it, and adds the ghosts.
struct Finish<'a> {
    at_nodes: &'a [Lanes],
    timeline: &'a Timeline,
    channel: &'a Channel,
    static_normals: &'a [Lanes],
    mean: &'a [f32],
    field: &'a mut [Lanes],
}

impl Vectorised for Finish<'_> {
    #[inline(always)]
    fn run(self) {
        let Self { at_nodes, timeline, channel, static_normals, mean, field } = self;
        let (count, frame) = (timeline.nodes.len(), channel.frame.map(|species| timeline.frame(species)));
        for (axis, padded) in field.chunks_mut(timeline.padded_length()).enumerate() {
            for (index, Segment { nodes, step }) in timeline.segments.iter().enumerate() {
                let own = &mut padded[nodes.start + 2 * index..][..nodes.len() + 2];
                own.fill(ZERO);
                for (node, value) in nodes.clone().zip(&mut own[1..]) {
                    for from in 0..3 {
                        let part = frame.map_or(f64::from(from == axis), |frame| frame.at_nodes[node][(from, axis)])
                            * step
                            / 2.0;
                        add(value, part, &at_nodes[from * count + node]);
                        add(value, part * channel.noise_variance[from].sqrt(), &static_normals[from]);
                    }
                }
                let [before, values @ .., after] = own else { unreachable!("a segment has two ghosts") };
                for (inward, &weight) in ghost_weights(values.len()).iter().enumerate() {
                    add(before, weight, &values[inward]);
                    add(after, weight, &values[values.len() - 1 - inward]);
                }
            }
        }
        for (lanes, &mean) in field.iter_mut().zip(mean) {
            add(lanes, mean.into(), &[1.0; LANES]);
        }
    }
}

#[inline(always)]
fn add(sums: &mut Lanes, factor: f64, values: &Lanes) {
    if factor != 0.0 {
        let mut copy = *sums;
        for lane in 0..LANES {
            copy[lane] = values[lane].mul_add(factor as f32, copy[lane]);
        }
        *sums = copy;
    }
}
