use proptest::prelude::*;

use super::*;
use crate::config::Config;
use crate::random::{Purpose, stream};
use crate::testing::seeded;

const FLUORITE: &str = include_str!("../../../configs/fluorite.cif");
const SILVER_FLUORIDE: &str = include_str!("../../../configs/silver-fluoride.xyz");

fn parse(text: &str, isotopes: &str) -> Result<Structure> {
    let geometry = format!("geometry = {{ kind = 'structure', file = '', isotopes = {isotopes} }}");
    let config = Config::from_toml(&format!("model.kind = 'dipolar-rwa'\ntime.max = '1 s'\n{geometry}"))?;
    Structure::parse(text, &config.geometry.unwrap())
}

/// A cube of 10 Å with these rows of label, x, y, z and occupancy.
fn cube(rows: &str) -> String {
    let lengths = ["a", "b", "c"].map(|axis| format!("_cell_length_{axis} 10\n")).concat();
    let tags =
        ["label", "fract_x", "fract_y", "fract_z", "occupancy"].map(|tag| format!("_atom_site_{tag}\n")).concat();
    format!("data_cube\n{lengths}loop_\n{tags}{rows}")
}

#[test]
fn a_triclinic_cell_has_its_lengths_and_angles() {
    let angles = "_cell_angle_alpha 70\n_cell_angle_beta 100.0(3)\n_cell_angle_gamma 115\n";
    let periods = parse(&(cube("F1 0 0 0 1\n") + angles), "'19F'").unwrap().cell.periods;
    for (a, b, degrees) in [(1, 2, 70.0), (0, 2, 100.0), (0, 1, 115.0)] {
        assert!((periods[a].angle(&periods[b]).to_degrees() - degrees).abs() < 1e-10);
        assert!((periods[a].norm() + periods[b].norm() - 20.0).abs() < 1e-12);
    }
    // The default field is along c.
    assert!((periods[2].z - 10.0).abs() < 1e-12);
}

#[test]
fn a_rounded_special_position_is_one_atom_exactly_in_place() {
    let symmetry = "_cell_angle_gamma 120\nloop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-Y,X-Y,Z\n-x+y, -x, z\n";
    let cell = parse(&(cube("F1 0.333 0.667 0 1\n") + symmetry), "'19F'").unwrap().cell;
    assert_eq!(cell.positions.len(), 1);
    assert!((cell.positions[0] - (cell.periods[0] + 2.0 * cell.periods[1]) / 3.0).norm() < 1e-12);
}

#[test]
fn labels_name_their_elements() {
    let count = |formula: &str, isotope: &str| {
        let labels = ["H1", "HO2", "Ho3", "Hw4", "D5", "Fe1", "F2a", "FE3"];
        let rows = labels.iter().zip(0..).map(|(label, n)| format!("{label} 0.{n} 0.{n} 0 1\n")).collect::<String>();
        parse(&format!("{}_chemical_formula_sum '{formula}'", cube(&rows)), isotope).unwrap().places.len()
    };
    assert_eq!(count("F Fe H O", "'1H'"), 4);
    assert_eq!(count("F Fe H Ho", "'1H'"), 2);
    assert_eq!(count("F Fe H O", "'19F'"), 1);
}

#[test]
fn alternatives_for_one_atom_are_never_filled_together() {
    // The two places lie on either side of a face of the cell.
    let structure = parse(&cube("H1 0.97 0 0 0.25\nF1 0.04 0 0 0.75\n"), "['1H', '19F']").unwrap();
    let sample = structure.draw(Some(&[10, 10, 10]), &mut stream(1, Purpose::Geometry, [0; 3])).unwrap();
    let Layout::Crystal(cell) = &sample.layout else { panic!("a CIF file is periodic") };
    assert_eq!(sample.spins.len(), 1000);
    assert!(cell.positions.iter().skip(1).all(|other| cell.wrap(&(other - cell.positions[0])).norm() > 9.0));
    let protons = sample.spins.iter().filter(|spin| spin.species == 0).count() as f64;
    assert!((protons - 250.0).abs() < 3.0 * (1000.0_f64 * 0.25 * 0.75).sqrt(), "{protons}");
}

#[test]
fn parts_per_billion_are_drawn_without_visiting_every_cell() {
    let structure = parse(FLUORITE, "'e@Ca', abundance = 1e-9").unwrap();
    let count = structure.draw(None, &mut stream(1, Purpose::Geometry, [0; 3])).unwrap().spins.len() as f64;
    assert!((count - USUAL_SPINS).abs() < 4.0 * USUAL_SPINS.sqrt(), "{count}");
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_its_line(
        is_cif: bool,
        start: prop::sample::Index,
        length in 0..40_usize,
        insert in "[-0-9xyz_;'\"#=/(). \néÅ‘]{0,4}",
    ) {
        let mut text = String::from(if is_cif { FLUORITE } else { SILVER_FLUORIDE });
        let start = start.index(text.len());
        text.replace_range(start..text.len().min(start + length), &insert);
        if let Err(error) = parse(&text, "'19F'") {
            prop_assert!(error.to_string().contains("line"), "{error}");
        }
    }
}
