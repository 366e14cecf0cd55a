//! Error bars, stops, folders and refusals.

use super::common::{distance, line, numbers, scratch, solve};

#[test]
fn error_bars_match_the_scatter_over_seeds() {
    let scratch = scratch();
    for settings in
        ["geometry.realisations=70 exact.states=1 geometry.seed=#", "geometry.realisations=1 exact.states=12"]
    {
        let mut found = [Vec::new(), Vec::new()];
        for seed in 0..40 {
            let settings = format!(
                "model.kind=xxz model.anisotropy=-2 geometry.size=6 time.max=3 time.steps=1 sampling.seed=# {settings}"
            );
            solve(&scratch, "complete", "chebyshev", &settings.replace('#', &seed.to_string()));
            let read = |path, entry: usize| numbers(&scratch, "runs/complete-chebyshev", path)[entry];
            found[0].push((read("g", 17), read("g_errors", 17)));
            found[1].push((read("total/g", 9), read("total/g_errors", 9)));
        }
        for found in found {
            let mean = found.iter().map(|(value, _)| value).sum::<f64>() / 40.0;
            let scatter = found.iter().map(|(value, _)| (value - mean).powi(2)).sum::<f64>() / 39.0;
            let ratio = (scatter * 40.0 / found.iter().map(|(_, error)| error * error).sum::<f64>()).sqrt();
            // The ratio itself has a standard error of 0.11.
            assert!((0.7..1.33).contains(&ratio), "{settings}: {ratio}");
        }
    }
}

#[test]
fn ranks_threads_and_stops_change_no_bit() {
    let scratch = scratch();
    for (method, settings) in [("chebyshev", "geometry.size=10 exact.states=2"), ("ed", "geometry.size=8")] {
        let line = line("complete", method, &format!("{settings} model.kind=xxz model.anisotropy=-2"));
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
            outcome.exits(75).says("without --fresh");
        }
        assert!(was_resumed);
        let whole = scratch.record("whole");
        for other in [scratch.record("shared"), scratch.record(method)] {
            assert_eq!((whole.g(), whole.g_errors()), (other.g(), other.g_errors()));
        }
        let [whole, shared, resumed] = ["whole", "shared", method].map(|out| numbers(&scratch, out, "total/g"));
        assert!(whole == shared && whole == resumed);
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
        ("ed", "model.spin=4.5", "spins would fit"),
        ("chebyshev", "model.spin=1", "spins 1/2 only"),
        ("ieom", "model.spin=1", "spins 1/2 only"),
        ("ieom", "nucleus.shift=1", "[[nucleus]]"),
        ("ieom", pulse, "--method chebyshev"),
        ("ed", "nucleus.noise_variance=1", "static noise"),
        ("ed", "model.kind=dipolar-rwa powder.orientations=4", "[powder]"),
        ("chebyshev", "model.kind=dipolar-rwa spinning.rate=4 spinning.axis=[1,1,1]", "remove [spinning]"),
        ("ieom", "drive.axis=x drive.amplitude=1", "--method chebyshev"),
        ("ed", "model.noise_variance=1", "static noise"),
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

#[test]
fn a_stopped_run_of_the_first_release_continues() {
    let scratch = scratch();
    std::fs::create_dir_all(scratch.path("old/checkpoints")).unwrap();
    scratch.write("old/checkpoints/partial.h5", include_bytes!("../../data/format-1/exact-stopped.h5"));
    let settings =
        "geometry.size=9 time.steps=2 exact.states=4 geometry.realisations=3 pulse.at=1 pulse.axis=x pulse.angle=1rad";
    let outcome = scratch.run(&format!("{} --out old", line("complete", "chebyshev", settings)));
    outcome.exits(0).says("resuming after").says("lacks the total signal");
    assert!(distance(&scratch.record("old"), &solve(&scratch, "complete", "chebyshev", settings)) < 1e-12);
}
