//! From a structure file to the places that can hold a spin, and from those to diluted samples.

mod audit;
mod contents;
mod disorder;
mod formats;
mod formula;
mod images;
mod names;
mod setting;
mod space_group;
mod spots;
mod symmetry;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use self::contents::{Contents, refuse_too_many};
use self::images::Image;
use super::cell::{Cell, MOST_SPINS, Vector, z_along};
use super::layout::{Layout, Sample, Spin};
use crate::config::geometry::GeometryConfig;
use crate::config::isotopes::Isotope;
use crate::error::{Result, refuse};
use crate::input::text::read_text;
use crate::tensor::Tensor;

pub const NO_SPIN: &str = "the dilution leaves no spin in this sample; raise geometry.size or geometry.abundance";

const MOST_BYTES: u64 = 64 << 20;
/// How many spins a diluted crystal holds on average, if the config gives no size.
const USUAL_SPINS: f64 = 500.0;

/// The places of one unit cell that can hold a spin.
#[derive(Clone)]
pub struct Structure {
    contents: Arc<Contents>,
    /// In the crystal's own Cartesian frame.
    crystal: Cell,
    /// The same with the field along z.
    cell: Cell,
    places: Vec<Spin>,
    /// One for each place.
    pub origins: Vec<Origin>,
    /// It takes a vector from the crystal's frame to that with the field along z.
    pub turn: Tensor,
    pub warnings: Vec<String>,
}

/// Where a place comes from. Its tensors are in the crystal's frame.
#[derive(Debug, Clone)]
pub struct Origin {
    /// Such as `F1`.
    pub label: String,
    pub element: &'static str,
    /// That of the symmetry operation which made the place from the listed atom. It may be improper.
    pub rotation: Tensor,
    /// The rotations that leave the listed atom in place; none if the file states no symmetry.
    pub symmetry: Vec<Tensor>,
    /// In ppm.
    pub shielding: Option<Tensor>,
    /// The gradient of the electric field, in atomic units.
    pub gradient: Option<Tensor>,
}

impl Origin {
    fn of(&Image { atom, rotation, .. }: &Image, contents: &Contents) -> Self {
        let turned = |tensor: Tensor| rotation * tensor * rotation.transpose();
        let (shielding, gradient) = (atom.shielding.map(turned), atom.gradient.map(turned));
        let symmetry = images::site_symmetry(contents, atom);
        Self { label: atom.label.clone(), element: atom.element, rotation, symmetry, shielding, gradient }
    }
}

impl Structure {
    pub fn read(path: &Path, config: &GeometryConfig) -> Result<Self> {
        Self::parse(&read_text(path, MOST_BYTES)?, config).map_err(|error| error.within(path.display()))
    }

    fn parse(text: &str, config: &GeometryConfig) -> Result<Self> {
        let contents = formats::parse(text)?;
        let dimension = contents.periods.len();
        match &config.size {
            Some(_) if dimension == 0 => refuse!("this structure is not periodic; remove geometry.size"),
            Some(size) if size.len() != dimension => {
                refuse!("this structure repeats in {dimension} directions; give geometry.size a number for each")
            }
            _ => {}
        }
        let mut structure = Self::place(&Arc::new(contents), &config.isotopes)?;
        structure.set_field(&structure.direction(config.field_direction.unwrap_or([0.0, 0.0, 1.0])));
        Ok(structure)
    }

    fn place(contents: &Arc<Contents>, isotopes: &[Isotope]) -> Result<Self> {
        let mut wanted: Vec<_> = isotopes.iter().map(|isotope| isotope.element).collect();
        wanted.extend(["D", "T"].into_iter().filter(|symbol| isotopes.iter().any(|isotope| isotope.sits_on(symbol))));
        let mut warnings = names::check(&contents.atoms, &wanted)?;
        isotopes.iter().try_for_each(|isotope| audit::require(isotope, &contents.atoms))?;
        warnings.extend(audit::remarks(contents, &wanted)?);
        refuse_too_many(
            contents.atoms.iter().filter(|atom| wanted.contains(&atom.element) && atom.is_placed()).count(),
        )?;
        let (sources, disorder) = disorder::choose(contents, |atom| wanted.contains(&atom.element));
        let images::Expansion { mut images, repeat } = images::expand(contents, &contents.operations, &sources)?;
        let mut cell = contents.empty_cell();
        let (spots, crowding) = spots::find(&cell, &mut images)?;
        let repeat = repeat.map(|[first, second]| {
            format!(
                "the atom on line {second} of the structure is an image of that on line {first}; such atoms count once"
            )
        });
        warnings.extend(audit::missing_atoms(contents, &wanted, &images));
        warnings.extend(crowding.into_iter().chain(disorder).chain(repeat));

        let (mut places, mut origins) = (Vec::new(), Vec::new());
        for (image, spot) in images.iter().zip(spots) {
            for (species, isotope) in isotopes.iter().enumerate().filter(|(_, one)| one.sits_on(image.atom.element)) {
                places.push(Spin {
                    species,
                    occupancy: image.occupancy * isotope.abundance,
                    spot,
                    place: places.len(),
                });
                origins.push(Origin::of(image, contents));
                cell.positions.push(image.position);
            }
        }
        refuse_too_many(places.len())?;
        let (contents, turn) = (contents.clone(), Tensor::identity());
        Ok(Self { contents, crystal: cell.clone(), cell, places, origins, turn, warnings })
    }

