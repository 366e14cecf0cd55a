//! The shift, the quadrupolar term and the noise of one site, from its file and the `[[nucleus]]` tables.

use super::principal::{Order, Principal, traceless};
use super::rotor::Harmonics;
use super::sites::Nucleus;
use crate::config::Config;
use crate::config::isotopes::Isotope;
use crate::config::nucleus::{NucleusConfig, Shift};
use crate::error::{Result, refuse};
use crate::tensor::Tensor;

/// 2π C_Q = e Q V_zz/ħ in rad/s, for Q = 1 mb and V_zz = 1 atomic unit (CODATA 2018).
const QUADRUPOLE_CONSTANT: f64 = 1.602_176_634e-19 * 1e-31 * 9.717_362_429_2e21 / 1.054_571_817e-34;

/// With the field along b, the spin has H = (b·`shift`·b) S_z + (b·`quadrupole`·b) (3 S_z² − S(S+1)).
#[derive(Debug, Clone)]
pub struct Tensors {
    pub spin: f64,
    pub species: usize,
    /// γ, or 0 without an isotope.
    pub ratio: f64,
    pub shift: Tensor,
    pub quadrupole: Tensor,
    pub noise_variance: [f64; 3],
}

/// What the config and the file say about one site.
pub struct Given<'a> {
    /// For messages.
    pub name: &'a str,
    pub species: usize,
    /// In ppm.
    pub shielding: Option<Tensor>,
    /// In atomic units.
    pub gradient: Option<Tensor>,
    /// The tables that select it, in order. Each has the ratio of its Q to the Q for which `cq` is meant.
    pub tables: Vec<(&'a NucleusConfig, f64)>,
}

impl Tensors {
    pub fn of(config: &Config, isotope: Option<&Isotope>, given: &Given) -> Result<Self> {
        let spin = isotope.map_or(config.model.spin, |isotope| isotope.spin);
        let ratio = isotope.map_or(0.0, |isotope| isotope.gyromagnetic_ratio);
        let quadrupole = match isotope.map_or(0.0, |isotope| isotope.quadrupole_moment) {
            _ if spin < 1.0 => Tensor::zeros(),
            moment => coupling_tensor(given, moment)? / (4.0 * spin * (2.0 * spin - 1.0)),
        };
        let noise_variance = given.tables.iter().rev().find_map(|(table, _)| table.noise_variance);
        Ok(Self {
            spin,
            species: given.species,
            ratio,
            shift: shift_tensor(given, config.model.tesla.map(|tesla| tesla * ratio * 1e-6))?,
            quadrupole: quadrupole + Tensor::identity() * config.model.quadrupole,
            noise_variance: noise_variance.unwrap_or(config.model.noise_variance),
        })
    }

    /// Whether the two can exchange polarisation.
    pub fn precesses_like(&self, other: &Self) -> bool {
        self.ratio == other.ratio
    }

    /// About the largest frequency that depends on the orientation.
    pub fn fastest_anisotropy(&self) -> f64 {
        traceless(&self.shift).norm() + 3.0 * (2.0 * self.spin - 1.0) * traceless(&self.quadrupole).norm()
    }

    pub fn turned(&self, turn: &Tensor) -> Self {
        let turned = |tensor: &Tensor| {
            // The isotropic part stays exact.
            let isotropic = Tensor::identity() * tensor.m33;
            isotropic + turn * (tensor - isotropic) * turn.transpose()
        };
        Self { shift: turned(&self.shift), quadrupole: turned(&self.quadrupole), ..*self }
    }

    /// The spin in a field whose direction has these [`field_dyads`](super::frame::field_dyads).
    pub fn nucleus(&self, dyads: &Harmonics<Tensor>) -> Nucleus {
        let along_field = |tensor: &Tensor| {
            dyads.map(|dyad| dyad.dot(tensor)).map(|part| if part.abs() > 1e-13 * tensor.amax() { part } else { 0.0 })
        };
        let Self { spin, species, noise_variance, .. } = *self;
        Nucleus {
            spin,
            species,
            shift: along_field(&self.shift),
            quadrupole: along_field(&self.quadrupole),
            noise_variance,
        }
    }
}

/// `one_ppm` is γB/10⁶, with the sign of γ. Without it a file's shielding is left out.
fn shift_tensor(given: &Given, one_ppm: Option<f64>) -> Result<Tensor> {
    let (name, shielding) = (given.name, given.shielding.filter(|_| one_ppm.is_some()));
    let one_ppm = one_ppm.unwrap_or(0.0);
    let frequency = |shift| match shift {
        Shift::Frequency(frequency) => frequency,
        Shift::Ppm(ppm) => ppm * one_ppm,
    };
    // δ = (σ_ref − σ)/(1 − σ_ref).
    let reference = given.tables.iter().rev().find_map(|(table, _)| table.reference);
    let slope = one_ppm / (1.0 - 1e-6 * reference.unwrap_or(0.0));
    let mut anisotropy = Principal::of(shielding.map(|shielding| shielding * -slope), Order::Shift);
    let mut isotropic = shielding.is_none().then_some(0.0);
    for (table, _) in &given.tables {
        let referred = table.reference.zip(shielding).map(|(reference, own)| (reference - own.trace() / 3.0) * slope);
        isotropic = table.shift.map(frequency).or(referred).or(isotropic);
        anisotropy.update(&table.anisotropy, frequency);
    }
    let Some(isotropic) = isotropic else {
        refuse!(
            "the file gives {name} a shielding, which is a shift only against a reference; add a [[nucleus]] table \
             that selects its isotope, with the reference's shielding, such as reference = \"170 ppm\""
        );
    };
    if anisotropy.size.is_none() && given.tables.iter().any(|(table, _)| table.anisotropy.has_shape()) {
        refuse!("shift_asymmetry and shift_euler shape a tensor that {name} lacks; give it a shift_anisotropy");
    }
    Ok(anisotropy.tensor() + Tensor::identity() * isotropic)
}

/// The field gradient, scaled so that its principal zz is 2π C_Q. `moment` is Q in millibarn.
fn coupling_tensor(given: &Given, moment: f64) -> Result<Tensor> {
    let from_file = given.gradient.map(|gradient| gradient * (moment * QUADRUPOLE_CONSTANT));
    let mut coupling = Principal::of(from_file, Order::Gradient);
    given.tables.iter().for_each(|(table, ratio)| coupling.update(&table.gradient, |size| size * ratio));
    if coupling.size.is_none() && given.tables.iter().any(|(table, _)| table.gradient.has_shape()) {
        refuse!("eta and efg_euler shape a tensor that {} lacks; give it a cq", given.name);
    }
    Ok(coupling.tensor())
}
