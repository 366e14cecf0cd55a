//! From a structure file to the places that can hold a spin, and from those to diluted samples.

mod cif;
mod cif_syntax;
mod symmetry;
#[cfg(test)]
mod tests;
mod xyz;

use std::path::Path;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::cell::MOST_SPINS;
use super::cell::{Cell, Vector};
use super::layout::{Layout, Sample, Spin};
use crate::config::geometry::GeometryConfig;
use crate::config::isotopes::{ELECTRON, Isotope};
use crate::error::{Result, refuse};
use crate::input::text::read_text;
use crate::tensor::Tensor;

const MOST_BYTES: u64 = 64 << 20;
/// In Å. No two nuclei come closer than the 0.74 Å of H₂.
const CLOSEST: f64 = 0.5;
/// In Å. Partly occupied places closer than this are alternatives for one atom.
const SPLIT: f64 = 1.2;
/// In Å. It keeps squares and cubes of lengths far from overflow.
const LONGEST: f64 = 1e9;
/// Occupancies such as 0.34, 0.33 and 0.34 still describe one full place.
const FULL: f64 = 1.02;
/// How many spins a diluted crystal holds on average, if the config gives no size.
const USUAL_SPINS: f64 = 500.0;

/// What a file holds, with lengths in Å.
#[derive(Clone)]
struct Contents {
    periods: Vec<Vector>,
    atoms: Vec<Atom>,
}

#[derive(Debug, Clone, Copy)]
struct Atom {
    element: &'static str,
    position: Vector,
    occupancy: f64,
    line: usize,
}

/// The places of one unit cell that can hold a spin, with the field along z.
#[derive(Clone)]
pub struct Structure {
    contents: Contents,
    is_xyz: bool,
    /// `cell` in the crystal's frame.
    crystal: Cell,
    cell: Cell,
    places: Vec<Spin>,
    pub origins: Vec<Origin>,
    pub turn: Tensor,
    pub warnings: Vec<String>,
}

/// Where a place comes from.
#[derive(Debug, Clone)]
pub struct Origin {
    pub label: String,
    pub element: &'static str,
    pub rotation: Tensor,
    pub shielding: Option<Tensor>,
    pub gradient: Option<Tensor>,
}

impl Structure {
    pub fn read(path: &Path, config: &GeometryConfig) -> Result<Self> {
        Self::parse(&read_text(path, MOST_BYTES)?, config).map_err(|error| error.within(path.display()))
    }

    fn parse(text: &str, config: &GeometryConfig) -> Result<Self> {
        let first = text.split_whitespace().next();
        let is_xyz = first.is_some_and(|word| word.bytes().all(|byte| byte.is_ascii_digit()));
        let is_wanted = |element: &str| config.isotopes.iter().any(|isotope| isotope.sits_on(element));
        let contents = if is_xyz { xyz::parse(text)? } else { cif::parse(text, is_wanted)? };
        config.isotopes.iter().try_for_each(|isotope| require(isotope, &contents.atoms))?;
        let dimension = contents.periods.len();
        match &config.size {
            Some(_) if dimension == 0 => refuse!("this structure is not periodic; remove geometry.size"),
            Some(size) if size.len() != dimension => {
                refuse!("this structure repeats in {dimension} directions; give geometry.size a number for each")
            }
            _ => {}
        }
        let mut structure = Self::place(contents, is_xyz, &config.isotopes)?;
        structure.set_field(&structure.direction(config.field_direction.unwrap_or([0.0, 0.0, 1.0])));
        Ok(structure)
    }

    fn place(contents: Contents, is_xyz: bool, isotopes: &[Isotope]) -> Result<Self> {
        let mut cell = Cell::new(contents.periods.clone(), Vec::new());
        let mut atoms = contents.atoms.clone();
        atoms.retain(|atom| atom.occupancy > 0.0 && isotopes.iter().any(|isotope| isotope.sits_on(atom.element)));
        let (spots, warning) = find_spots(&cell, &mut atoms)?;
        let (mut places, mut origins, turn) = (Vec::new(), Vec::new(), Tensor::identity());
        for (atom, spot) in atoms.iter().zip(spots) {
            for (species, isotope) in isotopes.iter().enumerate().filter(|(_, isotope)| isotope.sits_on(atom.element)) {
                places.push(Spin { species, occupancy: atom.occupancy * isotope.abundance, spot, place: places.len() });
                let element = atom.element;
                origins.push(Origin {
                    label: element.into(),
                    element,
                    rotation: turn,
                    shielding: None,
                    gradient: None,
                });
                cell.positions.push(atom.position);
            }
        }
        refuse_too_many(places.len())?;
        let warnings = Vec::from_iter(warning);
        Ok(Self { contents, is_xyz, crystal: cell.clone(), cell, places, origins, turn, warnings })
    }

