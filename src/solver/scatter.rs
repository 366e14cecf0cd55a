//! The paper's σ(t): the standard deviation of one sample's contribution to g.

use super::iteration::Solver;
use super::sampling::Sampling;
use super::{curves, moments};
use crate::config::numerics::REPLICAS;
use crate::error::Result;
use crate::sums::Cancel;
use crate::tensor::Tensor;

/// With 15 degrees of freedom from each repeat, σ is known to 3 %.
const REPEATS: usize = 40;
const SAMPLES: u64 = 256 * REPLICAS as u64;
/// Past any real iteration, so the random numbers are new.
const FIRST_ITERATION: usize = 1 << 20;

impl Solver<'_> {
    /// The standard error × √M of one iteration on the converged field, without feedback. `None` if stopped.
    pub fn scatter_of_one_sample(
        &self,
        cancel: Cancel,
        mut sum: impl FnMut(&mut Sampling) -> Result<Option<Vec<f64>>>,
    ) -> Result<Option<Vec<Tensor>>> {
        let (problem, mut converged) = (&self.problem, Vec::new());
        for first in (0..problem.plan.stream_count()).step_by(REPLICAS).map(|stream| problem.plan.states.at(stream)) {
            let (unit, length) = (&self.state[first.start..][..REPLICAS * first.len()], first.len());
            let mean = |index: usize| unit[index..].iter().step_by(length).sum::<f64>() / REPLICAS as f64;
            converged.extend(Vec::from_iter((0..length).map(mean)).repeat(REPLICAS));
        }
        let Some(moments) = moments::of_state(problem, &converged, cancel) else { return Ok(None) };
        let mut variances = vec![Tensor::zeros(); problem.times().len()];
        for repeat in 0..REPEATS {
            let mut sampling =
                Sampling::new(&problem.plan, &converged, moments.clone(), FIRST_ITERATION + repeat, SAMPLES);
            let Some(totals) = sum(&mut sampling)? else { return Ok(None) };
            let batches = curves::of_sites(problem, &sampling.finish(&converged, totals).0);
            let errors =
                batches.curve(problem.times(), &Vec::from_iter(problem.site_shares().into_iter().enumerate())).errors;
            variances.iter_mut().zip(errors).for_each(|(variance, error)| *variance += error.component_mul(&error));
        }
        Ok(Some(variances.iter().map(|sum| (sum * SAMPLES as f64 / REPEATS as f64).map(f64::sqrt)).collect()))
    }
}
