//! The flip-flops between like spins, as the jumps of a random walk.

use super::cell::{Cell, Vector};
use super::continuum::{EDGE, directions, left_out, radius_holding, window};
use super::sample::{Geometry, Layout, Sample};
use super::sums::Sums;
use crate::error::{Result, refuse};
use crate::tensor::Tensor;

/// How many spins the window of a crystal holds.
const NEIGHBOURS: f64 = 6000.0;
const RINGS: u16 = 200;

/// One partner of a spin, or one periodic image of it.
pub struct Jump {
    /// An index into [`Jumps::members`].
    pub to: usize,
    /// In the geometry's unit of length; zero without positions.
    pub offset: Vector,
    /// J in J (S_x S_x + S_y S_y), which is −d/2 for dipoles.
    pub coupling: f64,
    /// Below 1 where images share a coupling, and in the edge of the window.
    pub share: f64,
}

/// The spins of one realisation that exchange with a species.
pub struct Jumps<'a> {
    geometry: &'a Geometry<'a>,
    pub sample: Sample,
    /// Indices into the sample's spins.
    pub members: Vec<usize>,
    species: usize,
    scale: f64,
}

impl<'a> Jumps<'a> {
    pub fn new(geometry: &'a Geometry<'a>, realisation: usize, species: usize) -> Result<Self> {
        let sample = geometry.sample(realisation)?;
        if matches!(sample.layout, Layout::Continuum(_)) {
            refuse!("a continuum has no pairs of spins; run with their number, such as geometry.size = 200");
        }
        let count = sample.spins.len();
        let mut scale = 1.0;
        if !geometry.config.sets_couplings() {
            let sums = Sums::new(geometry, &sample);
            let squares = (0..count).map(|i| sums.row(i).map(|row| row.bare[1])).sum::<Result<f64>>()?;
            scale = geometry.scale(squares / count as f64);
        }
        let members = (0..count).filter(|&i| geometry.are_alike(sample.spins[i].species, species)).collect();
        Ok(Self { geometry, sample, members, species, scale })
    }

    pub fn has_positions(&self) -> bool {
        !matches!(self.sample.layout, Layout::Matrix(_))
    }

    /// Whether a walk can go on for ever.
    pub fn is_periodic(&self) -> bool {
        matches!(&self.sample.layout, Layout::Cluster(cell) | Layout::Crystal(cell) if !cell.periods.is_empty())
    }

    /// Visits the jumps from one of the members.
    pub fn for_each(&self, from: usize, mut visit: impl FnMut(Jump)) {
        let i = self.members[from];
        let Layout::Crystal(cell) = &self.sample.layout else {
            let mut images = vec![Vector::zeros()];
            return self.geometry.for_partners(&self.sample, i, |k, coupling| {
                let Ok(to) = self.members.binary_search(&k) else { return };
                if let Layout::Cluster(cell) = &self.sample.layout {
                    cell.nearest_images(&(cell.positions[k] - cell.positions[i]), &mut images);
                }
                let (coupling, share) = (coupling.tensor.m11 * self.scale, 1.0 / images.len() as f64);
                images.iter().for_each(|&offset| visit(Jump { to, offset, coupling, share }));
            });
        };
        let reach = self.geometry.reach();
        let radius = reach.unwrap_or_else(|| radius_holding(cell, NEIGHBOURS));
        for (to, &k) in self.members.iter().enumerate() {
            cell.for_images(&(cell.positions[k] - cell.positions[i]), radius, |offset, periods| {
                if k != i || periods != [0; 3] {
                    let share = if reach.is_some() { 1.0 } else { window(offset.norm() / radius) };
                    visit(Jump { to, offset, coupling: self.coupling(&offset), share });
                }
            });
        }
    }

    /// Σ J² r rᵀ over the images of one member that the window leaves out. In space it falls only as 1/radius.
    pub fn beyond(&self) -> Tensor {
        let (Layout::Crystal(cell), None) = (&self.sample.layout, self.geometry.reach()) else {
            return Tensor::zeros();
        };
        let (dimension, radius) = (cell.periods.len(), radius_holding(cell, NEIGHBOURS));
        let radial = left_out(dimension, 4, EDGE) * radius.powi(dimension as i32 - 4) / cell.measure;
        let directions = fine_directions(cell);
        let angular = directions.iter().map(|unit| unit * unit.transpose() * self.coupling(unit).powi(2));
        angular.sum::<Tensor>() * (radial / directions.len() as f64)
    }

    fn coupling(&self, offset: &Vector) -> f64 {
        self.geometry.coupling(self.species, self.species, offset).tensor.m11 * self.scale
    }
}

/// J² r rᵀ is of degree six in the direction, which is more than an icosahedron averages. J is axial about z.
fn fine_directions(cell: &Cell) -> Vec<Vector> {
    let ring = |index: u16| {
        let height = (f64::from(index) + 0.5) / f64::from(RINGS);
        let across = [Vector::x(), Vector::y(), -Vector::x(), -Vector::y()];
        across.map(|across| across * (1.0 - height * height).sqrt() + Vector::z() * height)
    };
    if cell.periods.len() == 3 { (0..RINGS).flat_map(ring).collect() } else { directions(cell) }
}
