//! Finite temperature.

use spindmft::Record;

use crate::curves::{X, Y, Z, bits, solve};
use crate::large_spins::{dataset, follows_reference, keeps_its_bits};
use crate::support::Scratch;

/// The last component of a quantity, and its error.
fn quantity(record: &Record, name: &str) -> [f64; 2] {
    [name, &format!("{name}_errors")].map(|name| *dataset(record, name).last().unwrap())
}

#[track_caller]
fn is_near(record: &Record, name: &str, expected: f64, allowed: f64) {
    let [value, _] = quantity(record, name);
    assert!((value - expected).abs() < allowed, "{name} is {value}, not {expected}");
}

fn heisenberg(model: &str, thermal: &str, rest: &str) -> Record {
    solve(&format!("model={{kind='heisenberg', {model}}}; thermal={{{thermal}}}; {rest}"))
}

#[test]
fn the_references_are_met() {
    follows_reference("thermal_paramagnet", "65536", 3e-5);
    is_near(&follows_reference("thermal_ferromagnet", "65536", 3e-5), "magnetisation", -0.18858, 1e-4);
    is_near(&follows_reference("thermal_antiferromagnet", "65536", 3e-5), "magnetisation", -0.09316, 1e-4);
    for (beta, expected) in [(1.0, -0.116), (1.5, -0.161)] {
        let random = heisenberg("field=0.5", &format!("beta={beta}, signs='random'"), "sampling.samples=1e4");
        is_near(&random, "magnetisation", expected, 1e-3);
    }
}

#[test]
fn a_free_spin_follows_its_closed_form_at_any_temperature() {
    for (beta, field) in [(1.3, 2.0), (100.0, -3.0_f64)] {
        let free = heisenberg(&format!("coupling=0, field={field}"), &format!("beta={beta}"), "sampling.samples=16");
        let (half, m) = (beta * field / 2.0, -(beta * field / 2.0).tanh() / 2.0);
        for (time, g) in free.times().iter().zip(free.g()) {
            let phase = time * field - half;
            let expected = [phase.cosh() / half.cosh(), phase.sinh() / half.cosh(), 1.0];
            let found = [g[X][X], g[X][Y], g[Z][Z]].map(|value| 4.0 * value);
            assert!(found.iter().zip(expected).all(|(one, other)| (one - other).abs() < 2e-5), "{time}: {found:?}");
        }
        is_near(&free, "magnetisation", m, 1e-5);
        is_near(&free, "energy", field * m, 1e-4);
        assert!((dataset(&free, "susceptibility")[X] * field / -m - 1.0).abs() < 5e-3);
    }
}

#[test]
fn high_temperature_gives_the_leading_order() {
    let (beta, anisotropy) = (0.05, 1.5_f64);
    let hot =
        solve(&format!("model={{kind='xxz', anisotropy={anisotropy}}}; thermal.beta={beta}; sampling.samples=1e5"));
    let (g, squares) = (hot.g(), [1.0 + anisotropy.powi(2), 1.0 + anisotropy.powi(2), 2.0]);
    for (point, time) in hot.times().iter().enumerate() {
        for axis in [X, Y, Z] {
            let expected = 0.25 - squares[axis] * time * (beta - time) / 32.0;
            assert!((g[point][axis][axis] - expected).abs() < 1e-6, "{time}: {:?}", g[point]);
            assert_eq!(g[point][axis][axis], g[g.len() - 1 - point][axis][axis]);
        }
    }
    is_near(&hot, "energy", -beta * (2.0 + anisotropy.powi(2)) / 32.0, 1e-5);
}

#[test]
fn an_ising_magnet_solves_its_own_two_equations() {
    // The reaction term cancels the static mode's pull, which leaves m = −tanh(β (h + J₁ m + J₂²χ m)/2)/2.
    let ising = solve("model={kind='ising', field=0.4, coupling_sum=-1}; thermal.beta=2; sampling.samples=1e5");
    let ([m, error], [susceptibility, _]) = (quantity(&ising, "magnetisation"), quantity(&ising, "susceptibility"));
    assert!(error < 1e-4 && (susceptibility - 2.0 * (0.25 - m * m)).abs() < 1e-4);
    assert!((m + (0.4 - m + susceptibility * m).tanh() / 2.0).abs() < 5.0 * error + 1e-5, "{m} ± {error}");
}

#[test]
fn a_seed_finds_the_order_and_two_sublattices_mirror_it() {
    let rest = "geometry.kind='cubic'; time.steps=24; sampling.samples=8192";
    let hot = heisenberg("coupling=-1", "beta=1.5, order_seed=0.1", rest);
    is_near(&hot, "magnetisation", 0.0, 2e-3);
    let [ferromagnet, other] =
        [0.01, 0.5].map(|seed| heisenberg("coupling=-1", &format!("beta=4, order_seed={seed}"), rest));
    let [m, error] = quantity(&ferromagnet, "magnetisation");
    assert!(m > 0.3 && error < 1e-3);
    is_near(&other, "magnetisation", m, 7.0 * error);

    let ising = |coupling: f64, thermal: &str| {
        solve(&format!("model={{kind='ising', coupling={coupling}}}; thermal={{beta=2.5, {thermal}}}; {rest}"))
    };
    let ([m, error], staggered) =
        (quantity(&ising(-1.0, "order_seed=0.2"), "magnetisation"), ising(1.0, "sublattices=2"));
    assert!(m > 0.3 && error < 1e-3);
    is_near(&staggered, "staggered_magnetisation", m, 7.0 * error);
    is_near(&staggered, "magnetisation", 0.0, 7.0 * error);
}

