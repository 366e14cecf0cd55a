//! Closed forms, and curves from an independent solver.

use crate::curves::{X, Y, Z, agree, flat, follows, solve};

const ROUNDING: f64 = 2e-6;

#[test]
fn ising_decays_as_a_gaussian() {
    for choice in ["sampler='dense'", "sampler='fourier'", "sampler='two-time'", "method='plain'"] {
        let ising = solve(&format!(
            "model.kind='ising'; model.coupling=1.5; time.max=5; time.steps=20; sampling.samples=1e5; sampling.{choice}"
        ));
        follows(&ising, [X, X], ROUNDING, |t| (-(1.5 * t).powi(2) / 8.0).exp());
        follows(&ising, [Z, Z], ROUNDING, |_| 1.0);
    }
}

#[test]
fn isotropic_noise_gives_the_kubo_toyabe_curve_on_any_grid() {
    // Three steps turn the spin by several radians each.
    for steps in [3, 40] {
        let free = solve(&format!(
            "model={{kind='heisenberg', coupling=0, noise_variance=2}}; time.max=6; time.steps={steps}"
        ));
        follows(&free, [Y, Y], ROUNDING, |t| (1.0 + 2.0 * (1.0 - 2.0 * t * t) * (-t * t).exp()) / 3.0);
    }
}

#[test]
fn noise_along_the_field_dephases_as_a_gaussian() {
    let free = solve("model={kind='dipolar-rwa', coupling=0, noise_variance=3}; time.max=3");
    follows(&free, [X, X], ROUNDING, |t| (-1.5 * t * t).exp());
}

#[test]
fn a_bare_field_turns_the_spin_the_right_way() {
    for (kind, method) in [("heisenberg", "fast"), ("dipolar", "fast"), ("dipolar", "plain")] {
        let bare = solve(&format!(
            "model={{kind='{kind}', coupling=0, field=2}}; time.max=4; sampling={{samples=16, method='{method}'}}"
        ));
        follows(&bare, [X, Y], 1e-5, |t| -(2.0 * t).sin());
        follows(&bare, [X, X], 1e-5, |t| (2.0 * t).cos());
    }
}

#[test]
fn heisenberg_in_a_field_is_the_turned_zero_field_curve() {
    let grid = "time.max=4; time.steps=160; sampling.samples=1e5";
    let without = solve(&format!("model.kind='heisenberg'; {grid}; sampling.seed=2")).g();
    let g0 = |t: f64| 4.0 * without[(t * 40.0).round() as usize][Z][Z];
    // The plain method propagates in the field, and so does not assume this result.
    for method in ["fast", "plain"] {
        let with = solve(&format!("model.kind='heisenberg'; model.field=3; {grid}; sampling.method='{method}'"));
        follows(&with, [Z, Z], 1e-3, g0);
        follows(&with, [X, X], 1e-3, |t| g0(t) * (3.0 * t).cos());
        follows(&with, [X, Y], 1e-3, |t| -g0(t) * (3.0 * t).sin());
    }
}

#[test]
fn heisenberg_starts_with_the_second_moment() {
    follows(&solve("model.kind='heisenberg'; model.coupling=2; time.max=0.03"), [Z, Z], ROUNDING, |t| 1.0 - t * t);
}

#[test]
fn a_change_of_scale_changes_the_time_alone() {
    let rest = "time.steps=40; sampling.samples=1e5";
    let scaled = |scale: f64| {
        let (field, variance, time) = (2.0 * scale, scale * scale, 4.0 / scale);
        solve(&format!(
            "model={{kind='dipolar', coupling={scale:e}, field={field:e}, noise_variance={variance:e}}}; time.max={time:e}; {rest}"
        ))
    };
    agree(&scaled(1.0), &scaled(3e9), ROUNDING);
    let in_units =
        "model={kind='dipolar', coupling='1e3 rad/s', field='0.3183098861837907 kHz', noise_variance='(1e3 rad/s)^2'}";
    let in_units = solve(&format!("{in_units}; time.max='4 ms'; {rest}"));
    assert_eq!(in_units.times().last(), Some(&4e-3));
    agree(&scaled(1.0), &in_units, ROUNDING);
}

#[test]
fn a_turned_tensor_gives_the_turned_xxz_curve() {
    let rest = "time.max=3; time.steps=30; sampling.samples=2e5";
    let axial = solve(&format!("model={{kind='xxz', anisotropy=3}}; {rest}; sampling.seed=2")).g();
    let part = |t: f64, axis: usize| 4.0 * axial[(t * 10.0).round() as usize][axis][axis];
    // The same model with its axis along (1, 1, 0).
    let turned = solve(&format!("model={{kind='tensor', tensor=[[2,1,0],[1,2,0],[0,0,1]]}}; {rest}"));
    follows(&turned, [X, Y], 2e-3, |t| (part(t, Z) - part(t, X)) / 2.0);
    follows(&turned, [Z, Z], 2e-3, |t| part(t, X));
}