    /// The vector in the crystal's frame that [u, v, w] stands for: u a + v b + w c, or itself in a cluster or XYZ file.
    pub fn direction(&self, given: [f64; 3]) -> Vector {
        match self.contents.has_cartesian_directions || self.crystal.periods.is_empty() {
            true => given.into(),
            false => self.crystal.periods.iter().zip(given).map(|(period, count)| period * count).sum(),
        }
    }

    /// Points the field along a vector in the crystal's frame.
    pub fn set_field(&mut self, field: &Vector) {
        self.turn = z_along(field);
        self.cell = self.crystal.turned(&self.turn);
    }

    /// The elements of the file that carry no spin.
    pub fn left_out(&self) -> Vec<&'static str> {
        let atoms = self.contents.atoms.iter().filter(|atom| atom.is_placed());
        let mut elements: Vec<_> = atoms.map(|atom| atom.element).collect();
        elements.sort_unstable();
        elements.dedup();
        elements.retain(|element| self.origins.iter().all(|origin| origin.element != *element));
        elements
    }

    /// The same file in the same field, with other spins.
    pub fn with_isotopes(&self, isotopes: &[Isotope]) -> Result<Self> {
        let other = Self::place(&self.contents, isotopes)?;
        Ok(Self { cell: other.crystal.turned(&self.turn), turn: self.turn, ..other })
    }

    pub fn is_diluted(&self) -> bool {
        self.places.iter().any(|place| place.occupancy < 1.0)
    }

    /// All places with their occupancies. Sums of J² over it are the exact average over all dilutions.
    pub fn average(&self) -> Sample {
        sample(self.places.clone(), self.cell.clone())
    }

    /// The spins of one random filling of `size` cells.
    pub fn draw(&self, size: Option<&[usize]>, random: &mut ChaCha8Rng) -> Result<Sample> {
        let per_cell: f64 = self.places.iter().map(|place| place.occupancy).sum();
        let size = size.map_or_else(|| self.usual_size(per_cell), Vec::from);
        let cells: usize = size.iter().product();
        let too_many = |count: f64| match count > MOST_SPINS as f64 {
            true => refuse!("geometry.size gives about {count:.0} spins, past the limit of {MOST_SPINS}; lower it"),
            false => Ok(()),
        };
        too_many(per_cell * cells as f64)?;
        let mut spots = vec![Vec::new(); self.places.len()];
        self.places.iter().enumerate().for_each(|(index, place)| spots[place.spot].push(index));
        let mut filled = Vec::new();
        for rivals in spots.iter().filter(|rivals| !rivals.is_empty()) {
            self.fill(rivals, cells, random, &mut filled);
        }
        too_many(filled.len() as f64)?;
        if filled.is_empty() {
            refuse!("{NO_SPIN}");
        }
        filled.sort_unstable();
        let positions = filled.iter().map(|&(cell, place)| self.cell.corner(&size, cell) + self.cell.positions[place]);
        let spin = |(spot, &(_, place)): (usize, &(usize, usize))| Spin { occupancy: 1.0, spot, ..self.places[place] };
        let block = Cell::new(self.cell.block_periods(&size), positions.collect());
        Ok(sample(filled.iter().enumerate().map(spin).collect(), block))
    }

    /// Fills one spot, in each cell, with at most one of its `rivals`.
    fn fill(&self, rivals: &[usize], cells: usize, random: &mut ChaCha8Rng, filled: &mut Vec<(usize, usize)>) {
        let total: f64 = rivals.iter().map(|&place| self.places[place].occupancy).sum();
        let mut cell = 0_usize;
        loop {
            // The gap to the next filled cell is geometric, so parts per million cost no more than per cent.
            let gap = libm::log(1.0 - random.random::<f64>()) / libm::log1p(-total.min(1.0));
            cell = cell.saturating_add(gap as usize);
            if cell >= cells {
                return;
            }
            let mut share = random.random::<f64>() * total;
            let chosen = rivals.iter().find(|&&place| {
                share -= self.places[place].occupancy;
                share < 0.0
            });
            filled.push((cell, *chosen.unwrap_or(&rivals[0])));
            cell += 1;
        }
    }

    /// One cell of a perfect crystal; of a diluted one, a block about equally thick in all directions.
    fn usual_size(&self, per_cell: f64) -> Vec<usize> {
        let cells = if self.is_diluted() { (USUAL_SPINS / per_cell).min(1e15) } else { 1.0 };
        let thickness: Vec<f64> = self.cell.thickness().collect();
        let mut size = vec![1; thickness.len()];
        while (size.iter().product::<usize>() as f64) < cells {
            let width = |axis: &usize| size[*axis] as f64 * thickness[*axis];
            let Some(axis) = (0..size.len()).min_by(|a, b| width(a).total_cmp(&width(b))) else { break };
            size[axis] += 1 + size[axis] / 100;
        }
        size
    }
}

fn sample(spins: Vec<Spin>, cell: Cell) -> Sample {
    Sample { spins, layout: if cell.periods.is_empty() { Layout::Cluster(cell) } else { Layout::Crystal(cell) } }
}
