//! A field in imaginary time, periodic in β, as a sum over its Matsubara modes. It has one value in each slice.
//!
//! About a magnetised axis ⟨V⁺(τ) V⁻(0)⟩ is not even in τ, so its spectrum is complex. V⁺ and V⁻ then take the same
//! complex root of it, and are not conjugate to each other.

mod transform;

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

use self::transform::{transform, unit_roots};
use super::lanes::Lanes;
use super::request::{Fidelity, Request};
use super::vectors::{Complexes, Reals};
use crate::model::timeline::Timeline;
use crate::simd::{self, Vectorised};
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
        let (slices, roots) = (correlation.len() - 1, unit_roots(correlation.len() - 1));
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

    /// The rows of one history.
    pub fn rows(timeline: &Timeline) -> usize {
        3 * timeline.steps()
    }

    /// A history is handed on as its standard normal amplitudes, since the local problem chooses the [`Proposal`].
    pub fn synthesize(&self, amplitudes: &[Lanes], field: &mut [Lanes]) {
        field.copy_from_slice(amplitudes);
    }
}

/// Draws V_z, V⁺ and V⁻ of each slice, all × δτ/2.
pub struct Sampler {
    /// For each mode, the factors on its amplitudes along z and across it.
    factors: Vec<(f32, Complex<f64>)>,
    /// For each mode, the factors on their squares in the log of the likelihood ratio.
    penalties: Vec<[f32; 2]>,
    /// What the static amplitude along z adds to the field, and its own factor in that log.
    mean: [f32; 2],
    is_twisted: bool,
    roots: Vec<Complex<f64>>,
    spare: Vec<Complexes>,
    /// V_z is the sum of both parts of the first; then V⁺, and the conjugate of V⁻.
    sums: [Vec<Complexes>; 3],
    /// The log of each sample's likelihood ratio, up to a constant.
    pub log_weight: Reals,
}

impl Sampler {
    /// The `steady` field lies along z.
    pub fn new(basis: &MatsubaraBasis, proposal: &Proposal, steady: f64) -> Self {
        let (Spectrum { along, across }, half_step) = (&basis.spectrum, basis.step / 2.0);
        let factors = |(mode, variances): (usize, &[f64; 2])| {
            let [re, im] = across[mode];
            let root = if basis.is_twisted { square_root(re, im) } else { re.sqrt().into() };
            (((along[mode] * variances[0]).sqrt() * half_step) as f32, root * (variances[1] / 2.0).sqrt() * half_step)
        };
        let rows = vec![Complexes::ZERO; along.len()];
        let field = (steady + along[0].sqrt() * proposal.mean) * half_step;
        Self {
            factors: proposal.variances.iter().enumerate().map(factors).collect(),
            penalties: proposal.variances.iter().map(|both| both.map(|own| ((1.0 - own) / 2.0) as f32)).collect(),
            mean: [field as f32, (-proposal.mean * proposal.variances[0][0].sqrt()) as f32],
            is_twisted: basis.is_twisted,
            roots: unit_roots(along.len()),
            sums: std::array::from_fn(|_| rows.clone()),
            spare: rows,
            log_weight: Reals::ZERO,
        }
    }

    /// Takes the `amplitudes` from the lane `first` on.
    pub fn draw(&mut self, amplitudes: &[Lanes], first: usize) {
        simd::dispatch(Draw { sampler: self, amplitudes, first });
    }

    pub fn slices(&self) -> usize {
        self.roots.len()
    }

    /// V_z, V⁺ and V⁻.
    #[inline(always)]
    pub fn field(&self, slice: usize) -> (Reals, Complexes, Complexes) {
        let along = self.sums[0][slice].re + self.sums[0][slice].im + Reals::all(self.mean[0]);
        (along, self.sums[1][slice], self.sums[1 + usize::from(self.is_twisted)][slice].conjugate())
    }
}

/// Either root serves.
fn square_root(re: f64, im: f64) -> Complex<f64> {
    let size = libm::hypot(re, im);
    Complex::new(((size + re) / 2.0).sqrt(), ((size - re) / 2.0).sqrt().copysign(im))
}

struct Draw<'a> {
    sampler: &'a mut Sampler,
    amplitudes: &'a [Lanes],
    first: usize,
}

impl Vectorised for Draw<'_> {
    #[inline(always)]
    fn run(self) {
        let Self { sampler, amplitudes, first } = self;
        let mut log_weight = Reals::part_of(&amplitudes[0], first) * Reals::all(sampler.mean[1]);
        for (mode, [along, re, im]) in amplitudes.as_chunks().0.iter().enumerate() {
            let ((size, root), penalties) = (sampler.factors[mode], sampler.penalties[mode]);
            let along = Reals::part_of(along, first);
            let across = Complexes { re: Reals::part_of(re, first), im: Reals::part_of(im, first) };
            let square = (across.re * across.re).plus(across.im, across.im);
            log_weight =
                log_weight.plus(along * along, Reals::all(penalties[0])).plus(square, Reals::all(penalties[1]));
            sampler.sums[0][mode] = Complexes { re: along * Reals::all(size), im: Reals::ZERO };
            sampler.sums[1][mode] = Complexes::all(root) * across;
            if sampler.is_twisted {
                sampler.sums[2][mode] = Complexes::all(root.conj()) * across;
            }
        }
        sampler.log_weight = log_weight;
        for sums in &mut sampler.sums[..2 + usize::from(sampler.is_twisted)] {
            transform(&sampler.roots, sums, &mut sampler.spare);
        }
    }
}
