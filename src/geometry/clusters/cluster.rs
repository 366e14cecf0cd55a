//! The couplings of a chosen set of spins, among themselves and to all others.

use serde::{Deserialize, Serialize};

use super::graph::{Graph, Spot};

/// Between two members, with `first` < `second`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Bond {
    pub first: usize,
    pub second: usize,
    pub parts: Vec<f64>,
}

impl Bond {
    pub fn strength(&self) -> f64 {
        self.parts.iter().map(|part| part * part).sum()
    }
}

/// The spins outside a cluster.
#[derive(Default)]
pub struct Bath {
    pub sites: Vec<usize>,
    /// Spin by spin, the parts of its bond to each member.
    rows: Vec<f64>,
    length: usize,
}

impl Bath {
    pub fn row(&self, spin: usize) -> &[f64] {
        &self.rows[spin * self.length..][..self.length]
    }
}

pub struct Cluster {
    /// The site of each member.
    pub sites: Vec<usize>,
    /// The strongest first.
    pub bonds: Vec<Bond>,
    pub bath: Bath,
}

impl Cluster {
    pub fn new(graph: &Graph, members: &[Spot]) -> Self {
        let (width, lists) = (graph.forms.width(), Vec::from_iter(members.iter().map(|&spot| graph.partners(spot))));
        let (mut bonds, mut outside) = (Vec::new(), Vec::new());
        for (first, list) in lists.iter().enumerate() {
            for partner in list.all() {
                match members.iter().position(|&member| member == partner.spot) {
                    Some(second) if first < second => bonds.push(Bond { first, second, parts: partner.parts.into() }),
                    Some(_) => {}
                    None => outside.push((first, partner)),
                }
            }
        }
        bonds.sort_by(|a, b| b.strength().total_cmp(&a.strength()));
        outside.sort_by_key(|(_, partner)| partner.spot);
        let mut bath = Bath { length: members.len() * width, ..Bath::default() };
        for bonds in outside.chunk_by(|a, b| a.1.spot == b.1.spot) {
            let start = bath.rows.len();
            bath.sites.push(graph.site(bonds[0].1.spot));
            bath.rows.resize(start + bath.length, 0.0);
            for (member, partner) in bonds {
                bath.rows[start + member * width..][..width].copy_from_slice(partner.parts);
            }
        }
        Self { sites: members.iter().map(|&member| graph.site(member)).collect(), bonds, bath }
    }
}
