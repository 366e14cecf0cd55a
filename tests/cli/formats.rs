//! Structure files and tables as people have them.

use serde_json::Value;

use crate::geometry::exported;
use crate::support::{Outcome, Scratch};

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/structures");
/// J₂ of the fluorine in CaF₂ along [001], for a = 5.463 Å.
const FLUORITE: f64 = 119_920.7;

fn data(name: &str) -> String {
    std::fs::read_to_string(format!("{DATA}/{name}")).unwrap()
}

fn read(contents: &str, isotope: &str) -> Outcome {
    let scratch = Scratch::new();
    scratch.write("config.toml", data("structure.toml").replace("19F", isotope));
    scratch.write("structure", contents);
    scratch.run("geometry config.toml --json --set geometry.file=structure")
}

fn coupling(outcome: Outcome) -> f64 {
    serde_json::from_str::<Value>(&outcome.exits(0).stdout).unwrap()["coupling"].as_f64().unwrap()
}

#[track_caller]
fn assert_coupling(contents: &str, isotope: &str, expected: f64) {
    let found = coupling(read(contents, isotope));
    assert!((found / expected - 1.0).abs() < 1e-5, "{found}, not {expected}, from\n{contents}");
}

/// A CIF file with these lengths and angles, further tags, and rows of label, x, y, z and any `columns`.
fn cif(cell: &str, tags: &str, columns: &str, rows: &str) -> String {
    let names = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"];
    let cell: String =
        names.iter().zip(cell.split(' ')).map(|(name, value)| format!("_cell_{name} {value}\n")).collect();
    let columns = format!("label fract_x fract_y fract_z {columns}");
    let columns: String = columns.split_whitespace().map(|name| format!("_atom_site_{name}\n")).collect();
    format!("data_x\n{cell}{tags}\nloop_\n{columns}{rows}\n")
}

#[test]
fn each_awkward_file_gives_its_coupling_or_names_its_fault() {
    for row in data("expected.csv").lines().skip(1) {
        let [file, isotope, expected, word] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        match expected.parse() {
            Ok(expected) => assert_coupling(&data(file), isotope, expected),
            Err(_) => drop(read(&data(file), isotope).says(word)),
        }
    }
}

#[test]
fn a_group_is_known_by_any_name_and_in_any_setting() {
    for tags in [
        "_space_group_IT_number 225",
        "_symmetry_Int_Tables_number 225",
        "_space_group_name_Hall '-F 4 2 3'",
        "_symmetry_space_group_name_H-M Fm3m",
        "_space_group.name_H-M_full 'F 4/m -3 2/m'",
        "_symmetry.space_group_name_H-M F m -3 m",
    ] {
        assert_coupling(&cif("5.463 5.463 5.463", tags, "", "F1 .25 .25 .25"), "19F", FLUORITE);
    }
    for (cell, name, operations) in [
        ("5 6 7 90 100 90", "H-M_alt P2(1)/n", "1/2-x,1/2+y,1/2-z -x,-y,-z 1/2+x,1/2-y,1/2+z"),
        ("5 6 7 90 90 100", "H-M_alt 'P 21/n'", "1/2-x,1/2-y,1/2+z -x,-y,-z 1/2+x,1/2+y,1/2-z"),
        ("5 6 7 90 100 90", "Hall '-P 2ybc (x-z,y,z)'", "1/2-x,1/2+y,1/2-z -x,-y,-z 1/2+x,1/2-y,1/2+z"),
        ("5 6 7", "H-M_alt Pbn21", "-x,-y,1/2+z 1/2-x,1/2+y,z 1/2+x,1/2-y,1/2+z"),
        ("6 6 6 70 70 70", "H-M_alt 'R 3'", "y,z,x z,x,y"),
    ] {
        let file = |tags: String| cif(cell, &tags, "", "F1 .11 .17 .37");
        let listed = coupling(read(&file(format!("loop_ _symmetry_equiv_pos_as_xyz x,y,z {operations}")), "19F"));
        assert_coupling(&file(format!("_space_group_name_{name}")), "19F", listed);
    }
}

#[test]
fn the_origin_comes_from_the_name_or_the_formula_and_is_never_guessed() {
    let diamond = |tags: &str, x: f64| {
        cif("3.567 3.567 3.567", &format!("_space_group_name_H-M_alt {tags}"), "", &format!("C1 {x} {x} {x}"))
    };
    let expected = coupling(read(&diamond("'F d -3 m :1'", 0.0), "13C"));
    assert_coupling(&diamond("'F d -3 m Z'", 0.125), "13C", expected);
    for x in [0.0, 0.125] {
        assert_coupling(&diamond("Fd-3m\n_chemical_formula_sum C\n_cell_formula_units_Z 8", x), "13C", expected);
    }
    read(&diamond("Fd-3m", 0.0), "13C").refuses("two choices of origin");
}

