//! Powders and spinning samples.

use std::f64::consts::{PI, TAU};

use nalgebra::{Rotation3, Vector3};

use crate::geometry::{exported, report};
use crate::nuclei::{assert_follows, on_structure};
use crate::support::Scratch;

const FLUORITE: &str = include_str!("../../configs/fluorite.cif");

/// The mean over `count` midpoints from 0 to 1.
fn mean(count: u16, value: impl Fn(f64) -> f64) -> f64 {
    (0..count).map(|index| value((f64::from(index) + 0.5) / f64::from(count))).sum::<f64>() / f64::from(count)
}

fn fluorite(tables: &str) -> Scratch {
    on_structure(FLUORITE, "isotopes = '19F', field_direction = [1, 1, 1]", tables)
}

#[test]
fn deuterons_give_pakes_pattern() {
    let tables = "time = { max = '15 us', steps = 20 }\nsampling.error = 4e-3\nnucleus.cq = '170 kHz'\n[powder]";
    let scratch = on_structure("1\n\nD 0 0 0\n", "isotopes = '2H'", tables);
    scratch.run("run config.toml --out run").exits(0);
    let pake =
        |share: f64| mean(400, |cosine| (0.375 * TAU * 170e3 * 15e-6 * share * (3.0 * cosine * cosine - 1.0)).cos());
    assert_follows(&scratch, "run", "xx", 1e-4, |share| pake(share) * 2.0 / 3.0);
    let largest = exported(&scratch, "run", "xx")[1].iter().copied().fold(0.0, f64::max);
    assert!((5e-4..4e-3).contains(&largest), "{largest}");
}

#[test]
fn a_shift_anisotropy_gives_its_sidebands() {
    let tables = "time = { max = '1 ms', steps = 40 }\nsampling.error = 3e-3\nnucleus.shift_anisotropy = '4 kHz'\n\
                  spinning.rate = '2 kHz'\n[powder]";
    let scratch = on_structure("1\n\nP 0 0 0\n", "isotopes = '31P'", tables);
    scratch.run("run config.toml --out run").exits(0);
    // At the magic angle, ω = δ (sin²β cos 2φ − √2 sin 2β cos φ)/2, with δ twice the rate here.
    let phase = |cosine: f64, start: f64, turn: f64| {
        let sine = (1.0 - cosine * cosine).sqrt();
        let integral =
            |angle: f64| sine * sine * (2.0 * angle).sin() / 2.0 - 8.0_f64.sqrt() * sine * cosine * angle.sin();
        integral(start + turn) - integral(start)
    };
    let signal = |share: f64, part: fn(f64) -> f64| {
        mean(100, |cosine| mean(32, |start| part(phase(cosine, TAU * start, 2.0 * TAU * share))))
    };
    assert_follows(&scratch, "run", "xx", 3e-4, |share| signal(share, f64::cos) / 4.0);
    assert_follows(&scratch, "run", "xy", 3e-4, |share| -signal(share, f64::sin) / 4.0);
}

#[test]
fn one_crystal_turns_right_handed_about_its_axis() {
    let tables = "time = { max = '400 us', steps = 40 }\nsampling.samples = 1024\nspinning = { rate = '2 kHz', axis = [0, 1, 1] }\n\
                  nucleus = { shift_anisotropy = '3 kHz', shift_euler = [0, '90 deg', 0] }";
    let scratch = on_structure("1\n\nP 0 0 0\n", "isotopes = '31P', field_direction = [1, 0, 2]", tables);
    scratch.run("run config.toml --out run").exits(0);
    let (axis, field) = (Vector3::new(0.0, 1.0, 1.0).normalize(), Vector3::new(1.0, 0.0, 2.0).normalize());
    let shift = |time: f64| {
        PI * 3e3 * (3.0 * field.dot(&(Rotation3::new(axis * TAU * 2e3 * time) * Vector3::x())).powi(2) - 1.0)
    };
    let phase = |end: f64| end * mean(400, |share| shift(share * end));
    assert_follows(&scratch, "run", "xy", 2e-4, |share| -phase(share * 400e-6).sin() / 4.0);
}

#[test]
fn a_powder_has_the_mean_second_moment() {
    let scratch = fluorite("time = { max = '1 us', steps = 8 }\nsampling.samples = 4e5\npowder.orientations = 100");
    // Σ r⁻⁶ is 8.4019 on a simple cubic lattice, and the mean of (1 − 3cos²θ)² is 4/5.
    let squares = 0.8 * 8.401_924 * (1.054_571_817e-41 * 25.18148e7_f64.powi(2) / 2.731_475e-10_f64.powi(3)).powi(2);
    assert!((report(&scratch, "")["coupling"].as_f64().unwrap().powi(2) / squares - 1.0).abs() < 1e-4);
    scratch.run("run config.toml --out run").exits(0);
    // The autocorrelation's second moment is (1 + ¼) Σd²/4.
    let [g, _] = exported(&scratch, "run", "xx");
    let moment = 2.0 * (1.0 - 4.0 * g[8]) / 1e-12;
    assert!((moment / (5.0 / 16.0 * squares) - 1.0).abs() < 0.01, "{moment}");
}

