//! The cell and atoms of a CIF or mmCIF file.

use super::cif_syntax::{Block, blocks};
use super::cif_words::Word;
use super::{cartesian, cif_symmetry};
use crate::error::{Result, bad_input, refuse};
use crate::geometry::cell::Vector;
use crate::geometry::structure::contents::{Atom, Contents, UNKNOWN, number, periods_of, shown};
use crate::geometry::structure::formula::Formula;
use crate::geometry::structure::names::{of_label, of_symbol};
use crate::geometry::structure::symmetry::{Operation, restore_twelfths};

pub fn parse(text: &str) -> Result<Contents> {
    let blocks = blocks(text)?;
    let mut with_atoms =
        blocks.iter().filter(|block| block.column(&["_atom_site_fract_x", "_atom_site_cartn_x"]).is_some());
    let Some(block) = with_atoms.next() else { return Ok(Contents::default()) };
    if let Some(second) = with_atoms.next() {
        refuse!("line {}: a second structure starts here; keep one in the file", second.line);
    }
    let is_fractional = match block.column(&["_atom_site_fract_x"]) {
        Some(words) => !words.iter().all(Word::is_blank) || block.column(&["_atom_site_cartn_x"]).is_none(),
        None => false,
    };
    let mut contents = Contents { formula: read_formula(block), ..Contents::default() };
    contents.periods = read_periods(block, is_fractional)?;
    read_atoms(block, is_fractional, &mut contents)?;
    if contents.periods.is_empty() {
        return Ok(contents);
    }
    if !is_fractional {
        let stated = read_map(block)?;
        if let Some((_, line)) = block.text("_atom_sites_cartn_transform_axes").filter(|_| stated.is_none()) {
            let text = format!("the structure is read with a along x and b in the xy plane, whatever line {line} says");
            contents.warn(None, text);
        }
        cartesian::to_fractional(&mut contents, stated)?;
    }
    let copies = block.column(&["_struct_ncs_oper_code"]).unwrap_or_default();
    if let Some(word) = copies.iter().find(|word| word.text == "generate") {
        cartesian::warn_of_copies(&mut contents, word.line);
    }
    contents.divides_occupancies = block.column(&["_atom_site_group_pdb", "_atom_site_label_atom_id"]).is_some();
    cif_symmetry::read(block, &mut contents)?;
    Ok(contents)
}

fn read_formula(block: &Block) -> Formula {
    let units = block.text("_cell_formula_units_z").and_then(|(text, line)| number(&text, line).ok());
    let mut formula = Formula::parse(&block.text("_chemical_formula_sum").unwrap_or_default().0, units);
    let types = block.column(&["_atom_type_symbol"]).unwrap_or_default();
    formula.elements.extend(types.iter().take(200).map(|word| of_symbol(word.text, word.line).element));
    formula
}

/// None for a molecule in Cartesian coordinates.
fn read_periods(block: &Block, is_fractional: bool) -> Result<Vec<Vector>> {
    if !is_fractional && ["a", "b", "c"].iter().all(|axis| block.text(&format!("_cell_length_{axis}")).is_none()) {
        return Ok(Vec::new());
    }
    let mut line = block.line;
    let mut read = |name: &str, largest: f64| {
        let tag = format!("_cell_{name}");
        let word = match block.column(&[&tag]) {
            Some([word]) => word,
            Some([word, ..]) => refuse!("line {}: {tag} has several values; give one number", word.line),
            // The CIF dictionary makes right angles the default.
            _ if name.starts_with("angle") => return Ok(90.0),
            _ => refuse!("the block that starts on line {} has no {tag}; add it", block.line),
        };
        line = word.line;
        match word.number()? {
            value if value > 0.0 && value < largest => Ok(value),
            value => refuse!("line {line}: {tag} cannot be {value}; correct it"),
        }
    };
    let [a, b, c] = ["length_a", "length_b", "length_c"].map(|name| read(name, f64::INFINITY));
    let [alpha, beta, gamma] = ["angle_alpha", "angle_beta", "angle_gamma"].map(|name| read(name, 180.0));
    match [a?, b?, c?] {
        lengths if !is_fractional && cartesian::is_no_cell(lengths) => Ok(Vec::new()),
        lengths => periods_of(lengths, [alpha?, beta?, gamma?], line),
    }
}

