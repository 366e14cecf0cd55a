//! Draws histories on the circle, two vectors of samples at a time: the real and the imaginary part of one transform.

use std::f64::consts::PI;

use nalgebra::Matrix3;
use realfft::num_complex::Complex32;

use super::amplitudes::Amplitudes;
use super::complex::Stored;
use super::fourier::{FourierBasis, GroupSpectrum, LEADING_FREQUENCIES};
use super::lanes::{LANES, Lanes};
use super::transform::Transform;
use crate::model::timeline::{Frame, ghost_weights};
use crate::simd::{self, AlignedRows, Real, Simd, Vectorised, Wide, WithSimd};

/// Adding this much of a field's fourth difference cancels the leading error of the step from four values, where
/// the field is in resonance with the spin's precession. That is where the error builds up over time.
const SHARPENING: f64 = 7.0 / 360.0;

/// The samples that are drawn together.
pub fn circles_at_once() -> usize {
    2 * simd::width()
}

/// Histories in the laboratory frame, on a whole circle each.
pub struct Circles<'a> {
    /// By axis, point and sample, of which there are [`circles_at_once`].
    pub field: &'a [f32],
    /// The later samples must not count.
    pub used_lanes: usize,
}

impl Circles<'_> {
    /// For each axis and point, both vectors of samples.
    #[inline(always)]
    pub fn axes<S: Simd>(&self) -> [&[Stored<S>]; 3] {
        let all = simd::rows::<S, 2>(self.field);
        let (x, rest) = all.split_at(all.len() / 3);
        let (y, z) = rest.split_at(x.len());
        [x, y, z]
    }

    /// Copies the start of each circle into the nodes of padded histories, from `first_lane` on.
    pub fn copy_window(&self, first_lane: usize, window: &mut [Lanes]) {
        let (count, length) = (circles_at_once(), window.len() / 3);
        for (circle, window) in self.field.chunks(self.field.len() / 3).zip(window.chunks_mut(length)) {
            for (values, row) in circle.chunks_exact(count).zip(&mut window[1..length - 1]) {
                row[first_lane..][..count].copy_from_slice(values);
            }
        }
    }
}

/// The buffers that turn amplitudes into a field on the circle.
#[derive(Default)]
pub struct Synthesizer {
    transform: Option<Transform>,
    /// For each frequency, the factor that sharpens it.
    gains: Vec<f32>,
    normals: AlignedRows,
    field: AlignedRows,
}

impl Synthesizer {
    /// `leading` has the amplitudes of the basis's effects, of which those from `first_lane` on are used.
    /// A sharpened field is meant for the step of fourth order alone, in the laboratory frame.
    pub fn draw(
        &mut self,
        basis: &FourierBasis,
        leading: &[Lanes],
        first_lane: usize,
        is_sharpened: bool,
        amplitudes: &mut Amplitudes,
    ) -> &[f32] {
        self.transform.take_if(|transform| transform.places.len() != basis.length);
        let transform = self.transform.get_or_insert_with(|| {
            let gain = |frequency: usize| {
                (1.0 + SHARPENING * (2.0 * libm::sin(PI * frequency as f64 / basis.length as f64)).powi(4)) as f32
            };
            self.gains = (0..basis.length / 2).map(gain).collect();
            Transform::new(basis.length)
        });
        let gains = if is_sharpened { &self.gains[..] } else { &[] };
        let field = self.field.floats(3 * basis.length * circles_at_once());
        let normals = self.normals.rows(3 * 2 * LEADING_FREQUENCIES * circles_at_once() / LANES);
        simd::dispatch_wide(Draw { basis, leading, first_lane, amplitudes, transform, gains, normals, field });
        field
    }
}

struct Draw<'a> {
    basis: &'a FourierBasis,
    leading: &'a [Lanes],
    first_lane: usize,
    amplitudes: &'a mut Amplitudes,
    transform: &'a Transform,
    gains: &'a [f32],
    normals: &'a mut [Lanes],
    field: &'a mut [f32],
}

