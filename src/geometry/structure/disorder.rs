//! Disorder groups. Atoms of rival groups are never there together, so one group stands for all of an assembly.

use std::collections::BTreeMap;

use super::contents::{Atom, Contents};
use super::images::Source;
use crate::geometry::cell::{MOST_SPINS, Vector};

/// In Å. Where no assembly is named, atoms belong to one if they are bonded, or if one is the other's nearest rival.
const BONDED: f64 = 2.0;
const FARTHEST_RIVAL: f64 = 4.0;

/// Those atoms for which `has_spin` holds that are to be placed, and a warning if they are in groups.
pub fn choose(contents: &Contents, has_spin: impl Fn(&Atom) -> bool) -> (Vec<Source<'_>>, Option<String>) {
    let placed = || contents.atoms.iter().filter(|atom| atom.is_placed());
    // Atoms without a spin only help to tell what belongs together.
    let is_small = placed().filter(|atom| !atom.group.is_empty()).count() <= MOST_SPINS;
    let atoms: Vec<_> = placed().filter(|atom| has_spin(atom) || (is_small && !atom.group.is_empty())).collect();
    let grouped: Vec<_> = (0..atoms.len()).filter(|&index| !atoms[index].group.is_empty()).collect();
    let mut sources: Vec<_> = atoms.iter().map(|atom| Source::of(atom)).collect();
    let mut rivals = BTreeMap::<_, BTreeMap<_, Vec<usize>>>::new();
    let assemblies = assemblies(contents, &grouped.iter().map(|&index| atoms[index]).collect::<Vec<_>>());
    for (&index, &assembly) in grouped.iter().zip(&assemblies) {
        rivals.entry((assembly, atoms[index].element)).or_default().entry(&atoms[index].group).or_default().push(index);
    }
    for groups in rivals.values() {
        let weight = |members: &&Vec<usize>| members.iter().map(|&index| atoms[index].occupancy).sum::<f64>();
        let total: f64 = groups.values().map(|members| weight(&members)).sum();
        let Some(major) = groups.values().rev().max_by(|a, b| weight(a).total_cmp(&weight(b))) else { continue };
        groups.values().flatten().for_each(|&index| sources[index].occupancy = 0.0);
        for &index in major {
            let occupancy = atoms[index].occupancy * total / weight(&major);
            sources[index].occupancy = if occupancy > 0.98 { 1.0 } else { occupancy };
        }
    }
    // A negative group is disordered about a symmetry element.
    let mut about_symmetry = BTreeMap::<_, Vec<usize>>::new();
    for (&index, assembly) in grouped.iter().zip(assemblies).filter(|(index, _)| atoms[**index].group.starts_with('-'))
    {
        about_symmetry.entry((assembly, &atoms[index].group)).or_default().push(index);
    }
    for members in about_symmetry.values() {
        let first = atoms[members[0]].position;
        let offsets = members.iter().map(|&index| (atoms[index].position - first).map(|part| part - part.round()));
        let centre = first + offsets.sum::<Vector>() / members.len() as f64;
        members.iter().for_each(|&index| sources[index].centre = Some(centre));
    }
    let is_disordered = |source: &&Source| has_spin(source.atom) && !source.atom.group.is_empty();
    let warning = sources.iter().filter(is_disordered).find(|source| source.occupancy > 0.0).map(|source| {
        format!(
            "the structure has disorder groups, as on line {}: of rival groups only the most occupied is kept, with \
             the occupancy of all, and any vacancies that remain are filled atom by atom",
            source.atom.line
        )
    });
    sources.retain(|source| has_spin(source.atom) && source.occupancy > 0.0);
    (sources, warning)
}

/// For each atom, one atom that stands for its assembly.
fn assemblies(contents: &Contents, atoms: &[&Atom]) -> Vec<usize> {
    let (cell, basis) = (contents.empty_cell(), contents.basis());
    let mut assemblies: Vec<_> = (0..atoms.len()).collect();
    for (index, atom) in atoms.iter().enumerate() {
        let mut join = |other: usize| {
            let (kept, merged) = (assemblies[other], assemblies[index]);
            if kept != merged {
                assemblies.iter_mut().filter(|assembly| **assembly == merged).for_each(|assembly| *assembly = kept);
            }
        };
        let mut nearest_rival = (index, FARTHEST_RIVAL);
        for other in (0..atoms.len()).filter(|&other| atoms[other].assembly == atom.assembly) {
            let distance = cell.wrap(&(basis * (atoms[other].position - atom.position))).norm();
            // The rivals of a negative group are its own images.
            let is_own_rival = atom.group.starts_with('-') && atoms[other].group == atom.group;
            if distance < if is_own_rival { FARTHEST_RIVAL } else { BONDED } || !atom.assembly.is_empty() {
                join(other);
            }
            if distance < nearest_rival.1 && atoms[other].group != atom.group {
                nearest_rival = (other, distance);
            }
        }
        join(nearest_rival.0);
    }
    assemblies
}
