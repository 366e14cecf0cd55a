//! The couplings pair by pair, as the exact methods need them.

use nalgebra::Matrix3;

use super::sample::{Geometry, Layout, Sample};
use crate::config::Config;
use crate::config::geometry::Kind;
use crate::error::{Result, refuse};

/// The term S_i·`tensor`·S_j, with i < j and J_ij included.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Pair {
    pub i: usize,
    pub j: usize,
    pub tensor: Matrix3<f64>,
}

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Spins {
    pub count: usize,
    pub pairs: Vec<Pair>,
    /// Whether the lattice's symmetry gives all spins the same autocorrelation.
    pub equivalent: bool,
}

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct InfiniteLattice {
    /// For each site of the unit cell, all its bonds. Every bond is listed from both ends.
    pub bonds: Vec<Vec<Bond>>,
}

/// The term S·`tensor`·S′, with S′ on site `basis` of the unit cell that lies `cell` periods away.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Bond {
    pub cell: [i32; 3],
    pub basis: usize,
    pub tensor: Matrix3<f64>,
}

/// The number of spins. Realisations of a diluted structure differ in it, and this is the largest.
pub fn spin_count(config: &Config) -> Result<usize> {
    let geometry = Geometry::of(config)?;
    if let Some(count) = geometry.stated_count() {
        return Ok(count);
    }
    let count = |realisation| Ok(finite_sample(&geometry, realisation)?.spins.len());
    (0..realisations(config)).try_fold(0, |largest, realisation| count(realisation).map(|count| largest.max(count)))
}

pub fn realisations(config: &Config) -> usize {
    config.geometry.as_ref().map_or(1, |geometry| geometry.realisations)
}

pub fn spins(config: &Config, realisation: usize) -> Result<Spins> {
    let geometry = Geometry::of(config)?;
    let sample = finite_sample(&geometry, realisation)?;
    let count = sample.spins.len();
    let (mut pairs, mut squares) = (Vec::new(), 0.0);
    for i in 0..count {
        geometry.for_partners(&sample, i, |j, coupling| {
            squares += coupling.bare * coupling.bare;
            pairs.extend((i < j).then_some(Pair { i, j, tensor: coupling.tensor }));
        });
    }
    let scale = geometry.scale(squares / count as f64);
    pairs.iter_mut().for_each(|pair| pair.tensor *= scale);
    Ok(Spins { count, pairs, equivalent: matches!(geometry.config.kind, Kind::Lattice(_)) })
}

fn finite_sample(geometry: &Geometry, realisation: usize) -> Result<Sample> {
    let sample = geometry.sample(realisation)?;
    if geometry.config.size.is_none() && matches!(sample.layout, Layout::Crystal(_) | Layout::Continuum(_)) {
        refuse!("this geometry has infinitely many spins; give a finite geometry.size");
    }
    Ok(sample)
}

/// A built-in lattice with nearest-neighbour couplings, whatever its `size`.
pub fn infinite_lattice(config: &Config) -> Result<InfiniteLattice> {
    let geometry = Geometry::of(config)?;
    let (&Kind::Lattice(lattice), Some(reach)) = (&geometry.config.kind, geometry.reach()) else {
        refuse!(
            "this method needs a built-in lattice with geometry.range = \"nearest\"; choose one, or another method"
        );
    };
    let unit = geometry.oriented(&super::lattice::unit_cell(lattice));
    let bonds_from = |origin| {
        let mut bonds = Vec::new();
        for (basis, position) in unit.positions.iter().enumerate() {
            unit.for_images(&(position - origin), reach, |offset, cell| {
                if offset.norm() > 0.5 {
                    bonds.push(Bond { cell, basis, tensor: geometry.coupling(0, 0, &offset).tensor });
                }
            });
        }
        let scale = geometry.scale(bonds.len() as f64);
        bonds.iter_mut().for_each(|bond| bond.tensor *= scale);
        bonds
    };
    Ok(InfiniteLattice { bonds: unit.positions.iter().map(bonds_from).collect() })
}
