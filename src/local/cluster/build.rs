//! From a config to the units of each crystallite.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::sources::{Channels, Sources};
use super::splitting::Pace;
use super::unit::{Member, Probe, Unit, visits};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::field::Channel;
use crate::geometry::clusters::{Atlas, Centre, Cluster, Graph, Spot, grow, pair_clusters};
use crate::geometry::sites::Nucleus;
use crate::local::seam::Draw;
use crate::tensor::Tensor;

const MOST_UNITS: usize = 5000;
/// The classes of pairs that get a cluster of their own: for each of a few sites, and of many.
const PAIR_CLASSES: [usize; 2] = [64, 12];
const FEW_SITES: usize = 32;
/// The clusters round pairs that a sample visits, for each visit to the centre's. It falls as the root of the number of
/// sites, like the noise of their mean, down to the second value.
const PAIR_VISITS: [f64; 2] = [4.0, 0.5];
/// A powder's crystallite keeps about this many clusters round pairs, chosen at random.
const PAIRS_IN_A_POWDER: f64 = 6.0;

pub struct Builder<'a> {
    pub config: &'a Config,
    pub nuclei: &'a [Nucleus],
    pub size: usize,
    pub has_pairs: bool,
    /// For each site, the channel with which another local problem solves a larger spin.
    pub lone_channels: Option<&'a [Channel]>,
    /// Chooses the pairs of a powder's crystallite.
    pub random: ChaCha8Rng,
}

impl Builder<'_> {
    /// The first unit of each site, in order, and then all others.
    pub fn units(&mut self, atlas: &Atlas, turn: Tensor, channels: &mut Channels) -> Result<Vec<Unit>> {
        let (mut first, mut further) = (vec![None; self.nuclei.len()], Vec::new());
        let (mut spins, mut count) = (vec![0.0; self.nuclei.len()], 0);
        for graph in atlas.graphs(turn) {
            let centres = Centre::all(&graph);
            count += centres.len();
            if count > MOST_UNITS {
                refuse!(
                    "the geometry needs more than the limit of {MOST_UNITS} different clusters; lower geometry.size \
                     or geometry.realisations"
                );
            }
            let has_many = centres.len() * self.config.geometry.as_ref().map_or(1, |own| own.realisations) > FEW_SITES;
            for centre in centres {
                let site = graph.site(centre.spot);
                if let Some(lone) = self.lone_channels.filter(|_| !graph.is_spin_half(centre.spot)) {
                    spins[site] = 1.0;
                    first[site].get_or_insert_with(|| {
                        let draws = vec![Draw { channel: channels.of_lone_site(site, lone[site]), importance: 1.0 }];
                        Unit { site, share: 1.0, draws, own: Probe::default(), pairs: Vec::new(), far: None }
                    });
                    continue;
                }
                let unit = self.unit(&graph, centre, has_many, channels);
                spins[unit.site] += unit.share;
                match &mut first[unit.site] {
                    Some(_) => further.push(unit),
                    empty => *empty = Some(unit),
                }
            }
        }
        let Some(mut units) = first.into_iter().collect::<Option<Vec<_>>>() else {
            refuse!("a [cluster] needs single spins, and the dilution leaves none of one kind; raise geometry.size");
        };
        units.append(&mut further);
        units.iter_mut().for_each(|unit| unit.share /= spins[unit.site]);
        Ok(units)
    }

    fn unit(&mut self, graph: &Graph, centre: Centre, has_many: bool, channels: &mut Channels) -> Unit {
        let members = grow(graph, centre.spot, self.size);
        let mut sources = Sources::new(channels);
        // A lone spin needs only the sum of its bath. Between pulses, each channel costs a large eigenbasis.
        let most_apart =
            match (members.len() * graph.forms.width(), self.config.is_driven() || graph.forms.wave_count > 1) {
                (1, _) => 0,
                (_, true) => 4,
                (_, false) => 2 * members.len() + 4,
            };
        let mut own = self.probe(graph, &members, &mut sources, most_apart);
        let (mut pairs, mut far) = (Vec::new(), None);
        if self.has_pairs && graph.is_spin_half(centre.spot) {
            let most = PAIR_CLASSES[usize::from(has_many)];
            let (mut clusters, far_pair) = pair_clusters(graph, &members, self.size.max(2), most);
            own.weights = clusters.remove(0).weights;
            if self.config.powder.is_some() {
                let chances = spread(&Vec::from_iter(clusters.iter().map(|cluster| cluster.noise)), PAIRS_IN_A_POWDER);
                let mut counts = visits(chances.iter().copied(), self.random.random()).zip(&chances);
                clusters.retain_mut(|cluster| {
                    let (count, chance) = counts.next().expect("each cluster has a chance");
                    cluster.weights.iter_mut().for_each(|weight| *weight *= count as f64 / chance);
                    cluster.noise *= count as f64 / chance;
                    count > 0
                });
            }
            let all =
                (PAIR_VISITS[0] / (self.nuclei.len() as f64).sqrt()).max(PAIR_VISITS[1]).min(clusters.len() as f64);
            let means = spread(&Vec::from_iter(clusters.iter().map(|cluster| cluster.noise)), all);
            for (cluster, mean) in clusters.into_iter().zip(means) {
                let probe = self.probe(graph, &cluster.members, &mut sources, most_apart + most_apart / 2);
                pairs.push((Probe { weights: cluster.weights, ..probe }, mean));
            }
            far = far_pair
                .map(|pair| Probe { weights: pair.weights, ..self.probe(graph, &pair.members, &mut sources, 0) });
        }
        Unit { site: graph.site(centre.spot), share: centre.count as f64, draws: sources.draws, own, pairs, far }
    }

    fn probe(&self, graph: &Graph, spots: &[Spot], sources: &mut Sources, most_apart: usize) -> Probe {
        let (cluster, width) = (Cluster::new(graph, spots), graph.forms.width());
        let member = |(index, noise): (usize, Option<usize>)| {
            let Nucleus { species, shift, noise_variance, .. } = self.nuclei[cluster.sites[index]];
            let mut bonds = cluster.bonds.iter().filter(|bond| [bond.first, bond.second].contains(&index));
            let from_bath = |(spin, &site): (usize, &usize)| {
                let parts = &cluster.bath.row(spin)[index * width..][..width];
                parts.iter().map(|part| part * part).sum::<f64>() * self.nuclei[site].variance()
            };
            let pace = Pace {
                strongest_bond: bonds.next().map_or(0.0, |bond| bond.strength() / 4.0),
                other_bonds: bonds.map(|bond| bond.strength() / 4.0).sum(),
                bath: cluster.bath.sites.iter().enumerate().map(from_bath).sum(),
                fixed: noise_variance.iter().sum::<f64>() + shift.iter().map(|part| part * part).sum::<f64>(),
            };
            Member { species, shift, noise, pace }
        };
        let members = sources.noise(&cluster).into_iter().enumerate().map(member).collect();
        let feeds = sources.feeds(&cluster, width, most_apart);
        Probe { members, bonds: cluster.bonds, feeds, weights: Vec::new() }
    }
}

/// Shares of `all` that go with the `noises`, which makes the variance of the sum least.
fn spread(noises: &[f64], all: f64) -> Vec<f64> {
    let total: f64 = noises.iter().sum();
    noises.iter().map(|noise| all * noise / total).collect()
}
