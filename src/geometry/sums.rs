//! Sums over the neighbours of one spin.
//!
//! In a crystal, Σ f(r) = Σ f(r) u(r/R) + n ∫ f(r) (1 − u(r/R)) dr, with n the density and u a window that falls
//! smoothly from 1 to 0. The smooth edge makes the error fall much faster with R than a sharp one does.

use super::cell::Cell;
use super::continuum::{EDGE, directions, left_out, radius_holding, window};
use super::sample::{Coupling, Geometry, Layout, Sample};
use super::terms;
use crate::config::interaction::Interaction;
use crate::error::{Result, refuse};

/// The radius grows until a spin's Σ J² changes by less than this share.
pub const TOLERANCE: f64 = 1e-4;
const GROWTH: f64 = 1.5;
/// How many spins the first radius holds.
const FIRST_NEIGHBOURS: f64 = 2000.0;
/// The most images that one spin's sum may look at.
const MOST_IMAGES: f64 = 1e8;
/// The powers of a coupling that J₂, z and z′ need.
const POWERS: [i32; 3] = [1, 2, 4];

/// Σ |J|^p for each of the [`POWERS`].
pub type Moments = [f64; 3];

/// What one spin feels.
#[derive(Debug, Clone)]
pub struct Row {
    /// For each spin of the sample, with its images, the weight of each term.
    pub weights: Vec<f64>,
    /// Of J, without angular factors.
    pub bare: Moments,
    /// Of the zz entry of the pair tensor, which for dipoles is J (1 − 3cos²θ).
    pub secular: Moments,
}

impl Row {
    fn empty(weights: usize) -> Self {
        Self { weights: vec![0.0; weights], bare: [0.0; 3], secular: [0.0; 3] }
    }
}

pub struct Sums<'a> {
    geometry: &'a Geometry<'a>,
    sample: &'a Sample,
    terms: usize,
    /// For each power, the integral of r^(−3p) over what the window leaves out, at a radius and density of 1.
    beyond: Moments,
}

impl<'a> Sums<'a> {
    pub fn new(geometry: &'a Geometry, sample: &'a Sample) -> Self {
        let beyond = match &sample.layout {
            Layout::Crystal(cell) => POWERS.map(|power| left_out(cell.periods.len(), 3 * power, EDGE)),
            _ => POWERS.map(|power| left_out(2, 3 * power, 1.0)),
        };
        Self { geometry, sample, terms: terms::maps(geometry.interaction).len(), beyond }
    }

    pub fn row(&self, i: usize) -> Result<Row> {
        let mut row = Row::empty(self.sample.spins.len() * self.terms);
        match (&self.sample.layout, self.geometry.reach()) {
            (Layout::Matrix(_) | Layout::Cluster(_), _) => self.geometry.for_partners(self.sample, i, |k, coupling| {
                self.add(&mut row, k, &coupling, self.sample.spins[k].occupancy);
            }),
            (Layout::Continuum(cell), _) => drop(self.add_continuum(&mut row, cell, i, 1.0)),
            (Layout::Crystal(cell), Some(reach)) => {
                self.for_images(cell, i, reach, |k, _, coupling| self.add(&mut row, k, coupling, 1.0));
            }
            (Layout::Crystal(cell), None) => return self.converged(cell, i),
        }
        Ok(row)
    }

    #[inline]
    fn add(&self, row: &mut Row, k: usize, coupling: &Coupling, share: f64) {
        let weights = &mut row.weights[k * self.terms..][..self.terms];
        terms::add_weights(self.geometry.interaction, coupling, share, weights);
        for (moments, value) in [(&mut row.bare, coupling.bare), (&mut row.secular, coupling.tensor.m33)] {
            let square = value * value;
            moments[0] += share * value.abs();
            moments[1] += share * square;
            moments[2] += share * square * square;
        }
    }

