//! The second half of the self-consistency map, as a sum over blocks that ranks and threads share.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::problem::Problem;
use super::{REPLICAS, moments};
use crate::config::numerics::{Method, Sampler};
use crate::field::Fidelity;
use crate::field::amplitudes::Address;
use crate::field::dense::{DenseBasis, Moments};
use crate::field::fourier::FourierBasis;
use crate::kernel::Block;
use crate::kernel::dense::{self, DenseKernel, Propagator};
use crate::kernel::fourier::{self, FourierKernel};
use crate::kernel::two_time::{self, TwoTimeKernel};
use crate::ranks::{Partial, Workload};
use crate::record::Iteration;
use crate::tensor::Tensor;

/// After its sums, each stream reports its modes, clipped weight and dropped weight.
const QUALITY_SLOTS: usize = 3;
/// Brings a count of modes into the range of the sums.
const MODE_UNIT: f64 = (1_u64 << 30) as f64;

/// One iteration's sampling. It is what rank 0 broadcasts.
#[derive(Serialize, Deserialize)]
pub struct Sampling<'a> {
    problem: Cow<'a, Problem>,
    iteration: usize,
    samples: u64,
    fields: Fields,
}

#[derive(Serialize, Deserialize)]
enum Fields {
    /// The eigenbasis of each stream.
    Bases(Vec<Basis>),
    /// With many sites, whoever samples a stream finds its eigenbasis, so that nobody waits for rank 0.
    Moments(Vec<f64>),
}

#[derive(Serialize, Deserialize)]
enum Basis {
    Dense(DenseBasis),
    Fourier(FourierBasis),
}

#[derive(Default)]
pub struct Scratch {
    own_basis: Option<(usize, Basis)>,
    dense: DenseKernel,
    two_time: TwoTimeKernel,
    fourier: Option<FourierKernel>,
}

impl<'a> Sampling<'a> {
    pub fn new(problem: &'a Problem, correlations: &[f64], iteration: usize, samples: u64, threads: usize) -> Self {
        let mut sampling = Self::without_bases(problem, correlations, iteration, samples);
        if let (Fields::Moments(moments), 1) = (&sampling.fields, problem.site_count) {
            sampling.fields = Fields::Bases(sampling.all_bases(moments, threads));
        }
        sampling
    }

    pub fn without_bases(problem: &'a Problem, correlations: &[f64], iteration: usize, samples: u64) -> Self {
        let fields = Fields::Moments(moments::of_correlations(problem, correlations));
        Self { problem: Cow::Borrowed(problem), iteration, samples, fields }
    }

    fn all_bases(&self, moments: &[f64], threads: usize) -> Vec<Basis> {
        let share = REPLICAS.div_ceil(threads);
        let bases = |first: usize| {
            (first..REPLICAS.min(first + share)).map(|stream| self.basis(moments, stream)).collect::<Vec<_>>()
        };
        std::thread::scope(|scope| {
            let others: Vec<_> =
                (share..REPLICAS).step_by(share).map(|first| scope.spawn(move || bases(first))).collect();
            let mut all = bases(0);
            all.extend(others.into_iter().flat_map(|other| other.join().expect("finding a basis does not panic")));
            all
        })
    }

    fn basis(&self, all_moments: &[f64], stream: usize) -> Basis {
        let Problem { symmetry, timeline, noise_variance, sampler, .. } = &*self.problem;
        let length = all_moments.len() / self.problem.stream_count();
        let own = all_moments[stream * length..][..length].chunks(symmetry.component_count());
        let moments: Vec<Tensor> = own.map(|components| symmetry.expand(components)).collect();
        // About a hundredth of the relative error of the plain estimate.
        let tolerance = 0.01 / (self.samples as f64).sqrt();
        let dense = |moments| Basis::Dense(DenseBasis::new(moments, *noise_variance, *symmetry, timeline, tolerance));
        match sampler {
            Sampler::Dense => dense(Moments::ByLag(&moments)),
            Sampler::TwoTime => dense(Moments::ByPair(&moments)),
            Sampler::Fourier => {
                Basis::Fourier(FourierBasis::new(&moments, *symmetry, timeline.step(), tolerance / 100.0))
            }
        }
    }

    pub fn block_samples(sampler: Sampler) -> u64 {
        (match sampler {
            Sampler::Dense => dense::BLOCK_SAMPLES,
            Sampler::Fourier => fourier::BLOCK_SAMPLES,
            Sampler::TwoTime => two_time::BLOCK_SAMPLES,
        }) as u64
    }