impl WithSimd for Draw<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { basis, leading, first_lane, amplitudes, transform, gains, normals, field } = self;
        let (field, length, count) = (simd::rows_mut::<S, 2>(field), basis.length, 2 * S::F32_LANES);
        for GroupSpectrum { group, weights } in &basis.groups {
            let size = group.axes.len();
            for first_axis in group.first_axes() {
                let field = &mut field[first_axis * length..][..size * length];
                let normals = &mut normals[..size * 2 * LEADING_FREQUENCIES * count / LANES];
                for value in field.iter_mut() {
                    *value = [simd.splat_f32s(0.0); 2];
                }
                for first in (0..weights.len() / (size * size)).step_by(LEADING_FREQUENCIES) {
                    if first == 0 {
                        let own = &leading[first_axis * 2 * LEADING_FREQUENCIES..];
                        for (normals, row) in normals.as_flattened_mut().chunks_exact_mut(count).zip(own) {
                            normals.copy_from_slice(&row[first_lane..][..count]);
                        }
                    } else {
                        amplitudes.draw(normals);
                    }
                    let (normals, places) = (simd::rows::<S, 4>(normals.as_flattened()), &transform.places[..]);
                    match size {
                        1 => place_frequencies::<S, 1>(simd, weights, gains, first, normals, places, field),
                        2 => place_frequencies::<S, 2>(simd, weights, gains, first, normals, places, field),
                        _ => place_frequencies::<S, 3>(simd, weights, gains, first, normals, places, field),
                    }
                }
                if first_axis + size == 3 {
                    for steady in &mut field[(size - 1) * length] {
                        *steady = simd.add_f32s(*steady, simd.splat_f32s(basis.shift));
                    }
                }
                for axis in field.chunks_mut(length) {
                    transform.apply(simd, axis);
                }
            }
        }
    }
}

/// Writes A + iB at each frequency from `first` on, and A* + iB* at its mirror image, for the samples A and B.
/// `normals` has Re A, Re B, Im A and Im B for each frequency and mode.
#[inline(always)]
fn place_frequencies<S: Simd, const SIZE: usize>(
    simd: S,
    weights: &[Complex32],
    gains: &[f32],
    first: usize,
    normals: &[[S::f32s; 4]],
    places: &[u32],
    field: &mut [Stored<S>],
) {
    let (length, normals) = (places.len(), &normals[..LEADING_FREQUENCIES * SIZE]);
    let weights = &weights.as_chunks::<SIZE>().0.as_chunks::<SIZE>().0[first..];
    for index in 0..weights.len().min(LEADING_FREQUENCIES) {
        let (frequency, gain) = (first + index, gains.get(first + index).copied().unwrap_or(1.0));
        for axis in 0..SIZE {
            let mut sums = [Wide::splat(simd, -0.0); 4];
            for mode in 0..SIZE {
                let Complex32 { re, im } = weights[index][axis][mode];
                let ([re, im], normals) =
                    (Wide::splats(simd, [re * gain, im * gain]), Wide::each(simd, normals[index * SIZE + mode]));
                for part in 0..4 {
                    sums[part] = re.mul_add(normals[part], sums[part]);
                    // The weights of one axis alone are real.
                    if SIZE > 1 {
                        sums[part] =
                            im.mul_add(if part < 2 { -normals[part + 2] } else { normals[part - 2] }, sums[part]);
                    }
                }
            }
            let (a, b) = ([sums[0], sums[2]], [sums[1], sums[3]]);
            let field = &mut field[axis * length..];
            if frequency == 0 {
                field[0] = Wide::raw([a[0], b[0]]);
            } else {
                field[places[frequency] as usize] = Wide::raw([a[0] - b[1], b[0] + a[1]]);
                field[places[length - frequency] as usize] = Wide::raw([a[0] + b[1], b[0] - a[1]]);
            }
        }
    }
}

/// Takes the nodes that [`Circles::copy_window`] wrote into a turning frame, and adds the ghosts.
pub struct FinishWindow<'a> {
    pub window: &'a mut [Lanes],
    pub frame: Option<&'a Frame>,
}

impl Vectorised for FinishWindow<'_> {
    #[inline(always)]
    fn run(self) {
        let (window, length) = (&mut *self.window, self.frame.map_or(0, |frame| frame.at_nodes.len() + 2));
        for (turn, row) in self.frame.iter().flat_map(|frame| &frame.at_nodes).zip(1..) {
            let turn = turn.cast::<f32>();
            if turn != Matrix3::identity() {
                let [x, y, z] = [window[row], window[length + row], window[2 * length + row]];
                for axis in 0..3 {
                    let (turned, [a, b, c]) = (&mut window[axis * length + row], turn.data.0[axis]);
                    for lane in 0..LANES {
                        turned[lane] = a.mul_add(x[lane], b.mul_add(y[lane], c * z[lane]));
                    }
                }
            }
        }
        let last = window.len() / 3 - 1;
        for axis in window.chunks_mut(last + 1) {
            let [mut before, mut after] = [[0.0; LANES]; 2];
            for (&weight, node) in ghost_weights(last - 1).iter().zip(1..) {
                for lane in 0..LANES {
                    before[lane] += weight as f32 * axis[node][lane];
                    after[lane] += weight as f32 * axis[last - node][lane];
                }
            }
            (axis[0], axis[last]) = (before, after);
        }
    }
}
