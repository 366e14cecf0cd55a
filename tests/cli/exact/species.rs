//! Several species, and diluted structures.

use super::common::{assert_holds, diagonal, flags, numbers, solve};
use crate::support::Scratch;

/// A proton and an atom of the `partner`, 1.5 Å apart along the field, alone in a large cell.
fn pair(partner: &str, rest: &str) -> Scratch {
    let (scratch, element) = (Scratch::new(), partner.trim_start_matches(char::is_numeric));
    scratch.write("pair.xyz", format!("2\nLattice=\"30 0 0 0 30 0 0 0 30\"\nH 0 0 0\n{element} 0 0 1.5\n"));
    let geometry =
        format!("kind='structure'\nfile='pair.xyz'\nisotopes=['1H','{partner}']\nabundance=[1,1]\nsize=[1,1,1]");
    scratch.write(
        "pair.toml",
        format!("model.kind='dipolar-rwa'\ntime.max='40 us'\ntime.steps=1\n[geometry]\n{geometry}\n{rest}"),
    );
    scratch
}

/// d t in H = d S^z I^z, at the last time.
fn phase(ratio: f64) -> f64 {
    2.0 * 1e-7 * 1.054_571_817e-34 * 2.675_221_874e8 * ratio / 1.5e-10_f64.powi(3) * 40e-6
}

/// The curves of the two species, from (xx, yy, zz) at the start and at the end. A lone spin is its species' total.
#[track_caller]
fn assert_sites(scratch: &Scratch, method: &str, diagonals: [[f64; 3]; 4]) {
    let (out, curves) = (format!("runs/pair-{method}"), diagonals.map(|[x, y, z]| diagonal(x, y, z)));
    let (proton, partner) = curves.as_flattened().as_flattened().split_at(18);
    for group in ["", "total/"] {
        assert_holds(scratch, &out, &format!("{group}sites/g"), 1e-4, &[proton, partner].concat());
        let mean = Vec::from_iter(proton.iter().zip(partner).map(|(a, b)| a.midpoint(*b)));
        assert_holds(scratch, &out, &format!("{group}g"), 1e-4, &mean);
    }
}

#[test]
fn a_spin_1_splits_a_proton_in_three() {
    let scratch = pair("14N", "");
    solve(&scratch, "pair", "ed", "");
    let phase = phase(1.933_779e7);
    let (proton, nitrogen) = ((1.0 + 2.0 * phase.cos()) / 12.0, 2.0 / 3.0 * (phase / 2.0).cos());
    assert_sites(&scratch, "ed", [[0.25; 3], [proton, proton, 0.25], [2.0 / 3.0; 3], [nitrogen, nitrogen, 2.0 / 3.0]]);
    let table = scratch.run("export runs/pair-ed --species 14N").exits(0).stdout;
    assert!(table.lines().nth(1).unwrap().contains("6666"), "{table}");
    scratch.run("exact pair.toml --method chebyshev").refuses("spins 1/2 only");
}

#[test]
fn a_pulse_on_one_species_refocuses_their_coupling() {
    let beat = (phase(6.728_284e7) / 2.0).cos() / 4.0;
    for method in ["ed", "chebyshev"] {
        let scratch = pair("13C", "[[pulse]]\nat='50%'\naxis='x'\nangle='180 deg'\n");
        let run =
            |settings: &str| solve(&scratch, "pair", method, &format!("exact.states=64 model.field=7T {settings}"));
        run("pulse.species=13C");
        assert_sites(&scratch, method, [[0.25; 3], [0.25; 3], [0.25; 3], [0.25, -0.25, -0.25]]);
        run("");
        assert_sites(&scratch, method, [[0.25; 3], [beat, -beat, -0.25], [0.25; 3], [beat, -beat, -0.25]]);
    }
}

#[test]
fn a_drive_on_one_species_decouples_it() {
    for method in ["ed", "chebyshev"] {
        let scratch = pair("13C", "[[drive]]\naxis='x'\namplitude='2 MHz'\nspecies='1H'\n");
        solve(&scratch, "pair", method, "exact.states=16");
        let carbon = numbers(&scratch, &format!("runs/pair-{method}"), "sites/g")[27];
        assert!((carbon - 0.25).abs() < 1e-3, "{carbon}");
    }
}

#[test]
fn empty_fillings_are_left_out_and_each_spin_counts_alike() {
    let scratch = pair("13C", "");
    let settings = "geometry.abundance=[0.5,0.25] geometry.realisations=2000 exact.states=1";
    let beat = (phase(6.728_284e7) / 2.0).cos();
    let [proton, carbon] = [0.25, 0.5].map(|paired: f64| (1.0 - paired + paired * beat) / 4.0);
    let curves = [0.25, proton, 0.25, carbon].map(|across| diagonal(across, across, 0.25));
    solve(&scratch, "pair", "ed", settings);
    assert_holds(&scratch, "runs/pair-ed", "sites/g", 1e-4, curves.as_flattened().as_flattened());
    solve(&scratch, "pair", "chebyshev", &settings.replace("2000", "4000"));
    assert_holds(&scratch, "runs/pair-chebyshev", "sites/g", 1e-4, curves.as_flattened().as_flattened());

    let run = |settings| scratch.run(&format!("exact pair.toml --method ed --fresh{}", flags(settings)));
    run("geometry.abundance=[1,0.05] geometry.realisations=40").exits(0).says("13C is met in only");
    run("geometry.abundance=[1e-9,1e-9] geometry.realisations=3").refuses("leaves no spin");
}