/// The map from Cartesian to fractional coordinates, if the file states it or its inverse, and its line.
fn read_map(block: &Block) -> Result<Option<(Operation, usize)>> {
    for (name, is_inverse) in
        [("fract_tran", false), ("fract_transf", false), ("cartn_tran", true), ("cartn_transf", true)]
    {
        let entry = |kind: &str, indices: &[usize]| {
            let (plain, bracketed): (String, String) =
                indices.iter().map(|index| (format!("{}", index + 1), format!("[{}]", index + 1))).unzip();
            let tag = format!("_atom_sites_{name}_{kind}");
            block.text(&format!("{tag}_{plain}")).or_else(|| block.text(&format!("{tag}{bracketed}")))
        };
        let Some((_, line)) = entry("matrix", &[0, 0]) else { continue };
        let value = |entry: Option<(String, usize)>| entry.map_or(Ok(0.0), |(text, line)| number(&text, line));
        let mut map = Operation::identity();
        for row in 0..3 {
            map.shift[row] = value(entry("vector", &[row]))?;
            for column in 0..3 {
                map.rotation[(row, column)] = value(entry("matrix", &[row, column]))?;
            }
        }
        return Ok(Some((map.inverse().filter(|_| is_inverse).unwrap_or(map), line)));
    }
    Ok(None)
}

fn read_atoms(block: &Block, is_fractional: bool, contents: &mut Contents) -> Result<()> {
    let kind = if is_fractional { "fract" } else { "cartn" };
    let first = block.column(&[&format!("_atom_site_{kind}_x")]).unwrap_or_default();
    let column = |name: &str| match block.column(&[&format!("_atom_site_{name}")]) {
        Some(words) if words.len() != first.len() => {
            refuse!("line {}: _atom_site_{name} is not in the loop of the atoms; move it there", words[0].line)
        }
        words => Ok(words),
    };
    let missing = |name: &str| bad_input!("line {}: the atoms have no _atom_site_{name}; add it", first[0].line);
    let required = |name: String| column(&name)?.ok_or_else(|| missing(&name));
    let coordinates = [first, required(format!("{kind}_y"))?, required(format!("{kind}_z"))?];
    let (symbols, labels) = (column("type_symbol")?, column("label")?.or(column("label_atom_id")?));
    let (occupancies, flags, attached) = (column("occupancy")?, column("calc_flag")?, column("attached_hydrogens")?);
    let (assemblies, groups) = (column("disorder_assembly")?, column("disorder_group")?.or(column("label_alt_id")?));
    let (models, residues) = (column("pdbx_pdb_model_num")?, column("label_comp_id")?);

    let (mut second_model, mut unlocated) = (None, Vec::new());
    for row in 0..first.len() {
        let [symbol, label, occupancy, flag, attached, assembly, group, residue] =
            [symbols, labels, occupancies, flags, attached, assemblies, groups, residues]
                .map(|words| words.map(|words| words[row]).filter(|word| !word.is_blank()));
        if models.is_some_and(|models| models[row].text != models[0].text) {
            second_model.get_or_insert(first[row].line);
            continue;
        }
        let by_label = labels.map(|words| of_label(words[row].text, &contents.formula.elements, words[row].line));
        let mut atom = match (symbol.map(|word| of_symbol(word.text, word.line)), by_label) {
            (Some(atom), Some(by_label)) if label.is_some() => {
                let bears_hydrogen = atom.element == "O" && (atom.bears_hydrogen || by_label.bears_hydrogen);
                // An unknown symbol hides a spin if either name could be that of a wanted element.
                let label =
                    if atom.element == UNKNOWN && by_label.element == UNKNOWN { atom.label } else { by_label.label };
                Atom { label, bears_hydrogen, ..atom }
            }
            (Some(atom), _) | (None, Some(atom)) => atom,
            (None, None) if symbols.is_some() => of_symbol(UNKNOWN, first[row].line),
            (None, None) => return Err(missing("label")),
        };
        let is_dummy = flag.is_some_and(|flag| flag.text.eq_ignore_ascii_case("dum"));
        let has_hydrogens = attached.is_some_and(|word| word.number().is_ok_and(|count| count > 0.0));
        let lacking = [is_dummy.then_some(atom.element), has_hydrogens.then_some("H")];
        for element in lacking.into_iter().flatten() {
            if unlocated.iter().all(|(earlier, _)| *earlier != element) {
                unlocated.push((element, atom.line));
            }
        }
        let name = |word: Option<Word>| word.map_or(String::new(), |word| shown(word.text));
        (atom.assembly, atom.group) = (name(assembly), name(group.filter(|word| word.text != "0")));
        atom.bears_hydrogen |= atom.element == "O" && residue.is_some_and(|word| word.text == "HOH");
        let coordinate =
            |words: &[Word]| words[row].number().map(|x| if is_fractional { restore_twelfths(x) } else { x });
        let [x, y, z] = coordinates.map(coordinate);
        let position = x.and_then(|x| Ok(Vector::new(x, y?, z?)));
        if !is_dummy {
            contents.add(atom.at(position).occupied(occupancy.map_or(Ok(1.0), |word| word.number())))?;
        }
    }
    for (element, line) in unlocated {
        let name = if element == "H" { "hydrogen" } else { element };
        let text = format!(
            "line {line} of the structure declares {name} atoms without a position; they are missing from the \
             couplings, so add them"
        );
        contents.warn(Some(element), text);
    }
    second_model.into_iter().for_each(|line| cartesian::warn_of_models(contents, line));
    Ok(())
}
