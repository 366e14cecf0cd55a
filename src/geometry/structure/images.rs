//! From the atoms that a file lists to all atoms of its cell.

use std::collections::BTreeMap;

use super::contents::{Atom, Contents, FULL, refuse_too_many};
use super::formula::{Census, counted_as};
use super::symmetry::Operation;
use crate::error::Result;
use crate::geometry::cell::{MOST_SPINS, Vector};
use crate::tensor::Tensor;

/// In Å. Images closer than this are one atom whose coordinates were rounded.
const SAME_ATOM: f64 = 0.05;
/// In Å. Copies of a disordered group whose centres are closer than this are alternatives.
const SAME_GROUP: f64 = 1.5;

/// A listed atom that is to be placed.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub atom: &'a Atom,
    pub occupancy: f64,
    /// The centre of its group, if that is disordered about a symmetry element.
    pub centre: Option<Vector>,
}

impl<'a> Source<'a> {
    pub fn of(atom: &'a Atom) -> Self {
        Self { atom, occupancy: atom.occupancy, centre: None }
    }
}

#[derive(Clone, Copy)]
pub struct Image<'a> {
    pub atom: &'a Atom,
    /// Cartesian.
    pub position: Vector,
    pub occupancy: f64,
    /// The Cartesian rotation that made it from `atom`.
    pub rotation: Tensor,
}

pub struct Expansion<'a> {
    pub images: Vec<Image<'a>>,
    /// The lines of an atom and of the first one that only repeats it.
    pub repeat: Option<[usize; 2]>,
}

pub fn expand<'a>(contents: &Contents, operations: &[Operation], sources: &[Source<'a>]) -> Result<Expansion<'a>> {
    refuse_too_many(sources.len())?;
    let (cell, basis) = (contents.empty_cell(), contents.basis());
    let (mut images, mut repeat) = (Vec::<Image>::new(), None);
    for source in sources {
        let (atom, position) = (source.atom, basis * source.atom.position);
        let is_repeated = |image: &&Image| {
            let earlier = image.atom;
            (earlier.element, earlier.occupancy) == (atom.element, atom.occupancy)
                && cell.wrap(&(image.position - position)).norm_squared() < SAME_ATOM * SAME_ATOM
                && earlier.group == atom.group
                // Two parts of one site, listed with the same coordinates, add up.
                && (2.0 * atom.occupancy > FULL || (basis * earlier.position - position).norm() > SAME_ATOM)
        };
        if let Some(image) = images.iter().filter(|_| !cell.periods.is_empty()).find(is_repeated) {
            repeat.get_or_insert([image.atom.line, atom.line]);
        } else if operations.is_empty() {
            images.push(Image { atom, position, occupancy: source.occupancy, rotation: Tensor::identity() });
        } else {
            images.extend(orbit(source, operations, &basis, contents.divides_occupancies));
            refuse_too_many(images.len())?;
        }
    }
    Ok(Expansion { images, repeat })
}

/// The atoms in the cell under these operations. It leaves out elements that have too many.
pub fn census(contents: &Contents, operations: &[Operation]) -> Census {
    let mut by_element = BTreeMap::<_, Vec<_>>::new();
    for atom in contents.atoms.iter().filter(|atom| atom.is_placed()) {
        by_element.entry(counted_as(atom.element)).or_default().push(Source::of(atom));
    }
    let mut budget = 4 * MOST_SPINS;
    let count = |(element, sources): (&'static str, Vec<Source>)| {
        budget = budget.checked_sub((sources.len() * operations.len().max(1)).min(MOST_SPINS))?;
        Some((element, expand(contents, operations, &sources).ok()?.images.iter().map(|image| image.occupancy).sum()))
    };
    by_element.into_iter().filter_map(count).collect()
}

/// The Cartesian rotations that leave a listed atom in place.
pub fn site_symmetry(contents: &Contents, atom: &Atom) -> Vec<Tensor> {
    let (axes, point) = (contents.basis(), atom.position);
    let stays = |operation: &&Operation| (axes * gap(&operation.apply(&point), &point)).norm() < SAME_ATOM;
    contents.operations.iter().filter(stays).map(|operation| orthogonal(operation.cartesian(&axes))).collect()
}

fn gap(a: &Vector, b: &Vector) -> Vector {
    (a - b).map(|part| part - part.round())
}

/// The distinct images within the cell whose edges are the columns of `axes`. The atom itself comes first.
fn orbit<'a>(source: &Source<'a>, operations: &[Operation], axes: &Tensor, is_divided: bool) -> Vec<Image<'a>> {
    let moves = |point: Vector, reach: f64| -> Vec<Vector> {
        let gaps = operations.iter().map(|operation| gap(&operation.apply(&point), &point));
        gaps.filter(|gap| (axes * gap).norm() < reach).collect()
    };
    let fits = |copies: usize| source.occupancy * copies as f64 <= FULL;
    let listed = source.atom.position;
    let (point, anchor, reach, copies) = match source.centre.map(|centre| (centre, moves(centre, SAME_GROUP).len())) {
        // One of the overlapping copies of the group stands for all.
        Some((centre, copies)) if copies > 1 && fits(copies) => (listed, centre, SAME_GROUP, copies),
        _ => {
            // The mean over the operations that leave the atom in place puts it exactly on its special position.
            let moves = moves(listed, SAME_ATOM);
            let point = listed + moves.iter().sum::<Vector>() / moves.len().max(1) as f64;
            (point, point, SAME_ATOM, if is_divided && fits(moves.len()) { moves.len() } else { 1 })
        }
    };
    let mut kept = vec![(anchor, point, Tensor::identity())];
    for operation in operations {
        let image = operation.apply(&anchor);
        if !kept.iter().any(|(earlier, ..)| (axes * gap(&image, earlier)).norm() < reach) {
            kept.push((image, operation.apply(&point), orthogonal(operation.cartesian(axes))));
        }
    }
    let occupancy = (source.occupancy * copies as f64).min(1.0);
    let image = |(_, point, rotation): (Vector, Vector, Tensor)| Image {
        atom: source.atom,
        position: axes * point.map(|part| part - part.floor()),
        occupancy,
        rotation,
    };
    kept.into_iter().map(image).collect()
}

/// The nearest rotation, by Newton's method: a rounded cell has its symmetry only nearly.
fn orthogonal(nearly: Tensor) -> Tensor {
    (0..4).fold(nearly, |turn, _| turn * (Tensor::identity() * 3.0 - turn.transpose() * turn) / 2.0)
}