    /// The square by which convergence is judged. The floor serves sums that the angular factor cancels.
    fn judged(&self, bare_square: f64, secular_square: f64) -> f64 {
        match self.geometry.interaction {
            Interaction::DipolarRwa => secular_square + 1e-9 * bare_square,
            _ => bare_square,
        }
    }

    fn for_images(&self, cell: &Cell, i: usize, radius: f64, mut visit: impl FnMut(usize, f64, &Coupling)) {
        let own = self.sample.spins[i];
        for (k, (other, position)) in self.sample.spins.iter().zip(&cell.positions).enumerate() {
            cell.for_images(&(position - cell.positions[i]), radius, |offset, periods| {
                if other.spot != own.spot || periods != [0; 3] {
                    visit(k, offset.norm(), &self.geometry.coupling(own.species, other.species, &offset));
                }
            });
        }
    }

    fn converged(&self, cell: &Cell, i: usize) -> Result<Row> {
        let (dimension, count) = (cell.periods.len() as f64, self.sample.spins.len());
        let mut radius = radius_holding(cell, FIRST_NEIGHBOURS);
        let mut first_moments = None;
        loop {
            let images: f64 = cell.thickness().map(|thickness| 2.0 * radius / thickness + 1.0).product();
            if images * count as f64 > MOST_IMAGES {
                refuse!("the dipolar sums do not converge in a cell so long and thin; give the structure another cell");
            }
            let mut row = Row::empty(count * self.terms);
            let (inverse, mut smaller) = (radius.recip(), 0.0);
            self.for_images(cell, i, radius, |k, distance, coupling| {
                let occupancy = self.sample.spins[k].occupancy;
                self.add(&mut row, k, coupling, occupancy * window(distance * inverse));
                let square = self.judged(coupling.bare.powi(2), coupling.tensor.m33.powi(2));
                smaller += occupancy * window(GROWTH * distance * inverse) * square;
            });
            smaller += self.add_continuum(&mut row, cell, i, radius) * libm::pow(GROWTH, 6.0 - dimension);
            // In three dimensions Σ |J| diverges, so all spins keep that of the first radius.
            let first = *first_moments.get_or_insert((row.bare[0], row.secular[0]));
            if cell.periods.len() == 3 {
                (row.bare[0], row.secular[0]) = first;
            }
            let larger = self.judged(row.bare[1], row.secular[1]);
            if (larger - smaller).abs() <= TOLERANCE * larger {
                return Ok(row);
            }
            radius *= GROWTH;
        }
    }

    /// Adds the spins beyond the window as a continuum, and gives their part of the judged square.
    fn add_continuum(&self, row: &mut Row, cell: &Cell, i: usize, radius: f64) -> f64 {
        let directions = directions(cell);
        let angular_mean = |species: usize| {
            let mut mean = Row::empty(self.terms);
            for direction in &directions {
                let coupling = self.geometry.coupling(self.sample.spins[i].species, species, direction);
                self.add(&mut mean, 0, &coupling, 1.0 / directions.len() as f64);
            }
            mean
        };
        let means: Vec<Row> = (0..self.geometry.species_count()).map(angular_mean).collect();
        let radial: Moments = std::array::from_fn(|index| {
            let exponent = cell.periods.len() as f64 - 3.0 * f64::from(POWERS[index]);
            self.beyond[index] * libm::pow(radius, exponent) / cell.measure
        });
        let mut judged = 0.0;
        for (other, weights) in self.sample.spins.iter().zip(row.weights.chunks_mut(self.terms)) {
            let (mean, share) = (&means[other.species], radial.map(|radial| radial * other.occupancy));
            weights.iter_mut().zip(&mean.weights).for_each(|(weight, mean)| *weight += share[1] * mean);
            for index in 0..POWERS.len() {
                row.bare[index] += share[index] * mean.bare[index];
                row.secular[index] += share[index] * mean.secular[index];
            }
            judged += share[1] * self.judged(mean.bare[1], mean.secular[1]);
        }
        judged
    }
}
