//! Goes over all spins of all realisations, and gathers the network for a run and the numbers for its user.

use nalgebra::SMatrix;

use super::cell::MOST_SPINS;
use super::coordination::{Coordination, Summary, few_neighbours_warning, unequal_spins_warning};
use super::environment::{Crystallite, Environment};
use super::moment_map::MomentMap;
use super::network::{Network, Term};
use super::sample::{Geometry, Layout, Sample};
use super::sites::{Nucleus, Sites};
use super::sums::Sums;
use super::{equivalence, terms};
use crate::config::Config;
use crate::config::interaction::Interaction;
use crate::error::{Result, refuse};
use crate::machine;
use crate::tensor::Tensor;

/// Over all realisations of a uniform run.
const MOST_SURVEYED: usize = 100_000;
/// Spins² × terms in a site-resolved run: 5000 spins, or 2000 for the 15 terms of the dipolar model.
const MOST_WEIGHTS: usize = 60_000_000;

const NOT_THE_DECAY: &str = "the result is the autocorrelation of single spins, not the free-induction decay, \
                             which also holds correlations between different spins";

pub struct Survey {
    pub environment: Environment,
    pub all: Summary,
    /// Each by its name, if there are several.
    pub species: Vec<(String, Summary)>,
    /// With the angular factor of the rotating frame, where `all` leaves it out.
    pub secular: Option<Summary>,
    /// Whether Σ|J| diverges, so that z counts only the nearer neighbours.
    pub z_is_cut_off: bool,
}

/// One spin of one realisation.
struct Seen {
    species: usize,
    occupancy: f64,
    bare: Coordination,
    /// With the angular factor, in the rotating frame; otherwise the same as `bare`.
    felt: Coordination,
    /// For each group, the weight of each term. A group is one spin if site-resolved, and otherwise a species.
    weights: Vec<f64>,
}

pub fn environment(config: &Config) -> Result<Environment> {
    if config.geometry.is_some() {
        return Ok(survey(config)?.environment);
    }
    let crystallites = vec![crystallite(config, Network::uniform(&config.model), None)];
    Ok(Environment { crystallites, sites: None, warnings: Vec::new(), caveats: Vec::new() })
}

fn crystallite(config: &Config, network: Network, sites: Option<&Sites>) -> Crystallite {
    let isotopes = config.geometry.as_ref().map_or(&[][..], |geometry| &geometry.isotopes);
    let species = |site: usize| {
        isotopes.iter().position(|isotope| Some(&isotope.name) == sites.map(|sites| &sites.species[site]))
    };
    let nuclei = (0..network.site_count).map(|site| Nucleus::of_model(&config.model, species(site).unwrap_or(0)));
    Crystallite { turn: Tensor::identity(), nuclei: nuclei.collect(), network }
}

pub fn survey(config: &Config) -> Result<Survey> {
    let geometry = Geometry::of(config)?;
    let maps = terms::maps(&config.model.interaction);
    let (mut spins, z_is_cut_off) = see_all(&geometry, maps.len())?;
    let site_resolved = geometry.config.site_resolved;
    let averaged = match &geometry.structure {
        Some(structure) if structure.is_diluted() && !site_resolved => {
            Some(see(&geometry, &structure.average(), maps.len())?)
        }
        _ => None,
    };
    let (network, sites) = match site_resolved {
        true => by_site(&geometry, &mut spins, &maps),
        false => by_species(&geometry, averaged.as_deref().unwrap_or(&spins), &maps),
    };

    // Built-in geometries follow the paper, whose 𝒥, z and z′ leave the angular factors out.
    let is_structure = geometry.structure.is_some();
    let summary = |species: Option<usize>, as_felt: bool| {
        let is_chosen = |spin: &&Seen| species.is_none_or(|species| species == spin.species);
        let chosen = spins.iter().filter(is_chosen).map(|spin| if as_felt { spin.felt } else { spin.bare });
        let mut summary = Summary::of(&chosen.collect::<Vec<_>>());
        if let Some(averaged) = &averaged {
            let sum = |value: fn(&Seen) -> f64| averaged.iter().filter(is_chosen).map(value).sum::<f64>();
            let mean_square = sum(|spin| spin.occupancy * spin.felt.coupling.powi(2)) / sum(|spin| spin.occupancy);
            summary.typical.coupling = mean_square.sqrt();
        }
        summary
    };
    let isotopes = geometry.config.isotopes.iter().enumerate().filter(|_| geometry.species_count() > 1);
    Ok(Survey {
        all: summary(None, is_structure),
        species: isotopes.map(|(index, isotope)| (isotope.name.clone(), summary(Some(index), true))).collect(),
        secular: (!is_structure && config.model.interaction == Interaction::DipolarRwa).then(|| summary(None, true)),
        environment: Environment {
            crystallites: vec![crystallite(config, network, sites.as_ref())],
            sites,
            warnings: warnings(&geometry, &spins),
            caveats: Vec::new(),
        },
        z_is_cut_off,
    })
}

