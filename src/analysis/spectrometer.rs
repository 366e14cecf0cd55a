//! How a spectrum is detected and labelled.

use std::f64::consts::TAU;

use super::signal::Signal;
use crate::config::isotopes::Isotope;
use crate::config::units::{self, Dimension};
use crate::error::{Result, bad_input, refuse};
use crate::input::text::tidy;

/// A field below this, in rad/s, is taken for a detuning, and so is no reference for ppm.
const LOWEST_LARMOR_FREQUENCY: f64 = TAU * 1e6;

/// Frequencies are text such as `200Hz`, or bare numbers for a result without units.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spectrometer {
    /// Whether both transverse axes are detected, which tells the two sides of the carrier apart.
    pub quadrature: bool,
    /// The full width at half height of a Lorentzian with which each line is folded.
    pub broadening: Option<String>,
    /// Whether to give shifts in ppm. It implies quadrature.
    pub ppm: bool,
    /// The Larmor frequency for ppm, where `model.field` is a detuning or absent. It implies ppm.
    pub larmor: Option<String>,
}

/// δ = (ω − `zero`)/`larmor`.
#[derive(Debug, Clone, Copy)]
pub struct ShiftScale {
    zero: f64,
    larmor: f64,
}

impl ShiftScale {
    pub fn ppm(self, omega: f64) -> f64 {
        1e6 * (omega - self.zero) / self.larmor
    }
}

fn frequency(flag: &str, text: &str, has_units: bool) -> Result<f64> {
    let text = tidy(text);
    let value = match (text.trim().parse::<f64>(), has_units) {
        (Ok(number), _) if !has_units || number == 0.0 => number,
        (Ok(_), _) => refuse!("the result has units, so {flag} needs one, as in {}Hz", text.trim()),
        (Err(_), false) => refuse!("the result has no units, so {flag} takes a bare number"),
        (Err(_), true) => {
            units::parse(&text, Dimension::Frequency, None).map_err(|cause| bad_input!("{flag}: {cause}"))?
        }
    };
    if value.abs() < 1e30 { Ok(value) } else { refuse!("{flag} must be a finite number") }
}

impl Spectrometer {
    pub fn has_ppm(&self) -> bool {
        self.ppm || self.larmor.is_some()
    }

    pub fn is_quadrature(&self) -> bool {
        self.quadrature || self.has_ppm()
    }

    /// The rate r of the factor exp(−rt), which is half the full width in ω.
    pub fn damping(&self, has_units: bool) -> Result<f64> {
        let width = self.broadening.as_ref().map_or(Ok(0.0), |text| frequency("--broadening", text, has_units))?;
        if width < 0.0 {
            refuse!("--broadening is a line width, and cannot be negative");
        }
        Ok(width / 2.0)
    }

    pub fn shift_scale(&self, signal: &Signal) -> Result<Option<ShiftScale>> {
        if !self.has_ppm() {
            return Ok(None);
        }
        if !signal.has_units {
            refuse!("ppm need a result with units");
        }
        if let [first, _, ..] = signal.species.as_slice() {
            refuse!("each species has a ppm scale of its own; choose one, as in --species {first}");
        }
        let field = larmor_frequency(signal).unwrap_or(0.0);
        let is_detuning = field.abs() < LOWEST_LARMOR_FREQUENCY;
        let larmor = match &self.larmor {
            Some(text) => frequency("--larmor", text, true)?,
            None if is_detuning => 0.0,
            None => field,
        };
        if larmor == 0.0 {
            refuse!("ppm need the Larmor frequency, and model.field is below 1 MHz; give it, as in --larmor 400MHz");
        }
        // A detuning is itself a shift from the carrier, whatever the frame.
        let zero = if self.larmor.is_some() && is_detuning { -signal.frame_rate } else { signal.precession };
        Ok(Some(ShiftScale { zero, larmor }))
    }
}

/// γB of the signal's species. `model.field` is in tesla, or is γB of the first isotope.
fn larmor_frequency(signal: &Signal) -> Option<f64> {
    let ratio = |name: &str| Some(Isotope::named(name).ok()?.gyromagnetic_ratio);
    let isotopes = signal.identity.get("geometry.isotopes").and_then(toml::Value::as_array);
    let first = isotopes.and_then(|isotopes| ratio(isotopes.first()?.as_str()?));
    let own = signal.species.first().and_then(|name| ratio(name));
    let field = units::parse(signal.identity.get("model.field")?.as_str()?, Dimension::Field, first).ok()?;
    Some(field * own.zip(first).map_or(1.0, |(own, first)| own / first))
}
