//! From a config to one realisation of its spins, and the coupling of each pair.

use std::path::Path;

use nalgebra::{Matrix3, Rotation3};

use super::cell::{Cell, MOST_SPINS, ROUNDING, Vector};
use super::frame::{Frame, field_dyads};
pub use super::layout::{Layout, Sample, Spin};
use super::moment_map::pair_tensor;
use super::nuclei::Nuclei;
use super::rotor::{Harmonics, harmonics_of, steady};
use super::sites::Nucleus;
use super::structure::Structure;
use super::{couplings, ensembles, lattice};
use crate::config::Config;
use crate::config::geometry::{GeometryConfig, Kind, Range};
use crate::config::interaction::Interaction;
use crate::config::model::ModelConfig;
use crate::config::species::refuse_overfilled;
use crate::error::{Result, refuse};
use crate::random::{Purpose, stream};
use crate::tensor::Tensor;

/// μ₀ħ/4π in SI units (CODATA 2018). Times γγ′/r³ it is the dipolar coupling in rad/s.
const DIPOLAR_CONSTANT: f64 = 1.000_000_000_55e-7 * 1.054_571_817e-34;

/// One pair's term S_i·`tensor`·S_j.
#[derive(Debug, Clone, Copy)]
pub struct Coupling {
    /// J_ij, without the angular factors of a dipolar model.
    pub bare: f64,
    pub tensor: Matrix3<f64>,
}

/// A config's geometry, ready to give realisations.
pub struct Geometry<'a> {
    pub config: &'a GeometryConfig,
    pub model: &'a ModelConfig,
    /// That of the model, unless a survey wants whole dipolar tensors in order to turn them.
    pub interaction: &'a Interaction,
    /// For each species; J = `strengths[a]` `strengths[b]` / r³.
    strengths: Vec<f64>,
    pub structure: Option<Structure>,
    /// The rotor's axis, with the field along z. The sample turns about it in the right-handed sense.
    pub rotor: Option<Vector>,
    pub nuclei: Nuclei,
    pub frame: Frame,
}

impl<'a> Geometry<'a> {
    pub fn of(config: &'a Config) -> Result<Self> {
        let Some(geometry) = &config.geometry else {
            refuse!("this needs a [geometry] table; add one, such as kind = \"square\" with size = [4, 4]");
        };
        match &geometry.kind {
            Kind::Structure { file } => Self::with(config, geometry, Some(read_structure(file, geometry)?)),
            _ => Self::with(config, geometry, None),
        }
    }

    /// With the `structure` that the config names, already read.
    pub fn with(config: &'a Config, geometry: &'a GeometryConfig, mut structure: Option<Structure>) -> Result<Self> {
        let strengths = match geometry.metres() {
            Some(metres) => {
                let scale = (DIPOLAR_CONSTANT / (metres * metres * metres)).sqrt();
                geometry.isotopes.iter().map(|isotope| isotope.gyromagnetic_ratio * scale).collect()
            }
            None => vec![1.0],
        };
        let frame = Frame::of(config, structure.as_mut());
        let nuclei = Nuclei::of(config, structure.as_ref(), &frame)?;
        let (model, interaction) = (&config.model, &config.model.interaction);
        Ok(Self { config: geometry, model, interaction, strengths, structure, rotor: frame.rotor, nuclei, frame })
    }

    /// The number of spins, where the config alone gives it.
    pub fn stated_count(&self) -> Option<usize> {
        let cells: usize = self.config.size.as_ref()?.iter().product();
        match self.config.kind {
            Kind::Lattice(lattice) => Some(cells * lattice::unit_cell(lattice).positions.len()),
            Kind::Structure { .. } => None,
            _ => Some(cells),
        }
    }

    pub fn sample(&self, realisation: usize) -> Result<Sample> {
        let count = self.stated_count();
        if let Some(count) = count.filter(|&count| count > MOST_SPINS) {
            refuse!("geometry.size gives {count} spins, past the limit of {MOST_SPINS}; choose a smaller size");
        }
        let mut random = stream(self.config.seed, Purpose::Geometry, [realisation as u64, 0, 0]);
        let layout = match &self.config.kind {
            Kind::Lattice(lattice) => {
                let cell = self.oriented(&lattice::unit_cell(*lattice));
                match &self.config.size {
                    Some(size) => Layout::Cluster(cell.repeated(size)),
                    None => Layout::Crystal(cell),
                }
            }
            &Kind::RandomPlane { density, .. } => match count {
                Some(count) => Layout::Cluster(self.oriented(&ensembles::random_plane(count, density, &mut random)?)),
                None => {
                    let periods = vec![Vector::x() / density.sqrt(), Vector::y() / density.sqrt()];
                    Layout::Continuum(self.oriented(&Cell::new(periods, vec![Vector::zeros()])))
                }
            },
            Kind::RandomComplete => Layout::Matrix(ensembles::random_complete(count.unwrap_or(2), &mut random)),
            Kind::Couplings { file, unit } => Layout::Matrix(couplings::read(file, *unit)?),
            Kind::Structure { .. } => {
                let structure = self.structure.as_ref().expect("`of` reads the file");
                return structure.draw(self.config.size.as_deref(), &mut random);
            }
        };
        let count = match &layout {
            Layout::Matrix(rows) => rows.len(),
            Layout::Cluster(cell) | Layout::Crystal(cell) | Layout::Continuum(cell) => cell.positions.len(),
        };
        if count == 1 && matches!(layout, Layout::Cluster(_)) {
            refuse!("geometry.size gives one spin, with nothing to couple to; choose a larger size");
        }
        let spins = (0..count).map(|spot| Spin { species: 0, occupancy: 1.0, spot, place: 0 });
        Ok(Sample { spins: spins.collect(), layout })
    }

