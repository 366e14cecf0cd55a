//! The `[model]` table.

use nalgebra::Matrix3;
use toml::Value;

use super::geometry::GeometryConfig;
use super::interaction::Interaction;
use super::isotopes::LARGEST_SPIN;
use super::orientation::read_angle;
use super::section::{self, Section};
use super::units::{self, Dimension};
use crate::error::{Result, refuse};

pub const KEYS: &[&str] = &[
    "kind",
    "coupling",
    "field",
    "noise_variance",
    "tilt",
    "anisotropy",
    "tensor",
    "spin",
    "quadrupole",
    "coupling_sum",
];

const KINDS: [&str; 6] = ["heisenberg", "ising", "xxz", "tensor", "dipolar", "dipolar-rwa"];

#[derive(Debug, Clone)]
pub struct ModelConfig {
    pub interaction: Interaction,
    /// J₂, or the dipolar 𝒥. It is 1 where the geometry sets the couplings itself.
    pub coupling: f64,
    /// γB along z.
    pub field: f64,
    /// B in tesla, if the field is given as a magnetic one.
    pub tesla: Option<f64>,
    /// The variance of the static noise along each axis.
    pub noise_variance: [f64; 3],
    /// The angle ϑ between the field and the normal of the plane of spins.
    pub tilt: f64,
    /// S; with isotopes, that of the first.
    pub spin: f64,
    /// ω in H = ω (3 S_z² − S(S+1)), where no isotope gives it.
    pub quadrupole: f64,
    /// J₁ = Σ_j J_ij, which matters at finite temperature only.
    pub coupling_sum: Option<f64>,
}

impl ModelConfig {
    pub fn read(mut section: Section, geometry: Option<&GeometryConfig>) -> Result<(Self, toml::Table)> {
        let kind = section.choice("kind", &KINDS.map(|kind| (kind, kind)))?;
        let kind = kind.ok_or_else(|| section.missing("kind", "\"heisenberg\""))?;
        let diagonal = |xy, z| Interaction::Tensor(Matrix3::from_diagonal(&[xy, xy, z].into()));
        let interaction = match kind {
            "heisenberg" => diagonal(1.0, 1.0),
            "ising" => diagonal(0.0, 1.0),
            "xxz" => {
                let anisotropy = section.number("anisotropy", -1e6..=1e6)?;
                diagonal(1.0, anisotropy.ok_or_else(|| section.missing("anisotropy", "2.5"))?)
            }
            "tensor" => Interaction::Tensor(read_tensor(&mut section)?),
            "dipolar" => Interaction::Dipolar,
            _ => Interaction::DipolarRwa,
        };
        let has_tilt = kind.starts_with("dipolar") && !geometry.is_some_and(GeometryConfig::sets_orientation);
        let (spin, quadrupole) = read_spin(&mut section, geometry)?;
        let model = Self {
            tesla: section.peek("field").and_then(Value::as_str).and_then(units::tesla),
            coupling: read_coupling(&mut section, geometry)?,
            field: section.quantity("field", Dimension::Field)?.unwrap_or_else(|| section.resolve("field", 0.0)),
            noise_variance: read_noise(&mut section, &interaction)?
                .unwrap_or_else(|| [section.resolve("noise_variance", 0.0); 3]),
            tilt: if has_tilt { read_tilt(&mut section)? } else { 0.0 },
            spin,
            quadrupole,
            coupling_sum: section.quantity("coupling_sum", Dimension::Frequency)?,
            interaction,
        };
        let with_geometry = if geometry.is_some() { " with this geometry" } else { "" };
        Ok((model, section.finish(&format!("the {kind} model{with_geometry}"))?))
    }
}

