//! Crystal files, isotopes and physical units.

use crate::geometry::{exported, report};
use crate::support::Scratch;

const CONFIG: &str = include_str!("../../configs/fluorite.toml");
const FLUORITE: &str = include_str!("../../configs/fluorite.cif");

fn with_structure(contents: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("config.toml", CONFIG.replace("fluorite.cif", "structure"));
    scratch.write("structure", contents);
    scratch
}

#[test]
fn fluorite_has_its_known_couplings() {
    let cubic = "1\nLattice=\"2.731475 0 0 0 2.731475 0 0 0 2.731475\"\nF 0 0 0\n";
    for scratch in [with_structure(FLUORITE), with_structure(cubic)] {
        for (direction, coupling, z_prime) in
            [("1,0,0", 119_924.0, 4.94), ("1,1,0", 73_830.0, 9.17), ("1,1,1", 49_739.0, 22.5)]
        {
            let flags = format!("--set geometry.field_direction=[{direction}] --set geometry.site_resolved=true");
            let found = report(&scratch, &flags);
            assert!((found["coupling"].as_f64().unwrap() - coupling).abs() < 0.5, "{found}");
            assert_eq!(format!("{:.2e}", found["z_prime"].as_f64().unwrap()), format!("{z_prime:.2e}"));
            assert_eq!(found["sites"], 1);
        }
    }
}

#[test]
fn a_finite_pair_of_protons_has_its_textbook_coupling_and_a_warning() {
    let scratch = with_structure("3\nwater\nO 0 0.6 0.8\nH 0 0 0\n1 0 0 1.6\n");
    let flags = "--set geometry.isotopes=1H --set geometry.field_direction=z";
    // μ₀γ²ħ/4π is 2π × 120.12 kHz Å³, and 1 − 3cos²θ = −2.
    let hertz = report(&scratch, flags)["coupling"].as_f64().unwrap() / std::f64::consts::TAU;
    assert!((hertz * 1.6_f64.powi(3) / 2.0 - 120_120.0).abs() < 5.0, "{hertz}");
    scratch.run(&format!("geometry config.toml {flags}")).says("outside the theory");
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let clean = report(&with_structure(FLUORITE), "");
    for contents in [
        format!("\u{feff}{}", FLUORITE.replace('\n', "\r\n")).into_bytes(),
        [b"# 5.46 \xc5, M\xfcller\n", FLUORITE.as_bytes()].concat(),
        FLUORITE.replace(' ', "\t").into_bytes(),
        FLUORITE.to_uppercase().into_bytes(),
        FLUORITE.replace("5.46295", "5.46295(12)").replace("F1 F ", "F1 F1- ").into_bytes(),
        FLUORITE.replace("_cell_", "_cell.").replace("1/2", "0.5").into_bytes(),
        format!("data_global\n_title\n;\nloop_ 'odd\n;\n_name 'O'Neil'\n{FLUORITE}").into_bytes(),
    ] {
        assert_eq!(report(&with_structure(&contents), ""), clean, "{}", String::from_utf8_lossy(&contents));
    }
}

