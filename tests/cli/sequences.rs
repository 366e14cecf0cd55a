//! Long trains, steady drives, and pulses at any times.

use spindmft::Record;

use crate::curves::{X, Y, Z, agree, bits, follows, solve};
use crate::support::Scratch;

const RWA: &str = "model.kind='dipolar-rwa'; sampling.samples=16384";
const FREE: &str = "model={kind='ising', coupling=0, noise_variance=[0,0,1]}; sampling.samples=16384";

fn sampler_of(record: &Record) -> String {
    let scratch = Scratch::new();
    record.save(scratch.path("result.h5")).unwrap();
    let file = hdf5::File::open(scratch.path("result.h5")).unwrap();
    file.attr("sampler").unwrap().read_scalar::<hdf5::types::VarLenUnicode>().unwrap().to_string()
}

/// g(t, 0) depends only on the window [0, t], so a long run starts as a short one with all pairs of times does.
#[track_caller]
fn starts_as_a_short_run(config: &str, sampler: &str, steps_in_one: usize, [long, short]: [usize; 2]) {
    let window = |last: usize| format!("{config}; time={{max={last}, steps={}}}", last * steps_in_one);
    let long = solve(&window(long));
    let short = solve(&format!("{}; sampling.sampler='two-time'; sampling.seed=2", window(short)));
    assert_eq!(sampler_of(&long), sampler);
    let numbers = |record: &Record| record.g().into_iter().zip(record.g_errors()).collect::<Vec<_>>();
    for (point, ((one, one_error), (other, other_error))) in numbers(&long).into_iter().zip(numbers(&short)).enumerate()
    {
        for (a, b) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            let (gap, error) = (one[a][b] - other[a][b], one_error[a][b].hypot(other_error[a][b]));
            assert!(error < 2.5e-3 && gap.abs() <= 5.0 * error + 1e-4, "{point}, {a}{b}: {gap} ± {error}");
        }
    }
}

#[test]
fn a_long_train_behind_a_finite_first_pulse_starts_as_a_short_one() {
    let pulses = "pulse=[{at=0, duration=0.2, axis='y', angle='90 deg'}, {at=0.7, every=1, axis='x', angle='170 deg'}]";
    starts_as_a_short_run(&format!("{RWA}; model.noise_variance=2; model.field=0.7; {pulses}"), "periodic", 6, [24, 6]);
}

#[test]
fn a_long_wahuha_train_starts_as_a_short_one() {
    let pulse = |(at, axis): (f64, &str)| format!("{{at={at}, axis='{axis}', angle='90 deg', every=6}}");
    let pulses = [(1.0, "x"), (2.0, "-y"), (4.0, "y"), (5.0, "-x")].map(pulse).join(",");
    starts_as_a_short_run(&format!("{RWA}; pulse=[{pulses}]"), "periodic", 3, [60, 18]);
}

#[test]
fn a_steady_drive_is_stationary() {
    let lock = "drive={axis='x', amplitude=3}; pulse={at=0, axis='y', angle='60 deg'}";
    starts_as_a_short_run(&format!("{RWA}; model.field=1; {lock}"), "dense", 12, [12, 4]);
}

#[test]
fn pulses_that_commute_with_the_couplings_only_turn_the_result() {
    let pulses = "pulse=[{at=0, axis='y', angle='90 deg'}, {at=1.123, axis='x', angle='180 deg'}]";
    starts_as_a_short_run(&format!("{RWA}; model.field=1; {pulses}"), "dense", 6, [8, 5]);
}

#[test]
fn uhrigs_pulses_refocus_static_noise_at_any_times() {
    let times = [1.0, 2.0, 3.0, 4.0].map(|k: f64| 4.0 * (k * std::f64::consts::PI / 10.0).sin().powi(2));
    let pulses = times.map(|at| format!("{{at={at}, axis='x', angle='180 deg'}}")).join(",");
    let record = solve(&format!("{FREE}; time.max=4; pulse=[{pulses}]"));
    assert!(record.times().len() < 100);
    let phase = |t: f64| {
        times.iter().filter(|&&at| at <= t).fold((t, -2.0), |(sum, sign), at| (sum + sign * (t - at), -sign)).0
    };
    follows(&record, [X, X], 2e-4, |t| (-phase(t).powi(2) / 2.0).exp());
    follows(&record, [Z, Z], 1e-6, |t| (-1.0_f64).powi(times.iter().filter(|&&at| at <= t).count() as i32));
}

