//! `spindmft exact` and `spindmft extrapolate`.

use spindmft::Record;

use crate::support::Scratch;

type Tensor = [[f64; 3]; 3];

const CHAIN: &str = include_str!("../../configs/exact-chain.toml");
const COMPLETE: &str = include_str!("../../configs/exact-complete.toml");

/// g^{zz} of the Heisenberg model at t = 1, 2, … 10, from QuSpin 1.0.1.
const CHAIN_OF_10: [f64; 10] = [
    0.194236407753,
    0.0903157831426,
    0.0359556357583,
    0.040388866197,
    0.0501433876292,
    0.0404573111058,
    0.0284099279218,
    0.0271248203191,
    0.0289778205259,
    0.0263079375574,
];
const SQUARE_OF_9: [f64; 10] = [
    0.194473931404,
    0.0912780787561,
    0.0310707272859,
    0.0203096987958,
    0.021805887171,
    0.0219850375949,
    0.0277686834542,
    0.0381518261009,
    0.0414236381751,
    0.0337708858245,
];

const TILTED_TENSOR: &str = "model.kind=tensor model.tensor=[[1,0.4,-0.3],[0.4,-0.6,0.5],[-0.3,0.5,0.2]]";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("chain.toml", CHAIN);
    scratch.write("complete.toml", COMPLETE);
    scratch
}

/// Gives each word of `settings` to `--set`.
fn flags(settings: &str) -> String {
    settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect()
}

fn line(name: &str, method: &str, settings: &str) -> String {
    format!("exact {name}.toml --method {method}{}", flags(settings))
}

fn solve(scratch: &Scratch, name: &str, method: &str, settings: &str) -> Record {
    scratch.run(&format!("{} --fresh", line(name, method, settings))).exits(0);
    scratch.record(&format!("runs/{name}-{method}"))
}

/// Every component lies within five standard errors plus `slack` of the `expected` one, and the errors are small.
#[track_caller]
fn assert_follows(record: &Record, slack: f64, expected: impl Fn(usize, f64) -> Tensor) {
    for (point, (g, errors)) in record.g().iter().zip(record.g_errors()).enumerate() {
        let (time, errors) = (record.times()[point], errors.as_flattened());
        for (entry, expected) in expected(point, time).as_flattened().iter().enumerate() {
            let (found, error) = (g.as_flattened()[entry], errors[entry]);
            assert!(error < 0.005, "an error of {error} hides too much");
            assert!(
                (found - expected).abs() <= 5.0 * error + slack,
                "entry {entry} at {time}: {found}({error}), not {expected}"
            );
        }
    }
}

fn diagonal(x: f64, y: f64, z: f64) -> Tensor {
    [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]]
}

