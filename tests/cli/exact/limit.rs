//! Towards infinitely many spins: `spindmft extrapolate`, and the approach to spinDMFT.

use spindmft::Record;

use super::common::{COMPLETE, distance, flags, line, scratch, solve};
use crate::support::Scratch;

#[test]
fn ising_complete_graphs_extrapolate_towards_the_gaussian() {
    let scratch = scratch();
    let mut misses = Vec::new();
    let miss = |record: Record| record.g()[3][0][0] - (-9.0_f64 / 8.0).exp() / 4.0;
    for size in [6, 8, 10] {
        let settings =
            format!("model.kind=ising geometry.size={size} geometry.realisations=20 time.max=3 time.steps=3");
        scratch.run(&format!("{} --out {size}", line("complete", "ed", &settings))).exits(0);
        misses.push(miss(scratch.record(&size.to_string())).abs());
    }
    scratch.run("extrapolate 6 8 10 --out limit").exits(0);
    assert!(misses[0] > misses[1] && misses[1] > misses[2], "{misses:?}");
    assert!(miss(scratch.record("limit")).abs() < misses[2] / 2.0);
}

#[test]
fn extrapolation_is_the_line_through_two_sizes() {
    let scratch = scratch();
    for (size, method, more) in
        [(4, "ed", "geometry.realisations=1"), (9, "chebyshev", "exact.states=1"), (5, "ed", "model.field=1")]
    {
        let settings = format!("geometry.size={size} {more}");
        scratch.run(&format!("{} --out {size}", line("complete", method, &settings))).exits(0);
    }
    scratch.run("extrapolate 9 4 --out limit").exits(0);
    let [small, large, limit] = ["4", "9", "limit"].map(|name| scratch.record(name));
    assert!((limit.g()[30][0][0] - (27.0 * large.g()[30][0][0] - 8.0 * small.g()[30][0][0]) / 19.0).abs() < 1e-14);
    assert!((limit.g_errors()[30][0][0] / large.g_errors()[30][0][0] - 27.0 / 19.0).abs() < 1e-10);

    scratch.run("extrapolate 9 --out other").refuses("at least two");
    scratch.run("extrapolate 9 9 --out other").refuses("both have 9 spins");
    scratch.run("extrapolate 9 5 --out other").refuses("model.field");
    scratch.run("extrapolate 9 limit --out other").refuses("ed or chebyshev");
    scratch.run("extrapolate 9 4 --out 4 --fresh").refuses("another folder");
    scratch.run("extrapolate 9 4 --out 5").refuses("--fresh");
}

#[test]
fn lattices_come_closer_to_spindmft_with_more_neighbours() {
    let scratch = scratch();
    scratch.run("run chain.toml --set sampling.samples=50000 --out theory").exits(0);
    let [chain, square] = ["geometry.size=16", "geometry.kind=square geometry.size=[4,4]"].map(|geometry| {
        let exact = solve(&scratch, "chain", "chebyshev", &format!("{geometry} exact.states=16"));
        distance(&exact, &scratch.record("theory"))
    });
    assert!(square < 0.7 * chain, "{square} against {chain}");
}

#[test]
fn complete_graphs_approach_spindmft_also_when_driven() {
    let controls = "[[pulse]]\nat=1\naxis='y'\nangle='90 deg'\n[[drive]]\naxis='x'\namplitude=2\nend=2\n";
    let driven = format!("{}\n{controls}", COMPLETE.replace("\"heisenberg\"", "'xxz'\nanisotropy=-2"));
    // Without the drive, the conserved total spin alone keeps g at 1/(4N) = 0.021, where spinDMFT falls to zero.
    for (config, last_time, most) in [(COMPLETE, 6, 0.035), (&driven, 3, 0.006)] {
        let grid = &format!("time.max={last_time} time.steps=24");
        let scratch = Scratch::new();
        scratch.write("graph.toml", config);
        scratch.run(&format!("run graph.toml{} --set sampling.samples=100000 --out theory", flags(grid))).exits(0);
        let theory = scratch.record("theory");
        let distances = [(5, 10), (8, 2), (12, 1)].map(|(size, states)| {
            let settings = format!("{grid} geometry.size={size} exact.states={states} geometry.realisations=50");
            scratch.run(&format!("{} --out {size}", line("graph", "chebyshev", &settings))).exits(0);
            distance(&scratch.record(&size.to_string()), &theory)
        });
        scratch.run("extrapolate 8 12 --out limit").exits(0);
        let limit = distance(&scratch.record("limit"), &theory);
        assert!(distances.is_sorted_by(|small, large| *large < 0.8 * small), "{distances:?}");
        assert!(distances[2] < most && limit < distances[2], "{distances:?} and {limit}");
    }
}

#[test]
fn complete_graphs_of_spins_1_approach_spindmft() {
    let (scratch, model) = (scratch(), "model.spin=1 model.quadrupole=0.3 time.max=2 time.steps=16");
    scratch.run(&format!("run complete.toml{} --set sampling.samples=20000 --out theory", flags(model))).exits(0);
    let distances = [3, 5, 7].map(|size| {
        let settings = format!("{model} geometry.size={size} geometry.realisations=8");
        distance(&solve(&scratch, "complete", "ed", &settings), &scratch.record("theory"))
    });
    assert!(distances.is_sorted_by(|small, large| *large < 0.8 * small) && distances[2] < 0.06, "{distances:?}");
}