#[test]
fn times_between_the_grid_points_are_as_accurate_as_asked() {
    // Without couplings the step is exact, so only the interpolation limits it.
    let pulse = "pulse={at=0.7137, axis='x', angle='180 deg'}";
    let record = solve(&format!(
        "model={{kind='ising', coupling=0, noise_variance=[0,0,4]}}; time.max=2; sampling.error=1e-5; {pulse}"
    ));
    follows(&record, [X, X], 4e-5 / 3.0, |t| (-2.0 * t.min(2.0 * 0.7137 - t).powi(2)).exp());
}

#[test]
fn a_train_cycles_through_its_phases() {
    let common = "model.kind='dipolar-rwa'; model.noise_variance=1; time={max=4, steps=32}; sampling.samples=256";
    let pulse = |(at, axis): (f64, &str)| format!("{{at={at}, axis='{axis}', angle='160 deg'}}");
    let one_by_one = [(0.5, "x"), (1.5, "y"), (2.5, "-x"), (3.5, "x")].map(pulse).join(",");
    let train = solve(&format!("{common}; pulse={{at=0.5, every=1, phases=['x', 'Y', '-x'], angle='160 deg'}}"));
    assert_eq!(bits(&train), bits(&solve(&format!("{common}; pulse=[{one_by_one}]"))));
}

#[test]
fn every_echo_of_a_long_train_has_its_closed_form() {
    // Each π pulse also turns the neighbours, so the Ising field is never refocused, and the noise always is.
    let config =
        "model={kind='ising', coupling=0.1, noise_variance=[0,0,4]}; time={max=40, steps=240}; sampling.samples=65536";
    let record = solve(&format!("{config}; pulse={{at=0.5, every=1, phases=['x', 'y'], angle='180 deg'}}"));
    assert_eq!(sampler_of(&record), "periodic");
    let size = |t: f64| (-0.01 * t * t / 8.0 - 2.0 * (t - t.round()).powi(2)).exp();
    follows(&record, [X, X], 1e-4, |t| size(t) * [1.0, 1.0, -1.0, -1.0][t.round() as usize % 4]);
    follows(&record, [Y, Y], 1e-4, |t| size(t) * [1.0, -1.0, -1.0, 1.0][t.round() as usize % 4]);
}

#[test]
fn the_step_keeps_its_order_across_pulses_on_an_uneven_grid() {
    // The finite pulse gets 4, 8 and 32 steps. With static noise alone, a seed draws the same fields on every grid.
    let pulses = "pulse=[{at=0.9137, axis='x', angle='90 deg'}, {at=1.83, duration=0.99, axis='y', angle='90 deg'}]";
    let end = |steps: usize| {
        let config = format!("{FREE}; time={{max=4, steps={steps}}}; sampling.sampler='two-time'; {pulses}");
        solve(&config.replace("16384", "256")).g()[steps]
    };
    let finest = end(128);
    let error = |steps| {
        end(steps).as_flattened().iter().zip(finest.as_flattened()).map(|(one, other)| (one - other).abs()).sum::<f64>()
    };
    let ratio = error(16) / error(32);
    assert!((10.0..26.0).contains(&ratio), "{ratio}");
}

#[test]
fn the_periodic_sampler_agrees_with_all_pairs_of_times_to_the_end() {
    let config = format!(
        "{RWA}; time={{max=10, steps=50}}; drive={{axis='x', amplitude=2, frequency={}}}",
        std::f64::consts::PI
    );
    let config = config.replace("16384", "32768");
    agree(
        &solve(&format!("{config}; sampling.sampler='periodic'")),
        &solve(&format!("{config}; sampling.sampler='two-time'")),
        1e-4,
    );
}

#[test]
fn a_train_has_the_same_bits_on_ranks_and_after_a_restart_with_another_error() {
    let scratch = Scratch::new();
    let train = "[[pulse]]\nat=0.45\nduration=0.1\nevery=1\naxis='x'\nangle='1 pi'";
    scratch.write(
        "c.toml",
        format!("model={{kind='dipolar-rwa', noise_variance=1}}\ntime.max=16\nsampling.samples=2048\n{train}"),
    );
    scratch.run("run c.toml --out whole").exits(0).says("periodic sampler");
    scratch.run_on(3, "run c.toml --out split --set iteration.max=2").exits(3);
    scratch.run("run c.toml --out split --threads 1").exits(0);
    assert_eq!(bits(&scratch.record("whole")), bits(&scratch.record("split")));
    scratch.run("run c.toml --out split --set sampling.error=1e-5 --set iteration.max=1").exits(3).says("keeps its");
}

