//! g from random states: g^{ab}(t) = ½ ⟨ψ(t)|S_i^a|ψ(t)⟩ on average, if ψ(0) is random except that spin i points along b.

mod bounds;
mod expansion;
mod lanes;
mod operator;
mod overlaps;
mod state;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use nalgebra::{Matrix3, Vector3};
use rand::Rng;

use self::bounds::Bounds;
use self::expansion::{Evolution, MOST_PLANES};
use self::operator::Operator;
use self::overlaps::{capacity, kept_length};
use self::state::{State, TILE, TILE_SPINS};
use super::Cancel;
use super::hamiltonian::Hamiltonian;
use super::schedule::Segment;
use super::symmetry::Symmetry;
use super::system::System;
use crate::field::normal::quantile;
use crate::random::{Purpose, stream};
use crate::tensor::Tensor;

/// Smaller systems get uncoupled spins, so that each half of a state is a whole tile.
const FEWEST_SPINS: usize = TILE_SPINS + 1;

/// For each axis, a rotation that takes it to z. The one for x keeps a real Hamiltonian real.
const FRAMES: [Matrix3<f64>; 3] = [
    Matrix3::new(0.0, 0.0, 1.0, 0.0, -1.0, 0.0, 1.0, 0.0, 0.0),
    Matrix3::new(-1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0),
    Matrix3::new(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0),
];

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Chebyshev {
    pub seed: u64,
    pub tolerance: f64,
    pub segments: Vec<Segment>,
}

/// One random state: the `number`th of its realisation, which probes `site`.
pub struct Probe {
    pub realisation: usize,
    pub number: u64,
    pub site: usize,
}

#[derive(Default)]
pub struct Scratch {
    archive: Vec<f32>,
    /// The bounds under each drive, for the realisation and the noise that `bounds_are_of` names.
    bounds: HashMap<[u64; 3], Bounds>,
    bounds_are_of: (usize, Vec<Vector3<f64>>),
}

/// The most bytes that one thread needs: four complex states, the operator and the archive.
pub fn memory(spins: usize, symmetry: &Symmetry) -> f64 {
    let dimension = 1 << spins.clamp(FEWEST_SPINS, 62);
    let length = kept_length(dimension, symmetry.diagonal.is_none());
    (4.0 * 16.0 + 1.0) * dimension as f64 + 4.0 * length as f64 * capacity(length).min(MOST_PLANES) as f64
}

impl Chebyshev {
    /// One estimate of g at one site, along the axes that the symmetry leaves to compute.
    pub fn estimate(
        &self,
        system: &System,
        probe: &Probe,
        scratch: &mut Scratch,
        cancel: Cancel,
    ) -> Option<Vec<Tensor>> {
        let (spins, symmetry) = (&system.realisations[probe.realisation], system.symmetry(probe.realisation));
        let mut random = stream(self.seed, Purpose::States, [probe.realisation as u64, probe.number, 0]);
        let mut fields = vec![Vector3::zeros(); spins.count.max(FEWEST_SPINS)];
        for field in &mut fields[..spins.count] {
            let noise = system
                .surroundings
                .noise_variance
                .map(|variance| variance.sqrt() * f64::from(quantile(random.next_u32())));
            *field = symmetry.remaining_field() + Vector3::from(noise);
        }
        let driven = |drive: &Vector3<f64>| Hamiltonian {
            pairs: spins.pairs.clone(),
            fields: fields.iter().map(|field| field + drive).collect(),
        };
        let identity = (probe.realisation, fields.clone());
        if scratch.bounds_are_of != identity {
            (scratch.bounds, scratch.bounds_are_of) = (HashMap::new(), identity);
        }

        let mut g = vec![Tensor::zeros(); system.time.len()];
        let (tiles, is_transverse) = (1 << (fields.len() - TILE_SPINS), symmetry.diagonal.is_none());
        for axis in symmetry.axes() {
            let frame = &FRAMES[axis];
            let mut state = State::random(tiles, tiles / 2, &mut random);
            for run in self.segments.chunk_by(|a, b| a.drive == b.drive) {
                let (hamiltonian, key) = (driven(&run[0].drive), run[0].drive.map(f64::to_bits).into());
                let bounds = match scratch.bounds.get(&key) {
                    Some(bounds) => *bounds,
                    None => bounds::lanczos(&Operator::new(&hamiltonian), cancel)?,
                };
                scratch.bounds.insert(key, bounds);
                let mut evolution = Evolution {
                    operator: &Operator::new(&hamiltonian.seen_from(probe.site, frame)),
                    bounds,
                    is_transverse,
                    tolerance_rate: self.tolerance / system.time[system.time.len() - 1],
                    archive: &mut scratch.archive,
                    capacity: capacity(kept_length(tiles * TILE, is_transverse)),
                    cancel,
                };
                for segment in run {
                    segment.pulses.iter().for_each(|(axis, angle)| state.rotate(&(frame * axis), *angle));
                    let times: Vec<f64> =
                        segment.points.clone().map(|point| system.time[point] - segment.start).collect();
                    let continues = segment.points.end < system.time.len();
                    let found = evolution.run(&mut state, segment.end - segment.start, &times, continues)?;
                    for (g, spin) in g[segment.points.clone()].iter_mut().zip(found) {
                        g.set_column(axis, &(frame.transpose() * spin / 2.0));
                    }
                }
            }
        }
        Some(g)
    }
}
