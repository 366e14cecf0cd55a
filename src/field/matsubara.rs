//! A field in imaginary time, periodic in β, as a sum over its Matsubara modes. It has one value in each slice.
//!
//! About a magnetised axis ⟨V⁺(τ) V⁻(0)⟩ is not even in τ, so its spectrum is complex. V⁺ and V⁻ then take the same
//! complex root of it, and are not conjugate to each other.

use std::f64::consts::TAU;

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

use super::complex::{Complexes, Stored, WideComplexes};
use super::lanes::Lanes;
use super::request::{Fidelity, Request};
use super::transform::Transform;
use crate::simd::{self, AlignedRows, MOST_LANES, Real, Simd, Wide, WithSimd};
use crate::tensor::Tensor;

/// The coefficients of exp(2πi nτ/β) in a correlation.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Spectrum {
    /// Of zz.
    pub along: Vec<f64>,
    /// Of +−, as the real and the imaginary part.
    pub across: Vec<[f64; 2]>,
}

impl Spectrum {
    /// From values at τ = 0, …, β, whose xy entries are imaginary parts.
    pub fn of(correlation: &[Tensor]) -> Self {
        let slices = correlation.len() - 1;
        let turns = (0..slices).map(|index| libm::sincos(TAU * index as f64 / slices as f64));
        let roots = Vec::from_iter(turns.map(|(sine, cosine)| Complex::new(cosine, sine)));
        // At τ = 0 the correlation jumps, and the mean of both sides counts.
        let mut values = correlation[..slices].to_vec();
        values[0] = (correlation[0] + correlation[slices]) / 2.0;
        let coefficient = |mode: usize, part: fn(&Tensor) -> f64| {
            let terms = values.iter().enumerate().map(|(slice, g)| roots[mode * slice % slices].conj() * part(g));
            terms.sum::<Complex<f64>>() / slices as f64
        };
        let across = (0..slices).map(|mode| coefficient(mode, |g| 2.0 * (g.m11 + g.m12)));
        Self {
            along: (0..slices).map(|mode| coefficient(mode, |g| g.m33).re).collect(),
            across: across.map(|value| [value.re, value.im]).collect(),
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MatsubaraBasis {
    /// How much each row of the amplitudes matters. The leading ones get Sobol points.
    pub effects: Vec<f64>,
    pub fidelity: Fidelity,
    pub spectrum: Spectrum,
    /// Whether the spectrum is complex.
    is_twisted: bool,
    step: f64,
}

/// The normal distribution from which the amplitudes are drawn, in place of the standard one.
pub struct Proposal {
    /// The variance of each mode's amplitudes, along z and across it.
    pub variances: Vec<[f64; 2]>,
    /// The mean of the static amplitude along z.
    pub mean: f64,
}

impl MatsubaraBasis {
    pub fn new(request: &Request) -> Self {
        let (mut spectrum, at_zero) = (Spectrum::of(request.moments), request.moments[0]);
        let (slices, is_twisted) = (spectrum.along.len(), request.moments.iter().any(|moments| moments.m12 != 0.0));
        let mut fidelity = Fidelity { modes: 3 * slices, variance: at_zero.trace(), ..Fidelity::default() };
        let across = spectrum.across.iter_mut().filter(|_| !is_twisted).map(|value| &mut value[0]);
        for value in spectrum.along.iter_mut().chain(across) {
            fidelity.clipped -= value.min(0.0);
            *value = value.max(0.0);
        }
        let effects = |mode: usize| {
            let damping = (1 + mode.min(slices - mode).pow(2)) as f64;
            let across = spectrum.across[mode][0].hypot(spectrum.across[mode][1]) / 2.0;
            [spectrum.along[mode], across, across].map(|variance| variance / damping)
        };
        let effects = (0..slices).flat_map(effects).collect();
        Self { effects, fidelity, spectrum, is_twisted, step: request.timeline.step() }
    }
}

/// Draws V_z, V⁺ and V⁻ of each slice, all × δτ/2, for one vector of samples.
pub struct Sampler {
    modes: Vec<Mode>,
    /// What the static amplitude along z adds to the field, and its own factor in the log of the likelihood ratio.
    mean: [f32; 2],
    is_twisted: bool,
    transform: Transform,
    /// Three complex series. V_z is the sum of both parts of the first; then V⁺, and the conjugate of V⁻.
    sums: AlignedRows,
    /// The log of each sample's likelihood ratio, up to a constant.
    pub log_weight: [f32; MOST_LANES],
}

/// The factors on one mode's amplitudes.
struct Mode {
    along: f32,
    across: [f32; 2],
    /// Those on their squares in the log of the likelihood ratio.
    penalties: [f32; 2],
}

impl Sampler {
    /// The `steady` field lies along z.
    pub fn new(basis: &MatsubaraBasis, proposal: &Proposal, steady: f64) -> Self {
        let (Spectrum { along, across }, half_step) = (&basis.spectrum, basis.step / 2.0);
        let mode = |((along, &[re, im]), variances): ((&f64, &[f64; 2]), &[f64; 2])| {
            let root = if basis.is_twisted { square_root(re, im) } else { [re.sqrt(), 0.0] };
            Mode {
                along: ((along * variances[0]).sqrt() * half_step) as f32,
                across: root.map(|part| (part * (variances[1] / 2.0).sqrt() * half_step) as f32),
                penalties: variances.map(|own| ((1.0 - own) / 2.0) as f32),
            }
        };
        let field = (steady + along[0].sqrt() * proposal.mean) * half_step;
        Self {
            modes: along.iter().zip(across).zip(&proposal.variances).map(mode).collect(),
            mean: [field as f32, (-proposal.mean * proposal.variances[0][0].sqrt()) as f32],
            is_twisted: basis.is_twisted,
            transform: Transform::new(along.len()),
            sums: AlignedRows::default(),
            log_weight: [0.0; MOST_LANES],
        }
    }

    /// Takes the `amplitudes` from the lane `first` on.
    pub fn draw(&mut self, amplitudes: &[Lanes], first: usize) {
        simd::dispatch_wide(Draw { sampler: self, amplitudes, first });
    }

    /// Of the samples that were drawn last.
    #[inline(always)]
    pub fn fields<S: Simd>(&mut self) -> Fields<'_, S> {
        let slices = self.modes.len();
        let sums = simd::rows::<S, 2>(self.sums.floats(6 * slices * S::F32_LANES));
        let lowering = &sums[(1 + usize::from(self.is_twisted)) * slices..][..slices];
        Fields { along: &sums[..slices], raising: &sums[slices..][..slices], lowering }
    }
}

pub struct Fields<'a, S: Simd> {
    along: &'a [Stored<S>],
    raising: &'a [Stored<S>],
    lowering: &'a [Stored<S>],
}

impl<S: Simd> Fields<'_, S> {
    /// V_z, V⁺ and V⁻.
    #[inline(always)]
    pub fn at(&self, simd: S, slice: usize) -> (Wide<S>, WideComplexes<S>, WideComplexes<S>) {
        let ([re, im], lowering) = (Wide::each(simd, self.along[slice]), Complexes::load(simd, self.lowering[slice]));
        (re + im, Complexes::load(simd, self.raising[slice]), lowering.conjugate())
    }
}

