//! Settles a crystal's symmetry from all that its file says: operations, group, cell and formula.

use super::contents::{Contents, Remark};
use super::images::census;
use super::space_group::{Naming, Setting};
use super::symmetry::{Operation, distinct, generate, strain};
use crate::error::{Result, refuse};
use crate::tensor::Tensor;

/// A cell may miss its symmetry by this much: 1 % in a length, or about 1° in an angle.
const MOST_STRAIN: f64 = 0.02;

/// Takes the operations listed from `line` on.
pub fn from_operations(contents: &mut Contents, listed: Vec<Operation>, line: usize, naming: &Naming) -> Result<()> {
    let axes = Tensor::from_columns(&contents.periods);
    contents.operations = distinct(listed);
    let count = contents.operations.len();
    if strain(&contents.operations, &axes) > MOST_STRAIN {
        refuse!("line {line}: the cell lacks the symmetry of these operations; check its lengths and angles");
    }
    if generate(&contents.operations, count).is_none() {
        refuse!(
            "line {line}: the {count} symmetry operations are no group, so some are missing or mistyped; \
             list them all, or remove the list and name the space group"
        );
    }
    let settings = fitting(naming.settings().unwrap_or_default(), &axes);
    if settings.iter().any(|setting| setting.operations.len() <= count) || (settings.is_empty() && count > 1) {
        return Ok(());
    }
    let Some(name) = naming.shown() else { return Ok(()) };
    // Fewer operations than the group has do no harm if the atoms that they would make are listed.
    let found = census(contents, &contents.operations);
    if contents.formula.units.is_some() && contents.formula.confirms(&found) {
        return Ok(());
    }
    if settings.is_empty() {
        let text = format!(
            "the structure names the space group {name}, but lists no symmetry operation other than x,y,z; \
             check that it lists all atoms of the cell"
        );
        contents.warn(None, text);
        return Ok(());
    }
    let complete: Vec<_> = settings.iter().map(|setting| census(contents, &setting.operations)).collect();
    for (element, atoms) in found {
        if complete.iter().all(|complete| complete.get(element).is_none_or(|all| *all > atoms + 1e-6)) {
            let text = format!(
                "line {line}: the list has {count} of the {} symmetry operations of {}, and leaves out {element} \
                 atoms; remove the list to use the group, or name the group P 1 if all atoms are listed",
                settings[0].operations.len(),
                settings[0].name
            );
            contents.remarks.push(Remark { element: Some(element), text, refuses: true });
        }
    }
    Ok(())
}

/// Takes the operations of the group that the file names, or of P 1 if it names none.
pub fn from_naming(contents: &mut Contents, naming: &Naming) -> Result<()> {
    contents.operations = vec![Operation::identity()];
    let (Some(name), line) = (naming.shown(), naming.line) else { return Ok(()) };
    let mut settings = fitting(naming.settings()?, &contents.basis());
    if settings.len() > 1 {
        let is_confirmed = |setting: &Setting| contents.formula.confirms(&census(contents, &setting.operations));
        let (confirmed, others): (Vec<_>, Vec<_>) = settings.into_iter().partition(is_confirmed);
        settings = if confirmed.is_empty() { others } else { confirmed };
    }
    let Some(first) = settings.first() else {
        refuse!("line {line}: the cell lacks the symmetry of the space group {name}; check its lengths and angles");
    };
    if settings.iter().any(|other| other.origin != first.origin) {
        refuse!(
            "line {line}: the space group {name} has two choices of origin, and the file does not tell which; name it \
             '{0} :1' or '{0} :2' (the origin at a centre of inversion), or list its symmetry operations",
            first.name
        );
    }
    if settings.len() > 1 {
        let text = format!(
            "the space group {name} of the structure has several settings, and {} is taken; \
             if that is not the file's, give the full symbol or the symmetry operations",
            first.name
        );
        contents.warn(None, text);
    }
    contents.operations = settings.swap_remove(0).operations;
    Ok(())
}

/// The settings that suit the cell best. It tells rhombohedral from hexagonal axes, and a monoclinic unique axis.
fn fitting(mut settings: Vec<Setting>, axes: &Tensor) -> Vec<Setting> {
    let least = settings.iter().map(|setting| strain(&setting.operations, axes)).fold(f64::INFINITY, f64::min);
    settings.retain(|setting| strain(&setting.operations, axes) <= MOST_STRAIN.min(least + 1e-6));
    settings
}