#[test]
fn a_powder_without_a_field_has_no_direction() {
    let scratch = Scratch::new();
    let config = "model.kind = 'dipolar'\ngeometry.kind = 'chain'\ntime = { max = 0.1, steps = 4 }\n\
                  sampling.samples = 1e5\npowder.orientations = 40";
    scratch.write("config.toml", config);
    scratch.run("run config.toml --out run").exits(0);
    // The squares of 1 − 3nnᵀ add up to 6, so the field's variance is ½ along each axis.
    for component in ["xx", "yy", "zz"] {
        assert_follows(&scratch, "run", component, 1e-5, |share| (1.0 - (0.1 * share).powi(2) / 2.0) / 4.0);
    }
}

#[test]
fn spinning_about_the_field_changes_nothing() {
    let scratch = fluorite("time = { max = '100 us', steps = 20 }\nsampling.error = 3e-4");
    scratch.run("run config.toml --out rest").exits(0);
    scratch
        .run("run config.toml --out run --set spinning.rate=10kHz --set spinning.axis=[1,1,1] --set sampling.seed=2")
        .exits(0);
    for component in ["xx", "zz"] {
        let [g, errors] = exported(&scratch, "rest", component);
        let slack = 2.0 * errors.iter().copied().fold(0.0, f64::max);
        assert_follows(&scratch, "run", component, slack, |share| g[(20.0 * share).round() as usize]);
    }
}

#[test]
fn spinning_fluorite_matches_an_independent_solver() {
    let scratch = fluorite(
        "time = { max = '200 us', steps = 50 }\nsampling.error = 4e-4\nspinning = { rate = '10 kHz', axis = [0, 0, 1] }",
    );
    scratch.run("run config.toml --out run").exits(0);
    // Every 20 µs, with an error of 2.3e-4.
    let transverse = [0.19505, 0.18938, 0.18490, 0.18144, 0.21424, 0.16472, 0.15517, 0.14621, 0.13713, 0.14575];
    let longitudinal = [0.22736, 0.22172, 0.21624, 0.21092, 0.21886, 0.19333, 0.18154, 0.17056, 0.15963, 0.15634];
    for (component, reference) in [("xx", transverse), ("zz", longitudinal)] {
        let [g, errors] = exported(&scratch, "run", component);
        for (step, expected) in (5..).step_by(5).zip(reference) {
            assert!((g[step] - expected).abs() < 4.0 * errors[step].hypot(2.3e-4), "{component}, {step}: {}", g[step]);
        }
    }
}

#[test]
fn a_powders_errors_match_the_scatter_of_seeds() {
    // So few orientations make the quadrature the larger part of the error.
    let at_rest = "time = { max = '40 us', steps = 16 }\nsampling.samples = 2e4";
    let spinning = "time = { max = '160 us', steps = 32 }\nspinning.rate = '25 kHz'\n\
                    sampling = { samples = 2048, sampler = 'periodic' }";
    for (tables, points) in [(at_rest, 4..13), (spinning, 1..33)] {
        let scratch = fluorite(&format!("{tables}\npowder.orientations = 2"));
        let run = |seed: u8| {
            scratch.run(&format!("run config.toml --out {seed} --threads 1 --set sampling.seed={seed}")).exits(0);
            exported(&scratch, &seed.to_string(), "xx")
        };
        let runs = Vec::from_iter((0..60).map(run));
        let squared_ratio = |point: usize| {
            let centre = runs.iter().map(|[g, _]| g[point]).sum::<f64>() / 60.0;
            let scatter = runs.iter().map(|[g, _]| (g[point] - centre).powi(2)).sum::<f64>() / 59.0;
            scatter / (runs.iter().map(|[_, errors]| errors[point].powi(2)).sum::<f64>() / 60.0)
        };
        let ratio = (points.clone().map(squared_ratio).sum::<f64>() / points.len() as f64).sqrt();
        println!("scatter over error: {ratio:.2}");
        assert!((0.75..1.25).contains(&ratio), "{tables}: {ratio}");
    }
}

#[test]
fn the_orientations_follow_the_error_and_not_the_seed() {
    let scratch = fluorite("time.max = '100 us'\nsampling.error = 2e-3\n[powder]");
    let count = |flags: &str| report(&scratch, flags)["orientations"].as_u64().unwrap();
    assert_eq!(count(""), count("--set sampling.seed=5"));
    assert!(count("--set sampling.error=2e-4") > 3 * count(""));
    scratch.run("geometry config.toml --set powder.orientations=1").exits(0).says("more powder.orientations");
}

#[test]
fn what_cannot_turn_is_refused() {
    let scratch = fluorite("time.max = '100 us'\nspinning.rate = '10 kHz'");
    for (settings, message) in [
        ("spinning.rate=10kHz", "spinning.axis is missing"),
        ("spinning.angle=magic", "is for a powder"),
        ("spinning.axis=z powder.orientations=5", "no crystal axes"),
        ("spinning.axis=z spinning.rate=0", "must be positive"),
        ("spinning.angle=200deg powder.orientations=5", "between 0 and 180"),
        ("spinning.axis=z model.kind=dipolar", "needs the rotating frame"),
        ("powder.orientations=1e5 geometry.site_resolved=true geometry.abundance=0.1", "lower geometry.size"),
    ] {
        scratch.run(&format!("check config.toml --set {}", settings.replace(' ', " --set "))).refuses(message);
    }
    scratch.write("config.toml", "model.kind = 'heisenberg'\ntime.max = 1\n[powder]");
    scratch.run("check config.toml").refuses("changes nothing");
    scratch.run("check config.toml --set model.kind=dipolar-rwa").refuses("needs the positions");
    scratch.run("check config.toml --set model.spin=1 --set model.quadrupole=2").refuses("cannot turn");
}
