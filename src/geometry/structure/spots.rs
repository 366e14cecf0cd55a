//! Atoms that lie close together: alternatives for one spot, or a fault of the file.

use super::contents::{CLOSEST, FULL};
use super::formula::counted_as;
use super::images::Image;
use crate::config::isotopes::ELECTRON;
use crate::error::{Result, refuse};
use crate::geometry::cell::Cell;

/// In Å. Partly occupied places closer than this are alternatives for one atom.
const SPLIT: f64 = 1.2;
/// In Å. Up to this distance they may be.
const WIDEST_SPLIT: f64 = 2.1;

/// The spot of each atom, as the first atom on it, and warnings. Atoms that share a spot move into the same cell.
pub fn find(cell: &Cell, atoms: &mut [Image]) -> Result<(Vec<usize>, Vec<String>)> {
    let mut spots: Vec<usize> = (0..atoms.len()).collect();
    let mut filling: Vec<f64> = atoms.iter().map(|atom| atom.occupancy).collect();
    let (mut split, mut crowded) = (None, None);
    for k in 0..atoms.len() {
        let offset_from = |i: usize| (i, cell.wrap(&(atoms[k].position - atoms[i].position)));
        let near: Vec<_> =
            (0..k).map(offset_from).filter(|(_, offset)| offset.norm_squared() < WIDEST_SPLIT * WIDEST_SPLIT).collect();
        let with_room =
            near.iter().filter(|(i, offset)| offset.norm() < SPLIT && filling[spots[*i]] + atoms[k].occupancy <= FULL);
        if let Some(&(i, offset)) = with_room.min_by(|a, b| a.1.norm().total_cmp(&b.1.norm())) {
            spots[k] = spots[i];
            filling[spots[k]] += atoms[k].occupancy;
            atoms[k].position = atoms[i].position + offset;
        }
        for (i, offset) in near.into_iter().filter(|&(i, _)| spots[i] != spots[k]) {
            let (a, b, distance) = (&atoms[i], &atoms[k], offset.norm());
            let lines = || match (a.atom.line, b.atom.line) {
                (first, second) if first == second => format!("line {first} and its image by symmetry"),
                (first, second) => format!("lines {first} and {second}"),
            };
            if distance < CLOSEST {
                refuse!(
                    "{}: two spins lie on one spot, {distance:.3} Å apart; remove one, or give occupancies \
                     that add up to at most 1 (lengths are read in Å)",
                    lines()
                );
            }
            if may_be_one_atom(a, b, distance) {
                split.get_or_insert_with(|| {
                    format!(
                        "the partly occupied atoms on {} of the structure are {distance:.2} Å apart and may both be \
                         filled; if they are one split site that overstates the couplings, so keep one of them, or \
                         mark them as disorder groups",
                        lines()
                    )
                });
            } else if distance < closest_approach(a.atom.element, b.atom.element) {
                crowded.get_or_insert_with(|| {
                    format!(
                        "the atoms on {} of the structure are only {distance:.2} Å apart, and their coupling rules \
                         the result; check the coordinates, occupancies and symmetry (lengths are read in Å)",
                        lines()
                    )
                });
            }
        }
    }
    Ok((spots, crowded.into_iter().chain(split).collect()))
}

fn may_be_one_atom(a: &Image, b: &Image, distance: f64) -> bool {
    let are_one_group = !a.atom.group.is_empty() && a.atom.group == b.atom.group && a.atom.line != b.atom.line;
    // The protons of a water molecule are 1.5 Å apart.
    let widest = if a.atom.element == "H" { 1.45 } else { WIDEST_SPLIT };
    let is_wide_split = a.atom.element == b.atom.element && a.occupancy + b.occupancy <= FULL && distance < widest;
    (a.occupancy.max(b.occupancy) < 1.0 && distance < SPLIT) || (is_wide_split && !are_one_group)
}

/// In Å, with room for the short bonds to hydrogen that X-rays give. Only H₂ and F₂ come closer.
fn closest_approach(a: &'static str, b: &'static str) -> f64 {
    let radius = |element| match element {
        ELECTRON => 0.0,
        "H" => 0.2,
        "B" | "C" | "N" | "O" | "F" => 0.5,
        _ => 0.8,
    };
    match (counted_as(a), counted_as(b)) {
        ("H", "H") => 1.2,
        ("F", "F") => 1.8,
        (a, b) => radius(a) + radius(b),
    }
}