#[test]
fn bad_files_are_refused_with_the_line_and_the_cause() {
    let symmetry = &FLUORITE[FLUORITE.find("loop_").unwrap()..FLUORITE.rfind("loop_").unwrap()];
    for (contents, message) in [
        (FLUORITE.replace("F1 F", "Fx1 Fx"), "line 27: unknown element in \"Fx\""),
        (FLUORITE.replace(" F ", " Cl "), "19F is absent from the structure: the atoms on lines 26 to 28 are Ca, Cl"),
        (FLUORITE.replace("0.75 0.75 0.75", "0.75 0.75 0.27"), "lines 27 and 28: two spins lie on one spot"),
        (FLUORITE.replace("0.75 0.75 1.0", ""), "line 28: the loop that starts on line 19 is truncated"),
        (FLUORITE.replace("_b 5.46295", "_b 5,46"), "line 6: \"5,46\" is not a number"),
        (FLUORITE.replace(" 90", " 130"), "line 10: the cell is flat or impossible"),
        (FLUORITE.replace("x, y, z", "x, x, z"), "line 14: \"x, x, z\" is not a symmetry operation"),
        (FLUORITE.replace(symmetry, "_space_group_IT_number 231\n"), "line 12: the space group \"231\" is not in"),
        (FLUORITE.repeat(2), "line 31: a second structure"),
        ("3\n\nF 0 0 0\nF 0 0 2\n".into(), "line 4: the file is truncated after 2 of the 3 atoms"),
        ("1\n\nF 0 0 0\nF 0 0 2\n".into(), "line 4: more follows"),
        ("1\n\nFq 0 0 0\n".into(), "line 3: unknown element"),
        ("1\nLattice=\"1 0 0\"\nF 0 0 0\n".into(), "line 2: a periodic structure needs nine numbers"),
    ] {
        with_structure(contents).run("geometry config.toml").refuses(message);
    }
}

#[test]
fn spins_that_the_theory_does_not_cover_are_refused() {
    let scratch = with_structure(FLUORITE);
    for (setting, message) in [
        ("geometry.isotopes=50V", "50V has spin 6, past the limit of 9/2; use 51V"),
        ("geometry.isotopes=12C", "12C is not a known magnetic isotope; use 13C"),
        ("geometry.isotopes=e", "e@N"),
        ("geometry.isotopes=['19F','1H'] --set model.kind=dipolar", "need the rotating frame"),
        ("geometry.abundance=1.1", "1.1 %"),
        ("geometry.size=[50,50,50]", "limit of 5000"),
        ("model.kind=heisenberg", "gives dipolar couplings"),
        ("time.max=10", "time.max has none"),
    ] {
        scratch.run(&format!("geometry config.toml --set {setting}")).refuses(message);
    }
}

#[test]
fn fluorite_follows_the_universal_curve_in_microseconds() {
    let scratch = with_structure(FLUORITE);
    // The reference, from an independent solver, has J₂² = ½ and an error of 1e-4. It runs to t = 10 here.
    let end = 10.0 * 0.5_f64.sqrt() / 49_739.0;
    let settings = format!("--set time.max={end}s --set time.steps=50 --set sampling.error=1.5e-4");
    scratch.run(&format!("run config.toml --out run {settings}")).exits(0).says("not the free-induction decay");
    for (component, reference) in
        [("xx", [0.183_066, 0.071_254, -0.000_626]), ("zz", [0.222_503, 0.169_428, 0.068_407])]
    {
        let [g, errors] = exported(&scratch, "run", component);
        for (step, expected) in [10, 20, 50].into_iter().zip(reference) {
            assert!((g[step] - expected).abs() < 4.0 * errors[step].hypot(1e-4), "{component}, {step}: {}", g[step]);
        }
    }
    scratch.run("plot run --out fluorite.svg").exits(0);
    assert!(std::fs::read_to_string(scratch.path("fluorite.svg")).unwrap().contains("µs"));
}

#[test]
fn a_lone_unlike_neighbour_gives_a_static_gaussian_field() {
    let scratch = with_structure("2\n\nH 0 0 0\nF 0 0 4\n");
    let flags = "--set geometry.isotopes=['1H','19F'] --set geometry.field_direction=z";
    let coupling = report(&scratch, flags)["species"]["19F"]["coupling"].as_f64().unwrap();
    let settings = format!("--set time.max={}s --set time.steps=20 --set sampling.error=3e-4", 4.0 / coupling);
    scratch.run(&format!("run config.toml --out run {flags} {settings}")).exits(0);
    let [g, errors] = exported(&scratch, "run --species 19F", "xx");
    // As in the Ising model, 4g^xx = exp(−d²t²/8).
    for (step, exponent) in [(10, -0.5_f64), (20, -2.0)] {
        assert!((g[step] - exponent.exp() / 4.0).abs() < 4.0 * errors[step] + 1e-6, "{}", g[step]);
    }
}
