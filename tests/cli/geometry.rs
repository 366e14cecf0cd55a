//! Lattices, random ensembles and coupling files.

use serde_json::Value;

use crate::nuclei::on_structure;
use crate::support::Scratch;

const MATRIX: &str = "0,1.2,0.3,0\n1.2,0,-0.5,0.2\n0.3,-0.5,0,0.4\n0,0.2,0.4,0\n";

/// What `geometry --json` prints for `config.toml` with these flags.
pub fn report(scratch: &Scratch, flags: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("geometry config.toml --json {flags}")).exits(0).stdout).unwrap()
}

/// The values and the errors of one component, from `export` with these arguments.
pub fn exported(scratch: &Scratch, arguments: &str, component: &str) -> [Vec<f64>; 2] {
    let columns: Value =
        serde_json::from_str(&scratch.run(&format!("export --json {arguments}")).exits(0).stdout).unwrap();
    ["", "_error"].map(|suffix| serde_json::from_value(columns[format!("g_{component}{suffix}")].clone()).unwrap())
}

fn with_geometry(keys: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("config.toml", format!("model.kind = 'heisenberg'\ntime.max = 8\ngeometry = {{ {keys} }}"));
    scratch
}

fn with_matrix(text: &str) -> Scratch {
    let scratch = with_geometry("kind = 'couplings', file = 'matrix.csv', site_resolved = true");
    scratch.write("matrix.csv", text);
    scratch
}

#[test]
fn the_coordination_table_of_the_paper_comes_out() {
    for (kind, expected) in [
        ("'triangular'", "19.1 6.8"),
        ("'square'", "17.5 5.3"),
        ("'honeycomb'", "13.1 3.6"),
        ("'rectangular', aspect = 1.5", "12.0 2.8"),
        ("'rectangular', aspect = 2", "7.8 2.2"),
    ] {
        let found = report(&with_geometry(&format!("range = 'dipolar', kind = {kind}")), "--set model.coupling=2");
        let [coupling, z, z_prime] = ["coupling", "z", "z_prime"].map(|key| found[key].as_f64().unwrap());
        assert_eq!(format!("{z:.1} {z_prime:.1}"), expected);
        assert!((coupling - 2.0).abs() < 1e-12);
    }
}

#[test]
fn few_neighbours_give_a_warning() {
    let chain = with_geometry("kind = 'chain'");
    chain.run("geometry config.toml").exits(0).says("dominated by one neighbour").says("free-induction decay");
    chain.run("geometry config.toml --set cluster.size=2").exits(0).says("[cluster] size = 6");
    assert_eq!(chain.run("geometry config.toml --set cluster.size=6").exits(0).stderr, "");
    assert_eq!(report(&chain, "--set cluster.size=3")["clusters"][0]["share"], 1.0);
    assert_eq!(chain.run("geometry config.toml --set geometry.kind=square").exits(0).stderr, "");
}

#[test]
fn random_geometries_depend_on_their_own_seed_alone() {
    let scratch = with_geometry("kind = 'random-plane', size = 30, realisations = 3");
    let first = report(&scratch, "");
    assert_eq!(first["spins"], 90);
    assert_eq!(first, report(&scratch, "--set sampling.seed=2"));
    assert_ne!(first["z"], report(&scratch, "--set geometry.seed=2")["z"]);
}

#[test]
fn a_matrix_from_a_spreadsheet_reads_like_a_clean_one() {
    let clean = report(&with_matrix(MATRIX), "");
    assert!((clean["spread"]["coupling"]["max"].as_f64().unwrap() - 1.73_f64.sqrt()).abs() < 1e-12);
    assert_eq!(clean["site_of_spin"], serde_json::json!([0, 1, 2, 3]));
    let german = MATRIX.replace(',', ";").replace('.', ",").replace('\n', "\r\n\r\n");
    for text in [format!("\u{feff}a;b;c;d\r\n{german}"), format!("0,1,2,3\n{MATRIX}"), MATRIX.replace(',', "\t")] {
        assert_eq!(report(&with_matrix(&text), ""), clean, "{text}");
    }
}

#[test]
fn a_matrix_takes_a_unit() {
    let scratch = with_matrix("0,2\n2,0");
    let found = report(&scratch, "--set geometry.unit=kHz --set time.max=1ms");
    assert!((found["coupling"].as_f64().unwrap() / std::f64::consts::TAU - 2000.0).abs() < 1e-9);
    scratch.run("geometry config.toml --set time.max=1ms").refuses("geometry.unit");
}

#[test]
fn a_bad_matrix_is_refused_with_row_and_column() {
    for (text, message) in [
        ("0,1,2\n1,0,3", "not square: it has 2 rows and 3 columns"),
        ("a,b\n0,1\n2,0", "not symmetric: row 2, column 2 holds 1, but row 3, column 1 holds 2"),
        ("0,1\nx,0", "row 2, column 1: \"x\" is not"),
        ("0,1\n1,5", "row 2, column 2: a spin does not couple to itself"),
    ] {
        with_matrix(text).run("geometry config.toml").refuses(message);
    }
}

#[test]
fn impossible_geometries_are_refused() {
    for (keys, flags, message) in [
        ("kind = 'square', size = 4", "", "two numbers"),
        ("kind = 'square', size = [1, 1]", "", "one spin"),
        ("kind = 'cubic', size = [100000, 100000, 100000]", "", "limit of 5000"),
        ("kind = 'random-plane', size = 100, realisations = 51, site_resolved = true", "", "5100 spins"),
        ("kind = 'random-plane', size = 10, density = 1", "", "geometry.density"),
        ("kind = 'random-plane', r_min = 2", "", "needs a unit"),
        ("kind = 'random-complete', size = 4", "--set model.kind=dipolar", "needs positions"),
        ("kind = 'square', field_direction = 'x'", "", "only to the dipolar"),
        ("kind = 'square', seed = 2", "", "not used"),
    ] {
        with_geometry(keys).run(&format!("geometry config.toml {flags}")).refuses(message);
    }
}

