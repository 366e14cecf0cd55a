//! Coarser grids for the slow sites of a dilute sample, where the problem is stationary.
//!
//! A slow site samples on every n-th point, in its field without the frequencies that those cannot hold. Its sums
//! are interpolated back, so the state stays on the common grid. One kernel serves both ways: that of the polynomial
//! through eight points, whose spectrum is flat at low frequencies and never negative.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::slow_sites::{FEWEST_SITES, SlowSites};
use super::step_error::Rates;
use crate::config::Config;
use crate::config::numerics::Sampler;
use crate::field::choice::needs;
use crate::geometry::Crystallite;
use crate::local::Layout;
use crate::model::applied::Applied;
use crate::model::grid::Grid;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::Timeline;

const FEWEST_STEPS: usize = 32;
/// The kernel reaches so many coarse points to each side.
const REACH: usize = 4;
/// From so many decay times on, a site has a circle even if slower sites do not. Neighbours that are too slow for
/// a circle then give it no more than a few per cent of its field each.
const OWN_CIRCLE_DECAY_TIMES: f64 = 80.0;

/// How some sites are sampled.
#[derive(Clone, Serialize, Deserialize)]
pub struct Level {
    stride: usize,
    pub sampler: Sampler,
    /// Its grid reaches at least as far as the common one.
    pub layout: Layout,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Thinning {
    levels: Vec<Level>,
    /// For each crystallite and site, its level.
    places: Vec<Vec<usize>>,
}

impl Thinning {
    /// For lone spins that only rotate. `rates` are those of the whole problem.
    pub fn new(
        config: &Config,
        crystallites: &[Crystallite],
        applied: &Applied,
        rates: &Rates,
        sampler: Sampler,
        layout: &Layout,
    ) -> Self {
        let (steps, step) = (layout.timeline.steps(), layout.timeline.step());
        let is_at_rest = layout.timeline.frames.iter().all(|frame| frame.applied[0].norm() == 0.0);
        if !(is_at_rest && layout.pairs.is_stationary() && crystallites[0].nuclei.len() >= FEWEST_SITES) {
            return Self::default();
        }
        let (mut levels, mut known) = (Vec::new(), BTreeMap::new());
        let mut place_of = |stride: usize, sampler: Sampler| {
            *known.entry((stride, sampler == Sampler::Fourier)).or_insert_with(|| {
                let own_steps = steps.div_ceil(stride);
                let grid = Grid::even(step * (stride * own_steps) as f64, own_steps, &[]);
                let timeline = Timeline::new(&applied.controls, &grid, 0.0);
                let needs = needs(sampler, &timeline, layout.estimate, 0.0);
                let layout = Layout { timeline, pairs: needs.points, has_circles: needs.has_circles, ..*layout };
                levels.push(Level { stride, sampler, layout });
                levels.len() - 1
            })
        };
        let mut places = Vec::new();
        for crystallite in crystallites {
            let sites = SlowSites::new(config, crystallite, rates, step);
            let own = sites.rates.iter().enumerate().map(|(index, site)| {
                let is_fine = sites.judge(index);
                let strides = (2..=steps / FEWEST_STEPS).take_while(|&stride| is_fine(step * stride as f64));
                let stride = strides.last().unwrap_or(1);
                let is_long = site.coupling * config.time.max >= OWN_CIRCLE_DECAY_TIMES;
                place_of(stride, if is_long && config.sampling.sampler.is_none() { Sampler::Fourier } else { sampler })
            });
            places.push(own.collect());
        }
        Self { levels, places }
    }

    /// `None` where all sites are sampled alike.
    pub fn level(&self, copy: usize, site: usize) -> Option<&Level> {
        self.places.get(copy % self.places.len().max(1)).map(|places| &self.levels[places[site]])
    }
}

impl Level {
    /// The moments at its own lags, from those at the common ones.
    pub fn filter(&self, moments: &[f64], symmetry: Symmetry) -> Vec<f64> {
        if self.stride == 1 {
            return moments.to_vec();
        }
        let (count, reach) = (symmetry.component_count(), REACH * self.stride);
        let mut padded = mirrored(moments, symmetry, reach);
        // Past the last lag, w goes on with the same slope.
        let last = padded.len() - count;
        for index in 0..(reach + self.stride) * count {
            let (beyond, part) = (index / count + 1, index % count);
            padded.push(2.0 * padded[last + part] - padded[last + part - beyond * count]);
        }
        let weight = |index: usize| {
            let apart = index.abs_diff(reach);
            let (whole, rest) = (apart / self.stride, (apart % self.stride) as f64 / self.stride as f64);
            weights_at(REACH as f64 - 1.0 + rest)
                .get((REACH - 1).wrapping_sub(whole))
                .map_or(0.0, |own| own / self.stride as f64)
        };
        let kernel = Vec::from_iter((0..=2 * reach).map(weight));
        let mut filtered = vec![0.0; self.layout.timeline.points() * count];
        for (point, sums) in filtered.chunks_mut(count).enumerate() {
            combine(&kernel, &padded[point * self.stride * count..], sums);
        }
        filtered
    }

    /// From sums at its own points to those at the common ones.
    pub fn interpolate(&self, own: &[f64], sums: &mut [f64]) {
        let (symmetry, stride) = (self.layout.estimate, self.stride);
        if stride == 1 {
            return sums.copy_from_slice(own);
        }
        let (count, padded) = (symmetry.component_count(), mirrored(own, symmetry, REACH - 1));
        let between =
            Vec::from_iter((0..stride).map(|rest| weights_at(REACH as f64 - 1.0 + rest as f64 / stride as f64)));
        for (point, sums) in sums.chunks_mut(count).enumerate() {
            let first = (point / stride).min(padded.len() / count - 2 * REACH);
            let weights = match first == point / stride {
                true => between[point % stride],
                false => weights_at((point + (REACH - 1) * stride - first * stride) as f64 / stride as f64),
            };
            combine(&weights, &padded[first * count..], sums);
        }
    }
}

/// The series with so many negative lags before it, by g(−t) = g(t)ᵀ.
fn mirrored(series: &[f64], symmetry: Symmetry, lags: usize) -> Vec<f64> {
    let count = symmetry.component_count();
    let mut padded = vec![0.0; lags * count];
    for (before, after) in padded.chunks_mut(count).rev().zip(series.chunks(count).skip(1)) {
        symmetry.project(&symmetry.expand(after).transpose(), before);
    }
    padded.extend(series);
    padded
}

/// The weights of the points 0 to 7 in the value of their polynomial at a place.
fn weights_at(place: f64) -> [f64; 2 * REACH] {
    std::array::from_fn(|point| {
        let others = (0..2 * REACH).filter(|&other| other != point);
        others.map(|other| (place - other as f64) / (point as f64 - other as f64)).product()
    })
}

fn combine(weights: &[f64], series: &[f64], sums: &mut [f64]) {
    let count = sums.len();
    for (part, sum) in sums.iter_mut().enumerate() {
        *sum = (0..weights.len()).map(|index| weights[index] * series[index * count + part]).sum();
    }
}
