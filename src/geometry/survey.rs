//! From a config to the environment of a run, and to the numbers for its user.

use super::census::Census;
use super::coordination::Summary;
use super::crystallites::{couplings_turn, crystallites};
use super::environment::Environment;
use super::frame::Frame;
use super::grouping::Grouping;
use super::network::Network;
use super::nuclei::Nuclei;
use super::sample::Geometry;
use super::stand_in::StandIn;
use super::{doubts, left_out, quadrature, second_order};
use crate::config::Config;
use crate::config::interaction::Interaction;
use crate::error::{Error, Result};
use crate::tensor::Tensor;

pub struct Survey {
    pub environment: Environment,
    pub all: Summary,
    /// Each by its name, if there are several.
    pub species: Vec<(String, Summary)>,
    /// With the angular factor of the rotating frame, where `all` leaves it out.
    pub secular: Option<Summary>,
    /// Whether Σ|J| diverges, so that z counts only the nearer neighbours.
    pub z_is_cut_off: bool,
    /// For each site, the labels that a structure gives its spins.
    pub labels: Vec<Vec<String>>,
    /// Why a run refuses this geometry.
    pub refusal: Option<String>,
}

pub fn environment(config: &Config) -> Result<Environment> {
    if config.geometry.is_none() {
        return uniform(config);
    }
    let Survey { environment, refusal, .. } = survey(config)?;
    refusal.map_or(Ok(environment), |refusal| Err(Error::Input(refusal)))
}

/// One site that feels copies of itself.
fn uniform(config: &Config) -> Result<Environment> {
    let (frame, network) = (Frame::of(config, None), Network::uniform(&config.model));
    let nuclei = Nuclei::of(config, None, &frame)?;
    let rows = vec![network.terms[0].weights.clone()];
    let grouping = Grouping { rows, tensors: nuclei.kinds, sites: None };
    let mut environment = oriented(config, grouping, &frame, 0.0)?;
    environment.crystallites.iter_mut().for_each(|crystallite| crystallite.network = network.clone());
    Ok(environment)
}

pub fn survey(config: &Config) -> Result<Survey> {
    let mut geometry = Geometry::of(config)?;
    if couplings_turn(config) {
        geometry.interaction = &Interaction::Dipolar;
    }
    let mut census = Census::of(&geometry, config.powder.is_some())?;
    let grouping = Grouping::of(&geometry, &mut census);
    let summary = |species: Option<usize>, as_felt: bool| {
        let chosen = census.of_species(species).map(|seen| if as_felt { seen.felt } else { seen.bare });
        let mut summary = Summary::of(&Vec::from_iter(chosen));
        summary.typical.coupling = census.averaged_coupling(species).unwrap_or(summary.typical.coupling);
        summary
    };
    // Built-in geometries follow the paper, whose 𝒥, z and z′ leave the angular factors out.
    let is_structure = geometry.structure.is_some();
    let all = summary(None, is_structure);

    let mut warnings = doubts::warnings(config, &geometry, &census, &grouping);
    warnings.extend(geometry.structure.iter().flat_map(|structure| structure.warnings.clone()));
    warnings.extend(geometry.nuclei.warnings.iter().cloned().chain(left_out::warning(config, &geometry)));
    let labels = labels(&geometry, &census, &grouping);
    let has_pairs = config.cluster.is_some_and(|cluster| cluster.size > 1);
    let pair_share = if has_pairs { all.typical.z_prime.max(1.0).recip() } else { 0.0 };
    let mut environment = oriented(config, grouping, &geometry.frame, pair_share)?;
    environment.warnings.splice(..0, warnings);
    environment.caveats.extend(doubts::filling_caveat(&geometry));

    let isotopes = geometry.config.isotopes.iter().enumerate().filter(|_| geometry.species_count() > 1);
    Ok(Survey {
        environment,
        all,
        species: isotopes.map(|(index, isotope)| (isotope.name.clone(), summary(Some(index), true))).collect(),
        secular: (!is_structure && config.model.interaction == Interaction::DipolarRwa).then(|| summary(None, true)),
        z_is_cut_off: census.fills_space,
        labels,
        refusal: doubts::refusal(&geometry, &census),
    })
}

/// The sites in each orientation. One partner in a cluster holds the `pair_share` of a spin's ΣJ².
fn oriented(config: &Config, mut grouping: Grouping, frame: &Frame, pair_share: f64) -> Result<Environment> {
    let mut warnings = Vec::from_iter(second_order::warning(config, &grouping.tensors));
    warnings.extend(doubts::fixed_couplings(config));
    let mut turns = vec![Tensor::identity()];
    if config.powder.is_some() {
        let stand_in = StandIn::new(config, &grouping, frame, pair_share);
        let orientations = quadrature::orientations(config, &grouping, &stand_in, &mut warnings)?;
        turns = stand_in.turns(orientations, config.sampling.seed);
    }
    let crystallites = crystallites(config, &mut grouping, frame.rotor, &turns);
    Ok(Environment { crystallites, sites: grouping.sites, warnings, caveats: Vec::new() })
}

fn labels(geometry: &Geometry, census: &Census, grouping: &Grouping) -> Vec<Vec<String>> {
    let mut labels = vec![Vec::new(); grouping.tensors.len()];
    let Some(structure) = &geometry.structure else { return labels };
    let of_spin = grouping.sites.as_ref().map_or(&[][..], |sites| &sites.of_spin);
    for (index, seen) in census.averaged.as_ref().unwrap_or(&census.spins).iter().enumerate() {
        let own = &mut labels[of_spin.get(index).copied().unwrap_or_else(|| geometry.kind(&seen.spin))];
        let label = &structure.origins[seen.spin.place].label;
        if !own.contains(label) {
            own.push(label.clone());
        }
    }
    labels
}