/// The files hold every tenth point or so of curves from an independent solver.
#[test]
fn curves_match_the_references() {
    for (name, model, last_time, steps) in [
        ("heisenberg", "kind='heisenberg'", 10, 40),
        ("rwa_C0", "kind='dipolar-rwa', tilt='magic'", 40, 80),
        ("rwa_C1", "kind='dipolar-rwa', tilt='magic', noise_variance=1", 40, 200),
        ("dipolar_C0_B0", "kind='dipolar'", 10, 60),
        ("dipolar_C0_B5", "kind='dipolar', field=5", 8, 160),
        ("dipolar_C0_B50", "kind='dipolar', field=50", 3, 300),
        ("dipolar_C10_B0", "kind='dipolar', noise_variance=10", 10, 200),
        ("dipolar_C10_B5", "kind='dipolar', field=5, noise_variance=10", 8, 160),
        ("dipolar_tilt40", "kind='dipolar', tilt='40 deg', field=2, noise_variance=0.5", 8, 100),
    ] {
        let text =
            std::fs::read_to_string(format!("{}/tests/data/reference/{name}.csv", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let own_error: f64 = text.lines().next().unwrap().split('=').nth(1).unwrap().trim().parse().unwrap();
        let expected: Vec<f64> =
            text.lines().skip(2).flat_map(|line| line.split(',').skip(1)).map(|cell| cell.parse().unwrap()).collect();
        let record = solve(&format!("model={{{model}}}; time={{max={last_time}, steps={steps}}}"));
        let g = flat(record.g().into_iter().step_by(steps / 20).collect());
        assert_eq!(g.len(), expected.len());
        let allowed = 5.0 * own_error.hypot(1.0 / (4.0 * 3e6_f64.sqrt()));
        let largest = g.iter().zip(expected).map(|(g, expected)| (g - expected).abs()).fold(0.0, f64::max);
        assert!(largest < allowed, "{name} is off by {largest}");
    }
}

#[test]
fn the_fourier_sampler_agrees_with_the_dense_one_in_every_symmetry() {
    for model in [
        "kind='heisenberg'",
        "kind='xxz', anisotropy=1.5, noise_variance=[0.5, 0, 0]",
        "kind='dipolar', field=1",
        "kind='dipolar', tilt='40 deg', field=1, noise_variance=0.5",
    ] {
        let common = format!("model={{{model}}}; time={{max=20, steps=120}}");
        let dense = solve(&format!("{common}; sampling={{samples=2e5, sampler='dense'}}"));
        agree(&dense, &solve(&format!("{common}; sampling={{samples=4e4, sampler='fourier'}}")), 3e-5);
    }
}

/// Past 40 decay times the estimate uses every origin, by Fourier transforms.
#[test]
fn all_origins_agree_with_one_in_every_symmetry() {
    for model in [
        "kind='heisenberg'",
        "kind='xxz', anisotropy=1.5, noise_variance=[0.5, 0, 0]",
        "kind='dipolar', field=1",
        "kind='dipolar', tilt='40 deg', field=1, noise_variance=0.5",
    ] {
        let common = format!("model={{{model}}}; time={{max=60, steps=240}}");
        let dense = solve(&format!("{common}; sampling={{samples=3e4, sampler='dense'}}"));
        agree(&dense, &solve(&format!("{common}; sampling={{samples=3000, sampler='fourier'}}")), 1e-4);
    }
}

#[test]
fn the_tail_at_the_magic_angle_matches_the_reference() {
    let tail = solve(
        "model={kind='dipolar-rwa', tilt='magic', noise_variance=1}; time={max=400, steps=1600}; sampling.samples=3e4",
    );
    for (time, expected, own_error) in
        [(25, 0.3155, 7e-4), (50, 0.1283, 7e-4), (100, 0.0427, 5e-4), (200, 0.0140, 4e-4), (400, 0.0054, 4e-4)]
    {
        let (value, error) = (4.0 * tail.g()[4 * time][Z][Z], 4.0 * tail.g_errors()[4 * time][Z][Z]);
        assert!(
            error < 1.5e-3 && (value - expected).abs() < 4.0 * error.hypot(own_error),
            "t = {time}: {value} ± {error}"
        );
    }
}

#[test]
fn a_slow_site_keeps_the_dense_sampler_and_a_forced_fourier_one_warns() {
    let scratch = crate::support::Scratch::new();
    let row = |i: usize| {
        let coupling = |j: usize| {
            if i == j || (i < 6) != (j < 6) {
                "0"
            } else if i < 6 {
                "1"
            } else {
                "0.025"
            }
        };
        Vec::from_iter((0..11).map(coupling)).join(",") + "\n"
    };
    scratch.write("j.csv", String::from_iter((0..11).map(row)));
    let geometry = "geometry={kind='couplings', file='j.csv', site_resolved=true}";
    scratch.write("c.toml", format!("model.kind='heisenberg'\ntime.max=30\nsampling.samples=4096\n{geometry}"));
    assert!(!scratch.run("run c.toml").exits(0).says("dense sampler").stderr.contains("was clipped"));
    scratch.run("run c.toml --fresh --set sampling.sampler=fourier").exits(0).says("was clipped");
}
