//! The cluster problem of each crystallite, with what its user must know of it.

use super::build::Builder;
use super::cost;
use super::solved::Clusters;
use super::sources::Channels;
use super::total::Conserved;
use crate::config::Config;
use crate::config::numerics::{Accuracy, REPLICAS};
use crate::error::{Result, refuse};
use crate::geometry::clusters::Atlas;
use crate::geometry::network::Network;
use crate::geometry::rotor::steady;
use crate::geometry::{Crystallite, Environment};
use crate::local::large_spin;
use crate::local::seam::Local;
use crate::model::strength::at_time_zero;
use crate::random::{Purpose, stream};

/// About the scatter of one sample.
const SCATTER: f64 = 0.03;
/// The splitting of the steps may leave this share of the statistical error.
const SPLITTING_SHARE: f64 = 0.4;

pub fn problems(config: &Config, environment: &mut Environment) -> Result<Vec<(Clusters, Network)>> {
    let wanted = config.cluster.expect("only a config with a [cluster] comes here");
    let atlas = Atlas::new(config, environment)?;
    let nuclei = || environment.crystallites.iter().flat_map(|crystallite| &crystallite.nuclei);
    if wanted.size > 1 && nuclei().all(|nucleus| nucleus.spin > 0.5) {
        refuse!("a spin above 1/2 cannot be a member of a cluster, and there are no others; remove [cluster]");
    }
    let has_quadrupoles = nuclei().any(|nucleus| nucleus.quadrupole != steady(0.0));
    let mut quadrupolar =
        if has_quadrupoles { large_spin::problems(config, environment)? } else { Vec::new() }.into_iter();
    let error = match config.sampling.accuracy {
        Accuracy::Error(error) => error,
        Accuracy::Samples(samples) => SCATTER / (samples as f64).sqrt(),
    };

    let (crystallites, mut problems) = (&environment.crystallites, Vec::new());
    for (index, crystallite) in crystallites.iter().enumerate() {
        let (Crystallite { turn, nuclei, network }, larger) = (crystallite, quadrupolar.next());
        let total = wanted.total.then(|| Conserved::of(&atlas.forms, nuclei));
        let rate = common_rate(crystallite).max(1e-3 / config.time.max);
        let mut channels = Channels::new(nuclei, rate);
        let mut builder = Builder {
            config,
            nuclei,
            size: wanted.size,
            has_pairs: total.is_some_and(|conserved| conserved != Conserved::All),
            lone_channels: larger.as_ref().map(Local::channels),
            random: stream(config.sampling.seed, Purpose::States, [u64::MAX, index as u64, 0]),
        };
        let units = builder.units(&atlas, *turn, &mut channels)?;
        let orientations = crystallites.len().div_ceil(REPLICAS);
        if index == 0 {
            environment.warnings.extend(cost::check(config, &units, orientations, rate)?);
        }
        let (channels, network) = channels.finish(network);
        let (nuclei, forms, tolerance) = (nuclei.clone(), atlas.forms.clone(), SPLITTING_SHARE * error);
        let is_driven = config.is_driven();
        let clusters = Clusters { nuclei, channels, units, forms, larger, total, tolerance, is_driven, orientations };
        problems.push((clusters, network));
    }
    let larger = larger_spins(config, &problems[0].0);
    environment.warnings.extend(larger.clone());
    environment.caveats.extend(caveats(config, &problems[0].0).into_iter().chain(larger));
    Ok(problems)
}

/// The mean field that the grid follows: the upper quartile of the fastest species. Faster sites take substeps.
fn common_rate(Crystallite { network, nuclei, .. }: &Crystallite) -> f64 {
    let rates = at_time_zero(network, nuclei).into_iter().map(|moments| moments.trace().max(0.0).sqrt());
    let mut rates = Vec::from_iter(nuclei.iter().map(|nucleus| nucleus.species).zip(rates));
    rates.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    rates.chunk_by(|a, b| a.0 == b.0).map(|rates| rates[3 * rates.len() / 4].1).fold(0.0, f64::max)
}

fn caveats(config: &Config, clusters: &Clusters) -> Vec<String> {
    let has_pairs = clusters.total.is_some_and(|conserved| conserved != Conserved::All);
    let has_fillings = config.geometry.as_ref().is_some_and(|geometry| geometry.realisations > 1);
    let of_fillings = (has_pairs && has_fillings)
        .then(|| "the errors of the total signal leave out the scatter between the realisations".into());
    if clusters.units.iter().all(|unit| unit.own.feeds.is_empty()) {
        return Vec::from_iter(of_fillings);
    }
    let of_size = format!(
        "the error bars leave out that clusters of {} are not the whole sample; `spindmft study cluster` shows how \
         the curves move with the size",
        clusters.size()
    );
    let is_nearly_conserved = config.is_driven() || clusters.forms.is_isotropic();
    let of_total = (has_pairs && is_nearly_conserved).then(|| {
        "the total signal sums over near pairs, so it decays too fast where a polarisation lives long enough to \
         spread, as in a spin lock"
            .into()
    });
    [of_size].into_iter().chain(of_total).chain(of_fillings).collect()
}

fn larger_spins(config: &Config, clusters: &Clusters) -> Option<String> {
    let isotopes = config.geometry.iter().flat_map(|geometry| &geometry.isotopes).filter(|isotope| isotope.spin > 0.5);
    let names = Vec::from_iter(isotopes.map(|isotope| isotope.name.as_str())).join(" or ");
    let names = if names.is_empty() { "a spin above 1/2" } else { &names };
    let total = if clusters.total.is_some() { ", and its total signal is just its autocorrelation" } else { "" };
    let are_there = clusters.nuclei.iter().any(|nucleus| nucleus.spin > 0.5);
    are_there.then(|| format!("{names} cannot be a member of a cluster: it is solved as a single site{total}"))
}
