//! The `[geometry]` table.

use std::path::PathBuf;

use toml::{Table, Value};

use super::interaction::Interaction;
use super::isotopes::Isotope;
use super::section::{self, Section, one_or_many};
use super::species::read_isotopes;
use super::units::{self, Dimension};
use crate::error::{Result, refuse};

pub const KEYS: &[&str] = &[
    "kind",
    "size",
    "range",
    "aspect",
    "density",
    "r_min",
    "file",
    "unit",
    "isotopes",
    "abundance",
    "field_direction",
    "rotation_axis",
    "rotation_angle",
    "site_resolved",
    "realisations",
    "seed",
];

const KINDS: [&str; 10] = [
    "chain",
    "square",
    "triangular",
    "honeycomb",
    "rectangular",
    "cubic",
    "random-plane",
    "random-complete",
    "couplings",
    "structure",
];

/// Discs dropped at random jam at 0.70 per squared diameter.
const DENSEST_RANDOM_PLANE: f64 = 0.6;
const ANGSTROM: f64 = 1e-10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lattice {
    Chain,
    Square,
    Triangular,
    Honeycomb,
    /// With the lattice constant along y over that along x.
    Rectangular(f64),
    Cubic,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Lattice(Lattice),
    /// `density` is the number of spins per r_min², and `r_min` is in metres.
    RandomPlane {
        density: f64,
        r_min: Option<f64>,
    },
    RandomComplete,
    /// The entries of the file are in multiples of `unit`.
    Couplings {
        file: PathBuf,
        unit: f64,
    },
    Structure {
        file: PathBuf,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Range {
    Nearest,
    Dipolar,
}

#[derive(Debug, Clone)]
pub struct GeometryConfig {
    pub kind: Kind,
    /// Unit cells along each periodic direction, or the number of random spins. `None` is infinite.
    pub size: Option<Vec<usize>>,
    /// `Some` for lattices.
    pub range: Option<Range>,
    /// Each with the abundance asked for.
    pub isotopes: Vec<Isotope>,
    pub field_direction: Option<[f64; 3]>,
    /// The axis, given like `field_direction`, and the angle by which the crystal is then turned about it.
    pub rotation: Option<([f64; 3], f64)>,
    pub site_resolved: bool,
    pub realisations: usize,
    pub seed: u64,
}

impl GeometryConfig {
    /// Also notes the gyromagnetic ratio and any units in the section's context.
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let name = section.choice("kind", &KINDS.map(|kind| (kind, kind)))?;
        let name = name.ok_or_else(|| section.missing("kind", "\"square\""))?;
        let size = if name == "couplings" { None } else { read_size(&mut section, name)? };
        let kind = read_kind(&mut section, name, size.is_some())?;
        let has_r_min = matches!(kind, Kind::RandomPlane { r_min: Some(_), .. });
        let mut geometry = Self {
            range: match kind {
                Kind::Lattice(_) => {
                    section.choice("range", &[("nearest", Range::Nearest), ("dipolar", Range::Dipolar)])?
                }
                Kind::RandomPlane { .. } | Kind::Structure { .. } => {
                    section.choice("range", &[("dipolar", None)])?.flatten()
                }
                _ => None,
            },
            isotopes: read_isotopes(&mut section, name == "structure", has_r_min)?,
            field_direction: None,
            rotation: None,
            site_resolved: section.flag("site_resolved")?.unwrap_or_else(|| section.resolve("site_resolved", false)),
            realisations: 1,
            seed: 1,
            kind,
            size,
        };
        if geometry.has_positions() {
            geometry.field_direction = section.direction("field_direction")?;
            geometry.rotation = read_rotation(&mut section)?;
        }
        if name == "structure" && geometry.field_direction.is_none() {
            geometry.field_direction = Some([0.0, 0.0, 1.0]);
            section.resolve("field_direction", vec![0.0, 0.0, 1.0]);
        }
        let is_continuum = name == "random-plane" && geometry.size.is_none();
        if is_continuum && geometry.site_resolved {
            refuse!("geometry.site_resolved needs single spins; give their number, such as geometry.size = 200");
        }
        if name == "structure" || (name.starts_with("random") && !is_continuum) {
            let realisations = section.count("realisations", 1..=10_000)?;
            geometry.realisations =
                realisations.unwrap_or_else(|| section.resolve("realisations", 1_u32).into()) as usize;
            geometry.seed =
                section.count("seed", 0..=i64::MAX as u64)?.unwrap_or_else(|| section.resolve("seed", 1_u32).into());
        }
        let without_size = if is_continuum { " without a size" } else { "" };
        Ok((geometry, section.finish(&format!("the {name} geometry{without_size}"))?))
    }

    /// Refuses a model that this geometry cannot carry, and fills in the default that depends on it.
    /// With `has_tensors`, the nuclei have shifts or quadrupoles that depend on the orientation.
    pub fn fit_to(
        mut self,
        mut resolved: Table,
        interaction: &Interaction,
        has_tensors: bool,
    ) -> Result<(Self, Table)> {
        let is_dipolar = !matches!(interaction, Interaction::Tensor(_));
        if is_dipolar && !self.has_positions() {
            refuse!(
                "a dipolar model.kind needs positions, and this geometry has none; for secular dipolar couplings \
                 use kind = \"tensor\" with tensor = [[-0.5, 0, 0], [0, -0.5, 0], [0, 0, 1]]"
            );
        }
        if !is_dipolar && matches!(self.kind, Kind::Structure { .. } | Kind::RandomPlane { r_min: Some(_), .. }) {
            refuse!("this geometry gives dipolar couplings; set model.kind to \"dipolar-rwa\" or \"dipolar\"");
        }
        if !is_dipolar && !has_tensors && (self.field_direction.is_some() || self.rotation.is_some()) {
            let key = if self.rotation.is_some() { "rotation_axis" } else { "field_direction" };
            refuse!("geometry.{key} matters only to the dipolar models and to a nucleus's tensors; remove it");
        }
        if self.isotopes.len() > 1 && *interaction != Interaction::DipolarRwa {
            refuse!("several geometry.isotopes need the rotating frame; set model.kind = \"dipolar-rwa\"");
        }
        if matches!(self.kind, Kind::Lattice(_)) && self.range.is_none() {
            let (name, range) = if is_dipolar { ("dipolar", Range::Dipolar) } else { ("nearest", Range::Nearest) };
            resolved.insert("range".into(), name.into());
            self.range = Some(range);
        }
        Ok((self, resolved))
    }

    /// Whether the geometry fixes the size of the couplings, in place of `model.coupling`.
    pub fn sets_couplings(&self) -> bool {
        matches!(self.kind, Kind::Couplings { .. } | Kind::Structure { .. } | Kind::RandomPlane { r_min: Some(_), .. })
    }

    /// Whether the geometry fixes the direction of the field, in place of `model.tilt`.
    pub fn sets_orientation(&self) -> bool {
        self.field_direction.is_some()
    }

    /// The unit of length, where the geometry has one.
    pub fn metres(&self) -> Option<f64> {
        match self.kind {
            Kind::RandomPlane { r_min, .. } => r_min,
            Kind::Structure { .. } => Some(ANGSTROM),
            _ => None,
        }
    }

    fn has_positions(&self) -> bool {
        !matches!(self.kind, Kind::RandomComplete | Kind::Couplings { .. })
    }
}

fn read_kind(section: &mut Section, name: &str, has_size: bool) -> Result<Kind> {
    Ok(match name {
        "chain" => Kind::Lattice(Lattice::Chain),
        "square" => Kind::Lattice(Lattice::Square),
        "triangular" => Kind::Lattice(Lattice::Triangular),
        "honeycomb" => Kind::Lattice(Lattice::Honeycomb),
        "cubic" => Kind::Lattice(Lattice::Cubic),
        "rectangular" => {
            let aspect = section.number("aspect", 0.01..=100.0)?;
            Kind::Lattice(Lattice::Rectangular(aspect.ok_or_else(|| section.missing("aspect", "1.5"))?))
        }
        "random-plane" => {
            let (usual, densest) = if has_size { (0.5, DENSEST_RANDOM_PLANE) } else { (1.0, 2.0 / 3.0_f64.sqrt()) };
            let density = section.number("density", 1e-6..=densest)?;
            let density = density.unwrap_or_else(|| section.resolve("density", usual));
            Kind::RandomPlane { density, r_min: read_minimum_distance(section)? }
        }
        "random-complete" if has_size => Kind::RandomComplete,
        "random-complete" => return Err(section.missing("size", "16")),
        "couplings" => {
            let file = section.path("file")?.ok_or_else(|| section.missing("file", "\"couplings.csv\""))?;
            Kind::Couplings { file, unit: read_unit(section)? }
        }
        _ => {
            section.context.note_units("the structure in geometry.file");
            Kind::Structure { file: section.path("file")?.ok_or_else(|| section.missing("file", "\"CaF2.cif\""))? }
        }
    })
}

fn read_rotation(section: &mut Section) -> Result<Option<([f64; 3], f64)>> {
    match (section.direction("rotation_axis")?, section.quantity("rotation_angle", Dimension::Angle)?) {
        (None, None) => Ok(None),
        (None, Some(_)) => Err(section.missing("rotation_axis", "[1, -1, 0]")),
        (Some(axis), angle) => Ok(Some((axis, angle.unwrap_or_else(|| section.resolve("rotation_angle", 0.0))))),
    }
}

fn read_size(section: &mut Section, kind: &str) -> Result<Option<Vec<usize>>> {
    let (lengths, example) = match kind {
        "chain" | "random-plane" | "random-complete" => (1..=1, "one number, such as 16"),
        "cubic" => (3..=3, "three numbers, such as [3, 3, 2]"),
        "structure" => (1..=3, "one number for each periodic direction, such as [4, 4, 4]"),
        _ => (2..=2, "two numbers, such as [4, 4]"),
    };
    let least = if kind == "chain" || kind.starts_with("random") { 2 } else { 1 };
    section.read("size", |value| {
        let entries = one_or_many(value);
        if !lengths.contains(&entries.len()) {
            return Err(format!("the size of the {kind} geometry is {example}"));
        }
        let size = entries.iter().map(|entry| section::count(entry, &(least..=100_000)).map(|count| count as u32));
        let size: Vec<u32> = size.collect::<std::result::Result<_, _>>()?;
        Ok((size.iter().map(|&count| count as usize).collect(), size.into()))
    })
}

fn read_minimum_distance(section: &mut Section) -> Result<Option<f64>> {
    if section.peek("r_min").is_some_and(|value| section::number(value).is_ok()) {
        refuse!(
            "geometry.r_min needs a unit, such as \"2 nm\"; \
             without units give geometry.density, the number of spins per r_min²"
        );
    }
    match section.quantity("r_min", Dimension::Length)? {
        Some(r_min) if !(1e-11..=1e-3).contains(&r_min) => refuse!("geometry.r_min must lie between 10 pm and 1000 um"),
        r_min => Ok(r_min),
    }
}

/// `"kHz"`, or a multiple such as `"2.5 kHz"`.
fn read_unit(section: &mut Section) -> Result<f64> {
    let is_name = section.peek("unit").and_then(Value::as_str).is_some_and(|text| units::split_number(text).is_err());
    let read = if is_name { Section::unit } else { Section::quantity };
    Ok(read(section, "unit", Dimension::Frequency)?.unwrap_or_else(|| {
        section.context.note_no_units("geometry.unit", Dimension::Frequency);
        1.0
    }))
}
