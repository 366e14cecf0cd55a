//! Grids of their own for the slow sites of a dilute sample, where the state holds all pairs of times.
//!
//! A site's memory grows with the square of its steps. So each tier has √2 times the step of the one before, and
//! each site is sampled and kept in the coarsest that suits it. Tier 0 is the common grid.

use serde::{Deserialize, Serialize};

use super::grid::{segment_steps, step_to_interpolate};
use super::slow_sites::{FEWEST_SITES, SlowSites};
use super::step_error::Rates;
use crate::config::Config;
use crate::geometry::Crystallite;
use crate::local::Layout;
use crate::model::applied::Applied;
use crate::model::grid::Grid;
use crate::model::pairs::Pairs;
use crate::model::timeline::{Segment, Timeline};

/// No tier's step is longer than this share of the window.
const LONGEST_STEP: f64 = 1.0 / 12.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tiers {
    /// The layouts from tier 1 on.
    pub coarser: Vec<Layout>,
    /// Empty if all sites are on the common grid.
    pub of_site: Vec<usize>,
}

impl Tiers {
    /// `of_site` comes from [`choose`], in this run or in the one that it continues.
    pub fn new(of_site: &[usize], common: &Layout, applied: &Applied) -> Self {
        let layout = |tier| {
            let timeline = Timeline::new(&applied.controls, &grid(&common.timeline, applied, tier).0, 0.0);
            Layout { pairs: Pairs::all(timeline.points()), timeline, ..*common }
        };
        Self {
            coarser: (1..=of_site.iter().copied().fold(0, usize::max)).map(layout).collect(),
            of_site: of_site.into(),
        }
    }

    pub fn count(&self) -> usize {
        self.coarser.len() + 1
    }

    pub fn of(&self, site: usize) -> usize {
        self.of_site.get(site).copied().unwrap_or(0)
    }
}

/// The tier of each site of lone spins that only rotate; none if they gain nothing. `rates` are those of the whole problem.
pub fn choose(
    config: &Config,
    crystallites: &[Crystallite],
    applied: &Applied,
    rates: &Rates,
    common: &Timeline,
) -> Vec<usize> {
    let (Some(finest), [crystallite]) = (grid(common, applied, 0).1, crystallites) else { return Vec::new() };
    if crystallite.nuclei.len() < FEWEST_SITES {
        return Vec::new();
    }
    let mut steps = vec![finest];
    while let Some(step) = grid(common, applied, steps.len()).1
        && step > steps[steps.len() - 1]
        && step <= LONGEST_STEP * config.time.max
    {
        steps.push(step);
    }
    let sites = SlowSites::new(config, crystallite, rates, finest);
    let of_site = |(site, own): (usize, &Rates)| {
        let (is_fine, longest) = (sites.judge(site), step_to_interpolate(config, own));
        steps[1..].iter().take_while(|&&step| step <= longest && is_fine(step)).count()
    };
    let tiers = Vec::from_iter(sites.rates.iter().enumerate().map(of_site));
    if tiers.iter().all(|&tier| tier == 0) { Vec::new() } else { tiers }
}

/// A tier's grid, and its longest step where no field is applied. Under an applied field all tiers have the same steps.
fn grid(common: &Timeline, applied: &Applied, tier: usize) -> (Grid, Option<f64>) {
    let (mut edges, mut counts, mut longest) = (vec![0.0], Vec::new(), None);
    let ratio = f64::from(1 << (tier / 2)) * if tier % 2 == 1 { std::f64::consts::SQRT_2 } else { 1.0 };
    for Segment { nodes, step } in &common.segments {
        let [start, end] = [nodes.start, nodes.end - 1].map(|node| common.times[common.nodes[node]]);
        let mut count = nodes.len() - 1;
        if applied.rate_at((start + end) / 2.0) == 0.0 {
            count = count.min(segment_steps(end - start, step * ratio) as usize);
            longest = Some(f64::max((end - start) / count as f64, longest.unwrap_or(0.0)));
        }
        edges.push(end);
        counts.push(count);
    }
    (Grid::uneven(&edges, counts), longest)
}
