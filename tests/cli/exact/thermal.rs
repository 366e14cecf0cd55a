//! `exact --method ed` at a finite temperature.

use super::common::{assert_holds, flags, line, numbers, solve};
use crate::support::Scratch;

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "warm.toml",
        "model.kind='heisenberg'\nthermal.beta=2\ntime.steps=4\n[geometry]\nkind='chain'\nsize=2\n",
    );
    scratch
}

#[test]
fn a_free_spin_follows_its_closed_form() {
    let (scratch, out) = (scratch(), "runs/warm-ed");
    solve(&scratch, "warm", "ed", "model.coupling=0 model.field=0.8");
    let at = |time: f64| {
        let [even, odd] = [f64::cosh, f64::sinh].map(|function| function(0.8 * (time - 1.0)) / 0.8_f64.cosh() / 4.0);
        [even, odd, 0.0, -odd, even, 0.0, 0.0, 0.0, 0.25]
    };
    assert_holds(&scratch, out, "g", 1e-14, [0.0, 0.5, 1.0, 1.5, 2.0].map(at).as_flattened());
    let along = -0.8_f64.tanh() / 2.0;
    assert_holds(&scratch, out, "magnetisation", 1e-14, &[0.0, 0.0, along]);
    assert_holds(&scratch, out, "susceptibility", 1e-14, &[-along / 0.8, -along / 0.8, 2.0 * (0.25 - along * along)]);
    assert_holds(&scratch, out, "energy", 1e-14, &[0.8 * along]);
}

#[test]
fn the_ground_state_remains_at_any_low_temperature() {
    let (scratch, out) = (scratch(), "runs/warm-ed");
    solve(&scratch, "warm", "ed", "thermal.beta=1e9");
    assert_holds(&scratch, out, "energy", 1e-12, &[-0.375]);
    assert_holds(&scratch, out, "susceptibility", 1e-6, &[0.5; 3]);
    solve(&scratch, "warm", "ed", "thermal.beta=1e9 model.spin=4.5 model.coupling=-1 model.field=-1");
    assert_holds(&scratch, out, "magnetisation", 1e-12, &[0.0, 0.0, 4.5]);
    assert_holds(&scratch, out, "energy", 1e-12, &[-4.5 * 4.5 / 2.0 - 4.5]);
    assert!((numbers(&scratch, out, "total/g")[17] - 2.0 * 4.5 * 4.5).abs() < 1e-9);
}

#[test]
fn complete_graphs_with_random_signs_approach_spindmft() {
    let (scratch, model) = (scratch(), "thermal.beta=4 time.steps=16 geometry.kind=random-complete");
    let theory =
        format!("run warm.toml{} --set geometry.size=50 --set sampling.samples=50000 --out theory", flags(model));
    scratch.run(&theory).exits(0);
    let [(four, four_error), (eight, eight_error)] = [(4, 1000), (8, 300)].map(|(size, count)| {
        let record =
            solve(&scratch, "warm", "ed", &format!("{model} geometry.size={size} geometry.realisations={count}"));
        (record.g()[8][2][2] - scratch.record("theory").g()[8][2][2], record.g_errors()[8][2][2])
    });
    // The gap at β/2 falls as 1/N, so 2 gap(8) − gap(4) is that of infinitely many spins.
    let (limit, error) = (2.0 * eight - four, four_error.hypot(2.0 * eight_error));
    assert!(four.abs() > 6.0 * error && limit.abs() < 2.0 * error, "{four} and {eight} give {limit} ± {error}");
}

#[test]
fn what_has_no_temperature_is_refused() {
    let scratch = scratch();
    for (method, settings, words) in [
        ("chebyshev", "", "--method ed"),
        ("ieom", "", "--method ed"),
        ("ed", "drive.axis=x drive.amplitude=1", "[thermal]"),
        ("ed", "model.kind=dipolar", "[thermal]"),
    ] {
        scratch.run(&line("warm", method, settings)).refuses(words);
    }
    solve(&scratch, "warm", "ed", "");
    scratch.run("extrapolate runs/warm-ed runs/warm-ed --out limit").refuses("[thermal]");
}