fn read_coupling(section: &mut Section, geometry: Option<&GeometryConfig>) -> Result<f64> {
    if geometry.is_some_and(GeometryConfig::sets_couplings) {
        if section.has("coupling") {
            refuse!("model.coupling is not used, because this geometry sets the couplings itself; remove it");
        }
        return Ok(1.0);
    }
    Ok(section.quantity("coupling", Dimension::Frequency)?.unwrap_or_else(|| {
        section.context.note_no_units("model.coupling", Dimension::Frequency);
        section.resolve("coupling", 1.0)
    }))
}

/// S and the quadrupolar ω. Their defaults stay out of the resolved config.
fn read_spin(section: &mut Section, geometry: Option<&GeometryConfig>) -> Result<(f64, f64)> {
    if let Some(isotope) = geometry.and_then(|geometry| geometry.isotopes.first()) {
        if section.has("spin") {
            refuse!("model.spin is not used, because geometry.isotopes gives the spin; remove it");
        }
        if section.has("quadrupole") {
            refuse!("model.quadrupole is not used beside geometry.isotopes; give cq in a [[nucleus]] table");
        }
        return Ok((isotope.spin, 0.0));
    }
    let spin = section.read("spin", |value| {
        let halves = value.as_str().and_then(|text| text.trim().strip_suffix("/2")?.trim().parse::<f64>().ok());
        match halves.map_or_else(|| section::number(value), |halves| Ok(halves / 2.0)) {
            Ok(spin) if (0.5..=LARGEST_SPIN).contains(&spin) && (2.0 * spin).fract() == 0.0 => Ok((spin, spin.into())),
            _ => Err("a spin is one of 0.5, 1, 1.5 and so on, up to 4.5".into()),
        }
    })?;
    let (spin, quadrupole) =
        (spin.unwrap_or(0.5), section.quantity("quadrupole", Dimension::Frequency)?.unwrap_or(0.0));
    if spin == 0.5 && quadrupole != 0.0 {
        refuse!("a spin 1/2 has no quadrupolar term; remove model.quadrupole, or set model.spin to 1 or more");
    }
    Ok((spin, quadrupole))
}

fn read_tensor(section: &mut Section) -> Result<Matrix3<f64>> {
    let tensor = section.read("tensor", |value| {
        let rows = section::three(value, |row| section::three(row, section::number))?;
        let tensor = Matrix3::from(rows);
        if (tensor - tensor.transpose()).amax() > 1e-12 * tensor.amax() {
            return Err("the tensor must be symmetric; make each entry equal its mirror image".into());
        }
        Ok((tensor, rows.map(Vec::from).to_vec().into()))
    })?;
    tensor.ok_or_else(|| section.missing("tensor", "[[1, 0, 0], [0, 1, 0], [0, 0, -2]]"))
}

/// The key `noise_variance`, along each axis.
pub fn read_noise(section: &mut Section, interaction: &Interaction) -> Result<Option<[f64; 3]>> {
    let (context, name) = (section.context, section.full_name("noise_variance"));
    let variance = |value: &Value| match section::quantity(value, Dimension::Variance, &name, context)? {
        (variance, _) if variance < 0.0 => Err("a variance cannot be negative".to_string()),
        read => Ok(read),
    };
    let along_z_only = *interaction == Interaction::DipolarRwa;
    section.read("noise_variance", |value| {
        if value.is_array() {
            let [(x, first), (y, second), (z, third)] = section::three(value, variance)?;
            if along_z_only && x + y > 0.0 {
                return Err("the rotating frame averages out noise along x and y; give one number, for z".into());
            }
            return Ok(([x, y, z], vec![first, second, third].into()));
        }
        let (all, resolved) = variance(value)?;
        Ok((if along_z_only { [0.0, 0.0, all] } else { [all; 3] }, resolved))
    })
}

fn read_tilt(section: &mut Section) -> Result<f64> {
    let tilt = read_angle(section, "tilt", (2.0_f64 / 3.0).sqrt().asin())?;
    Ok(tilt.unwrap_or_else(|| section.resolve("tilt", 0.0)))
}
