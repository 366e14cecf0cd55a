//! The couplings pair by pair, as the exact methods need them.

use nalgebra::Matrix3;

use super::sample::{Geometry, Layout, Sample};
use super::sites::Nucleus;
use super::structure::NO_SPIN;
use crate::config::Config;
use crate::config::geometry::Kind;
use crate::error::{Error, Result, refuse};

/// No exact method takes more spins than this.
const MOST_DESCRIBED: usize = 64;

/// The term S_i·`tensor`·S_j, with i < j and J_ij included.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Pair {
    pub i: usize,
    pub j: usize,
    pub tensor: Matrix3<f64>,
}

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Spins {
    pub nuclei: Vec<Nucleus>,
    pub pairs: Vec<Pair>,
    /// Whether the lattice's symmetry gives all spins the same autocorrelation.
    pub equivalent: bool,
}

impl Spins {
    pub fn count(&self) -> usize {
        self.nuclei.len()
    }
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
    let counts = each_filled(realisations(config), |one| Ok(finite_sample(&geometry, one)?.spins.len()))?;
    Ok(counts.into_iter().fold(0, usize::max))
}

/// The first spins of the realisation with the most states.
pub fn most_demanding_nuclei(config: &Config) -> Result<Vec<Nucleus>> {
    let geometry = Geometry::of(config)?;
    let distinct = match geometry.stated_count() {
        Some(count) if count > MOST_DESCRIBED => return Ok(vec![Nucleus::of_model(&config.model, 0); MOST_DESCRIBED]),
        Some(_) => 1,
        None => realisations(config),
    };
    let first = |one| Ok(Vec::from_iter(nuclei(&geometry, &finite_sample(&geometry, one)?).take(MOST_DESCRIBED)));
    let states = |nuclei: &[Nucleus]| nuclei.iter().map(|own| 2.0 * own.spin + 1.0).product::<f64>();
    Ok(each_filled(distinct, first)?.into_iter().max_by(|a, b| states(a).total_cmp(&states(b))).unwrap_or_default())
}

pub fn realisations(config: &Config) -> usize {
    config.geometry.as_ref().map_or(1, |geometry| geometry.realisations)
}

/// Whether the realisations differ.
pub fn is_random(config: &Config) -> bool {
    Geometry::of(config).is_ok_and(|own| own.config.kind == Kind::RandomComplete || own.is_random_filling())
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
    let equivalent = matches!(geometry.config.kind, Kind::Lattice(_));
    Ok(Spins { nuclei: nuclei(&geometry, &sample).collect(), pairs, equivalent })
}

fn nuclei(geometry: &Geometry, sample: &Sample) -> impl Iterator<Item = Nucleus> {
    sample.spins.iter().map(|spin| geometry.nucleus(spin, &Matrix3::identity()))
}

fn finite_sample(geometry: &Geometry, realisation: usize) -> Result<Sample> {
    let sample = geometry.sample(realisation)?;
    if geometry.config.size.is_none() && matches!(sample.layout, Layout::Crystal(_) | Layout::Continuum(_)) {
        refuse!("this geometry has infinitely many spins; give a finite geometry.size");
    }
    Ok(sample)
}

/// Describes the first `count` realisations. An empty one adds nothing to an average over spins, and is left out.
pub fn each_filled<T>(count: usize, describe: impl Fn(usize) -> Result<T>) -> Result<Vec<T>> {
    let is_filled = |described: &Result<T>| !matches!(described, Err(Error::Input(cause)) if cause == NO_SPIN);
    let described: Vec<T> = (0..count).map(describe).filter(is_filled).collect::<Result<_>>()?;
    if described.is_empty() {
        refuse!("{NO_SPIN}");
    }
    Ok(described)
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