    pub fn direction(&self, given: [f64; 3]) -> Vector {
        if self.is_xyz { given.into() } else { self.crystal.periods.iter().zip(given).map(|(a, u)| a * u).sum() }
    }

    pub fn set_field(&mut self, field: &Vector) {
        let axes = Cell::new(Vec::new(), vec![Vector::x(), Vector::y(), Vector::z()]);
        self.turn = Tensor::from_columns(&axes.with_z_along(field).positions);
        self.cell = self.crystal.turned(&self.turn);
    }

    pub fn left_out(&self) -> Vec<&'static str> {
        let mut elements: Vec<_> = self.contents.atoms.iter().map(|atom| atom.element).collect();
        elements.sort_unstable();
        elements.dedup();
        elements.retain(|element| self.origins.iter().all(|origin| origin.element != *element));
        elements
    }

    pub fn with_isotopes(&self, isotopes: &[Isotope]) -> Result<Self> {
        let other = Self::place(self.contents.clone(), self.is_xyz, isotopes)?;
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
            refuse!("the dilution leaves no spin in this sample; raise geometry.size or geometry.abundance");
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

fn require(isotope: &Isotope, atoms: &[Atom]) -> Result<()> {
    if atoms.iter().any(|atom| isotope.sits_on(atom.element) && atom.occupancy > 0.0) {
        return Ok(());
    }
    let mut elements: Vec<_> = atoms.iter().filter(|atom| atom.occupancy > 0.0).map(|atom| atom.element).collect();
    elements.sort_unstable();
    elements.dedup();
    let cure = match isotope.element {
        ELECTRON => "name the atoms that carry the electron, as in \"e@N\"",
        _ => "change geometry.isotopes",
    };
    let (first, last) = (atoms.first().map_or(1, |atom| atom.line), atoms.last().map_or(1, |atom| atom.line));
    refuse!(
        "{} is absent from the structure: the atoms on lines {first} to {last} are {}; {cure}",
        isotope.name,
        elements.join(", ")
    )
}

fn refuse_too_many(places: usize) -> Result<()> {
    if places > MOST_SPINS {
        refuse!("more than the limit of {MOST_SPINS} atoms can carry a spin; use a smaller cell or fewer isotopes");
    }
    Ok(())
}

/// Refuses periods that span no room for an atom.
fn check_periods(periods: &[Vector], line: usize) -> Result<()> {
    let cell = Cell::new(periods.to_vec(), Vec::new());
    if !(cell.measure > 0.0 && cell.thickness().all(|thickness| (CLOSEST..LONGEST).contains(&thickness))) {
        refuse!("line {line}: the cell is flat or impossible; check its lengths (in Å) and angles");
    }
    Ok(())
}

/// The spot of each atom, as the first atom on it. Atoms that share a spot move into the same cell.
fn find_spots(cell: &Cell, atoms: &mut [Atom]) -> Result<(Vec<usize>, Option<String>)> {
    refuse_too_many(atoms.len())?;
    let mut spots: Vec<usize> = (0..atoms.len()).collect();
    let mut filling: Vec<f64> = atoms.iter().map(|atom| atom.occupancy).collect();
    let mut warning = None;
    for k in 0..atoms.len() {
        let offset_from = |i: usize| (i, cell.wrap(&(atoms[k].position - atoms[i].position)));
        let near: Vec<_> =
            (0..k).map(offset_from).filter(|(_, offset)| offset.norm_squared() < SPLIT * SPLIT).collect();
        let with_room = near.iter().filter(|&&(i, _)| filling[spots[i]] + atoms[k].occupancy <= FULL);
        if let Some(&(i, offset)) = with_room.min_by(|a, b| a.1.norm().total_cmp(&b.1.norm())) {
            spots[k] = spots[i];
            filling[spots[k]] += atoms[k].occupancy;
            atoms[k].position = atoms[i].position + offset;
        }
        for (i, offset) in near.into_iter().filter(|&(i, _)| spots[i] != spots[k]) {
            let lines = match (atoms[i].line, atoms[k].line) {
                (first, second) if first == second => format!("line {first} and its image by symmetry"),
                (first, second) => format!("lines {first} and {second}"),
            };
            if offset.norm() < CLOSEST {
                refuse!(
                    "{lines}: two spins lie on one spot, {:.3} Å apart; remove one, or give occupancies \
                     that add up to at most 1 (lengths are read in Å)",
                    offset.norm()
                );
            }
            if atoms[i].occupancy.max(atoms[k].occupancy) < 1.0 {
                warning.get_or_insert(format!(
                    "the partly occupied atoms on {lines} of the structure are {:.2} Å apart and may both be filled, \
                     which overstates the couplings; keep one disorder group in the file",
                    offset.norm()
                ));
            }
        }
    }
    Ok((spots, warning))
}

/// The start of a user's word, for a message.
fn shown(word: &str) -> String {
    word.chars().take(40).collect()
}
