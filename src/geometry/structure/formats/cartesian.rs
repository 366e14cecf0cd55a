//! What PDB, mmCIF and Cartesian CIF files share.

use crate::error::{Result, refuse};
use crate::geometry::structure::contents::Contents;
use crate::geometry::structure::symmetry::Operation;
use crate::tensor::Tensor;

/// A stated matrix has six decimals, which in a large cell are few digits.
const ROUNDING: f64 = 2e-3;

/// Structures from NMR and microscopy state a cube of 1 Å for want of a cell.
pub fn is_no_cell(lengths: [f64; 3]) -> bool {
    lengths == [1.0; 3] || lengths == [0.0; 3]
}

/// Makes the positions fractional: with the map stated on a line, or else for a along x and b in the xy plane.
pub fn to_fractional(contents: &mut Contents, stated: Option<(Operation, usize)>) -> Result<()> {
    let axes = Tensor::from_columns(&contents.periods);
    let mut map = Operation { rotation: axes.try_inverse().unwrap_or_default(), ..Operation::identity() };
    if let Some((stated, line)) = stated {
        let turn = axes * stated.rotation;
        if (turn.transpose() * turn - Tensor::identity()).amax() > 10.0 * ROUNDING {
            refuse!("line {line}: this matrix for fractional coordinates does not fit the cell; correct or remove it");
        }
        map = if (turn - Tensor::identity()).amax() < ROUNDING {
            Operation { shift: stated.shift, ..map }
        } else {
            stated
        };
    }
    contents.atoms.iter_mut().for_each(|atom| atom.position = map.apply(&atom.position));
    Ok(())
}

pub fn warn_of_models(contents: &mut Contents, line: usize) {
    contents.warn(None, format!("a second model starts on line {line} of the structure; only the first is read"));
}

pub fn warn_of_copies(contents: &mut Contents, line: usize) {
    let text = format!(
        "line {line} of the structure asks for copies by non-crystallographic symmetry, which are not made; \
         save the file with all its atoms"
    );
    contents.warn(None, text);
}
