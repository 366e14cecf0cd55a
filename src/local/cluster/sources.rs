//! Replaces a bath of many spins by a few histories with the same second moments.
//!
//! The spins of one site share a correlation, so only the Gram matrix Σ_k d_ik d_jk of their bonds matters, and each
//! column of its Cholesky factor is one draw. With many sites, the weak ones of a species are lumped: they keep their
//! Gram matrix, and share the weighted mean of their correlations.

use std::collections::BTreeMap;

use super::unit::Feed;
use crate::field::Channel;
use crate::geometry::clusters::{Bath, Cluster};
use crate::geometry::moment_map::MomentMap;
use crate::geometry::network::{Network, Term};
use crate::geometry::rotor::steady;
use crate::geometry::sites::Nucleus;
use crate::local::seam::Draw;
use crate::tensor::Tensor;

/// A column is left out once this share of its variance is all that is left.
const NEGLIGIBLE: f64 = 1e-8;

/// The channels of a crystallite. That of a bath has g_k/g_k(0) × `rate`²/3, averaged over its sites k.
pub struct Channels<'a> {
    nuclei: &'a [Nucleus],
    /// Each with the share of each of its sites.
    list: Vec<(Channel, Vec<(usize, f64)>)>,
    of_site: BTreeMap<usize, usize>,
    /// The channels that are the whole mean field of a site, each with that site.
    lone: Vec<(usize, usize)>,
    /// The rms size of a channel. The grid's rule reads the strength of the mean field from it.
    rate: f64,
}

impl<'a> Channels<'a> {
    pub fn new(nuclei: &'a [Nucleus], rate: f64) -> Self {
        Self { nuclei, list: Vec::new(), of_site: BTreeMap::new(), lone: Vec::new(), rate }
    }

    fn add(&mut self, noise_variance: [f64; 3], shares: Vec<(usize, f64)>) -> usize {
        self.list.push((bare(noise_variance), shares));
        self.list.len() - 1
    }

    fn of_site(&mut self, site: usize) -> usize {
        let channel = self.of_site.get(&site).copied().unwrap_or_else(|| self.add([0.0; 3], vec![(site, 1.0)]));
        self.of_site.insert(site, channel);
        channel
    }

    fn of_noise(&mut self, variance: [f64; 3]) -> usize {
        let known = self.list.iter().position(|(channel, _)| *channel == bare(variance));
        let known = known.filter(|known| self.lone.iter().all(|(channel, _)| channel != known));
        known.unwrap_or_else(|| self.add(variance, Vec::new()))
    }

    /// The mean field of a site that is solved alone.
    pub fn of_lone_site(&mut self, site: usize, channel: Channel) -> usize {
        self.lone.push((self.list.len(), site));
        self.list.push((channel, Vec::new()));
        self.list.len() - 1
    }

    /// `of_sites` is the network of single sites.
    pub fn finish(mut self, of_sites: &Network) -> (Vec<Channel>, Network) {
        // Without a bath nothing draws this one, but the grid still follows it.
        if self.list.iter().all(|(_, shares)| shares.is_empty()) {
            self.of_site(0);
        }
        let site_count = self.nuclei.len();
        let mut weights = vec![0.0; self.list.len() * site_count];
        for ((_, shares), row) in self.list.iter().zip(weights.chunks_mut(site_count)) {
            for &(site, share) in shares {
                row[site] = share * self.rate * self.rate / (3.0 * self.nuclei[site].variance());
            }
        }
        let mut terms = vec![Term::steady(MomentMap::of_tensor(&Tensor::identity()), weights)];
        for term in of_sites.terms.iter().filter(|_| !self.lone.is_empty()) {
            let mut weights = vec![0.0; self.list.len() * site_count];
            for &(channel, site) in &self.lone {
                weights[channel * site_count..][..site_count]
                    .copy_from_slice(&term.weights[site * site_count..][..site_count]);
            }
            terms.push(Term { weights, ..*term });
        }
        (self.list.into_iter().map(|(channel, _)| channel).collect(), Network { site_count, terms })
    }
}

fn bare(noise_variance: [f64; 3]) -> Channel {
    Channel { noise_variance, shift: steady(0.0), frame: None }
}

/// The histories of one unit. Its clusters are sampled one at a time, and so can all use the same.
pub struct Sources<'a, 'b> {
    channels: &'a mut Channels<'b>,
    pub draws: Vec<Draw>,
    /// The sites that are not lumped.
    apart: Vec<usize>,
    /// The channel of each species' lump.
    lumps: BTreeMap<usize, usize>,
}

impl<'a, 'b> Sources<'a, 'b> {
    pub fn new(channels: &'a mut Channels<'b>) -> Self {
        Self { channels, draws: Vec::new(), apart: Vec::new(), lumps: BTreeMap::new() }
    }

    /// A draw of the channel that is not `taken` yet.
    fn draw(&mut self, channel: usize, importance: f64, taken: &mut Vec<usize>) -> usize {
        let free = (0..self.draws.len()).find(|draw| self.draws[*draw].channel == channel && !taken.contains(draw));
        let draw = free.unwrap_or(self.draws.len());
        self.draws.extend(free.is_none().then_some(Draw { channel, importance }));
        taken.push(draw);
        draw
    }

