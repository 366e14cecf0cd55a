//! The `[[nucleus]]` tables.

use toml::{Table, Value};

use super::isotopes::Isotope;
use super::model::{ModelConfig, read_noise};
use super::section::{self, Section};
use super::units::{self, Dimension};
use crate::error::{Result, refuse};

pub const KEYS: &[&str] = &[
    "select",
    "shift",
    "shift_anisotropy",
    "shift_asymmetry",
    "shift_euler",
    "reference",
    "cq",
    "eta",
    "efg_euler",
    "noise_variance",
];

const LARGEST_PPM: f64 = 5e5;

/// The spins that a table is about.
#[derive(Debug, Clone, PartialEq)]
pub enum Select {
    All,
    /// An index into `geometry.isotopes`.
    Species(usize),
    Label(String),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shift {
    /// In rad/s, or dimensionless.
    Frequency(f64),
    Ppm(f64),
}

/// A traceless tensor by its zz value, its asymmetry η and its Euler angles. What is `None` stays as it was.
#[derive(Debug, Clone, Copy)]
pub struct TensorKeys<T> {
    pub size: Option<T>,
    pub asymmetry: Option<f64>,
    pub euler: Option<[f64; 3]>,
}

impl<T> TensorKeys<T> {
    pub fn has_shape(&self) -> bool {
        self.asymmetry.is_some() || self.euler.is_some()
    }
}

#[derive(Debug, Clone)]
pub struct NucleusConfig {
    pub select: Select,
    pub shift: Option<Shift>,
    /// Its size is δ_zz − δ_iso.
    pub anisotropy: TensorKeys<Shift>,
    /// σ_ref in ppm, which turns a file's shielding σ into the shift (σ_ref − σ)/(1 − σ_ref).
    pub reference: Option<f64>,
    /// Its size is 2π C_Q.
    pub gradient: TensorKeys<f64>,
    pub noise_variance: Option<[f64; 3]>,
}

impl NucleusConfig {
    pub fn read(mut section: Section, model: &ModelConfig, isotopes: &[Isotope]) -> Result<(Self, Table)> {
        let select = match section.read("select", |value| read_select(value, isotopes))? {
            None if isotopes.len() > 1 => return Err(section.missing("select", &format!("\"{}\"", isotopes[0].name))),
            select => select.unwrap_or(Select::All),
        };
        // A noise in tesla is meant for the selected spins.
        let owner = match (&select, isotopes) {
            (&Select::Species(index), _) => Some(&isotopes[index]),
            (_, [only]) => Some(only),
            _ => None,
        };
        let shared = section.context.gyromagnetic_ratio.replace(owner.map(|isotope| isotope.gyromagnetic_ratio));
        let noise_variance = read_noise(&mut section, &model.interaction)?;
        section.context.gyromagnetic_ratio.set(shared);
        let nucleus = Self {
            select,
            shift: read_shift(&mut section, "shift", model)?,
            anisotropy: TensorKeys {
                size: read_shift(&mut section, "shift_anisotropy", model)?,
                asymmetry: read_asymmetry(&mut section, "shift_asymmetry")?,
                euler: read_euler(&mut section, "shift_euler")?,
            },
            reference: section.read("reference", |value| {
                read_ppm(value, model)?.ok_or("write the reference's shielding in ppm, such as \"170 ppm\"".into())
            })?,
            gradient: TensorKeys {
                size: section.quantity("cq", Dimension::Frequency)?,
                asymmetry: read_asymmetry(&mut section, "eta")?,
                euler: read_euler(&mut section, "efg_euler")?,
            },
            noise_variance,
        };
        if nucleus.gradient.size.is_some() && model.quadrupole != 0.0 {
            refuse!("{} and model.quadrupole both set the quadrupolar term; remove one", section.full_name("cq"));
        }
        Ok((nucleus, section.finish("a nucleus")?))
    }

    /// Whether it gives a term that depends on the orientation.
    pub fn has_tensor(&self) -> bool {
        self.anisotropy.size.is_some() || self.gradient.size.is_some()
    }
}

/// An isotope starts with its mass number, since `H1` and `C13` are common labels.
fn read_select(value: &Value, isotopes: &[Isotope]) -> std::result::Result<(Select, Value), String> {
    let text =
        value.as_str().ok_or("write an isotope or a site's label in quotes, such as \"27Al\" or \"Al1\"")?.trim();
    let starts_with_mass = text.starts_with(|first: char| !first.is_alphabetic());
    match Isotope::named(text).ok().filter(|isotope| starts_with_mass || isotope.is_electron()) {
        None => Ok((Select::Label(text.into()), text.into())),
        Some(Isotope { name, .. }) => match isotopes.iter().position(|isotope| isotope.name == name) {
            Some(index) => Ok((Select::Species(index), name.into())),
            None => Err(format!("it matches nothing, since {name} is not among geometry.isotopes; add it there")),
        },
    }
}

/// `None` if the value is not in ppm.
fn read_ppm(value: &Value, model: &ModelConfig) -> std::result::Result<Option<(f64, Value)>, String> {
    let parts = value.as_str().and_then(|text| units::split_number(text.trim()).ok());
    let Some((number, _)) = parts.filter(|(_, unit)| unit.eq_ignore_ascii_case("ppm")) else { return Ok(None) };
    if model.tesla.is_none() {
        return Err("ppm needs the field in tesla; set model.field, such as \"9.4 T\", or give a frequency".into());
    }
    if !(-LARGEST_PPM..=LARGEST_PPM).contains(&number) {
        return Err(format!("write at most {LARGEST_PPM} ppm, or a frequency"));
    }
    Ok(Some((number, format!("{number:?} ppm").into())))
}

fn read_shift(section: &mut Section, key: &str, model: &ModelConfig) -> Result<Option<Shift>> {
    let (context, name) = (section.context, section.full_name(key));
    section.read(key, |value| match read_ppm(value, model)? {
        Some((ppm, resolved)) => Ok((Shift::Ppm(ppm), resolved)),
        None => section::quantity(value, Dimension::Frequency, &name, context)
            .map(|(frequency, resolved)| (Shift::Frequency(frequency), resolved))
            .map_err(|cause| format!("{cause}; or write it in ppm")),
    })
}

fn read_asymmetry(section: &mut Section, key: &str) -> Result<Option<f64>> {
    section.read(key, |value| match section::number(value)? {
        asymmetry @ 0.0..=1.0 => Ok((asymmetry, asymmetry.into())),
        _ => Err("the asymmetry η lies between 0 and 1; reorder the principal axes".into()),
    })
}

fn read_euler(section: &mut Section, key: &str) -> Result<Option<[f64; 3]>> {
    let (context, name) = (section.context, section.full_name(key));
    section.read(key, |value| {
        let angles = section::three(value, |angle| section::quantity(angle, Dimension::Angle, &name, context))?;
        Ok((angles.each_ref().map(|angle| angle.0), angles.map(|angle| angle.1).to_vec().into()))
    })
}