/// Either root serves.
fn square_root(re: f64, im: f64) -> [f64; 2] {
    let size = libm::hypot(re, im);
    [((size + re) / 2.0).sqrt(), ((size - re) / 2.0).sqrt().copysign(im)]
}

struct Draw<'a> {
    sampler: &'a mut Sampler,
    amplitudes: &'a [Lanes],
    first: usize,
}

impl WithSimd for Draw<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { sampler: Sampler { modes, mean, is_twisted, transform, sums, log_weight }, amplitudes, first } =
            self;
        let (slices, zero, amplitudes) = (modes.len(), Wide::splat(simd, 0.0), amplitudes.as_chunks::<3>().0);
        let sums = simd::rows_mut::<S, 2>(sums.floats(6 * slices * S::F32_LANES));
        let mut logs = [Wide::part_of(simd, &amplitudes[0][0], first) * zero.constant(mean[1]), zero];
        for index in 0..slices {
            let (mode, [along, re, im], place) = (&modes[index], &amplitudes[index], transform.places[index] as usize);
            let along = Wide::part_of(simd, along, first);
            let across = Complexes { re: Wide::part_of(simd, re, first), im: Wide::part_of(simd, im, first) };
            logs[0] = (along * along).mul_add(zero.constant(mode.penalties[0]), logs[0]);
            logs[1] = across.square().mul_add(zero.constant(mode.penalties[1]), logs[1]);
            let root = Complexes::splat(simd, mode.across);
            sums[place] = Wide::raw([along * zero.constant(mode.along), zero]);
            sums[slices + place] = (root * across).stored();
            sums[2 * slices + place] = (root.conjugate() * across).stored();
        }
        (*log_weight, sums[0][1]) = ((logs[0] + logs[1]).lanes(), simd.splat_f32s(mean[0]));
        for series in 0..2 + usize::from(*is_twisted) {
            transform.apply(simd, &mut sums[series * slices..][..slices]);
        }
    }
}
