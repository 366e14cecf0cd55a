//! Holds the atoms that carry spins against all else that their file says.

use super::contents::{Atom, Contents};
use super::formula::counted_as;
use super::images::{Image, census};
use crate::config::isotopes::{ELECTRON, Isotope};
use crate::error::{Error, Result, refuse};
use crate::geometry::cell::MOST_SPINS;

/// In Å, the longest bond from oxygen to hydrogen.
const HYDROXYL: f64 = 1.3;

pub fn require(isotope: &Isotope, atoms: &[Atom]) -> Result<()> {
    if atoms.iter().any(|atom| isotope.sits_on(atom.element) && atom.occupancy > 0.0) {
        return Ok(());
    }
    let mut elements: Vec<_> = atoms.iter().filter(|atom| atom.occupancy > 0.0).map(|atom| atom.element).collect();
    elements.sort_unstable();
    elements.dedup();
    let cure = match isotope.element {
        ELECTRON => "name the atoms that carry the electron, as in \"e@N\"",
        "H" => "add the hydrogen atoms if they were not located, or change geometry.isotopes",
        _ => "change geometry.isotopes",
    };
    let (first, last) = (atoms.first().map_or(1, |atom| atom.line), atoms.last().map_or(1, |atom| atom.line));
    refuse!(
        "{} is absent from the structure: the atoms on lines {first} to {last} are {}; {cure}",
        isotope.name,
        elements.join(", ")
    )
}

/// The flaws and remarks that concern the `wanted` elements, as an error or as warnings.
pub fn remarks(contents: &Contents, wanted: &[&'static str]) -> Result<Vec<String>> {
    let atoms = || contents.atoms.iter().filter(|atom| wanted.contains(&atom.element));
    if let Some(flaw) = atoms().filter(|atom| atom.occupancy > 0.0).find_map(|atom| atom.flaw.clone()) {
        return Err(flaw);
    }
    let is_wanted = |element| wanted.iter().any(|wanted| counted_as(wanted) == counted_as(element));
    let mut warnings = Vec::new();
    for remark in contents.remarks.iter().filter(|remark| remark.element.is_none_or(is_wanted)) {
        if remark.refuses {
            return Err(Error::Input(remark.text.clone()));
        }
        warnings.push(remark.text.clone());
    }
    warnings.extend(atoms().find(|atom| atom.occupancy == 0.0).map(|Atom { label, line, .. }| {
        format!("atoms of the structure with the occupancy 0, such as {label} on line {line}, are left out")
    }));
    Ok(warnings)
}

/// Warnings where the cell holds more or fewer atoms of the `wanted` elements than the file implies.
pub fn missing_atoms(contents: &Contents, wanted: &[&'static str], images: &[Image]) -> Vec<String> {
    let formula = &contents.formula;
    let found = if formula.elements.is_empty() { Default::default() } else { census(contents, &contents.operations) };
    let mut warnings = Vec::new();
    for (element, count) in found.iter().filter(|(element, _)| wanted.iter().any(|one| counted_as(one) == **element)) {
        let Some(expected) = formula.disagreement(element, &found) else { continue };
        let source = formula.units.map_or("formula gives".into(), |units| format!("formula and Z = {units} give"));
        let cure = match *element == "H" && *count < expected {
            true => "hydrogen atoms that were not located are missing from the couplings, so add them",
            false => "check its symmetry, atoms and occupancies",
        };
        let [count, expected] = [*count, expected].map(|number| (number * 100.0).round() / 100.0);
        warnings.push(format!("the structure's cell holds {count} {element}, but its {source} {expected}; {cure}"));
    }
    warnings.extend(bare_oxygen(contents, images).filter(|_| wanted.contains(&"H")).map(
        |Atom { label, line, .. }| {
            format!(
                "{label} on line {line} of the structure is named as water or hydroxide, but has no hydrogen atom; \
             those that were not located are missing from the couplings, so add them"
            )
        },
    ));
    warnings
}

fn bare_oxygen<'a>(contents: &'a Contents, images: &[Image]) -> Option<&'a Atom> {
    let (cell, basis) = (contents.empty_cell(), contents.basis());
    let deuterons = contents.atoms.iter().filter(|atom| atom.element == "D").map(|atom| basis * atom.position);
    let protons = images.iter().filter(|image| image.atom.element == "H").map(|image| image.position);
    let hydrogens: Vec<_> = protons.chain(deuterons.take(MOST_SPINS)).collect();
    // An oxygen atom of a disorder group may have lost its hydrogen to a rival.
    let oxygens = contents.atoms.iter().filter(|atom| atom.bears_hydrogen && atom.is_placed() && atom.group.is_empty());
    oxygens.take(MOST_SPINS).find(|oxygen| {
        hydrogens.iter().all(|hydrogen| cell.wrap(&(hydrogen - basis * oxygen.position)).norm() > HYDROXYL)
    })
}