    /// A built-in cell, with the field along z.
    pub fn oriented(&self, cell: &Cell) -> Cell {
        cell.turned(&self.frame.crystal)
    }

    /// Whether the realisations differ in the weights that their spins feel.
    pub fn is_random_filling(&self) -> bool {
        let is_plane = matches!(self.config.kind, Kind::RandomPlane { .. }) && self.config.size.is_some();
        is_plane || self.structure.as_ref().is_some_and(Structure::is_diluted)
    }

    /// How far a coupling reaches, unless it falls as 1/r³ for ever.
    pub fn reach(&self) -> Option<f64> {
        (self.config.range == Some(Range::Nearest)).then_some(1.0 + ROUNDING)
    }

    /// The factor on all couplings of a sample whose spins have Σ J² = `mean_square` on average.
    pub fn scale(&self, mean_square: f64) -> f64 {
        if self.config.sets_couplings() { 1.0 } else { self.model.coupling / mean_square.sqrt() }
    }

    pub fn species_count(&self) -> usize {
        self.strengths.len()
    }

    /// Whether two species precess alike, so that they can exchange polarisation.
    pub fn are_alike(&self, a: usize, b: usize) -> bool {
        self.strengths[a] == self.strengths[b]
    }

    /// The coupling of two species that are `offset` apart.
    #[inline]
    pub fn coupling(&self, a: usize, b: usize, offset: &Vector) -> Coupling {
        let inverse = offset.norm().recip();
        let bare = self.strengths[a] * self.strengths[b] * inverse * inverse * inverse;
        let mut tensor = pair_tensor(self.interaction, &(offset * inverse)) * bare;
        if !self.are_alike(a, b) && matches!(self.interaction, Interaction::DipolarRwa) {
            (tensor.m11, tensor.m22) = (0.0, 0.0);
        }
        Coupling { bare, tensor }
    }

    /// The pair's tensor as the rotor turns. `offset` is that at t = 0.
    pub fn modulated(&self, a: usize, b: usize, offset: &Vector) -> Harmonics<Matrix3<f64>> {
        let Some(axis) = self.rotor else { return steady(self.coupling(a, b, offset).tensor) };
        harmonics_of(|phase| self.coupling(a, b, &(Rotation3::new(axis * phase) * offset)).tensor)
    }

    /// What acts on one spin alone, in the crystallite with this `turn`.
    pub fn nucleus(&self, spin: &Spin, turn: &Tensor) -> Nucleus {
        self.nuclei.kinds[self.kind(spin)].nucleus(&field_dyads(self.rotor, turn))
    }

    /// The site of a spin in a run that is not site-resolved. It is its species, unless their own terms differ.
    pub fn kind(&self, spin: &Spin) -> usize {
        self.nuclei.kind_of_place[spin.place]
    }

    /// Visits the partners of spin `i` when each pair couples once. Equally near images share that coupling.
    pub fn for_partners(&self, sample: &Sample, i: usize, mut visit: impl FnMut(usize, Coupling)) {
        let others = (0..sample.spins.len()).filter(|&k| sample.spins[k].spot != sample.spins[i].spot);
        let cell = match (&sample.layout, self.interaction) {
            (Layout::Cluster(cell) | Layout::Crystal(cell) | Layout::Continuum(cell), _) => cell,
            (Layout::Matrix(rows), Interaction::Tensor(tensor)) => {
                let coupled = others.filter(|&k| rows[i][k] != 0.0);
                return coupled.for_each(|k| visit(k, Coupling { bare: rows[i][k], tensor: tensor * rows[i][k] }));
            }
            (Layout::Matrix(_), _) => unreachable!("the config refuses dipoles without positions"),
        };
        let mut images = Vec::new();
        for k in others {
            cell.nearest_images(&(cell.positions[k] - cell.positions[i]), &mut images);
            if images.first().is_some_and(|image| self.is_in_reach(image)) {
                let couple = |image| self.coupling(sample.spins[i].species, sample.spins[k].species, image);
                let mut coupling = couple(&images[0]);
                images[1..].iter().for_each(|image| coupling.tensor += couple(image).tensor);
                coupling.tensor /= images.len() as f64;
                visit(k, coupling);
            }
        }
    }

    fn is_in_reach(&self, offset: &Vector) -> bool {
        self.reach().is_none_or(|reach| offset.norm() <= reach)
    }
}

/// Where a file has atoms named D, they alone are deuterons.
fn read_structure(file: &Path, config: &GeometryConfig) -> Result<Structure> {
    let structure = Structure::read(file, config)?;
    let deuteron = config.isotopes.iter().position(|isotope| isotope.name == "2H");
    let Some(deuteron) = deuteron.filter(|_| structure.origins.iter().any(|one| one.element == "D")) else {
        return refuse_overfilled(&config.isotopes).map(|()| structure);
    };
    let mut isotopes = config.isotopes.clone();
    isotopes[deuteron].element = "D";
    structure.with_isotopes(&isotopes)
}