/// One close pair among 14 slow spins, in an imperfect echo with a little noise.
fn dilute_echo(scratch: &Scratch, pulse: &str) {
    let coupling = |one: usize, other: usize| match (one.min(other), one.max(other)) {
        (0, 1) => 4.0,
        (2, 3) => 1.5,
        _ if one == other => 0.0,
        _ => 0.05 + 0.02 * ((one * other) % 17) as f64,
    };
    let row = |one| Vec::from_iter((0..16).map(|other| coupling(one, other).to_string())).join(",") + "\n";
    scratch.write("j.csv", String::from_iter((0..16).map(row)));
    let model = "model={kind='xxz', anisotropy=-2, noise_variance=[0, 0, 0.3]}";
    let geometry = "geometry={kind='couplings', file='j.csv', site_resolved=true}";
    let pulse = format!("pulse={{at=1.2, axis='x', angle='150 deg', {pulse}}}");
    scratch.write("c.toml", [model, geometry, &pulse, "time={max=3, steps=40}", "sampling.samples=8192"].join("\n"));
}

#[test]
fn slow_sites_on_grids_of_their_own_give_the_echo_of_the_common_grid() {
    let scratch = Scratch::new();
    dilute_echo(&scratch, "duration=0.15");
    scratch.run("run c.toml --out own").exits(0).says("the slowest on");
    let common = scratch.run("run c.toml --out common --set sampling.sampler=two-time --set sampling.seed=2").exits(0);
    assert!(!common.stderr.contains("the slowest on"));
    agree(&scratch.record("own"), &scratch.record("common"), 1e-4);

    let read = |name: &str, path: &str| -> Vec<f64> {
        hdf5::File::open(scratch.path(name).join("result.h5")).unwrap().dataset(path).unwrap().read_raw().unwrap()
    };
    for group in ["sites", "two_time"] {
        let [own, common] =
            ["own", "common"].map(|name| ["g", "g_errors"].map(|part| read(name, &format!("{group}/{part}"))));
        let in_errors = |at: usize| (own[0][at] - common[0][at]).abs() / (own[1][at].hypot(common[1][at]) + 5e-5);
        let worst = (0..own[0].len()).map(in_errors).fold(0.0, f64::max);
        assert!(worst < 5.0, "{group}: {worst}");
    }
    assert!(2 * read("own", "state/streams").len() < read("common", "state/streams").len());
}

#[test]
fn those_grids_last_through_ranks_and_a_restart_with_another_error() {
    let scratch = Scratch::new();
    dilute_echo(&scratch, "duration=0");
    scratch.run("run c.toml --out whole --set iteration.max=2").exits(3).says("the slowest on");
    scratch.run_on(3, "run c.toml --out split --set iteration.max=1").exits(3);
    scratch.run("run c.toml --out split --set iteration.max=2 --set sampling.samples=524288").exits(3);
    assert_eq!(bits(&scratch.record("whole")), bits(&scratch.record("split")));
}

#[test]
fn what_is_too_large_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    let pulse = "[[pulse]]\nat='50%'\naxis='x'\nangle='90 deg'";
    scratch.write(
        "drive.toml",
        format!("model.kind='dipolar-rwa'\ntime.max=500\ndrive={{axis='x', amplitude=50}}\n{pulse}"),
    );
    scratch.run("check drive.toml").refuses("the drive's amplitude sets the grid");
    let plane = "geometry={kind='random-plane', size=400, site_resolved=true}";
    scratch.write("sites.toml", format!("model.kind='dipolar-rwa'\ntime.max=400\n{plane}\n{pulse}"));
    scratch.run("check sites.toml").says("400 sites").refuses("geometry.size");
    let rotor =
        "geometry.kind='cubic'\nspinning={rate=6, axis=[1,1,1]}\npulse={at=0.5, every=1, axis='x', angle='90 deg'}";
    scratch.write("rotor.toml", format!("model.kind='dipolar-rwa'\ntime.max=20\n{rotor}"));
    scratch.run("check rotor.toml --set time.max=3000").refuses("spinning.rate = 6.283185307 would fit");
    scratch.run("check rotor.toml --set spinning.rate=6.283185307").exits(0);
}
