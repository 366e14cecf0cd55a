//! What `spindmft geometry` says of the clusters, and of the moments of the line.

use std::f64::consts::TAU;
use std::fmt::Write;

use serde::Serialize;

use super::atlas::{Atlas, Centre};
use super::graph::{Graph, Spot};
use super::growth::grow;
use super::van_vleck;
use crate::config::Config;
use crate::config::geometry::Kind;
use crate::config::interaction::Interaction;
use crate::error::Result;
use crate::geometry::cell::{Vector, z_along};
use crate::geometry::environment::Environment;
use crate::tensor::Tensor;

/// The triples of spins that M₄ may look at.
const MOST_TRIPLES: usize = 20_000_000;
const MOST_LINES: usize = 8;
/// Gauss and Legendre's five heights, folded onto one hemisphere, with their weights.
const HEIGHTS: [(f64, f64); 3] =
    [(0.0, 0.284_444_444_444), (0.538_469_310_106, 0.478_628_670_499), (0.906_179_845_939, 0.236_926_885_056)];

#[derive(Serialize, Default)]
pub struct Report {
    /// Empty without a `[cluster]`. In a powder, those of the orientation that the config gives.
    pub clusters: Vec<Chosen>,
    /// For each species; empty unless the couplings keep Σ S^z and the sample is at rest.
    pub van_vleck: Vec<Moments>,
    #[serde(skip)]
    has_units: bool,
}

#[derive(Serialize)]
pub struct Chosen {
    site: usize,
    /// The spins that have this cluster.
    spins: usize,
    /// The share of the centre's ΣJ² that lies within the cluster.
    share: f64,
    /// For each member, from the centre on: its spin in the sample, and its share of the centre's ΣJ².
    members: Vec<usize>,
    member_shares: Vec<f64>,
}

#[derive(Serialize)]
pub struct Moments {
    species: Option<String>,
    m2: f64,
    m4: f64,
}

pub fn report(config: &Config, environment: &Environment) -> Result<Report> {
    let mut report = Report { has_units: config.has_units, ..Report::default() };
    let Some(geometry) = &config.geometry else { return Ok(report) };
    let is_continuum = matches!(geometry.kind, Kind::RandomPlane { .. }) && geometry.size.is_none();
    if is_continuum && config.cluster.is_none() {
        return Ok(report);
    }
    let atlas = Atlas::new(config, environment)?;
    if let Some(cluster) = config.cluster {
        for graph in atlas.graphs(Tensor::identity()) {
            report.clusters.extend(Centre::all(&graph).into_iter().map(|centre| chosen(&graph, centre, cluster.size)));
        }
    }
    if atlas.forms.is_secular() && atlas.forms.wave_count == 1 {
        let turns = turns(config);
        let mut sums = vec![[0.0; 3]; geometry.isotopes.len().max(1)];
        let budget = MOST_TRIPLES / (turns.len() * geometry.realisations * sums.len());
        for (turn, weight) in turns {
            atlas.graphs(turn).for_each(|graph| add_moments(&graph, weight, budget, &mut sums));
        }
        let moments = sums.into_iter().enumerate().filter(|(_, [spins, ..])| *spins > 0.0);
        report.van_vleck.extend(moments.map(|(species, [spins, second, fourth])| Moments {
            species: geometry.isotopes.get(species).map(|isotope| isotope.name.clone()),
            m2: second / spins,
            m4: fourth / spins,
        }));
    }
    Ok(report)
}

fn chosen(graph: &Graph, Centre { spot, count }: Centre, size: usize) -> Chosen {
    let (members, partners) = (grow(graph, spot, size), graph.partners(spot));
    let share = |&member: &Spot| partners.find(member).map_or(0.0, |bond| bond.strength / partners.total());
    let member_shares = Vec::from_iter(members.iter().map(share));
    let (site, members) = (graph.site(spot), members.into_iter().map(Spot::spin).collect());
    Chosen { site, spins: count, share: member_shares.iter().sum(), members, member_shares }
}

/// With their weights. M₄ is of degree eight in the field's direction, so for a powder these give its exact mean.
fn turns(config: &Config) -> Vec<(Tensor, f64)> {
    if config.powder.is_none() || config.model.interaction != Interaction::DipolarRwa {
        return vec![(Tensor::identity(), 1.0)];
    }
    let ring = |(height, weight): (f64, f64)| {
        (0..9).map(move |index| {
            let ((sine, cosine), radius) = (libm::sincos(f64::from(index) * TAU / 9.0), (1.0 - height * height).sqrt());
            (z_along(&Vector::new(radius * cosine, radius * sine, height)), weight)
        })
    };
    HEIGHTS.into_iter().flat_map(ring).collect()
}

/// Adds to the count of spins, Σ M₂ and Σ M₄ of each species.
fn add_moments(graph: &Graph, weight: f64, budget: usize, sums: &mut [[f64; 3]]) {
    let centres = Centre::all(graph);
    for &Centre { spot, count } in &centres {
        let most = (budget / centres.len() / graph.partners(spot).all().len().max(1)).max(8);
        let weight = weight * count as f64;
        sums[graph.species(spot)][0] += weight;
        for (species, sums) in sums.iter_mut().enumerate() {
            let moments = van_vleck::moments(graph, spot, species, most);
            sums[1..].iter_mut().zip(moments).for_each(|(sum, moment)| *sum += weight * moment);
        }
    }
}

impl Report {
    /// Whole lines, or nothing.
    pub fn text(&self) -> String {
        let mut text = String::new();
        for Moments { species, m2, m4 } in &self.van_vleck {
            let name = species.as_ref().map_or(String::new(), |name| format!(" of {name}"));
            let [two, four, root] = if self.has_units { [" (rad/s)²", " (rad/s)⁴", " rad/s"] } else { [""; 3] };
            write!(text, "Van Vleck's moments{name}: M₂ = {m2:.4e}{two}, M₄ = {m4:.4e}{four}").ok();
            if *m2 > 0.0 {
                write!(text, ", √M₂ = {:.4e}{root}, M₄/M₂² = {:.3}", m2.sqrt(), m4 / (m2 * m2)).ok();
            }
            text.push('\n');
        }
        let percent = |share: f64| format!("{:.1} %", 100.0 * share);
        for Chosen { site, spins, share, members, member_shares } in self.clusters.iter().take(MOST_LINES) {
            let each = Vec::from_iter(member_shares[1..].iter().map(|share| format!("{:.1}", 100.0 * share)));
            let each = if each.is_empty() { String::new() } else { format!(" ({})", each.join(" + ")) };
            let (size, share) = (members.len(), percent(*share));
            writeln!(text, "cluster of site {site} (× {spins}): size {size}, with {share} of the centre's ΣJ²{each}")
                .ok();
        }
        if self.clusters.len() > MOST_LINES {
            let spins: usize = self.clusters.iter().map(|chosen| chosen.spins).sum();
            let mean =
                self.clusters.iter().map(|chosen| chosen.share * chosen.spins as f64).sum::<f64>() / spins as f64;
            let least = self.clusters.iter().map(|chosen| chosen.share).fold(1.0, f64::min);
            let (count, mean, least) = (self.clusters.len(), percent(mean), percent(least));
            writeln!(text, "all {count} clusters hold {mean} on average, and {least} at least; --json lists them").ok();
        }
        text
    }
}