#[test]
fn a_file_that_contradicts_itself_is_never_read_in_silence() {
    let pair = "Ca1 0 0 0\nF1 .3 .2 .1";
    for (tags, code, words) in [
        ("_space_group_name_H-M_alt 'P 6'", 2, "lacks the symmetry"),
        ("loop_ _symmetry_equiv_pos_as_xyz x,y,z y,x,z", 2, "lacks the symmetry"),
        ("_space_group_name_H-M_alt Pnma\n_space_group_IT_number 2", 2, "another group's number"),
        ("_space_group_name_Schoenflies D2h.16", 2, "is not read"),
        ("_space_group_IT_number 62", 0, "several settings, and P n m a is taken"),
        ("_chemical_formula_sum 'Ca F2'\n_cell_formula_units_Z 1", 0, "holds 1 F, but its formula and Z = 1 give 2"),
        ("_chemical_formula_sum CaF2", 0, "holds 1 F, but its formula gives 2"),
    ] {
        read(&cif("5 6 7", tags, "", pair), "19F").exits(code).says(words);
    }
    read(&cif("5 6 7", "", "", "H1 0 0 0\nWat1 .5 .5 .5"), "1H").exits(0).says("has no hydrogen");
    read(&cif("5 6 7", "", "", "F1 0 0 0\nFE1 .5 .5 .5"), "19F").exits(0).says("is read as Fe, not F");
    assert!(!read(&data("group-name-only.cif"), "19F").exits(0).stderr.contains("structure"));
}

#[test]
fn one_disorder_group_stands_for_each_assembly() {
    let ordered = |rows: &str| coupling(read(&cif("12 12 12", "", "", rows), "19F"));
    let columns = "occupancy disorder_group";
    // Two assemblies without names, whose major groups differ.
    let rows = "F1 0 0 0 .7 1\nF2 .11 0 0 .3 2\nF3 .5 .3 0 .4 1\nF4 .5 .3 .12 .6 2";
    assert_coupling(&cif("12 12 12", "", columns, rows), "19F", ordered("F1 0 0 0\nF4 .5 .3 .12"));
    // A pair that is disordered about a mirror.
    let mirrored = cif("12 12 12", "_space_group_name_H-M_alt Pm", columns, "F1 0 .08 0 .5 -1\nF2 .15 -.06 0 .5 -1");
    assert_coupling(&mirrored, "19F", ordered("F1 0 .08 0\nF2 .15 -.06 0"));
    // Where the rival has no spin, the site is only diluted.
    let substituted = cif("12 12 12", "", columns, "F1 0 0 0 .25 1\nCl1 .02 0 0 .75 2");
    assert_coupling(&substituted, "19F", ordered("F1 0 0 0") / 2.0);
}

#[test]
fn a_flaw_matters_only_in_an_atom_with_a_spin() {
    let clean = coupling(read(&cif("4 4 4", "", "", "F1 0 0 0"), "19F"));
    for row in ["Ca1 ? ? ? 1", "Ca1 0 0 0 1", "Ca1 .5 .5 .5 7", "Ca1 .5 .5 0,5 1", "Q1 .5 .5 .5 1", "HO1 .5 .5 .5 1"] {
        assert_coupling(&cif("4 4 4", "", "occupancy", &format!("F1 0 0 0 1\n{row}")), "19F", clean);
    }
    assert_coupling("2\nLattice=\"4 0 0 0 4 0 0 0 4\"\nF 0 0 0\nCa nan\n", "19F", clean);
    read(&cif("4 4 4", "", "", "F1 0 0 0\nF2 ? ? ?"), "19F").refuses("line 12: \"?\" is not a number");
}

#[test]
fn every_format_gives_the_same_crystal() {
    let expected = coupling(read(&cif("5 6 7 90 90 120", "", "", "F1 .1 .2 .3\nF2 -.1 -.2 -.3"), "19F"));
    for name in ["CONTCAR", "cell", "magres", "pdb", "mmcif", "cif2", "xyz"] {
        let found = coupling(read(&data(&format!("pair.{name}")), "19F"));
        // PDB and mmCIF round to 0.001 Å.
        let tolerance = if ["pdb", "mmcif"].contains(&name) { 3e-4 } else { 1e-6 };
        assert!((found / expected - 1.0).abs() < tolerance, "{name}: {found}, not {expected}");
    }
}

