//! The error bars are true, and the accuracy asked for is delivered.

use crate::curves::{agree, bits, flat, solve};
use crate::support::Scratch;

/// The rms over 30 seeds of the deviation from a far more precise run, in reported errors.
fn rms_deviation(common: &str, samples: u64) -> f64 {
    let truth = solve(&format!("{common}; sampling.samples={}; sampling.seed=0", 40 * samples));
    let (mut squares, mut count) = (0.0, 0.0);
    for seed in 1..=30 {
        let run = solve(&format!("{common}; sampling.samples={samples}; sampling.seed={seed}"));
        let numbers = flat(run.g()).into_iter().zip(flat(run.g_errors())).zip(flat(truth.g()));
        for ((value, error), truth) in numbers.filter(|((_, error), _)| *error > 0.0) {
            squares += ((value - truth) / error).powi(2);
            count += 1.0;
        }
    }
    (squares / count).sqrt()
}

#[test]
fn error_bars_are_true_for_each_sampler() {
    let models = ["kind='heisenberg'", "kind='dipolar-rwa', noise_variance=0.5", "kind='dipolar', field=1"];
    for (choice, grid, samples) in [
        ("sampler='dense'", "max=8, steps=32", 20_000),
        ("sampler='fourier'", "max=30, steps=100", 2_000),
        ("sampler='fourier'", "max=100, steps=200", 500),
        ("sampler='two-time'", "max=4, steps=16", 8_000),
        ("method='plain'", "max=6, steps=24", 20_000),
    ] {
        for model in models {
            let rms = rms_deviation(&format!("model={{{model}}}; time={{{grid}}}; sampling.{choice}"), samples);
            println!("{choice}, {model}: {rms:.3}");
            assert!((0.8..1.25).contains(&rms), "{choice}, {model}: {rms}");
        }
    }
}

#[test]
fn the_error_asked_for_is_met_on_the_automatic_grid() {
    for (model, last_time) in
        [("kind='heisenberg'", 10), ("kind='dipolar', field=50", 1), ("kind='dipolar-rwa', noise_variance=4", 5)]
    {
        let common = format!("model={{{model}}}; time.max={last_time}; sampling.error=1e-4");
        let automatic = solve(&common);
        assert!(flat(automatic.g_errors()).into_iter().all(|error| error <= 1e-4));
        let fine = solve(&format!("{common}; time.steps={}; sampling.seed=2", 3 * (automatic.times().len() - 1)));
        let thinned = flat(fine.g().into_iter().step_by(3).collect());
        let largest =
            flat(automatic.g()).iter().zip(thinned).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max);
        assert!(largest < 4e-4, "{model}: {largest}");
    }
}

/// Without its sharpening, this step would raise g_zz by 6×10⁻⁴.
#[test]
fn the_circle_keeps_its_accuracy_on_long_steps() {
    let common = "model={kind='dipolar-rwa', tilt='magic', noise_variance=1}; time.max=40; sampling.samples=3e5";
    let (coarse, fine) = (solve(&format!("{common}; time.steps=72")), solve(&format!("{common}; time.steps=216")));
    let shifts = coarse.g().into_iter().zip(fine.g().into_iter().step_by(3)).skip(18);
    let shift = shifts.map(|(coarse, fine)| coarse[2][2] - fine[2][2]).sum::<f64>() / 55.0;
    assert!(shift.abs() < 3e-4, "{shift}");
}

/// One close pair sets the grid. The plain method samples every site on it.
#[test]
fn slow_sites_on_coarser_grids_give_the_same_curve() {
    let coupling = |one: usize, other: usize| match (one.min(other), one.max(other)) {
        (0, 1) => 12.0,
        _ if one == other => 0.0,
        _ => 0.1 + 0.02 * ((one * other) % 17) as f64,
    };
    let row = |one| Vec::from_iter((0..16).map(|other| coupling(one, other).to_string())).join(",") + "\n";
    let scratch = Scratch::new();
    scratch.write("matrix.csv", String::from_iter((0..16).map(row)));
    let geometry = format!("kind='couplings', file='{}', site_resolved=true", scratch.path("matrix.csv").display());
    let common = format!("model={{kind='xxz', anisotropy=-2}}; geometry={{{geometry}}}; time={{max=5, steps=130}}");
    let thinned = solve(&format!("{common}; sampling.samples=8192"));
    agree(&thinned, &solve(&format!("{common}; sampling={{samples=4096, method='plain'}}")), 2e-4);
}

#[test]
fn every_start_leads_to_the_same_answer() {
    let scratch = Scratch::new();
    solve("model.kind='heisenberg'; model.field=2; time.max=7; sampling.samples=1e4")
        .save(scratch.path("earlier.h5"))
        .unwrap();
    let from = |initial: &str| {
        solve(&format!("model.kind='dipolar-rwa'; time.max=20; sampling.samples=1e5; iteration.initial='{initial}'"))
    };
    let gaussian = from("gaussian");
    for other in [from("Exponential"), from(scratch.path("earlier.h5").to_str().unwrap())] {
        assert_ne!(bits(&gaussian), bits(&other));
        agree(&gaussian, &other, 2e-6);
    }
}

fn column(csv: &str, name: &str) -> Vec<f64> {
    let index = csv.lines().next().unwrap().split(',').position(|header| header == name).unwrap();
    csv.lines().skip(1).filter_map(|line| line.split(',').nth(index).unwrap().parse().ok()).collect()
}

#[test]
fn study_step_finds_the_order_of_each_method() {
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='heisenberg'\ntime.max=4\nsampling.samples=2e6");
    let study = |flags: &str| scratch.run(&format!("study step c.toml {flags}")).exits(0).stdout;
    let fast = study("--out fast --steps 8,16,48");
    assert!((column(&fast, "order")[0] - 4.0).abs() < 0.5, "{fast}");
    let plain = study("--out plain --steps 4,8,64 --set sampling.method=plain");
    assert!((column(&plain, "order")[0] - 2.0).abs() < 0.5, "{plain}");

    // Across a pulse the error stays that of the fourth order, a tenth of the plain step's at most.
    let pulse = "--set pulse.at=2 --set pulse.axis=x --set pulse.angle=90deg --set sampling.samples=3e5";
    let pulsed = study(&format!("--out pulsed --steps 8,16 --set model.kind=xxz --set model.anisotropy=0.5 {pulse}"));
    assert!(column(&pulsed, "difference")[0] < column(&plain, "difference")[1] / 10.0, "{pulsed}");
    scratch.run("study step c.toml --steps 7,16").refuses("divide the largest");
}

#[test]
fn study_samples_finds_the_scatter_of_the_plain_estimator() {
    let scratch = Scratch::new();
    scratch
        .write("c.toml", "model.kind='heisenberg'\ntime={max=12, steps=48}\nsampling={samples=64000, method='plain'}");
    let scatter = column(&scratch.run("study samples c.toml --over-time").exits(0).stdout, "sigma_zz");
    assert_eq!(scatter[0], 0.0);
    assert!((scatter[48] * 4.0 * 3_f64.sqrt() - 1.0).abs() < 0.1, "{scatter:?}");

    let table = scratch.run("study samples c.toml").exits(0).stdout;
    assert_eq!(column(&table, "samples"), [1000.0, 4000.0, 16000.0, 64000.0]);
    let reported = column(&table, "reported");
    assert!((reported[1] / reported[3] - 4.0).abs() < 0.5, "{table}");
    assert!(column(&table, "ratio").iter().all(|ratio| (0.6..1.4).contains(ratio)), "{table}");
}
