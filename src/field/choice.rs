//! Which sampler draws the field. A new one adds its lines here, and an arm in `histories`.

use serde::{Deserialize, Serialize};

use super::dense::DenseBasis;
use super::fourier::FourierBasis;
use super::matsubara::MatsubaraBasis;
use super::periodic::PeriodicBasis;
use super::request::{Fidelity, Request};
use crate::config::Config;
use crate::config::numerics::{Method, Sampler};
use crate::error::{Result, refuse};
use crate::model::pairs::Pairs;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::Timeline;
use crate::sums::{Cancel, abandonable};

/// Past this many steps, the products with the covariance matrix outlast any sampling.
const MOST_DENSE_STEPS: usize = 20_000;
/// The Fourier sampler wins once the window holds this many decay times of the mean field.
/// That must hold at every site: a correlation that has hardly begun to decay does not fit on its circle.
const FOURIER_DECAY_TIMES: f64 = 40.0;
/// It wins earlier on a grid of `FINE_GRID` steps or more, and for a free spin.
const FEWEST_FOURIER_DECAY_TIMES: f64 = 15.0;
const FINE_GRID: usize = 2000;

/// With more nodes than this, finding the modes can outlast the patience of a stop.
const MOST_NODES_AT_ONCE: usize = 250;

/// The shifts in time that leave the Hamiltonian as it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repetition {
    Stationary,
    /// `is_long` if all pairs of times would be costly.
    Periodic {
        is_long: bool,
    },
    None,
}

/// `decay_times` is the length of the window in units of the slowest site's mean field. `is_free` is for a spin
/// that only rotates, and feels no applied field.
pub fn choose(
    config: &Config,
    repetition: Repetition,
    steps: usize,
    decay_times: f64,
    is_free: bool,
) -> Result<Sampler> {
    let (is_plain, is_stationary) = (config.sampling.method == Method::Plain, repetition == Repetition::Stationary);
    let enough = if is_free || steps >= FINE_GRID { FEWEST_FOURIER_DECAY_TIMES } else { FOURIER_DECAY_TIMES };
    let sampler = match config.sampling.sampler {
        Some(chosen) => chosen,
        None if config.thermal.is_some() => Sampler::Matsubara,
        None if !is_plain && repetition == (Repetition::Periodic { is_long: true }) => Sampler::Periodic,
        None if !is_stationary => Sampler::TwoTime,
        None if !is_plain && (decay_times >= enough || steps > MOST_DENSE_STEPS) => Sampler::Fourier,
        None => Sampler::Dense,
    };
    if config.thermal.is_some() != (sampler == Sampler::Matsubara) {
        refuse!("[thermal] and the matsubara sampler go only with each other; remove sampling.sampler");
    }
    if !is_stationary && matches!(sampler, Sampler::Dense | Sampler::Fourier) {
        refuse!(
            "pulses, changing drives and spinning need the two-time or the periodic sampler; remove sampling.sampler"
        );
    }
    if sampler == Sampler::Periodic && !matches!(repetition, Repetition::Periodic { .. }) {
        refuse!(
            "the periodic sampler needs three cycles or more of a train or a rotor that the spins feel; remove sampling.sampler"
        );
    }
    if is_plain && matches!(sampler, Sampler::Fourier | Sampler::Periodic) {
        refuse!(
            "the plain method has no Fourier sampler, and no periodic one; remove sampling.method or sampling.sampler"
        );
    }
    if sampler == Sampler::Dense && steps > MOST_DENSE_STEPS {
        refuse!(
            "{steps} steps are past the limit of {MOST_DENSE_STEPS} for the dense sampler; lower time.steps or \
             time.max, or remove sampling.method and sampling.sampler"
        );
    }
    Ok(sampler)
}

/// Whether [`choose`] gives such a free spin the Fourier sampler, on any grid.
pub fn has_circle_if_free(config: &Config, decay_times: f64) -> bool {
    matches!(choose(config, Repetition::Stationary, 1, decay_times, true), Ok(Sampler::Fourier))
}

/// What the rest of the program needs to know of a sampler.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Needs {
    /// The pairs of grid points at which it needs the correlation.
    pub points: Pairs,
    /// The pairs of nodes at which it needs the moments.
    pub nodes: Pairs,
    /// Whether it offers histories on a circle of times, far longer than the window.
    pub has_circles: bool,
    /// The bytes that one thread needs to find a basis and draw from it.
    pub bytes: f64,
    /// The bytes of a finished basis, if that can be far larger than its moments.
    pub basis_bytes: f64,
}

/// `turns` is the length of the window × the width of the field's spectrum.
pub fn needs(sampler: Sampler, timeline: &Timeline, symmetry: Symmetry, turns: f64) -> Needs {
    let (points, nodes) = (timeline.points(), timeline.nodes.len());
    let (length, [to_find, to_keep]) = (nodes as f64, DenseBasis::bytes(nodes, symmetry, turns));
    let (origins, bytes) = match sampler {
        Sampler::Dense => ([1, 1], to_find),
        Sampler::Matsubara => ([1, 1], length * (4000.0 + 100.0 * length.min(500.0))),
        Sampler::Fourier => ([1, 1], length * (1000.0 + 300.0 * crate::simd::width() as f64)),
        Sampler::Periodic => {
            let origins = [
                timeline.cycle.as_ref().map_or(0, |cycle| cycle.end + 1),
                timeline.cycle_nodes().map_or(0, |cycle| cycle.end),
            ];
            (origins, length * (6000.0 + 600.0 * origins[1] as f64))
        }
        Sampler::TwoTime => ([points, nodes], length * (20_000.0 + 150.0 * length)),
    };
    let (points, nodes) = (Pairs { count: points, origins: origins[0] }, Pairs { count: nodes, origins: origins[1] });
    let basis_bytes = if sampler == Sampler::Dense { to_keep } else { 0.0 };
    Needs { points, nodes, has_circles: sampler == Sampler::Fourier, bytes, basis_bytes }
}

/// The modes of one channel.
#[derive(Serialize, Deserialize)]
pub enum Basis {
    Dense(DenseBasis),
    Fourier(FourierBasis),
    Periodic(PeriodicBasis),
    Matsubara(MatsubaraBasis),
}

impl Basis {
    pub fn find(sampler: Sampler, request: &Request, cancel: Cancel) -> Option<Self> {
        let find = move |request: &Request| match sampler {
            Sampler::Dense | Sampler::TwoTime => Self::Dense(DenseBasis::new(request)),
            Sampler::Fourier => Self::Fourier(FourierBasis::new(request)),
            Sampler::Periodic => Self::Periodic(PeriodicBasis::new(request)),
            Sampler::Matsubara => Self::Matsubara(MatsubaraBasis::new(request)),
        };
        let Request { pairs, symmetry, tolerance, .. } = *request;
        if pairs.count <= MOST_NODES_AT_ONCE * if pairs.is_stationary() { 4 } else { 1 } {
            return Some(find(request));
        }
        let (moments, channel, timeline) = (request.moments.to_vec(), *request.channel, request.timeline.clone());
        abandonable(cancel, move || {
            find(&Request { moments: &moments, pairs, channel: &channel, symmetry, timeline: &timeline, tolerance })
        })
    }

    pub fn fidelity(&self) -> Fidelity {
        match self {
            Self::Dense(basis) => basis.fidelity,
            Self::Fourier(basis) => basis.fidelity,
            Self::Periodic(basis) => basis.fidelity,
            Self::Matsubara(basis) => basis.fidelity,
        }
    }
}