    /// The draw of each member's static noise.
    pub fn noise(&mut self, cluster: &Cluster) -> Vec<Option<usize>> {
        let mut taken = Vec::new();
        let draw = |(member, &site): (usize, &usize)| {
            let variance = Some(self.channels.nuclei[site].noise_variance).filter(|variance| *variance != [0.0; 3])?;
            let channel = self.channels.of_noise(variance);
            Some(self.draw(channel, influence(member), &mut taken))
        };
        cluster.sites.iter().enumerate().map(draw).collect()
    }

    /// Sites are kept apart, the strongest first, until the unit has `most_apart`.
    pub fn feeds(&mut self, cluster: &Cluster, width: usize, most_apart: usize) -> Vec<Feed> {
        let (bath, nuclei) = (&cluster.bath, self.channels.nuclei);
        let effect = |row: &[f64]| -> f64 {
            row.iter().enumerate().map(|(index, part)| influence(index / width) * part * part).sum()
        };
        let mut by_site = BTreeMap::<usize, (f64, Vec<usize>)>::new();
        for (spin, &site) in bath.sites.iter().enumerate() {
            let (sum, spins) = by_site.entry(site).or_default();
            *sum += effect(bath.row(spin)) * nuclei[site].variance();
            spins.push(spin);
        }
        let mut by_site = Vec::from_iter(by_site);
        by_site.sort_by(|(_, (a, _)), (_, (b, _))| b.total_cmp(a));

        let mut groups = Vec::new();
        let mut lumped = BTreeMap::<usize, (Vec<(usize, f64)>, Vec<usize>)>::new();
        for (site, (effect, spins)) in by_site {
            if self.apart.len() < most_apart && !self.apart.contains(&site) {
                self.apart.push(site);
            }
            if self.apart.contains(&site) {
                groups.push((self.channels.of_site(site), nuclei[site].species, spins));
            } else {
                let (effects, all) = lumped.entry(nuclei[site].species).or_default();
                effects.push((site, effect));
                all.extend(spins);
            }
        }
        groups.extend(
            lumped.into_iter().map(|(species, (effects, spins))| (self.lump(species, &effects), species, spins)),
        );

        let (mut feeds, mut taken) = (Vec::new(), Vec::new());
        for (channel, species, spins) in groups {
            for mut column in factor(bath, &spins, nuclei) {
                column.iter_mut().for_each(|part| *part *= 3_f64.sqrt() / self.channels.rate);
                let draw = self.draw(channel, effect(&column), &mut taken);
                feeds.push(Feed { draw, species, parts: column.into_iter().map(|part| part as f32).collect() });
            }
        }
        feeds
    }

    /// The first cluster that needs a lump sets its shares.
    fn lump(&mut self, species: usize, effects: &[(usize, f64)]) -> usize {
        if let [(site, _)] = effects {
            return self.channels.of_site(*site);
        }
        let total: f64 = effects.iter().map(|(_, effect)| effect).sum();
        let shares = effects.iter().map(|&(site, effect)| (site, effect / total));
        *self.lumps.entry(species).or_insert_with(|| self.channels.add([0.0; 3], shares.collect()))
    }
}

/// How much a member's field matters to the result.
fn influence(member: usize) -> f64 {
    if member == 0 { 1.0 } else { 0.2 }
}

/// Columns c with Σ c cᵀ = Σ_k g_k(0) row_k row_kᵀ over these `spins`.
fn factor(bath: &Bath, spins: &[usize], nuclei: &[Nucleus]) -> Vec<Vec<f64>> {
    let length = bath.row(0).len();
    let mut gram = vec![0.0; length * length];
    for &spin in spins {
        let (row, variance) = (bath.row(spin), nuclei[bath.sites[spin]].variance());
        (0..length).for_each(|first| add_product(&mut gram, row, first, variance));
    }
    let diagonal = Vec::from_iter(gram.iter().step_by(length + 1).copied());
    let rounding = NEGLIGIBLE * NEGLIGIBLE * diagonal.iter().sum::<f64>();
    let mut columns = Vec::new();
    for pivot in 0..length {
        let left = gram[pivot * (length + 1)];
        if left > NEGLIGIBLE * diagonal[pivot] + rounding {
            let mut column = Vec::from_iter(gram[pivot * length..][..length].iter().map(|entry| entry / left.sqrt()));
            column[..pivot].fill(0.0);
            (pivot..length).for_each(|first| add_product(&mut gram, &column, first, -1.0));
            columns.push(column);
        }
    }
    columns
}

/// Adds `factor` × v vᵀ to one row of an upper triangle.
fn add_product(matrix: &mut [f64], vector: &[f64], row: usize, factor: f64) {
    let (entries, factor) = (&mut matrix[row * vector.len() + row..], factor * vector[row]);
    entries.iter_mut().zip(&vector[row..]).for_each(|(entry, other)| *entry += factor * other);
}
