//! The samples of a config, and the spins in them that need a cluster of their own.

use super::forms::Forms;
use super::graph::{Graph, Spot, signature};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::geometry::environment::Environment;
use crate::geometry::sample::{Geometry, Layout, Sample};
use crate::geometry::sites::Nucleus;
use crate::tensor::Tensor;

/// The partners in each list of a crystal: for a few lists, and for many.
const NEIGHBOURS: [f64; 2] = [1500.0, 400.0];
const FEW_SPINS: usize = 100;
/// Surroundings count as equal within this share.
const TOLERANCE: f64 = 2e-5;

pub struct Atlas<'a> {
    geometry: Geometry<'a>,
    pub forms: Forms,
    /// Each with the site of each spin.
    samples: Vec<(Sample, Vec<usize>)>,
    variances: Vec<f64>,
    neighbours: f64,
}

/// A spin that stands for `count` with the same site and surroundings.
#[derive(Debug, Clone, Copy)]
pub struct Centre {
    pub spot: Spot,
    pub count: usize,
}

impl<'a> Atlas<'a> {
    pub fn new(config: &'a Config, environment: &Environment) -> Result<Self> {
        let geometry = Geometry::of(config)?;
        let mut of_spin = environment.sites.iter().flat_map(|sites| &sites.of_spin).copied();
        let mut samples = Vec::new();
        for realisation in 0..geometry.config.realisations {
            let sample = geometry.sample(realisation)?;
            if matches!(sample.layout, Layout::Continuum(_)) {
                refuse!(
                    "a [cluster] needs single spins; give their number, such as geometry.size = 200, and set \
                     geometry.site_resolved = true"
                );
            }
            let sites = sample.spins.iter().map(|spin| of_spin.next().unwrap_or_else(|| geometry.kind(spin)));
            let sites = Vec::from_iter(sites);
            samples.push((sample, sites));
        }
        let spins: usize = samples.iter().map(|(_, sites)| sites.len()).sum();
        Ok(Self {
            forms: Forms::of(&geometry),
            samples,
            variances: environment.crystallites[0].nuclei.iter().map(Nucleus::variance).collect(),
            neighbours: NEIGHBOURS[usize::from(spins > FEW_SPINS || config.powder.is_some())],
            geometry,
        })
    }

    /// Each realisation in one orientation.
    pub fn graphs(&self, turn: Tensor) -> impl Iterator<Item = Graph<'_>> {
        self.samples.iter().map(move |(sample, sites)| {
            Graph::new(&self.geometry, &self.forms, sample.turned(&turn), (sites, &self.variances), self.neighbours)
        })
    }
}

impl Centre {
    /// One site may have several: the mean field does not tell apart all that a cluster does.
    pub fn all(graph: &Graph) -> Vec<Self> {
        let mut spots = Vec::from_iter(graph.spots());
        spots.sort_by_key(|&spot| graph.site(spot));
        let mut centres = Vec::new();
        for spots in spots.chunk_by(|&a, &b| graph.site(a) == graph.site(b)) {
            let mut classes: Vec<(Self, [f64; 5])> = Vec::new();
            for &spot in spots {
                let own = if spots.len() > 1 { fingerprint(graph, spot) } else { [0.0; 5] };
                let is_same =
                    |other: &[f64; 5]| own.iter().zip(other).all(|(a, b)| a == b || (a - b).abs() < TOLERANCE);
                match classes.iter_mut().find(|(_, other)| is_same(other)) {
                    Some((centre, _)) => centre.count += 1,
                    None => classes.push((Self { spot, count: 1 }, own)),
                }
            }
            centres.extend(classes.into_iter().map(|(centre, _)| centre));
        }
        centres
    }
}

/// Sums over a spin's bonds, and over the triangles that they form.
fn fingerprint(graph: &Graph, spot: Spot) -> [f64; 5] {
    let partners = graph.partners(spot);
    let (size, mut sums) = (partners.total().sqrt(), [0.0; 5]);
    sums[0] = size.ln();
    for partner in partners.strongest() {
        let (bond, further) = (signature(partner.parts) / size, graph.partners(partner.spot));
        sums[1] += bond * (graph.site(partner.spot) as f64 + 1.0).sqrt();
        sums[2] += bond * bond * further.total().sqrt() / size;
        for other in partners.strongest() {
            let across = further.find(other.spot).map_or(0.0, |across| signature(across.parts));
            let triangle = bond * signature(other.parts) * across / (size * size);
            sums[3] += triangle;
            sums[4] += triangle * bond;
        }
    }
    sums
}
