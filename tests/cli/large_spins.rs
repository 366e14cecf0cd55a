//! Spins with a quadrupolar term.

use std::f64::consts::PI;

use spindmft::Record;

use crate::curves::{X, Y, Z, bits, solve};
use crate::support::Scratch;

/// Solves a stored config with fewer samples, and holds it against the curves of an independent solver.
#[track_caller]
pub fn follows_reference(name: &str, samples: &str, slack: f64) -> Record {
    let read = |end: &str| {
        std::fs::read_to_string(format!("{}/tests/data/reference/{name}.{end}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let (record, table) = (solve(&read("toml").replace("1_000_000", samples)), read("csv"));
    let own_error: f64 = table.lines().next().unwrap().split('=').nth(1).unwrap().trim().parse().unwrap();
    let (g, errors) = (record.g(), record.g_errors());
    for line in table.lines().filter(|line| !line.starts_with(['#', 't'])) {
        let row = Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
        let point = (row[0] / record.times()[1]).round() as usize;
        for (axis, expected) in [(X, row[1]), (Z, row[2])] {
            let (value, error) = (g[point][axis][axis], errors[point][axis][axis].hypot(own_error));
            assert!(error < 3e-3 * g[0][Z][Z], "the error {error} is too large to test anything");
            assert!((value - expected).abs() < 5.0 * error + slack, "{name}, {line}: {value} ± {error}");
        }
    }
    record
}

/// Demands the same bits from one process, from three ranks, and from a run that stops twice.
pub fn keeps_its_bits(config: &str) {
    let (scratch, expected) = (Scratch::new(), bits(&solve(config)));
    scratch.write("c.toml", config.replace(';', "\n"));
    scratch.run_on(3, "run c.toml --out ranks --threads 1").exits(0);
    scratch.run_on(2, "run c.toml --set iteration.max=2").exits(3);
    scratch.run("run c.toml --threads 1 --max-wall 1ns").exits(75);
    scratch.run("run c.toml --threads 2").exits(0);
    assert!(bits(&scratch.record("ranks")) == expected && bits(&scratch.record("runs/c")) == expected, "{config}");
}

pub fn dataset(record: &Record, name: &str) -> Vec<f64> {
    let scratch = Scratch::new();
    record.save(scratch.path("result.h5")).unwrap();
    hdf5::File::open(scratch.path("result.h5")).unwrap().dataset(name).unwrap().read_raw().unwrap()
}

/// Compares g^{aa}/g(0) at the times of the `coarse` result.
#[track_caller]
fn agree(coarse: &Record, fine: &Record, axis: usize, slack: f64) {
    let numbers = |record: &Record| {
        let (start, both) = (record.g()[0][Z][Z], record.g().into_iter().zip(record.g_errors()));
        Vec::from_iter(both.map(|(g, errors)| [g[axis][axis] / start, errors[axis][axis] / start]))
    };
    let (coarse, fine) = (numbers(coarse), numbers(fine));
    for (point, (one, other)) in
        coarse.iter().zip(fine.iter().step_by((fine.len() - 1) / (coarse.len() - 1))).enumerate()
    {
        let error = one[1].hypot(other[1]);
        assert!(error < 8e-3, "the error {error} is too large to test anything");
        assert!((one[0] - other[0]).abs() <= 5.0 * error + slack, "point {point}: {one:?} against {other:?}");
    }
}

#[test]
fn both_references_are_met() {
    follows_reference("spin_1", "32768", 0.0);
    follows_reference("spin_5half_strong", "8192", 0.0);
}

#[test]
fn an_uncoupled_spin_has_its_lines_on_any_grid() {
    for (twice, quadrupole) in (2..=9).zip([0.3, 1e6].into_iter().cycle()) {
        let spin = f64::from(twice) / 2.0;
        let record = solve(&format!(
            "model={{kind='dipolar-rwa', coupling=0, field=0.7, spin={spin}, quadrupole={quadrupole}}}; \
             time={{max=3, steps=7}}; sampling.samples=16"
        ));
        let central = (twice % 2 == 1).then(|| dataset(&record, "central/g"));
        for (point, (&time, g)) in record.times().iter().zip(record.g()).enumerate() {
            let line = |m: f64| {
                let weight = (spin * (spin + 1.0) - m * (m - 1.0)) / (4.0 * spin + 2.0);
                weight * (3.0 * quadrupole * (2.0 * m - 1.0) * time).cos()
            };
            let envelope: f64 = (0..twice).map(|level| line(spin - f64::from(level))).sum();
            let found = [g[X][X], g[Y][X], g[Z][Z]];
            let expected = [envelope * (0.7 * time).cos(), envelope * (0.7 * time).sin(), spin * (spin + 1.0) / 3.0];
            assert!(found.iter().zip(expected).all(|(one, other)| (one - other).abs() < 1e-5), "{spin}: {found:?}");
            assert!(central.iter().all(|g| (g[9 * point] - line(0.5) * (0.7 * time).cos()).abs() < 1e-5));
        }
    }
}

#[test]
fn a_vanishing_term_leaves_a_rescaled_spin_half() {
    for (model, rest) in [
        ("kind='dipolar', tilt='40 deg', field=1, noise_variance=0.3", "time={max=3, steps=24}"),
        ("kind='dipolar-rwa', noise_variance=1", "time={max=3, steps=24}; pulse=[{at=1, axis='y', angle='90 deg'}]"),
    ] {
        let with = |own: &str| solve(&format!("model={{{model}, {own}}}; {rest}; sampling.samples=32768"));
        let half = with(&format!("coupling={}", 5.0_f64.sqrt() / 2.0));
        for large in ["coupling=0.5, spin=1.5", "coupling=0.5, spin=1.5, quadrupole=1e-9"].map(with) {
            [X, Y, Z].into_iter().for_each(|axis| agree(&large, &half, axis, 1e-5));
        }
    }
}

#[test]
fn far_satellites_neither_alias_nor_stop_exchanging() {
    let with = |quadrupole: f64, steps: usize| {
        solve(&format!(
            "model={{kind='dipolar-rwa', spin=1.5, quadrupole={quadrupole}}}; time={{max=4, steps={steps}}}; \
             sampling.samples=8192"
        ))
    };
    // The first grid resolves all lines. On the others, each satellite turns a whole number of times in a step.
    let resolved = with(10.0 * PI / 3.0, 240);
    agree(&with(10.0 * PI / 3.0, 40), &resolved, X, 0.01);
    agree(&with(1e5 * PI / 3.0, 40), &resolved, Z, 3e-3);
    // The central transition alone holds a tenth of g_zz.
    assert!(resolved.g()[240][Z][Z] < 0.7 * 1.25);
}

#[test]
fn moved_lines_keep_the_quadrupolar_echo() {
    let with = |steps: usize| {
        solve(&format!(
            "model={{kind='dipolar-rwa', spin=1, quadrupole=15.1}}; time={{max=2, steps={steps}}}; \
             pulse=[{{at=1, axis='x', angle='90 deg'}}]; sampling.samples=4096"
        ))
    };
    let (moved, resolved) = (with(24), with(96));
    [X, Y, Z].into_iter().for_each(|axis| agree(&moved, &resolved, axis, 0.015));
    assert!(moved.g()[24][X][X] > 0.3 * 2.0 / 3.0);
}

#[test]
fn a_train_and_a_steady_drive_agree_with_the_two_time_sampler() {
    for (control, sampler) in [
        ("pulse=[{at=0.25, every=0.5, repeat=12, axis='x', angle='90 deg'}]", "periodic"),
        ("drive=[{amplitude=2, axis='x'}]", "dense"),
    ] {
        let with = |sampler: &str| {
            solve(&format!(
                "model={{kind='dipolar-rwa', spin=1, quadrupole=0.5}}; time={{max=6, steps=72}}; {control}; \
                 sampling={{samples=131072, sampler='{sampler}'}}"
            ))
        };
        let (own, general) = (with(sampler), with("two-time"));
        [X, Y, Z].into_iter().for_each(|axis| agree(&own, &general, axis, 1e-3));
    }
}

/// Here the clipping moves g_xx(3) from 0.548 to 0.551.
#[test]
fn a_train_too_short_for_the_periodic_sampler_avoids_it_or_warns() {
    let scratch = Scratch::new();
    let config = "model={kind='dipolar-rwa', spin=1, quadrupole=0.5}\ntime={max=3, steps=36}\nsampling.samples=8192";
    scratch.write("c.toml", format!("{config}\npulse=[{{at=0.25, every=0.5, repeat=6, axis='x', angle='90 deg'}}]"));
    scratch.run("run c.toml").exits(0).says("two-time sampler");
    scratch.run("run c.toml --out forced --set sampling.sampler=periodic").exits(0).says("variance was clipped");
}

#[test]
fn a_grid_that_misleads_is_named_or_refused() {
    let scratch = Scratch::new();
    let config = "model={kind='dipolar-rwa', spin=1.5, quadrupole=1000}\ntime.max=2\nsampling.samples=1024";
    scratch.write("c.toml", config);
    scratch.run("run c.toml").exits(0).says("oscillate between the grid points");
    scratch.run("run c.toml --out coarse --set time.steps=4").refuses("would resonate on the grid");
    scratch.run("check c.toml --set model.quadrupole=1e20").refuses("1e12 rad");
}

#[test]
fn ranks_and_restarts_give_the_same_bits() {
    let model = "model={kind='dipolar-rwa', spin=1.5, quadrupole=100}; time={max=1, steps=16}";
    keeps_its_bits(&format!("{model}; sampling.samples=9001"));
    keeps_its_bits(&format!("{model}; sampling.samples=1201; pulse=[{{at=0.5, axis='y', angle='60 deg'}}]"));
}
