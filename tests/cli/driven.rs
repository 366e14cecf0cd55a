//! Pulses and drives.

use std::f64::consts::PI;

use crate::curves::{X, Y, Z, agree, follows, solve};
use crate::support::Scratch;

const FREE: &str = "model.kind='heisenberg'; model.coupling=0; sampling.samples=16";

#[test]
fn without_pulses_only_the_difference_of_the_times_matters() {
    let common = "model={kind='dipolar', tilt='40 deg', field=1, noise_variance=0.5}; time={max=4, steps=32}; sampling.samples=1e5";
    let two_time = solve(&format!("{common}; sampling.sampler='two-time'"));
    agree(&two_time, &solve(&format!("{common}; sampling.seed=2")), 1e-5);

    let scratch = Scratch::new();
    two_time.save(scratch.path("result.h5")).unwrap();
    let file = hdf5::File::open(scratch.path("result.h5")).unwrap();
    let [g, errors] =
        ["two_time/g", "two_time/g_errors"].map(|name| file.dataset(name).unwrap().read_raw::<f64>().unwrap());
    let index = |l: usize, m: usize, a: usize, b: usize| ((l * 33 + m) * 3 + a) * 3 + b;
    for (l, m, a, b) in (0..33 * 33 * 9).map(|at| (at / 297, at / 9 % 33, at / 3 % 3, at % 3)) {
        let (here, from_zero) = (index(l, m, a, b), if l >= m { index(l - m, 0, a, b) } else { index(m - l, 0, b, a) });
        assert!(
            (g[here] - g[from_zero]).abs() <= 6.0 * errors[here].hypot(errors[from_zero]) + 2e-5,
            "{l} {m} {a} {b}"
        );
    }
}

#[test]
fn an_echo_refocuses_the_noise_but_not_the_ising_coupling() {
    let echo = solve(
        "model={kind='ising', noise_variance=[0,0,4]}; time.max=3; sampling.samples=2e5; pulse={at=1.5, axis='x', angle='180 deg'}",
    );
    follows(&echo, [X, X], 2e-6, |t| (-t * t / 8.0 - 2.0 * t.min(3.0 - t).powi(2)).exp());
    follows(&echo, [Z, Z], 2e-6, |t| if t < 1.499 { 1.0 } else { -1.0 });
}

#[test]
fn a_strong_drive_locks_the_spin_and_halves_the_coupling() {
    let model = "model={kind='dipolar-rwa', tilt='magic'}; sampling.samples=5e4";
    let undriven = solve(&format!("{model}; time={{max=3, steps=120}}")).g();
    let locked = solve(&format!("{model}; time={{max=6, steps=120}}; drive={{axis='x', amplitude=10}}"));
    assert!(4.0 * undriven[120][Z][Z] < 0.8);
    // The drive is finite, which leaves terms of the order (J/amplitude)².
    follows(&locked, [X, X], 3e-3, |t| 4.0 * undriven[(t * 20.0).round() as usize][Z][Z]);
}

#[test]
fn wahuha_works_better_as_its_cycle_shortens() {
    let loss = |tau: f64| {
        let pulse = |(at, axis): (f64, &str)| {
            format!("{{at={}, axis='{axis}', angle='90 deg', every={}}}", at * tau, 6.0 * tau)
        };
        let pulses = [(1.0, "x"), (2.0, "-y"), (4.0, "y"), (5.0, "-x")].map(pulse).join(",");
        let g = solve(&format!("model.kind='dipolar-rwa'; time.max=6; sampling.samples=1e4; pulse=[{pulses}]")).g();
        1.0 - 4.0 * g[g.len() - 1][X][X]
    };
    let losses = [1.0, 0.5, 0.25].map(loss);
    assert!(losses[0] > 2.0 * losses[1] && losses[1] > 4.0 * losses[2] && losses[2] > 0.0, "{losses:?}");
}

#[test]
fn pulses_turn_right_handed_at_once_or_over_their_duration() {
    let kicked = solve(&format!("{FREE}; time.max=2; pulse={{at=1, phase='90 deg', angle='90 deg'}}"));
    follows(&kicked, [X, Z], 1e-6, |t| f64::from(t > 0.999));
    let at_zero = solve(&format!("{FREE}; time.max=2; pulse={{at=0, axis='x', angle='90 deg'}}"));
    follows(&at_zero, [Z, Y], 1e-6, |t| f64::from(t > 0.0));
    let slow = solve(&format!("{FREE}; time.max=2; pulse={{at='25%', duration=1, axis='y', angle='180 deg'}}"));
    follows(&slow, [X, Z], 1e-6, |t| (PI * (t - 0.5).clamp(0.0, 1.0)).sin());
}

#[test]
fn drives_follow_their_waveforms() {
    let resonant = solve(&format!(
        "{FREE}; model.field=7; time.max=3; drive={{axis='x', amplitude=2, frequency=7, polarization='circular'}}"
    ));
    follows(&resonant, [Z, Z], 1e-6, |t| (2.0 * t).cos());
    let linear = solve(&format!("{FREE}; time.max=3; drive={{axis='z', amplitude=2, frequency=3}}"));
    follows(&linear, [Y, X], 1e-6, |t| (2.0 / 3.0 * (3.0 * t).sin()).sin());

    let scratch = Scratch::new();
    scratch.write("ramp.csv", "\u{feff}time;factor\r\n0;0\r\n2,0;1,5\r\n");
    let ramp = solve(&format!(
        "{FREE}; time.max=2; drive={{axis='z', amplitude=2, file='{}'}}",
        scratch.path("ramp.csv").display()
    ));
    follows(&ramp, [Y, X], 1e-6, |t| (0.75 * t * t).sin());
}

#[test]
fn a_drive_along_z_is_a_field() {
    let common = "model.kind='dipolar'; time={max=4, steps=40}; sampling.samples=1e5";
    agree(
        &solve(&format!("{common}; drive={{axis='z', amplitude=2}}")),
        &solve(&format!("{common}; model.field=2")),
        2e-5,
    );
}

#[test]
fn a_pulse_lies_on_the_result_s_times_where_that_is_cheap() {
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='ising'\ntime.max=7\n[[pulse]]\nat=3\naxis='x'\nangle='0.5 pi'");
    scratch.run("check c.toml --set time.steps=100").exits(0);
    scratch.run("run c.toml --set time.steps=700000").refuses("would fit");
    scratch.run("run c.toml --set pulse.at=8").refuses("after time.max");
    scratch.run("run c.toml --set sampling.samples=1000").exits(0);
    assert!(scratch.record("runs/c").times().iter().any(|time| (time - 3.0).abs() < 1e-12));
}