/// The spins of all realisations, one after another, and whether their sums run over all of space.
fn see_all(geometry: &Geometry, terms: usize) -> Result<(Vec<Seen>, bool)> {
    let config = geometry.config;
    let fitting = MOST_WEIGHTS.min(machine::memory() as usize / (4 * size_of::<f64>()));
    let most = if config.site_resolved { MOST_SPINS.min((fitting / terms).isqrt()) } else { MOST_SURVEYED };
    let (mut spins, mut fills_space) = (Vec::<Seen>::new(), false);
    for realisation in 0..config.realisations {
        let sample = geometry.sample(realisation)?;
        let expected = spins.len() + sample.spins.len() * if spins.is_empty() { config.realisations } else { 1 };
        if expected > most {
            let run = if config.site_resolved { "a site-resolved run of this model" } else { "a run" };
            refuse!(
                "the geometry has {expected} spins in all, past the limit of {most} for {run}; \
                 lower geometry.size or geometry.realisations"
            );
        }
        fills_space = matches!(&sample.layout, Layout::Crystal(cell) if cell.periods.len() == 3);
        let mut seen = see(geometry, &sample, terms)?;
        if config.site_resolved && realisation > 0 {
            // Realisations do not couple to each other.
            seen.iter_mut().for_each(|spin| drop(spin.weights.splice(..0, vec![0.0; spins.len() * terms])));
        }
        spins.append(&mut seen);
    }
    Ok((spins, fills_space && geometry.reach().is_none()))
}

fn see(geometry: &Geometry, sample: &Sample, terms: usize) -> Result<Vec<Seen>> {
    let sums = Sums::new(geometry, sample);
    let row = |i: usize| {
        let mut row = sums.row(i)?;
        if !geometry.config.site_resolved {
            let species = sample.spins.iter().map(|spin| spin.species);
            row.weights = grouped(&row.weights, terms, species, geometry.species_count());
        }
        Ok(row)
    };
    let rows = (0..sample.spins.len()).map(row).collect::<Result<Vec<_>>>()?;
    let scale = geometry.scale(rows.iter().map(|row| row.bare[1]).sum::<f64>() / rows.len() as f64);
    let is_secular = geometry.model.interaction == Interaction::DipolarRwa;
    let seen = rows.into_iter().zip(&sample.spins).map(|(mut row, spin)| {
        row.weights.iter_mut().for_each(|weight| *weight *= scale * scale);
        // At the magic angle a chain's couplings are rounding errors.
        let secular = if row.secular[1] < 1e-24 * row.bare[1] { [0.0; 3] } else { row.secular };
        let [bare, felt] =
            [row.bare, if is_secular { secular } else { row.bare }].map(|sums| Coordination::new(sums, scale));
        Seen { species: spin.species, occupancy: spin.occupancy, bare, felt, weights: row.weights }
    });
    Ok(seen.collect())
}

/// Adds up the weights from spins of the same group.
fn grouped(weights: &[f64], terms: usize, groups: impl Iterator<Item = usize>, count: usize) -> Vec<f64> {
    let mut sums = vec![0.0; count * terms];
    for (weights, group) in weights.chunks(terms).zip(groups) {
        sums[group * terms..].iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight);
    }
    sums
}

/// The mean of rows, each with its share.
fn mean<'a>(rows: impl Iterator<Item = (&'a [f64], f64)> + Clone) -> Vec<f64> {
    let total: f64 = rows.clone().map(|(_, share)| share).sum();
    let mut mean = Vec::new();
    for (row, share) in rows {
        mean.resize(row.len(), 0.0);
        mean.iter_mut().zip(row).for_each(|(mean, weight)| *mean += weight * (share / total));
    }
    mean
}

fn by_species(geometry: &Geometry, spins: &[Seen], maps: &[MomentMap]) -> (Network, Option<Sites>) {
    let count = geometry.species_count();
    let members = |species: usize| spins.iter().filter(move |spin| spin.species == species);
    let row = |species| mean(members(species).map(|spin| (&spin.weights[..], spin.occupancy)));
    let sites = (count > 1).then(|| Sites {
        multiplicity: (0..count).map(|species| members(species).map(|spin| spin.occupancy).sum()).collect(),
        species: geometry.config.isotopes.iter().map(|isotope| isotope.name.clone()).collect(),
        ..Sites::default()
    });
    (network((0..count).map(row).collect(), maps), sites)
}