#[test]
fn a_geometry_gives_the_coupling_sum_and_kelvin_give_beta() {
    let rest = "time.steps=16; sampling.samples=4096";
    let stated = heisenberg("field=0.5, coupling_sum=-2", "temperature=1", rest);
    let square = heisenberg("field=0.5, coupling=-1", "beta=1", &format!("{rest}; geometry.kind='square'"));
    is_near(&square, "magnetisation", quantity(&stated, "magnetisation")[0], 1e-6);
    // k_B/h is 20.836619 GHz/K.
    let [one, other] = ["'50 mK'", "'50000 µK'"]
        .map(|text| heisenberg("coupling=0, field='2.0836619 GHz'", &format!("temperature={text}"), rest));
    is_near(&one, "magnetisation", -1.0_f64.tanh() / 2.0, 1e-6);
    assert!(bits(&one) == bits(&other));
}

#[test]
fn error_bars_match_the_scatter_of_seeds() {
    for beta in [1, 8] {
        let run = |seed: u32| {
            let rest = format!("time.steps=16; sampling={{samples=4096, seed={seed}}}");
            let record = heisenberg("field=0.3, coupling_sum=2", &format!("beta={beta}"), &rest);
            let middle = |axis: usize| [record.g()[8][axis][axis], record.g_errors()[8][axis][axis]];
            [middle(X), middle(Z), quantity(&record, "magnetisation"), quantity(&record, "energy")]
        };
        let runs = Vec::from_iter((1..=40).map(run));
        let squared_ratio = |index: usize| {
            let mean = runs.iter().map(|run| run[index][0]).sum::<f64>() / 40.0;
            let scatter = runs.iter().map(|run| (run[index][0] - mean).powi(2)).sum::<f64>() / 39.0;
            scatter / (runs.iter().map(|run| run[index][1].powi(2)).sum::<f64>() / 40.0)
        };
        let ratio = ((0..4).map(squared_ratio).sum::<f64>() / 4.0).sqrt();
        println!("β = {beta}: the scatter is {ratio:.2} error bars");
        assert!((0.8..1.25).contains(&ratio), "β = {beta}: {ratio}");
    }
}

#[test]
fn what_the_errors_leave_out_is_said() {
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='heisenberg'\nthermal.beta=4\ntime.steps=16\nsampling.samples=4096");
    for (index, (settings, words)) in [
        ("model.coupling_sum=-3", "unstable against ferromagnetic order"),
        ("model.coupling_sum=3", "unstable against antiferromagnetic order"),
        ("model.kind=xxz --set model.anisotropy=0.2 --set model.coupling_sum=-3", "order across z"),
        ("thermal.beta=12", "spin glass"),
        ("sampling.samples=256", "do not trust the error bars"),
        ("time.steps=4", "4 slices can move g"),
    ]
    .into_iter()
    .enumerate()
    {
        scratch.run(&format!("run c.toml --out {index} --set {settings}")).exits(0).says(words);
    }
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    let scratch = Scratch::new();
    for (lines, words) in [
        ("thermal.beta=0", "must be positive"),
        ("thermal.temperature='-1 K'", "must be positive"),
        ("thermal.temperature='1 MK'", "does not fit"),
        ("thermal.temperature='1 K'", "has units but"),
        ("thermal.temperature=1; model.coupling='1 kHz'", "thermal.temperature has none"),
        ("thermal={beta=1, temperature=1}", "remove one"),
        ("thermal.beta=1e9", "past the limit"),
        ("thermal.beta=100; time.steps=8", "too few"),
        ("thermal.beta=1; model.field=1", "coupling_sum is missing"),
        ("thermal.beta=1; model.coupling_sum=1; geometry.kind='square'", "geometry sets it"),
        ("thermal.beta=1; model.spin=1", "spin above 1/2"),
        ("thermal.beta=1; model.noise_variance=1", "noise_variance"),
        ("thermal.beta=1; pulse=[{at=0.5, axis='x', angle='90 deg'}]", "[[pulse]]"),
        ("thermal.beta=1; geometry={kind='square', size=[4, 4], site_resolved=true}", "site_resolved"),
        ("thermal.beta=1; geometry={kind='cubic', range='dipolar'}", "diverges"),
        ("thermal={beta=1, sublattices=2}; geometry.kind='triangular'", "two sublattices"),
        ("thermal={beta=1, sublattices=2}; geometry={kind='chain', size=5}", "two sublattices"),
    ] {
        scratch.write("c.toml", format!("model.kind='heisenberg'; {lines}").replace(';', "\n"));
        scratch.run("run c.toml").refuses(words);
    }
    scratch.write("c.toml", "model.kind='dipolar'\nthermal.beta=1");
    scratch.run("run c.toml").refuses("symmetric about z");
}

#[test]
fn ranks_and_restarts_give_the_same_bits() {
    keeps_its_bits(
        "model={kind='xxz', anisotropy=1.5, field=0.2, coupling_sum=2.5}; thermal={beta=3, sublattices=2}; \
         time.steps=12; sampling.samples=40009",
    );
}
