//! The moments of sites that have grids of their own. Each site gets its neighbours' correlations at its own nodes.

use faer::Mat;

use super::term::{add_turned, weights_in_frame};
use crate::model::transfer::Transfer;
use crate::solver::problem::Problem;
use crate::sums::{Cancel, proceed};

/// The sites of one tier, as those of another feel them.
struct Neighbours<'a> {
    sites: &'a [usize],
    transfer: Transfer,
    /// The sum over them is taken on the coarser of the two grids.
    is_finer: bool,
}

/// Adds those of the first so many copies to `moments`.
pub fn add(problem: &Problem, state: &[f64], copies: usize, moments: &mut [f64], cancel: Cancel) -> Option<()> {
    let (plan, network) = (&problem.plan, &problem.networks[0]);
    let members = |tier| (tier, Vec::from_iter((0..network.site_count).filter(|&site| plan.tiers.of(site) == tier)));
    let tiers = Vec::from_iter((0..plan.tiers.count()).map(members).filter(|(_, sites)| !sites.is_empty()));
    for (tier, targets) in &tiers {
        let (timeline, pairs) = (&plan.tier(*tier).timeline, plan.nodes_of(targets[0]));
        let all = Vec::from_iter(tiers.iter().map(|(from, sites)| Neighbours {
            sites,
            transfer: Transfer::to_nodes(&plan.tier(*from).timeline, timeline),
            is_finer: from <= tier,
        }));
        for copy in 0..copies {
            let correlations = all.iter().map(|tier| tier.columns(|site| &state[plan.states.of(copy, site)], cancel));
            let correlations: Vec<_> = correlations.collect::<Option<_>>()?;
            for term in &network.terms {
                for (species, frame) in timeline.frames.iter().enumerate() {
                    let weights = weights_in_frame(plan, term, species);
                    let rows = Vec::from_iter(targets.iter().map(|site| &weights[site * network.site_count..]));
                    let mut sums = Mat::zeros(all[0].transfer.length(), targets.len());
                    for (neighbours, correlations) in all.iter().zip(&correlations) {
                        sums += neighbours.sums(correlations, &rows, cancel)?;
                    }
                    for (index, &site) in targets.iter().enumerate() {
                        proceed(cancel)?;
                        let entry = |p, q| &sums.col_as_slice(index)[9 * pairs.index(p, q)..][..9];
                        add_turned(plan, term, frame, 1.0, pairs, entry, &mut moments[plan.moments.of(copy, site)]);
                    }
                }
            }
        }
    }
    Some(())
}

impl Neighbours<'_> {
    /// Their correlations, on the grid of the sum.
    fn columns<'a>(&self, of_site: impl Fn(usize) -> &'a [f64], cancel: Cancel) -> Option<Mat<f64>> {
        let own = Vec::from_iter(self.sites.iter().map(|&site| of_site(site)));
        match self.is_finer {
            true => self.carried(&own, cancel),
            false => Some(Mat::from_fn(own[0].len(), own.len(), |number, site| own[site][number])),
        }
    }

    /// For each row of weights, the sum of the [`Self::columns`] at the nodes of the other tier.
    fn sums(&self, columns: &Mat<f64>, rows: &[&[f64]], cancel: Cancel) -> Option<Mat<f64>> {
        proceed(cancel)?;
        let sums = columns * Mat::from_fn(self.sites.len(), rows.len(), |site, row| rows[row][self.sites[site]]);
        match self.is_finer {
            true => Some(sums),
            false => self.carried(&Vec::from_iter((0..rows.len()).map(|row| sums.col_as_slice(row))), cancel),
        }
    }

    fn carried(&self, correlations: &[&[f64]], cancel: Cancel) -> Option<Mat<f64>> {
        let mut columns = Mat::zeros(self.transfer.length(), correlations.len());
        for (index, correlation) in correlations.iter().enumerate() {
            proceed(cancel)?;
            self.transfer.add(correlation, columns.col_as_slice_mut(index));
        }
        Some(columns)
    }
}