/// Takes the weights out of `spins`, so that they are not held twice.
fn by_site(geometry: &Geometry, spins: &mut [Seen], maps: &[MomentMap]) -> (Network, Option<Sites>) {
    let (count, terms) = (spins.len(), maps.len());
    let mut rows: Vec<_> = spins.iter_mut().map(|spin| std::mem::take(&mut spin.weights)).collect();
    rows.iter_mut().for_each(|row| row.resize(count * terms, 0.0));
    let classes = equivalence::classes(&rows, terms, &spins.iter().map(|spin| spin.species).collect::<Vec<_>>());
    let mut of_spin = vec![0; count];
    for (site, class) in classes.iter().enumerate() {
        class.iter().for_each(|&spin| of_spin[spin] = site);
    }
    let row = |class: &Vec<usize>| {
        let mut members: Vec<_> = class.iter().map(|&spin| std::mem::take(&mut rows[spin])).collect();
        if classes.len() == count {
            return members.remove(0);
        }
        grouped(&mean(members.iter().map(|row| (&row[..], 1.0))), terms, of_spin.iter().copied(), classes.len())
    };
    let network = network(classes.iter().map(row).collect(), maps);
    let isotope = |class: &Vec<usize>| geometry.config.isotopes.get(spins[class[0]].species);
    let sites = Sites {
        multiplicity: classes.iter().map(|class| class.len() as f64).collect(),
        species: classes
            .iter()
            .map(|class| isotope(class).map_or(String::new(), |isotope| isotope.name.clone()))
            .collect(),
        of_spin,
        realisation: Vec::new(),
    };
    (network, Some(sites))
}

/// Leaves out empty terms. A single site gets a single term, whose map shows the symmetry of the sum.
fn network(rows: Vec<Vec<f64>>, maps: &[MomentMap]) -> Network {
    let site_count = rows.len();
    let mut largest = vec![0.0_f64; maps.len()];
    for weights in rows.iter().flat_map(|row| row.chunks(maps.len())) {
        largest.iter_mut().zip(weights).for_each(|(largest, weight)| *largest = largest.max(weight.abs()));
    }
    let overall = largest.iter().copied().fold(0.0, f64::max);
    if site_count == 1 && overall > 0.0 {
        let map: SMatrix<f64, 9, 9> = maps.iter().zip(&rows[0]).map(|(map, weight)| map.0 * (weight / overall)).sum();
        let map = map.map(|entry| if maps.len() > 1 && entry.abs() < 1e-12 { 0.0 } else { entry });
        return Network { site_count, terms: vec![Term::steady(MomentMap(map), vec![overall])] };
    }
    let kept: Vec<_> = (0..maps.len()).filter(|&term| term == 0 || largest[term] > 1e-24 * overall).collect();
    let empty = |&term: &usize| Term::steady(maps[term], Vec::with_capacity(site_count * site_count));
    let mut terms: Vec<_> = kept.iter().map(empty).collect();
    for row in rows {
        for (term, &index) in terms.iter_mut().zip(&kept) {
            term.weights.extend(row.chunks(maps.len()).map(|weights| weights[index]));
        }
    }
    Network { site_count, terms }
}

fn warnings(geometry: &Geometry, spins: &[Seen]) -> Vec<String> {
    let config = geometry.config;
    let felt = |species: Option<usize>| -> Vec<_> {
        spins
            .iter()
            .filter(|spin| species.is_none_or(|species| species == spin.species))
            .map(|spin| spin.felt)
            .collect()
    };
    let few_neighbours = few_neighbours_warning(&felt(None), config.site_resolved);
    let is_real = geometry.structure.is_some();
    let not_the_decay = (is_real || few_neighbours.is_some()).then(|| NOT_THE_DECAY.into());
    let mut lumped = (0..geometry.species_count()).filter(|_| !config.site_resolved);
    let unequal = lumped.find_map(|species| unequal_spins_warning(&felt(Some(species))));
    let shared_noise = (geometry.species_count() > 1 && geometry.model.noise_variance[2] > 0.0).then(|| {
        format!("all species feel the model.noise_variance of {}, whatever their own γ", config.isotopes[0].name)
    });
    let absent =
        config.isotopes.iter().enumerate().find(|(index, _)| config.site_resolved && felt(Some(*index)).is_empty());
    let absent = absent.map(|(_, isotope)| format!("the dilution leaves no {}; raise geometry.size", isotope.name));
    let disorder = geometry.structure.as_ref().and_then(|structure| structure.warnings.first().cloned());
    [few_neighbours, unequal, disorder, absent, shared_noise, not_the_decay].into_iter().flatten().collect()
}
