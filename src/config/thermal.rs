//! The `[thermal]` table.

use toml::{Table, Value};

use super::section::{self, Section};
use super::units::{self, Dimension};
use crate::error::{Result, refuse};

pub const KEYS: &[&str] = &["beta", "temperature", "signs", "order_seed", "sublattices"];

/// ħ/k_B in kelvin seconds. Both are exact in the SI.
const KELVIN_SECONDS: f64 = 6.626_070_15e-34 / std::f64::consts::TAU / 1.380_649e-23;
const TEMPERATURES: [(&str, f64); 6] =
    [("K", 1.0), ("kelvin", 1.0), ("mK", 1e-3), ("uK", 1e-6), ("nK", 1e-9), ("pK", 1e-12)];

#[derive(Debug, Clone, Copy)]
pub struct ThermalConfig {
    /// β = ħ/k_BT, which is a time.
    pub beta: f64,
    /// `None` leaves it to the geometry.
    pub signs: Option<Signs>,
    /// The size of the magnetisation from which the iteration starts.
    pub order_seed: f64,
    pub sublattices: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signs {
    Uniform,
    Random,
}

impl ThermalConfig {
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let beta = match (section.quantity("beta", Dimension::Time)?, read_temperature(&mut section)?) {
            (Some(_), Some(_)) => refuse!("thermal.beta and thermal.temperature both set the temperature; remove one"),
            (beta, other) => {
                beta.or(other).ok_or_else(|| section.missing("beta", "1.0, or temperature = \"50 mK\""))?
            }
        };
        if beta <= 0.0 {
            refuse!("thermal.beta = {beta}: it must be positive; for an infinite temperature remove [thermal]");
        }
        let signs = section.choice("signs", &[("uniform", Signs::Uniform), ("random", Signs::Random)])?;
        let sublattices = section.count("sublattices", 1..=2)?.unwrap_or(1) as usize;
        let order_seed = section.number("order_seed", 0.0..=0.5)?.unwrap_or(if sublattices == 2 { 0.25 } else { 0.0 });
        Ok((Self { beta, signs, order_seed, sublattices }, section.finish("a finite temperature")?))
    }
}

/// Gives β. A bare number is k_BT in the unit of the couplings.
fn read_temperature(section: &mut Section) -> Result<Option<f64>> {
    let context = section.context;
    let read = section.read("temperature", |value| {
        let (temperature, is_in_kelvin) = match (section::number(value), value.as_str()) {
            (Err(_), Some(text)) => (kelvin(text)?, true),
            (bare, _) => (bare?, false),
        };
        if temperature <= 0.0 {
            return Err("a temperature must be positive".into());
        }
        if !(1e-30..=1e30).contains(&temperature) {
            return Err("it must lie between 1e-30 and 1e30".into());
        }
        Ok(match is_in_kelvin {
            true => ((KELVIN_SECONDS / temperature, true), Value::from(format!("{temperature:?} K"))),
            false => ((temperature.recip(), false), temperature.into()),
        })
    })?;
    match read {
        Some((_, true)) => context.note_units("thermal.temperature"),
        Some((_, false)) if context.has_units()? => {
            refuse!("the model has units but thermal.temperature has none; give it with a unit, such as \"50 mK\"")
        }
        _ => {}
    }
    Ok(read.map(|(beta, _)| beta))
}

fn kelvin(text: &str) -> std::result::Result<f64, String> {
    let (number, unit) =
        units::split_number(text.trim()).map_err(|cause| format!("{cause}; write it like \"50 mK\""))?;
    let unit = unit.replace(['µ', 'μ'], "u").replace('\u{212a}', "K");
    // Milli and mega differ by their case alone.
    let size = TEMPERATURES.iter().find(|(name, _)| name.eq_ignore_ascii_case(&unit) && !unit.starts_with('M'));
    let (_, size) =
        size.ok_or_else(|| format!("the unit \"{unit}\" does not fit here; use one of K, mK, uK, nK, pK"))?;
    // Fifteen digits make "50 mK" and "0.05 K" the same number.
    Ok(format!("{:.14e}", number * size).parse().unwrap_or(number * size))
}