#[test]
fn four_sites_match_an_independent_solver() {
    let scratch = with_matrix(MATRIX);
    scratch.run("run config.toml --out run --set time.steps=40 --set sampling.error=1.5e-4").exits(0).says("z′");
    // g^zz at t = 2, 4 and 8.
    let reference = [
        [0.064_400, 0.004_223, 0.000_124],
        [0.048_603, 0.004_145, 0.000_159],
        [0.160_889, 0.058_579, 0.003_251],
        [0.208_249, 0.135_042, 0.043_083],
    ];
    for (site, reference) in reference.iter().enumerate() {
        let [g, _] = exported(&scratch, &format!("run --site {site}"), "zz");
        for (step, expected) in [10, 20, 40].into_iter().zip(reference) {
            assert!((g[step] - expected).abs() < 7e-4, "site {site}, step {step}: {}", g[step]);
        }
    }
}

#[test]
fn a_uniform_lattice_solved_site_by_site_gives_the_uniform_run() {
    // One bond that is off by 1e-4 keeps the sites of this ring apart, far below the errors.
    let ring = with_matrix("0,1.0001,0,0,1\n1.0001,0,1,0,0\n0,1,0,1,0\n0,0,1,0,1\n1,0,0,1,0");
    assert_eq!(report(&ring, "")["sites"], 3);
    let run = "run config.toml --set time.steps=40 --set sampling.error=3e-4";
    ring.run(&format!("{run} --out run")).exits(0);
    let lattice = with_geometry("kind = 'square', size = [4, 4]");
    let run = format!("{run} --set model.coupling={}", 2.0_f64.sqrt());
    lattice.run(&format!("{run} --out uniform --set sampling.seed=2")).exits(0);
    lattice.run(&format!("{run} --out run --set geometry.site_resolved=true")).exits(0);
    let [uniform, uniform_errors] = exported(&lattice, "uniform", "zz");
    for (scratch, site) in [(&lattice, 0), (&ring, 0), (&ring, 1), (&ring, 2)] {
        let [g, errors] = exported(scratch, &format!("run --site {site}"), "zz");
        for step in [10, 20, 40] {
            let error = errors[step].hypot(uniform_errors[step]);
            assert!((g[step] - uniform[step]).abs() < 4.0 * error + 2e-5, "site {site}, step {step}: {}", g[step]);
        }
    }
}

#[test]
fn a_crystal_turns_right_handed_about_the_rotation_axis() {
    let keys = "isotopes = '19F', rotation_axis = [1, -1, 0]";
    let tables = "time.max = '1 ms'\n[sweep]\n'geometry.rotation_angle' = [0, '54.7356 deg', '90 deg']";
    let fluorite = on_structure(include_str!("../../configs/fluorite.cif"), keys, tables);
    let swept = report(&fluorite, "");
    for (point, expected) in [119_924.0, 49_739.0, 73_830.0].into_iter().enumerate() {
        assert!((swept["points"][point]["coupling"].as_f64().unwrap() - expected).abs() < 1.0, "{swept}");
    }
    let text = fluorite.run("geometry config.toml").exits(0);
    assert_eq!((text.stdout.lines().count(), text.stderr.lines().count()), (4, 1), "{text:?}");
    // A turn by −45° about y takes this pair onto the field, and one by 45° across it.
    let pair = on_structure("2\n\nF 0 0 0\nF 2 0 2\n", "isotopes = '19F', rotation_axis = 'y'", "time.max = '1 ms'");
    let coupling =
        |angle: i8| report(&pair, &format!("--set geometry.rotation_angle={angle}deg"))["coupling"].as_f64().unwrap();
    assert!((coupling(-45) / coupling(45) - 2.0).abs() < 1e-9);
}

#[test]
fn a_uniform_run_of_very_dilute_spins_is_refused_with_how_far_off_it_would_be() {
    let diamond = "2\nLattice=\"0 1.7834 1.7834 1.7834 0 1.7834 1.7834 1.7834 0\"\nC 0 0 0\nC 0.8917 0.8917 0.8917\n";
    let keys = "isotopes = 'e@C', abundance = '10 ppm', field_direction = [1, 1, 1]";
    let scratch = on_structure(diamond, keys, "time.max = '1.5 us'\nsampling.error = 3e-3");
    let outcome = scratch.run("run config.toml --out run").exits(2).says("site_resolved = true");
    // The pair sum over random dipoles gives 0.68 µs, and the uniform run 3.6 ns.
    let factor = outcome.stderr.split("about ").nth(1).unwrap().split(' ').next().unwrap();
    assert!((150.0..250.0).contains(&factor.parse::<f64>().unwrap()), "{factor}");
    scratch.run("geometry config.toml").exits(0).says("too dilute");
    scratch
        .run("check config.toml --set geometry.isotopes=13C --set geometry.abundance=0.011")
        .exits(0)
        .says("times too fast");
}

#[test]
fn one_random_filling_says_what_its_errors_leave_out() {
    let scratch = with_geometry("kind = 'random-plane', size = 6, site_resolved = true");
    let run = |flags: &str| {
        scratch.run(&format!("run config.toml --out run --fresh --set sampling.error=1e-2 {flags}")).exits(0)
    };
    run("").says("scatter between random fillings");
    assert!(!run("--set geometry.realisations=8").stderr.contains("random fillings"));
}
