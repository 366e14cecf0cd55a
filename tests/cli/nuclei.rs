//! Larger spins, shifts and quadrupoles, pulses by species, and spin diffusion.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3, Vector3};
use serde_json::Value;

use crate::geometry::{exported, report};
use crate::support::Scratch;

const FLUORITE: &str = include_str!("../../configs/fluorite.cif");
/// A 2₁ axis along b, in a cell so large that nothing couples.
const SCREW: &str = "data_screw\n_cell_length_a 900\n_cell_length_b 1000\n_cell_length_c 1100\n_cell_angle_alpha 90\n\
    _cell_angle_beta 90\n_cell_angle_gamma 90\nloop_\n_space_group_symop_operation_xyz\n'x,y,z'\n'-x,y+1/2,-z'\n\
    loop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n\
    C1 0.1 0.2 0.3\nN1 0.3 0.1 0.6\n";
const OXYGEN: &str = "#$magres-abinitio-v1.0\n[atoms]\nunits atom Angstrom\nunits lattice Angstrom\n\
    lattice 900 0 0 0 900 0 0 0 900\natom O O 1 0 0 0\n[/atoms]\n";
const TENSORS: &str = "[magres]\nunits ms ppm\nms O 1 210 15 -22 11 260 31 -18 35 190\n\
    units efg au\nefg O 1 0.31 0.12 -0.20 0.12 -0.52 0.07 -0.20 0.07 0.21\n[/magres]\n";

/// The secular dipolar model on a structure, with more `keys` for its geometry and then further `tables`.
pub fn on_structure(structure: &str, keys: &str, tables: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("structure", structure);
    let geometry = format!("geometry = {{ kind = 'structure', file = 'structure', {keys} }}");
    scratch.write("config.toml", format!("model.kind = 'dipolar-rwa'\n{geometry}\n{tables}"));
    scratch
}

/// Holds a component of an export against a closed form of the share of `time.max`, within 4.5 errors.
#[track_caller]
pub fn assert_follows(scratch: &Scratch, arguments: &str, component: &str, slack: f64, expected: impl Fn(f64) -> f64) {
    let [g, errors] = exported(scratch, arguments, component);
    for (step, (value, error)) in g.iter().zip(errors).enumerate() {
        let expected = expected(step as f64 / (g.len() - 1) as f64);
        assert!(
            (value - expected).abs() <= 4.5 * error + slack,
            "{arguments}, step {step}: {value} ± {error}, not {expected}"
        );
    }
}