    fn blocks_per_stream(&self) -> u64 {
        self.stream_samples(0).div_ceil(Self::block_samples(self.problem.sampler))
    }

    fn stream_samples(&self, stream: usize) -> u64 {
        (self.samples + (REPLICAS - 1 - stream % REPLICAS) as u64) / REPLICAS as u64
    }

    /// The new correlations, g = ⟨R⟩/4, and a line of history with the quality of the bases.
    pub fn finish(self, partial: Partial) -> (Vec<f64>, Iteration) {
        let mut totals = partial.into_totals();
        let (length, streams) = (self.problem.stream_length(), self.problem.stream_count());
        let mean = |site: &[f64], slot: usize| {
            site[length + slot..].iter().step_by(length + QUALITY_SLOTS).sum::<f64>() / REPLICAS as f64
        };
        let worst =
            |slot| totals.chunks(REPLICAS * (length + QUALITY_SLOTS)).map(|site| mean(site, slot)).fold(0.0, f64::max);
        let quality = Iteration {
            modes: worst(0) * MODE_UNIT,
            clipped_weight: worst(1),
            dropped_weight: worst(2),
            ..Iteration::default()
        };

        let mut identity = vec![0.0; self.problem.estimate.component_count()];
        self.problem.estimate.project(&Tensor::identity(), &mut identity);
        for stream in 0..streams {
            let start = stream * (length + QUALITY_SLOTS);
            totals.copy_within(start..start + length, stream * length);
        }
        totals.truncate(streams * length);
        totals.iter_mut().zip(identity.iter().cycle()).for_each(|(total, one)| *total = (*total + one) / 4.0);
        (totals, quality)
    }
}

impl Workload for Sampling<'_> {
    type Scratch = Scratch;

    fn block_count(&self) -> u64 {
        self.problem.stream_count() as u64 * self.blocks_per_stream()
    }

    fn window(&self, block: u64) -> Range<usize> {
        let (stream, length) =
            ((block / self.blocks_per_stream()) as usize, self.problem.stream_length() + QUALITY_SLOTS);
        stream * length..(stream + 1) * length
    }

    fn compute(&self, block: u64, scratch: &mut Scratch, sums: &mut [f64], _: &dyn Fn() -> bool) -> bool {
        let problem = &*self.problem;
        let stream = (block / self.blocks_per_stream()) as usize;
        let (block_samples, stream_samples) = (Self::block_samples(problem.sampler), self.stream_samples(stream));
        let first_sample = block % self.blocks_per_stream() * block_samples;
        let block = Block {
            address: Address {
                seed: problem.seed,
                iteration: self.iteration as u64,
                stream: stream as u64,
                first_sample,
            },
            samples: (stream_samples - first_sample).min(block_samples) as usize,
            is_evenly_spread: problem.method == Method::Fast,
        };
        if block.samples == 0 {
            return true;
        }
        let basis = match &self.fields {
            Fields::Bases(bases) => &bases[stream],
            Fields::Moments(moments) => {
                scratch.own_basis.take_if(|(known, _)| *known != stream);
                &scratch.own_basis.get_or_insert_with(|| (stream, self.basis(moments, stream))).1
            }
        };

        let (sums, quality) = sums.split_at_mut(problem.stream_length());
        let (timeline, step) = (&problem.timeline, problem.timeline.step());
        let fidelity = match basis {
            Basis::Dense(basis) => {
                let propagator = Propagator { basis, timeline, rule: problem.step_rule() };
                match problem.sampler {
                    Sampler::TwoTime => scratch.two_time.sum(&propagator, block, sums),
                    _ => scratch.dense.sum(&propagator, problem.estimate, block, sums),
                }
                basis.fidelity
            }
            Basis::Fourier(basis) => {
                let new_kernel =
                    || FourierKernel::new(timeline.steps, problem.estimate, problem.larmor.in_frame * step);
                let noise = problem.noise_variance.map(|variance| variance.sqrt() * step / 2.0);
                scratch.fourier.get_or_insert_with(new_kernel).sum(basis, noise, block, sums);
                basis.fidelity
            }
        };
        let weight = (stream_samples as f64).recip();
        sums.iter_mut().for_each(|sum| *sum *= weight);
        if first_sample == 0 {
            let Fidelity { modes, variance, clipped, dropped } = fidelity;
            let share = |weight: f64| if variance > 0.0 { (weight / variance).min(1.0) } else { 0.0 };
            quality.copy_from_slice(&[modes as f64 / MODE_UNIT, share(clipped), share(dropped)]);
        }
        true
    }
}
