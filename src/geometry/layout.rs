//! The spins of one realisation, and where they are.

use nalgebra::Matrix3;

use super::cell::Cell;

/// One realisation, with the field along z.
pub struct Sample {
    pub spins: Vec<Spin>,
    pub layout: Layout,
}

impl Sample {
    /// The same spins in another orientation of a powder.
    pub fn turned(&self, turn: &Matrix3<f64>) -> Self {
        let layout = match &self.layout {
            Layout::Matrix(rows) => Layout::Matrix(rows.clone()),
            Layout::Cluster(cell) => Layout::Cluster(cell.turned(turn)),
            Layout::Crystal(cell) => Layout::Crystal(cell.turned(turn)),
            Layout::Continuum(cell) => Layout::Continuum(cell.turned(turn)),
        };
        Self { spins: self.spins.clone(), layout }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Spin {
    /// An index into `geometry.isotopes`.
    pub species: usize,
    /// The chance that the spin is there. It is below 1 only in the average over a dilution.
    pub occupancy: f64,
    /// In that average, spins with the same spot exclude each other. Otherwise each spin has its own.
    pub spot: usize,
    /// In a structure, which place of the unit cell it is a copy of. Otherwise 0.
    pub place: usize,
}

pub enum Layout {
    Matrix(Vec<Vec<f64>>),
    /// Each pair couples once, through its nearest periodic image.
    Cluster(Cell),
    /// Each spin couples to all periodic images of all spins.
    Crystal(Cell),
    /// One spin per cell, smeared over the plane beyond a distance of 1.
    Continuum(Cell),
}
