//! The symmetry of a CIF file, under any of its tags.

use super::cif_syntax::Block;
use super::cif_words::Word;
use crate::error::{Result, bad_input, refuse};
use crate::geometry::structure::contents::{Contents, shown};
use crate::geometry::structure::setting;
use crate::geometry::structure::space_group::Naming;
use crate::geometry::structure::symmetry::{MOST_OPERATIONS, Operation};

const OPERATIONS: &[&str] = &["_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"];
const MAGNETIC_OPERATIONS: &[&str] =
    &["_space_group_symop_magn_operation_xyz", "_magnetic_space_group_symop_operation_xyz"];
const MAGNETIC_CENTRINGS: &[&str] =
    &["_space_group_symop_magn_centering_xyz", "_magnetic_space_group_symop_centering_xyz"];

pub fn read(block: &Block, contents: &mut Contents) -> Result<()> {
    if let Some(words) = block.column(MAGNETIC_OPERATIONS) {
        let turns = operations(words)?;
        let centrings = block.column(MAGNETIC_CENTRINGS).map_or(Ok(vec![Operation::identity()]), operations)?;
        refuse_too_many(turns.len() * centrings.len(), words[0].line)?;
        let products = centrings.iter().flat_map(|centring| turns.iter().map(|turn| centring.after(turn)));
        // A group named beside magnetic operations is that of the parent structure.
        return setting::from_operations(contents, products.collect(), words[0].line, &Naming::default());
    }
    let naming = naming(block);
    if let Some(words) = block.column(OPERATIONS).filter(|words| !words.iter().all(Word::is_blank)) {
        return setting::from_operations(contents, operations(words)?, words[0].line, &naming);
    }
    let tells_of_symmetry = |tag: &&str| {
        (tag.contains("space_group") || tag.starts_with("_symmetry"))
            && ["name", "number", "xyz", "operation"].iter().any(|part| tag.contains(part))
    };
    let other = block.tags().filter(tells_of_symmetry).find_map(|tag| Some((tag, block.text(tag)?)));
    if let Some((tag, (_, line))) = other.filter(|_| naming.shown().is_none()) {
        refuse!(
            "line {line}: the symmetry is given only by {}, which is not read; add _space_group_name_H-M_alt, \
             or list the operations under _space_group_symop_operation_xyz",
            shown(tag)
        );
    }
    setting::from_naming(contents, &naming)
}

fn naming(block: &Block) -> Naming {
    let mut naming = Naming::default();
    for tag in block.tags().filter(|tag| tag.starts_with("_space_group_") || tag.starts_with("_symmetry_")) {
        let Some((text, line)) = block.text(tag).filter(|_| !tag.contains("magn") && !tag.contains("ssg")) else {
            continue;
        };
        if tag.ends_with("name_hall") {
            naming.hall = Some(text);
        } else if tag.ends_with("name_h-m_ref") {
            // It names the standard setting, whichever the file has.
            if block.tags().filter(|other| other.contains("name_h-m") && block.text(other).is_some()).nth(1).is_none() {
                naming.names.push(text);
            }
        } else if ["", "_alt", "_full"].iter().any(|end| tag.ends_with(&format!("name_h-m{end}"))) {
            naming.names.extend((naming.names.len() < 8).then_some(text));
        } else if ["_it_number", "_int_tables_number", "_group_number"].iter().any(|end| tag.ends_with(end)) {
            naming.number = Some(text);
        } else if tag.ends_with("_it_coordinate_system_code") {
            naming.code = Some(text);
        } else {
            continue;
        }
        naming.line = line;
    }
    naming
}

fn refuse_too_many(operations: usize, line: usize) -> Result<()> {
    if operations > MOST_OPERATIONS {
        refuse!("line {line}: there are more than {MOST_OPERATIONS} symmetry operations; use a smaller cell");
    }
    Ok(())
}

fn operations(words: &[Word]) -> Result<Vec<Operation>> {
    // Without quotes, "x, y, z" is three words.
    let written = || words.chunk_by(|a, b| a.line == b.line && a.text.ends_with(','));
    refuse_too_many(written().count(), words[0].line)?;
    let operation = |words: &[Word]| {
        let text: String = words.iter().map(|word| word.text).collect();
        Operation::parse(&text).ok_or_else(|| {
            bad_input!("line {}: \"{}\" is not a symmetry operation such as -x,1/2+y,z", words[0].line, shown(&text))
        })
    };
    written().map(operation).collect()
}