/// The largest difference between any components of two results.
fn distance(a: &Record, b: &Record) -> f64 {
    let (a, b) = (a.g(), b.g());
    assert_eq!(a.len(), b.len());
    a.as_flattened()
        .as_flattened()
        .iter()
        .zip(b.as_flattened().as_flattened())
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

#[test]
fn ed_and_chebyshev_match_quspin() {
    let scratch = scratch();
    for (geometry, reference) in
        [("geometry.size=10", CHAIN_OF_10), ("geometry.kind=square geometry.size=[3,3]", SQUARE_OF_9)]
    {
        let settings = format!("{geometry} time.steps=10 exact.states=256");
        let expected = |point: usize, _| {
            let g = if point == 0 { 0.25 } else { reference[point - 1] };
            diagonal(g, g, g)
        };
        assert_follows(&solve(&scratch, "chain", "ed", &settings), 1e-11, expected);
        assert_follows(&solve(&scratch, "chain", "chebyshev", &settings), 0.0, expected);
    }
}

#[test]
fn the_three_methods_agree_for_every_symmetry() {
    let scratch = scratch();
    for model in [
        "model.field=2",
        "model.kind=xxz model.anisotropy=-2 model.field=1.5",
        "model.kind=tensor model.tensor=[[1,0,0],[0,-0.5,0],[0,0,0.2]]",
        "model.kind=tensor model.tensor=[[1,0,0],[0,-0.5,0],[0,0,0.2]] model.field=1",
        &format!("{TILTED_TENSOR} model.field=-0.7"),
        "model.kind=dipolar model.tilt=40deg geometry.range=nearest model.field=1",
    ] {
        let settings = format!("{model} geometry.size=8 time.max=1.5 time.steps=6 exact.states=128 exact.order=6");
        let exact = solve(&scratch, "chain", "ed", &settings).g();
        assert_follows(&solve(&scratch, "chain", "chebyshev", &settings), 1e-7, |point, _| exact[point]);
        assert_follows(&solve(&scratch, "chain", "ieom", &settings), 1e-4, |point, _| exact[point]);
    }
}

#[test]
fn ieom_follows_a_long_chain_and_says_how_far() {
    let scratch = scratch();
    let long = solve(&scratch, "chain", "chebyshev", "geometry.size=17 time.max=3 time.steps=30");
    assert!(distance(&solve(&scratch, "chain", "ieom", "time.max=3 time.steps=30"), &long) < 1e-3);

    let outcome =
        scratch.run(&format!("{} --out low", line("chain", "ieom", "exact.order=3 time.max=3 time.steps=30")));
    let message = outcome.exits(0).says("warning: ").says("orders 2 and 3 agree").stderr;
    let until: f64 = message.split("t = ").nth(1).unwrap().split(';').next().unwrap().parse().unwrap();
    let (low, point) = (scratch.record("low"), (until * 10.0).round() as usize);
    assert!(until > 1.0 && (low.g()[point][2][2] - long.g()[point][2][2]).abs() < 1e-3);
    assert!(distance(&low, &long) > 1e-3);
}

#[test]
fn ieom_has_the_bonds_of_the_honeycomb_lattice() {
    let settings = "model.kind=ising geometry.kind=honeycomb geometry.size=[2,2]";
    assert_follows(&solve(&scratch(), "chain", "ieom", settings), 1e-10, |_, time| {
        let across = (time / 12_f64.sqrt()).cos().powi(3) / 4.0;
        diagonal(across, across, 0.25)
    });
}

#[test]
fn ising_graphs_follow_their_closed_form_in_a_field() {
    let scratch = scratch();
    scratch.write("star.csv", "0,1,0.5\n1,0,0\n0.5,0,0\n");
    scratch.write(
        "star.toml",
        "model.kind='ising'\nmodel.field=3\ntime.max=5\n[geometry]\nkind='couplings'\nfile='star.csv'",
    );
    for method in ["ed", "chebyshev"] {
        assert_follows(&solve(&scratch, "star", method, ""), 1e-7, |_, time| {
            let (strong, weak) = ((time / 2.0).cos(), (time / 4.0).cos());
            let size = (strong * weak + strong + weak) / 12.0;
            let (sine, cosine) = (3.0 * time).sin_cos();
            [[size * cosine, -size * sine, 0.0], [size * sine, size * cosine, 0.0], [0.0, 0.0, 0.25]]
        });
    }
}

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
fn error_bars_match_the_scatter_over_seeds() {
    let scratch = scratch();
    for settings in
        ["geometry.realisations=70 exact.states=1 geometry.seed=#", "geometry.realisations=1 exact.states=12"]
    {
        let (mut values, mut variance) = (Vec::new(), 0.0);
        for seed in 0..40 {
            let settings = format!("geometry.size=6 time.max=3 time.steps=1 sampling.seed=# {settings}");
            let record = solve(&scratch, "complete", "chebyshev", &settings.replace('#', &seed.to_string()));
            values.push(record.g()[1][2][2]);
            variance += record.g_errors()[1][2][2].powi(2) / 40.0;
        }
        let mean = values.iter().sum::<f64>() / 40.0;
        let ratio = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 39.0 / variance).sqrt();
        // The ratio itself has a standard error of 0.11.
        assert!((0.7..1.33).contains(&ratio), "{settings}: {ratio}");
    }
}

#[test]
fn static_noise_follows_its_closed_form() {
    let settings = "model.coupling=0 model.noise_variance=2 geometry.size=2 time.max=3 time.steps=6 exact.states=2000";
    assert_follows(&solve(&scratch(), "chain", "chebyshev", settings), 0.0, |_, time| {
        let g = (1.0 + 2.0 * (1.0 - 2.0 * time * time) * (-time * time).exp()) / 12.0;
        diagonal(g, g, g)
    });
}

#[test]
fn an_echo_refocuses_the_noise_and_not_the_coupling() {
    let settings = "model.kind=ising model.noise_variance=[0,0,4] geometry.size=6 time.max=2 time.steps=1 \
                    pulse.at=1 pulse.axis=x pulse.angle=180deg";
    assert_follows(&solve(&scratch(), "chain", "chebyshev", settings), 1e-7, |point, time| {
        let (across, sign) = ((time / 8_f64.sqrt()).cos().powi(2) / 4.0, [1.0, -1.0][point]);
        diagonal(across, sign * across, sign / 4.0)
    });
}

