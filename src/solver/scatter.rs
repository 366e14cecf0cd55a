//! The paper's σ(t): the standard deviation of one sample's contribution to g.

use super::sampling::Sampling;
use super::{REPLICAS, Solver};
use crate::error::Result;
use crate::ranks::{Partial, Team};
use crate::tensor::Tensor;

/// With 15 degrees of freedom from each repeat, σ is known to 3 %.
const REPEATS: usize = 40;
const SAMPLES: u64 = 256 * REPLICAS as u64;
/// Past any real iteration, so the random numbers are new.
const FIRST_ITERATION: usize = 1 << 20;

impl Solver<'_> {
    /// The standard error × √M of one iteration on the converged field, without feedback. `None` if stopped.
    pub fn scatter_of_one_sample(&self, team: &Team) -> Result<Option<Vec<Tensor>>> {
        let (problem, length) = (&self.problem, self.problem.stream_length());
        let mut converged = Vec::new();
        for site in self.correlations.chunks(REPLICAS * length) {
            let mean = |index: usize| site[index..].iter().step_by(length).sum::<f64>() / REPLICAS as f64;
            converged.extend(Vec::from_iter((0..length).map(mean)).repeat(REPLICAS));
        }
        let mut variances = vec![Tensor::zeros(); problem.timeline.points()];
        for repeat in 0..REPEATS {
            let sampling = Sampling::new(problem, &converged, FIRST_ITERATION + repeat, SAMPLES, team.threads);
            let mut partial = Partial::new(&sampling);
            if !team.sum(&sampling, &mut partial, |_| Ok(()))? {
                return Ok(None);
            }
            let curve =
                self.batches(&sampling.finish(partial).0).curve(&problem.timeline.times(), &problem.site_shares());
            variances
                .iter_mut()
                .zip(curve.errors)
                .for_each(|(variance, error)| *variance += error.component_mul(&error));
        }
        Ok(Some(variances.iter().map(|sum| (sum * SAMPLES as f64 / REPEATS as f64).map(f64::sqrt)).collect()))
    }
}