/// Active ZYZ, in degrees.
fn euler(angles: [f64; 3]) -> Matrix3<f64> {
    let [alpha, beta, gamma] = angles.map(f64::to_radians);
    let about = |axis: Vector3<f64>| Rotation3::new(axis).into_inner();
    about(Vector3::z() * alpha) * about(Vector3::y() * beta) * about(Vector3::z() * gamma)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn an_uncoupled_spin_has_its_quadrupolar_lines() {
    let field = euler([20.0, 65.0, 110.0]).transpose() * Vector3::new(1.0, 2.0, 3.0).normalize();
    let angular = 3.0 * field.z.powi(2) - 1.0 + 0.6 * (field.x.powi(2) - field.y.powi(2));
    for (element, isotope, spin) in [("D", "2H", 1.0_f64), ("Na", "23Na", 1.5), ("Al", "27Al", 2.5)] {
        let scratch = on_structure(
            &format!("1\n\n{element} 0 0 0\n"),
            &format!("isotopes = '{isotope}', field_direction = [1, 2, 3]"),
            "time = { max = '100 us', steps = 50 }\nsampling.samples = 1024\n\
             [[nucleus]]\ncq = '200 kHz'\neta = 0.6\nefg_euler = ['20 deg', '65 deg', '110 deg']",
        );
        scratch.run("run config.toml --out run").exits(0);
        let phase = TAU * 200e3 * 100e-6 * angular / (8.0 * spin * (2.0 * spin - 1.0));
        let line =
            |m: f64, share: f64| (spin * (spin + 1.0) - m * (m + 1.0)) * (3.0 * (2.0 * m + 1.0) * phase * share).cos();
        let lines = |share| (0..(2.0 * spin) as u8).map(|n| line(f64::from(n) - spin, share)).sum::<f64>();
        assert_follows(&scratch, "run", "xx", 2e-4, |share| lines(share) / (2.0 * (2.0 * spin + 1.0)));
    }
}

#[test]
fn a_screw_axis_turns_a_shift_tensor() {
    let tables = "model.field = '2 T'\ntime = { max = '1 ms', steps = 40 }\nsampling.samples = 1024\n[[nucleus]]\n\
                  shift = '30 ppm'\nshift_anisotropy = '100 ppm'\nshift_asymmetry = 0.3\n\
                  shift_euler = ['20 deg', '65 deg', '110 deg']";
    let axes = euler([20.0, 65.0, 110.0]);
    let tensor = axes * Matrix3::from_diagonal(&Vector3::new(30.0 - 65.0, 30.0 - 35.0, 130.0)) * axes.transpose();
    // A positive shift makes either sign of γ precess faster.
    for (isotope, ratio) in [("13C", 6.728_284e7), ("15N", -2.712_618_04e7)] {
        let scratch =
            on_structure(SCREW, &format!("isotopes = '{isotope}', abundance = 1, field_direction = [1, 1, 1]"), tables);
        assert_eq!(report(&scratch, "")["sites"], 2);
        assert_eq!(report(&scratch, "--set geometry.field_direction=y")["sites"], 1);
        assert_eq!(report(&scratch, "--set geometry.site_resolved=true --set geometry.size=[2,1,1]")["sites"], 2);
        scratch.run("run config.toml --out run").exits(0);
        for (site, field) in [Vector3::new(9.0, 10.0, 11.0), Vector3::new(-9.0, 10.0, -11.0)].iter().enumerate() {
            let phase = field.dot(&(tensor * field)) / field.norm_squared() * 1e-6 * ratio * 2.0 * 1e-3;
            let arguments = format!("run --site {site} --frame rotating");
            assert_follows(&scratch, &arguments, "xy", 1e-4, |share| -(phase * share).sin() / 4.0);
        }
    }
}

#[test]
fn a_tensor_that_breaks_its_sites_symmetry_draws_a_warning() {
    let on_the_axis = SCREW.replace("y+1/2", "y").replace("C1 0.1 0.2 0.3", "C1 0 0.2 0");
    let scratch = on_structure(
        &on_the_axis,
        "isotopes = '13C', abundance = 1",
        "time.max = '1 ms'\nnucleus.shift_anisotropy = '1 kHz'",
    );
    let warns = |angles: &str| {
        let outcome = scratch.run(&format!("geometry config.toml --set nucleus.shift_euler={angles}")).exits(0);
        outcome.stderr.contains("lacks the symmetry")
    };
    assert!(warns("['30deg','40deg',0]") && !warns("[0,'40deg',0]"));
}

#[test]
fn a_magres_file_gives_the_tensors_that_soprano_reads_from_it() {
    let common = "model.field = '9.4 T'\ntime.max = '1 us'\n[[nucleus]]\nselect = '17O'\n";
    let file = on_structure(
        &format!("{OXYGEN}{TENSORS}"),
        "isotopes = '17O', abundance = 1",
        &format!("{common}reference = '287.5 ppm'"),
    );
    // From soprano 0.11.4, with active ZYZ angles.
    let keys = "shift = '67.51941 ppm'\nshift_anisotropy = '55.26192 ppm'\nshift_asymmetry = 0.936293\n\
                shift_euler = ['323.08804 deg', '35.18340 deg', '127.34718 deg']\n\
                cq = '3306747.4 Hz'\neta = 0.704747\nefg_euler = ['279.72617 deg', '82.29981 deg', '142.65500 deg']";
    let table = on_structure(OXYGEN, "isotopes = '17O', abundance = 1", &format!("{common}{keys}"));
    for direction in ["1,0,0", "0,1,0", "1,1,0", "1,0,1", "0,1,1", "1,-2,3"] {
        let flags = format!("--set geometry.field_direction=[{direction}]");
        let [read, stated] = [&file, &table].map(|scratch| report(scratch, &flags)["nuclei"][0].clone());
        for (key, allowed) in [("shift", 0.1), ("quadrupole", 2.0)] {
            assert!((number(&read[key]) - number(&stated[key])).abs() < allowed, "{direction}: {read} {stated}");
        }
    }
    // A key overrides its own part of the file's tensor, and leaves the rest.
    let quadrupole = |flags: &str| number(&report(&file, flags)["nuclei"][0]["quadrupole"]);
    assert!((quadrupole("--set nucleus.0.cq=1MHz") / quadrupole("") - 1.0 / 3.306_747).abs() < 1e-6);
    let bare = on_structure(&format!("{OXYGEN}{TENSORS}"), "isotopes = '17O', abundance = 1", "time.max = '1 us'");
    bare.run("geometry config.toml").exits(0).says("shieldings are left out");
    bare.run("geometry config.toml --set model.field=9.4T").refuses("reference = ");
}

#[test]
fn later_tables_override_earlier_ones_and_labels_become_sites() {
    let tables =
        "time.max = '1 ms'\n[[nucleus]]\nselect = '19F'\nshift = '1 kHz'\n[[nucleus]]\nselect = 'F2'\nshift = '3 kHz'";
    let scratch = on_structure(FLUORITE, "isotopes = '19F'", tables);
    let found = report(&scratch, "");
    for (site, label, hertz) in [(0, "F1", 1e3), (1, "F2", 3e3)] {
        assert_eq!(found["nuclei"][site]["labels"][0], label);
        assert!((number(&found["nuclei"][site]["shift"]) / TAU - hertz).abs() < 1e-6);
    }
    let swept = report(&scratch, "--set sweep.nucleus.1.shift=['1kHz','2kHz']");
    assert_eq!([&swept["points"][0]["sites"], &swept["points"][1]["sites"]], [1, 2]);
}

#[test]
fn an_echo_refocuses_an_unlike_spin_unless_that_is_turned_too() {
    let pulse = "pulse = { at = '50%', axis = 'x', angle = '180 deg', species = '19F' }\nsampling.error = 5e-4";
    let scratch =
        on_structure("2\n\nH 0 0 0\nF 0 0 4\n", "isotopes = ['19F', '1H']", &format!("time.max = '1 s'\n{pulse}"));
    let end = 3.0 / number(&report(&scratch, "")["coupling"]);
    for (out, species, refocuses) in [("echo", "19F", true), ("sedor", "['19F','1H']", false)] {
        scratch
            .run(&format!("run config.toml --out {out} --set time.max={end}s --set pulse.species={species}"))
            .exits(0);
        let phase = |share: f64| 3.0 * if refocuses { share.min(1.0 - share) } else { share };
        assert_follows(&scratch, &format!("{out} --species 19F"), "xx", 2e-4, |share| {
            (-phase(share).powi(2) / 8.0).exp() / 4.0
        });
    }
}

#[test]
fn spins_that_are_left_out_draw_a_warning_with_their_share() {
    // An unlike spin at the same distance adds (γ′/γ)² S′(S′+1)/(3/4) times what the like one gives: 0.895.
    let scratch = on_structure("3\n\nF 0 0 0\nF 0 0 3\nAl 0 0 -3\n", "isotopes = '19F'", "time.max = '1 ms'");
    scratch.run("geometry config.toml").exits(0).says("27Al, which would add 45 %");
    let complete = scratch.run("geometry config.toml --set geometry.isotopes=['19F','27Al']").exits(0);
    let fluorite = on_structure(FLUORITE, "isotopes = '19F'", "time.max = '1 ms'").run("geometry config.toml").exits(0);
    assert!(!complete.stderr.contains("also holds 2") && !fluorite.stderr.contains("43Ca"));
}

#[test]
fn atoms_named_d_are_the_only_deuterons_in_their_file() {
    let scratch = on_structure("3\n\nH 0 0 0\nH 0 0 2\nD 0 2 0\n", "isotopes = ['1H', '2H']", "time.max = '1 ms'");
    let found = report(&scratch, "");
    assert_eq!([&found["species"]["1H"]["spins"], &found["species"]["2H"]["spins"]], [2, 1]);
    scratch.write("structure", "2\n\nH 0 0 0\nH 0 0 2\n");
    scratch.run("geometry config.toml").refuses("more than one for each atom");
}

#[test]
fn the_second_order_shift_is_named_when_it_matters() {
    let tables = "model.field = '9.4 T'\ntime.max = '1 ms'\nnucleus = { cq = '1.9 MHz', efg_euler = [0, '90 deg', 0] }";
    let scratch = on_structure("1\n\nAl 0 0 0\n", "isotopes = '27Al'", tables);
    // Across the axis it is ν_Q² (S(S+1) − 3/4)/(16 ν₀), with ν_Q = 285 kHz and ν₀ = 104.37 MHz.
    scratch.run("geometry config.toml").exits(0).says("second-order").says("389 Hz");
    assert_eq!(scratch.run("geometry config.toml --set nucleus.cq=100kHz").exits(0).stderr, "");
}

#[test]
fn terms_that_cannot_act_are_refused() {
    let scratch = on_structure(FLUORITE, "isotopes = ['19F', '43Ca']", "time.max = '1 ms'\nnucleus.select = '19F'");
    for (settings, message) in [
        ("nucleus.cq=1MHz", "19F on site F1 has spin 1/2"),
        ("nucleus.select=43Ca nucleus.cq=1MHz nucleus.eta=1.2", "between 0 and 1"),
        ("nucleus.select=43Ca nucleus.eta=0.5", "give it a cq"),
        ("nucleus.shift_asymmetry=0.5", "give it a shift_anisotropy"),
        ("nucleus.shift=12ppm", "ppm needs the field in tesla"),
        ("nucleus.shift=12ppm model.field=20kHz", "ppm needs the field in tesla"),
        ("nucleus.shift=12", "nucleus.0.shift has none"),
        ("nucleus.select=27Al", "matches nothing"),
        ("nucleus.select=F19", "matches nothing; use one of 43Ca, 19F, Ca1, F1, F2"),
        ("nucleus.reference=100ppm model.field=1T", "these spins have none"),
        ("nucleus.shift_anisotropy=1kHz nucleus.shift_euler=[0,90,0]", "an angle needs its unit"),
        ("model.spin=1", "geometry.isotopes gives the spin"),
        ("model.quadrupole=1kHz", "give cq"),
        ("model.coupling_sum=1kHz", "finite temperature"),
    ] {
        scratch.run(&format!("geometry config.toml --set {}", settings.replace(' ', " --set "))).refuses(message);
    }
    scratch.write("config.toml", "model.kind = 'heisenberg'\ntime.max = 1");
    for (setting, message) in
        [("spin=0.7", "one of 0.5, 1"), ("spin=5", "up to 4.5"), ("quadrupole=1", "spin 1/2 has no")]
    {
        scratch.run(&format!("check config.toml --set model.{setting}")).refuses(message);
    }
}

fn diffusion(scratch: &Scratch, flags: &str) -> Value {
    scratch.run(&format!("run config.toml --out run --fresh {flags}")).exits(0);
    serde_json::from_str(&scratch.run("diffusion run --json").exits(0).stdout).unwrap()
}

#[test]
fn diffusion_in_fluorite_has_its_known_values() {
    let scratch = on_structure(FLUORITE, "isotopes = '19F'", "time.max = '150 us'\nsampling.error = 3e-4");
    for (direction, expected) in [("0,0,1", 7.53e-16), ("1,1,0", 5.96e-16), ("1,1,1", 7.17e-16)] {
        let found = diffusion(&scratch, &format!("--set geometry.field_direction=[{direction}]"));
        let (parallel, error) = (number(&found["parallel"]), number(&found["parallel_error"]));
        assert!((parallel / expected - 1.0).abs() < 0.005 && error > 0.0 && error < 0.002 * expected, "{found}");
        assert_eq!(found["warnings"], Value::Array(Vec::new()));
        let [coupling, rate] = ["coupling", "rate"].map(|key| number(&found["rates"][0][key]));
        let width = number(&report(&scratch, &format!("--set geometry.field_direction=[{direction}]"))["coupling"]);
        assert!((rate / (coupling * coupling / 8.0 * 1.584 / width) - 1.0).abs() < 0.005, "{found}");
    }
    diffusion(&scratch, "--set time.max=15us");
    scratch.run("diffusion run").says("has not decayed");
    scratch.run("diffusion run --species 1H").refuses("this result has 19F");
    scratch.write("structure", FLUORITE.replace("5.46295", "5.5"));
    scratch.run("diffusion run").refuses("has changed");
}

#[test]
fn a_walk_through_pairs_is_ruled_by_the_slow_jumps() {
    let chain = "2\nLattice=\"7 0 0 0 50 0 0 0 50\" pbc=\"T F F\"\nF 0 0 0\nF 2 0 0\n";
    let scratch =
        on_structure(chain, "isotopes = '19F', field_direction = 'x'", "time.max = '60 us'\nsampling.error = 1e-3");
    let found = diffusion(&scratch, "");
    assert!(found["warnings"][0].as_str().unwrap().contains("golden rule does not hold"));
    // D is the least of ½ Σ W (r + u)² over u, with W ∝ r⁻⁶ from the rate at 2 Å.
    let sum = |start: f64, power: i32| {
        (-200..200).map(|n| start + 7.0 * f64::from(n)).filter(|r| *r != 0.0).map(|r| r.powi(power - 6)).sum::<f64>()
    };
    let expected = (sum(0.0, 2) + sum(2.0, 2) - sum(2.0, 1).powi(2) / sum(2.0, 0)) / 2.0 * 64e-20;
    assert!((number(&found["parallel"]) / number(&found["rates"][0]["rate"]) / expected - 1.0).abs() < 1e-4, "{found}");
}

#[test]
fn like_spins_with_different_shifts_exchange_less() {
    let tables = "time.max = '150 us'\nsampling.error = 1e-3\nnucleus = { select = 'F2', shift = 0 }";
    let scratch = on_structure(FLUORITE, "isotopes = '19F'", tables);
    let [alike, apart] = ["0", "100kHz"].map(|shift| {
        let found = diffusion(&scratch, &format!("--set nucleus.shift={shift}"));
        (number(&found["parallel"]), *exported(&scratch, "run --steps 3", "zz")[0].get(1).unwrap())
    });
    // The nearest neighbours, on the other site, carry most of the exchange.
    assert!(apart.0 < 0.6 * alike.0 && apart.1 > alike.1 + 0.05, "{alike:?} {apart:?}");
}