/// The Heisenberg couplings commute with rotations of all spins, so these only turn the undriven result.
#[test]
fn pulses_and_drives_turn_the_spins_in_order() {
    let scratch = scratch();
    let controls = "[[pulse]]\nat=0\naxis='y'\nangle='90 deg'\n[[pulse]]\nat=1\nphase='30 deg'\nangle='1 rad'\n\
                    [[pulse]]\nat=4\naxis='z'\nangle='2 rad'\n[[drive]]\naxis='x'\namplitude=3\nstart=1.3\nend=3.1\n";
    scratch.write("driven.toml", format!("{CHAIN}\n{controls}"));
    let settings = "geometry.size=8 time.max=4 time.steps=8 exact.states=128";
    let free = solve(&scratch, "chain", "ed", settings).g();
    let turn = |x: f64, y: f64, z: f64| nalgebra::Rotation3::new([x, y, z].into());
    assert_follows(&solve(&scratch, "driven", "chebyshev", settings), 1e-7, |point, time| {
        let from = |start: f64| f64::from(time >= start);
        let rotation = turn(0.0, 0.0, 2.0 * from(4.0))
            * turn(3.0 * (time.clamp(1.3, 3.1) - 1.3), 0.0, 0.0)
            * turn(0.75_f64.sqrt() * from(1.0), 0.5 * from(1.0), 0.0)
            * turn(0.0, std::f64::consts::FRAC_PI_2 * from(0.1), 0.0);
        (rotation.matrix().transpose() * free[point][2][2]).into()
    });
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
fn ranks_threads_and_stops_change_no_bit() {
    let scratch = scratch();
    for (method, settings) in [("chebyshev", "geometry.size=10 exact.states=2"), ("ed", "geometry.size=8")] {
        let line = line("complete", method, settings);
        scratch.run(&format!("{line} --out whole --fresh --threads 1")).exits(0);
        scratch.run_on(3, &format!("{line} --out shared --fresh --threads 2")).exits(0);
        // Each start gets more time, so that some stop falls inside the work on any machine.
        let mut was_resumed = false;
        for milliseconds in (0..).map(|start| 1.5_f64.powi(start) as u64) {
            let outcome = scratch.run(&format!("{line} --out {method} --threads 1 --max-wall {milliseconds}ms"));
            was_resumed |= outcome.stderr.contains("resuming after") && !outcome.stderr.contains("resuming after 0");
            if outcome.code == Some(0) {
                break;
            }
            outcome.exits(75);
        }
        assert!(was_resumed);
        let whole = scratch.record("whole");
        for other in [scratch.record("shared"), scratch.record(method)] {
            assert_eq!((whole.g(), whole.g_errors()), (other.g(), other.g_errors()));
        }
    }
}

#[test]
fn another_calculation_is_never_overwritten() {
    let scratch = scratch();
    scratch.write("pair.csv", "0,1\n1,0\n");
    scratch.write("pair.toml", "model.kind='heisenberg'\ntime.max=5\n[geometry]\nkind='couplings'\nfile='pair.csv'");
    let run = |name, method, settings| scratch.run(&format!("{} --out kept", line(name, method, settings)));
    run("pair", "ed", "").exits(0);
    let before = std::fs::read(scratch.path("kept/result.h5")).unwrap();
    run("pair", "ed", "sampling.samples=100 iteration.max=3").exits(0).says("already holds");
    run("pair", "chebyshev", "").refuses("the method was ed");
    run("chain", "ieom", "").refuses("the method was ed");
    run("pair", "ed", "model.field=1").refuses("model.field was 0.0 and is now 1.0");
    scratch.write("pair.csv", "0,2\n2,0\n");
    run("pair", "ed", "").refuses("other numbers");
    scratch.run(&format!("{} --out kept --fresh", line("chain", "ieom", "exact.order=40"))).refuses("would fit");
    assert_eq!(std::fs::read(scratch.path("kept/result.h5")).unwrap(), before);
}

#[test]
fn what_a_method_cannot_take_is_refused() {
    let scratch = scratch();
    let pulse = "pulse.at=1 pulse.axis=x pulse.angle=1rad";
    for (method, settings, words) in [
        ("ed", "geometry.size=30", "spins would fit"),
        ("chebyshev", "geometry.size=100000", "spins would fit"),
        ("ed", pulse, "--method chebyshev"),
        ("ieom", "drive.axis=x drive.amplitude=1", "--method chebyshev"),
        ("ed", "model.noise_variance=1", "static noise"),
        ("chebyshev", &format!("{pulse} pulse.duration=0.1"), "instantaneous"),
        ("chebyshev", "drive.axis=x drive.amplitude=1 drive.frequency=2", "constant drives"),
        ("chebyshev", "geometry.site_resolved=true", "site_resolved"),
        ("chebyshev", "exact.states=1", "no error bars"),
        ("chebyshev", "time.max=1e20", "time.max"),
        ("ieom", "time.max=1e20", "time.max"),
        ("ieom", "geometry.range=dipolar", "nearest"),
    ] {
        scratch.run(&line("chain", method, settings)).refuses(words);
    }
    assert!(!scratch.path("runs").exists());
}