#[test]
fn files_past_a_limit_are_refused() {
    let scratch = Scratch::new();
    scratch.write("config.toml", data("structure.toml"));
    std::fs::File::create(scratch.path("group-name-only.cif")).unwrap().set_len(65 << 20).unwrap();
    scratch.run("geometry config.toml").refuses("limit of 64 MiB");
    read(&format!("300000\n\n{}", "C 0 0 0\n".repeat(300_000)), "19F").refuses("limit of 200000 atoms");
    read(&format!("6000\n\n{}", "F 0 0 0\n".repeat(6000)), "19F").refuses("limit of 5000 atoms");
}

#[test]
fn a_matrix_may_start_with_0_1_2() {
    for matrix in [
        ",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0",
        "A,0,1,2\nB,1,0,3\nC,2,3,0",
        ",0,1,2\n,1,0,3\n,2,3,0",
        "spin,0,1,2\nA,0,1,2\nB,1,0,3\nC,2,3,0",
        ",0,1,2\n0,0,1,2\n1,1,0,3\n2,2,3,0",
    ] {
        let scratch = Scratch::new();
        scratch
            .write("config.toml", "model.kind = 'ising'\ntime.max = 2\ngeometry = { kind = 'couplings', file = 'j' }");
        scratch.write("j", matrix);
        let found = coupling(scratch.run("geometry config.toml --json"));
        assert!((found - (28.0_f64 / 3.0).sqrt()).abs() < 1e-12, "{matrix}");
    }
}

/// A lone spin under a drive of 1 MHz along x, shaped by `table`.
fn shaped(table: &str, time_unit: &str) -> (Scratch, Outcome) {
    let scratch = Scratch::new();
    let drive = format!("amplitude = '1 MHz', axis = 'x', file = 'shape.csv', time_unit = '{time_unit}'");
    let rest = "model = { kind = 'ising', coupling = 0 }\ntime = { max = '1 us', steps = 20 }\nsampling.samples = 256";
    scratch.write("config.toml", format!("{rest}\ndrive = [{{ {drive} }}]"));
    scratch.write("shape.csv", table);
    let outcome = scratch.run("run config.toml --out run --threads 1");
    (scratch, outcome)
}

fn at_the_end(table: &str, time_unit: &str, component: &str) -> f64 {
    let (scratch, outcome) = shaped(table, time_unit);
    outcome.exits(0);
    4.0 * exported(&scratch, "run", component)[0].last().unwrap()
}

#[test]
fn the_units_in_a_shapes_header_must_agree_with_the_config() {
    for header in ["time (ns),amplitude", "T_NS,f,note", "# t/ns, f", "time,amplitude\nnanoseconds,a.u."] {
        shaped(&format!("{header}\n0,0\n500,1\n1000,0"), "us").1.refuses("the header gives the times in ns");
    }
    shaped("t [ns] f\n0 0\n500 1\n1000 0", "us").1.refuses("the header gives the times in ns");
    shaped("t,amplitude (kHz)\n0,0\n1,1000", "us").1.refuses("set amplitude = \"1 kHz\"");
    shaped("t,amplitude,phase\n0,1,0\n1,1,90", "us").1.refuses("phase_deg");
    for table in
        ["time (ns),amplitude\n0,0\n500,1\n1000,0", "Triangle of 1 us, first try\nt,f (%)\n0,0\n500,100\n1000,0"]
    {
        assert!((at_the_end(table, "ns", "zz") + 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_shape_may_have_a_phase() {
    // A quarter turn about y, whichever way it is written; about −y the sign is the other.
    let about_y = at_the_end("t,x,y\n0,0,0.25\n1,0,0.25", "us", "xz");
    assert!((about_y.abs() - 1.0).abs() < 1e-6);
    assert!((at_the_end("t,amplitude,phase (deg)\n0,0.25,90\n1,0.25,90", "us", "xz") - about_y).abs() < 1e-6);
    assert!((at_the_end("t,phase/pi,amplitude\n0,-0.5,0.25\n1,-0.5,0.25", "us", "xz") + about_y).abs() < 1e-6);
    // A phase that runs at 2 MHz is a detuning, and Rabi's formula holds.
    let rabi = 1.0 - 0.4 * (std::f64::consts::PI * 5.0_f64.sqrt()).sin().powi(2);
    let wrapped: String = (0..=8).map(|row| format!("{},1,{}\n", f64::from(row) / 8.0, row * 90 % 360)).collect();
    for rows in ["0,1,0\n1,1,720", &wrapped] {
        assert!((at_the_end(&format!("t,amplitude,phase_deg\n{rows}"), "us", "zz") - rabi).abs() < 1e-4);
    }
}
