//! A closed form that varies over a powder as the signal does, and so shows the quadrature's error before a run.
//!
//! It is the Gaussian decay in frozen neighbours, times the phases of the shift and of the quadrupolar term.

use super::cell::Vector;
use super::crystallites::couplings_turn;
use super::frame::{Frame, field_dyads};
use super::grouping::Grouping;
use super::point_group::point_group;
use super::powder::turns;
use super::rotor::{Harmonics, steady, waves};
use super::tensors::Tensors;
use super::terms::{self, Contraction, DIPOLAR_TERMS, contract};
use crate::config::Config;
use crate::config::numerics::REPLICAS;
use crate::tensor::Tensor;

const TIMES: usize = 20;
const MOST_SITES: usize = 4;
/// The estimate has a seed of its own, so that the choice neither depends on a run's seed nor favours its turns.
const SEED: u64 = u64::MAX;
/// The real and the imaginary part, and the decay that the couplings alone give.
const SIGNALS: usize = 3;

pub struct StandIn<'a> {
    config: &'a Config,
    rotor: Option<Vector>,
    symmetry: Vec<Tensor>,
    sites: Vec<Site<'a>>,
    /// Each with the integrals of the rotor's waves up to it.
    times: Vec<(f64, Harmonics)>,
    /// The share of the second moment that one partner within a cluster holds.
    pair_share: f64,
}

struct Site<'a> {
    own: &'a Tensors,
    /// The weights of the dipolar model from all sites, each times that site's S(S+1)/3.
    field: Contraction,
    /// The variance along z of the noise, and of couplings that do not turn.
    fixed: f64,
}

impl<'a> StandIn<'a> {
    pub fn new(config: &'a Config, grouping: &'a Grouping, frame: &Frame, pair_share: f64) -> Self {
        let (rotor, symmetry) = (frame.rotor, point_group(grouping, &frame.crystal));
        let chosen = (0..grouping.rows.len()).step_by(grouping.rows.len().div_ceil(MOST_SITES));
        let anisotropy = |site: &usize| grouping.tensors[*site].fastest_anisotropy();
        let widest = (0..grouping.rows.len()).max_by(|a, b| anisotropy(a).total_cmp(&anisotropy(b)));
        let mut chosen = Vec::from_iter(chosen.chain(widest));
        chosen.sort_unstable();
        chosen.dedup();
        let sites = Vec::from_iter(chosen.into_iter().map(|site| Site::new(config, grouping, site)));
        let rate = |site: &Site| site.own.fastest_anisotropy() + (site.fixed + site.field[0]).sqrt();
        let first = (0.5 / sites.iter().map(rate).fold(0.0, f64::max) / config.time.max).min(0.25);
        let time = |index: usize| config.time.max * libm::pow(first, index as f64 / (TIMES - 1) as f64);
        let integrals = |time: f64| match config.spinning {
            None => steady(time),
            Some(spinning) => {
                let ([_, c, s, c2, s2], rate) = (waves(spinning.rate * time), spinning.rate);
                [time, s / rate, (1.0 - c) / rate, s2 / (2.0 * rate), (1.0 - c2) / (2.0 * rate)]
            }
        };
        Self {
            config,
            rotor,
            symmetry,
            sites,
            times: (0..TIMES).map(time).map(|time| (time, integrals(time))).collect(),
            pair_share,
        }
    }

    /// Those of the crystallites.
    pub fn turns(&self, orientations: usize, seed: u64) -> Vec<Tensor> {
        turns(self.config, &self.symmetry, orientations, seed)
    }

    /// The largest standard error that the replicas' turns leave in g.
    pub fn error(&self, orientations: usize) -> f64 {
        let length = self.sites.len() * TIMES * SIGNALS;
        let mut means = vec![vec![0.0; length]; REPLICAS];
        for (index, turn) in self.turns(orientations, SEED).iter().enumerate() {
            let dyads = field_dyads(self.rotor, turn);
            for (site, means) in self.sites.iter().zip(means[index % REPLICAS].chunks_mut(TIMES * SIGNALS)) {
                let signals = self.signals(site, &dyads);
                means.iter_mut().zip(signals).for_each(|(mean, signal)| *mean += signal / orientations as f64);
            }
        }
        let count = REPLICAS as f64;
        let error = |entry: usize| {
            let mean = means.iter().map(|own| own[entry]).sum::<f64>() / count;
            (means.iter().map(|own| (own[entry] - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt()
        };
        (0..length).map(error).fold(0.0, f64::max)
    }

    fn signals(&self, site: &Site, dyads: &Harmonics<Tensor>) -> impl Iterator<Item = f64> {
        let (nucleus, along) = (site.own.nucleus(dyads), dyads.each_ref().map(terms::along));
        let square = |parts: &[f64; 5]| contract(&terms::contraction(parts, parts), &site.field).max(0.0);
        let mean_square = square(&along[0]) + along[1..].iter().map(square).sum::<f64>() / 2.0;
        self.times.iter().flat_map(move |(time, integrals)| {
            let integral = |parts: Harmonics| parts.iter().zip(integrals).map(|(part, wave)| part * wave).sum::<f64>();
            let variance = square(&std::array::from_fn(|component| integral(along.map(|parts| parts[component]))));
            // A pair beats at 3/2 of its coupling, where a bath only damps.
            let beat = libm::cos(1.5 * (self.pair_share * variance).sqrt());
            let decay = libm::exp(-((1.0 - self.pair_share) * variance + site.fixed * time * time) / 2.0);
            let size = nucleus.variance() * beat * decay * satellites(nucleus.spin, integral(nucleus.quadrupole));
            let (sine, cosine) = libm::sincos(integral(nucleus.shift));
            // Under spinning, the decay from one rotor period to the next goes with the square of the second moment.
            let exponent = (mean_square * time * time / 2.0).powi(if self.rotor.is_some() { 2 } else { 1 });
            [size * cosine, size * sine, nucleus.variance() * libm::exp(-exponent)]
        })
    }
}

impl<'a> Site<'a> {
    fn new(config: &Config, grouping: &'a Grouping, site: usize) -> Self {
        let (own, row) = (&grouping.tensors[site], &grouping.rows[site]);
        let (mut field, terms) = ([0.0; DIPOLAR_TERMS], row.len() / grouping.rows.len());
        for (weights, other) in row.chunks(terms).zip(&grouping.tensors) {
            let variance = other.spin * (other.spin + 1.0) / 3.0;
            field.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * variance);
        }
        if couplings_turn(config) {
            return Self { own, field, fixed: own.noise_variance[2] };
        }
        let along_z = terms::maps(&config.model.interaction)[0].apply(&Tensor::identity()).m33;
        Self { own, field: [0.0; DIPOLAR_TERMS], fixed: own.noise_variance[2] + field[0] * along_z }
    }
}

/// g_xx/g_xx(0) of an uncoupled spin, once ∫ω dt has reached `phase`.
fn satellites(spin: f64, phase: f64) -> f64 {
    let square = spin * (spin + 1.0);
    let line = |m: f64| (square - m * (m + 1.0)) * libm::cos(3.0 * (2.0 * m + 1.0) * phase);
    let lines: f64 = (0..(2.0 * spin) as u8).map(|index| line(f64::from(index) - spin)).sum();
    lines / (2.0 * square * (2.0 * spin + 1.0) / 3.0)
}
