//! Takes out of a sequence the pulses that only turn its result.
//!
//! A pulse at time 0 turns the starting axis, and one at the very end the last value. A pulse that leaves the
//! Hamiltonian as it is, such as a π pulse on a secular dipolar system without shifts, commutes with the motion.

use nalgebra::{UnitQuaternion, Vector3};

use crate::config::Config;
use crate::config::control::{Pulse, TIME_TOLERANCE, Targets, Waveform};
use crate::config::interaction::Interaction;
use crate::geometry::Crystallite;
use crate::geometry::rotor::steady;
use crate::tensor::Tensor;

/// The config with only the pulses that the samples must feel.
pub fn reduced(config: &Config, crystallites: &[Crystallite], is_co_rotating: bool) -> Config {
    let mut reduced = config.clone();
    let is_last =
        |pulse: &Pulse| pulse.duration == 0.0 && pulse.start >= config.time.max * (1.0 - 10.0 * TIME_TOLERANCE);
    reduced.pulses.retain(|pulse| !is_first(pulse, config) && !is_last(pulse));

    let nuclei = || crystallites.iter().flat_map(|crystallite| &crystallite.nuclei);
    let has_fields = nuclei().any(|nucleus| nucleus.noise_variance != [0.0; 3] || nucleus.shift != steady(0.0));
    if has_fields || !config.drives.is_empty() || (config.model.field != 0.0 && !is_co_rotating) {
        return reduced;
    }
    let along_z = Tensor::from_diagonal(&Vector3::z());
    let mut kept = vec![match config.model.interaction {
        Interaction::Tensor(tensor) => tensor,
        Interaction::DipolarRwa => along_z,
        Interaction::Dipolar => return reduced,
    }];
    // A static field, which commutes with the couplings here, may be reversed but not tilted.
    kept.extend(
        (config.model.field != 0.0 || nuclei().any(|nucleus| nucleus.quadrupole != steady(0.0))).then_some(along_z),
    );
    let commutes = |pulse: &Pulse| {
        let turn = pulse.rotation().to_rotation_matrix().into_inner();
        let keeps = |tensor: &Tensor| (turn * tensor - tensor * turn).amax() <= 1e-12 * tensor.amax();
        pulse.duration == 0.0 && pulse.targets == Targets::ALL && kept.iter().all(keeps)
    };
    if reduced.pulses.iter().all(commutes) {
        reduced.pulses.clear();
    }
    reduced
}

fn is_first(pulse: &Pulse, config: &Config) -> bool {
    pulse.duration == 0.0 && pulse.start <= 10.0 * TIME_TOLERANCE * config.time.max
}

/// The rotation of a species by the pulses at time 0.
pub fn first_rotation(config: &Config, species: usize) -> Tensor {
    let first = config.pulses.iter().filter(|pulse| is_first(pulse, config) && pulse.targets.includes(species));
    first.fold(UnitQuaternion::identity(), |turn, pulse| pulse.rotation() * turn).to_rotation_matrix().into_inner()
}

/// Whether the Hamiltonian never changes.
pub fn is_stationary(config: &Config) -> bool {
    let mut drives = config.drives.iter();
    config.pulses.is_empty()
        && config.spinning.is_none()
        && drives
            .all(|drive| drive.waveform == Waveform::Constant && drive.start == 0.0 && drive.lasts(config.time.max))
}
