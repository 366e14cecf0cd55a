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
use crate::model::strength::at_time_zero;
use crate::random::{Purpose, stream};

/// About the scatter of one sample.
const SCATTER: f64 = 0.03;

pub fn problems(config: &Config, environment: &mut Environment) -> Result<Vec<(Clusters, Network)>> {
    let wanted = config.cluster.expect("only a config with a [cluster] comes here");
    let atlas = Atlas::new(config, environment)?;
    let (crystallites, size) = (&environment.crystallites, wanted.size.min(atlas.most_spins()));
    refuse_larger_members(crystallites, size)?;
    let rates = Vec::from_iter(crystallites.iter().map(common_rate));
    let nuclei = &crystallites[0].nuclei;
    let has_pairs = wanted.total && Conserved::of(&atlas.forms, nuclei) != Conserved::All;
    let clusters = (nuclei.len() * crystallites.len().div_ceil(REPLICAS)) as f64 * if has_pairs { 3.0 } else { 1.0 };
    environment.warnings.extend(cost::check(config, size, clusters, rates[0])?);
    let error = match config.sampling.accuracy {
        Accuracy::Error(error) => error,
        Accuracy::Samples(samples) => SCATTER / (samples as f64).sqrt(),
    };

    let mut problems = Vec::new();
    for (index, (Crystallite { turn, nuclei, .. }, rate)) in crystallites.iter().zip(rates).enumerate() {
        let conserved = Conserved::of(&atlas.forms, nuclei);
        let random = stream(config.sampling.seed, Purpose::States, [u64::MAX, index as u64, 0]);
        let mut builder = Builder { config, nuclei, size, has_pairs, random };
        let mut channels = Channels::new(nuclei, rate.max(1e-3 / config.time.max));
        let units = builder.units(&atlas, *turn, &mut channels)?;
        let (channels, network) = channels.finish();
        let clusters = Clusters {
            nuclei: nuclei.clone(),
            channels,
            units,
            forms: atlas.forms.clone(),
            total: wanted.total.then_some(conserved),
            tolerance: error / 3.0,
            is_driven: config.is_driven(),
            is_powder: config.powder.is_some(),
        };
        problems.push((clusters, network));
    }
    let (warnings, caveats) = doubts(config, &problems[0].0);
    environment.warnings.extend(warnings);
    environment.caveats.extend(caveats);
    Ok(problems)
}

fn refuse_larger_members(crystallites: &[Crystallite], size: usize) -> Result<()> {
    let nuclei = || crystallites.iter().flat_map(|crystallite| &crystallite.nuclei);
    if size > 1 && nuclei().all(|nucleus| nucleus.spin > 0.5) {
        refuse!("a spin above 1/2 cannot be a member of a cluster, and there are no others; remove [cluster]");
    }
    if nuclei().any(|nucleus| nucleus.quadrupole != steady(0.0)) {
        refuse!("[cluster] does not work together with a quadrupolar term; remove one of them");
    }
    Ok(())
}

/// The mean field that the grid follows: the upper quartile of the fastest species. Faster sites take substeps.
fn common_rate(crystallite: &Crystallite) -> f64 {
    let fields = at_time_zero(&crystallite.network, &crystallite.nuclei);
    let rate = |(field, nucleus): (&crate::tensor::Tensor, &crate::geometry::sites::Nucleus)| {
        (nucleus.species, field.trace().max(0.0).sqrt())
    };
    let mut rates = Vec::from_iter(fields.iter().zip(&crystallite.nuclei).map(rate));
    rates.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    rates.chunk_by(|a, b| a.0 == b.0).map(|rates| rates[3 * rates.len() / 4].1).fold(0.0, f64::max)
}

/// Warnings and caveats.
fn doubts(config: &Config, clusters: &Clusters) -> (Vec<String>, Vec<String>) {
    let (mut warnings, mut caveats) = (Vec::new(), Vec::new());
    if clusters.units.iter().any(|unit| !unit.own.feeds.is_empty()) {
        caveats.push(format!(
            "the error bars leave out that clusters of {} are not the whole sample; `spindmft study cluster` shows how \
             the curves move with the size",
            clusters.size()
        ));
        if clusters.total.is_some_and(|conserved| conserved != Conserved::All) && config.is_driven() {
            caveats.push(
                "the total signal sums over near pairs, so it decays too fast where pulses or a drive keep a \
                 polarisation alive while it spreads, as in a spin lock"
                    .into(),
            );
        }
    }
    let isotopes = config.geometry.iter().flat_map(|geometry| &geometry.isotopes).filter(|isotope| isotope.spin > 0.5);
    let names = Vec::from_iter(isotopes.map(|isotope| isotope.name.as_str())).join(" and ");
    if clusters.nuclei.iter().any(|nucleus| nucleus.spin > 0.5) {
        let names = if names.is_empty() { "a spin above 1/2".into() } else { names };
        let total = if clusters.total.is_some() { ", and its total signal holds no pairs" } else { "" };
        let doubt = format!("{names} cannot be a member of a cluster: it is solved as a single site{total}");
        warnings.push(doubt.clone());
        caveats.push(doubt);
    }
    (warnings, caveats)
}
