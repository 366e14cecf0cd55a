use proptest::prelude::*;

use super::space_group::Naming;
use super::*;
use crate::config::Config;
use crate::random::{Purpose, stream};
use crate::testing::seeded;

const FLUORITE: &str = include_str!("../../../configs/fluorite.cif");
const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/structures");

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
    let read = |formula: &str, isotope: &str| {
        let labels = ["H1", "HO2", "Ho3", "Hw4", "D5", "Fe1", "F2a", "FE3"];
        let rows = labels.iter().zip(0..).map(|(label, n)| format!("{label} 0.{n} 0.{n} 0 1\n")).collect::<String>();
        parse(&format!("{}_chemical_formula_sum '{formula}'", cube(&rows)), isotope).map(|read| read.places.len())
    };
    assert_eq!(read("F Fe H O", "'1H'"), Ok(4));
    assert!(read("F Fe H Ho", "'1H'").unwrap_err().to_string().contains("\"HO2\" could be hydrogen or holmium"));
    assert_eq!(read("F Fe H O", "'19F'"), Ok(1));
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

#[test]
fn a_group_disordered_about_a_mirror_is_kept_once() {
    let rows = "_atom_site_disorder_group\nF1 0 .08 0 .5 -1\nF2 .2 -.06 0 .5 -1\n_space_group_name_H-M_alt Pm";
    let Structure { places, crystal, .. } = parse(&cube(rows), "'19F'").unwrap();
    assert_eq!(places.iter().map(|place| place.occupancy).collect::<Vec<_>>(), [1.0; 2]);
    assert!((crystal.wrap(&(crystal.positions[1] - crystal.positions[0])).y + 1.4).abs() < 1e-12);
}

#[test]
fn an_unknown_group_with_only_the_identity_draws_a_warning() {
    let tags = "_space_group_name_H-M_alt 'C -1'\n_symmetry_equiv_pos_as_xyz x,y,z";
    assert!(parse(&(cube("F1 0 0 0 1\n") + tags), "'19F'").unwrap().warnings[0].contains("other than x,y,z"));
}

#[test]
fn a_magres_file_gives_labels_and_tensors() {
    let text = std::fs::read_to_string(format!("{DATA}/pair.magres")).unwrap();
    let [first, second] = &parse(&text, "'19F'").unwrap().origins[..] else { panic!("there are two atoms") };
    assert_eq!([&first.label, &second.label], ["F1", "F100"]);
    assert_eq!([first.shielding.unwrap().m12, second.shielding.unwrap().m12], [2.0, 8.0]);
    assert_eq!((first.gradient.unwrap().m33, second.gradient), (-0.3, None));
}

#[test]
fn each_place_knows_the_rotation_that_made_it() {
    let symmetry = "_cell_angle_gamma 120\n_space_group_name_H-M_alt 'P -6'";
    let Structure { crystal, origins, .. } = parse(&(cube("F1 0.1 0.3 0 1\n") + symmetry), "'19F'").unwrap();
    assert_eq!(origins.len(), 3);
    for (position, origin) in crystal.positions.iter().zip(&origins) {
        assert!(crystal.wrap(&(origin.rotation * crystal.positions[0] - position)).norm() < 1e-12);
        assert_eq!(origin.symmetry.len(), 2);
    }
}

#[test]
fn every_tabulated_setting_is_found_by_its_symbol() {
    for entry in (1..=530).filter_map(moyo::data::hall_symbol_entry) {
        let hall = moyo::data::HallSymbol::new(entry.hall_symbol).unwrap();
        let expected = hall.traverse();
        let name = format!("{} :{}", entry.hm_full.replace('_', ""), entry.setting);
        let settings = Naming { names: vec![name.clone()], ..Naming::default() }.settings().unwrap();
        let found = &settings[0].operations;
        assert_eq!(found.len(), expected.len() * hall.centering.order(), "{name}");
        for operation in expected {
            let is_it = |other: &symmetry::Operation| {
                other.rotation == operation.rotation.map(f64::from)
                    && (other.shift - operation.translation).iter().all(|gap| (gap - gap.round()).abs() < 1e-9)
            };
            assert!(found.iter().any(is_it), "{name}");
        }
    }
}

fn files() -> Vec<String> {
    let mut paths: Vec<_> = std::fs::read_dir(DATA).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_its_line(
        mut text in prop::sample::select(files()),
        start: prop::sample::Index,
        length in 0..40_usize,
        insert in "[-0-9xyzF_;:%!'\"#=/()\\[\\]{}. \néÅ‘]{0,4}",
    ) {
        let start = start.index(text.len());
        text.replace_range(start..text.len().min(start + length), &insert);
        match parse(&text, "'19F'") {
            Ok(read) => prop_assert!(read.cell.positions.iter().all(|position| position.norm().is_finite())),
            Err(error) => prop_assert!(error.to_string().contains("line"), "{error}"),
        }
    }

    #[test]
    fn any_hall_symbol_is_a_finite_group_or_refused(hall in "-?[PRFCx]( -?[1-6][xyz\"'*]?[1-6abcnd]{0,2}){0,4}( \\([0-9x ,]{0,6}\\)?)?") {
        if let Ok(settings) = (Naming { hall: Some(hall), ..Naming::default() }).settings() {
            prop_assert!(settings[0].operations.len() <= 192);
        }
    }

    #[test]
    fn written_crystals_read_back(
        lengths in prop::array::uniform3(4.0..9.0_f64),
        angles in prop::array::uniform3(70.0..110.0_f64),
        fractional in prop::array::uniform3(0.01..0.99_f64),
        format in 0..4,
    ) {
        let periods = contents::periods_of(lengths, angles, 1).unwrap();
        let position = Tensor::from_columns(&periods) * Vector::from(fractional);
        let row = |vector: &Vector| format!("{} {} {}", vector.x, vector.y, vector.z);
        let (rows, at) = (periods.iter().map(row).collect::<Vec<_>>(), row(&position));
        let (flat, stacked) = (rows.join(" "), rows.join("\n"));
        let text = match format {
            0 => format!("1\nLattice=\"{flat}\"\nF {at}"),
            1 => format!("title\n1\n{stacked}\nF\n1\nDirect\n{}", row(&fractional.into())),
            2 => format!("%block lattice_cart\n{stacked}\n%endblock\n%block positions_abs\nF {at}\n%endblock"),
            _ => format!("[atoms]\nlattice {flat}\natom F F 1 {at}\n[/atoms]"),
        };
        let crystal = parse(&text, "'19F'").unwrap().crystal;
        prop_assert!(crystal.periods == periods && (crystal.positions[0] - position).norm() < 1e-12);
    }
}
