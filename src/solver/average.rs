//! A weighted sum of the sites' correlations, on the common grid.

use super::plan::Plan;
use crate::model::transfer::Transfer;

#[derive(Clone)]
pub struct Average<'a> {
    plan: &'a Plan,
    /// Each tier is summed on its own grid, so that it is interpolated only once.
    by_tier: Vec<Vec<f64>>,
}

impl<'a> Average<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, by_tier: (0..plan.tiers.count()).map(|tier| vec![0.0; plan.tier(tier).length()]).collect() }
    }

    pub fn add(&mut self, site: usize, weight: f64, correlation: &[f64]) {
        let sums = &mut self.by_tier[self.plan.tiers.of(site)];
        sums.iter_mut().zip(correlation).for_each(|(sum, value)| *sum += weight * value);
    }

    pub fn finish(mut self) -> Vec<f64> {
        let mut total = self.by_tier.remove(0);
        for (sums, layout) in self.by_tier.iter().zip(&self.plan.tiers.coarser) {
            Transfer::to_points(&layout.timeline, &self.plan.layout.timeline).add(sums, &mut total);
        }
        total
    }
}
