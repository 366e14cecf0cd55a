//! g from random states: g^{ab}(t) = ½ ⟨ψ(t)|S_i^a|ψ(t)⟩ on average, if ψ(0) is random except that spin i points along b.
//!
//! Summed over the spins of its species, the same expectation value gives the total signal.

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
use super::hamiltonian::Hamiltonian;
use super::symmetry::Symmetry;
use super::system::{Estimate, System};
use crate::field::normal::quantile;
use crate::geometry::Pair;
use crate::random::{Purpose, stream};
use crate::sums::Cancel;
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
    bounds: HashMap<Vec<[u64; 3]>, Bounds>,
    bounds_are_of: (usize, Vec<Vector3<f64>>),
}

/// The most bytes that one thread needs: four complex states, the operator and the archive.
pub fn memory(spins: usize, symmetry: &Symmetry, has_total: bool) -> f64 {
    let dimension = 1 << spins.clamp(FEWEST_SPINS, 62);
    let planes = capacity(kept_length(dimension, symmetry.diagonal.is_none())).min(MOST_PLANES);
    let is_isotropic = symmetry.conserves_z && symmetry.axes() == [2];
    let length = kept_length(dimension, symmetry.diagonal.is_none() || (has_total && !is_isotropic));
    (4.0 * 16.0 + 1.0) * dimension as f64 + 4.0 * length as f64 * planes as f64
}

impl Chebyshev {
    /// One estimate of the curves of the probed spin's species.
    pub fn estimate(&self, system: &System, probe: &Probe, scratch: &mut Scratch, cancel: Cancel) -> Option<Estimate> {
        let (spins, symmetry) = (&system.realisations[probe.realisation], system.symmetry(probe.realisation));
        let mut random = stream(self.seed, Purpose::States, [probe.realisation as u64, probe.number, 0]);
        let mut fields = vec![Vector3::zeros(); spins.count().max(FEWEST_SPINS)];
        for (field, nucleus) in fields.iter_mut().zip(&spins.nuclei) {
            let noise = nucleus.noise_variance.map(|variance| variance.sqrt() * f64::from(quantile(random.next_u32())));
            *field = symmetry.remaining_field() + Vector3::from(noise) + nucleus.shift[0] * Vector3::z();
        }
        let species_of = |site: usize| spins.nuclei.get(site).map_or(0, |nucleus| nucleus.species);
        let driven = |drives: &[Vector3<f64>]| Hamiltonian {
            pairs: spins.pairs.clone(),
            fields: fields.iter().enumerate().map(|(site, field)| field + drives[species_of(site)]).collect(),
        };
        let identity = (probe.realisation, fields.clone());
        if scratch.bounds_are_of != identity {
            (scratch.bounds, scratch.bounds_are_of) = (HashMap::new(), identity);
        }

        // The probed spin changes places with the highest one.
        let (highest, own) = (fields.len() - 1, species_of(probe.site));
        let bit = |site: usize| {
            1 << if site == probe.site {
                highest
            } else if site == highest {
                probe.site
            } else {
                site
            }
        };
        let bits = |species, count| (0..count).filter(|&site| species_of(site) == species).map(bit).sum::<usize>();
        let is_within = |pair: &Pair| species_of(pair.i) == species_of(pair.j) || pair.tensor.m11 == 0.0;
        let keeps_own_z = symmetry.conserves_z && spins.pairs.iter().all(is_within);

        let mut curves = [(); 2].map(|()| vec![Tensor::zeros(); system.time.len()]);
        let (tiles, is_transverse) = (1 << (fields.len() - TILE_SPINS), symmetry.diagonal.is_none());
        for axis in symmetry.axes() {
            let (frame, is_conserved) = (&FRAMES[axis], axis == 2 && keeps_own_z);
            let mut state = State::random(tiles, tiles / 2, &mut random);
            for run in system.segments.chunk_by(|a, b| a.drives == b.drives) {
                let hamiltonian = driven(&run[0].drives);
                let key = Vec::from_iter(run[0].drives.iter().map(|drive| drive.map(f64::to_bits).into()));
                let bounds = match scratch.bounds.get(&key) {
                    Some(bounds) => *bounds,
                    None => bounds::lanczos(&Operator::new(&hamiltonian), cancel)?,
                };
                scratch.bounds.insert(key, bounds);
                let mut evolution = Evolution {
                    operator: &Operator::new(&hamiltonian.seen_from(probe.site, frame)),
                    bounds,
                    is_transverse,
                    summed: (system.has_total && !is_conserved).then(|| bits(own, spins.count())),
                    tolerance_rate: self.tolerance / system.time[system.time.len() - 1],
                    archive: &mut scratch.archive,
                    capacity: capacity(kept_length(tiles * TILE, is_transverse)),
                    cancel,
                };
                for segment in run {
                    for (species, pulses) in segment.pulses.iter().enumerate() {
                        let targets = bits(species, fields.len());
                        pulses.iter().for_each(|(axis, angle)| state.rotate(&(frame * axis), *angle, targets));
                    }
                    let times: Vec<f64> =
                        segment.points.clone().map(|point| system.time[point] - segment.start).collect();
                    let continues = segment.points.end < system.time.len();
                    let found = evolution.run(&mut state, segment.end - segment.start, &times, continues)?;
                    for (point, [spin, sum]) in segment.points.clone().zip(found) {
                        let sum = if is_conserved { Vector3::z() / 2.0 } else { sum };
                        for (curve, spin) in curves.iter_mut().zip([spin, sum]) {
                            curve[point].set_column(axis, &(frame.transpose() * spin / 2.0));
                        }
                    }
                }
            }
        }
        let mut estimate = Estimate { curves: vec![Vec::new(); system.curve_count()], ..Estimate::default() };
        for (place, curve) in estimate.curves.iter_mut().skip(own).step_by(system.species).zip(curves) {
            *place = curve.iter().zip(&system.time).map(|(g, &time)| symmetry.complete(g, time)).collect();
        }
        Some(estimate)
    }
}
