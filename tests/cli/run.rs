//! Configs, folders, continuing, and sweeps.

use std::path::Path;

use spindmft::Record;

use crate::curves::{agree, bits, flat, solve};
use crate::support::Scratch;

const CONFIG: &str =
    "[model]\nkind = \"heisenberg\"\n\n[time]\nmax = 4.0\nsteps = 20\n\n[sampling]\nsamples = 10_000\n";

fn with_config() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c.toml", CONFIG);
    scratch
}

#[test]
fn bad_input_is_named_and_leaves_the_result_alone() {
    let scratch = with_config();
    scratch.run("run c.toml").exits(0);
    let before = std::fs::read(scratch.path("runs/c/result.h5")).unwrap();
    for (setting, words) in [
        ("model.feild=1", "did you mean \"field\"?"),
        ("modle.field=1", "did you mean \"model\"?"),
        ("model.kind=heisenburg", "did you mean \"heisenberg\"?"),
        ("model.tilt=magic", "not used by the heisenberg model"),
        ("model.kind=xxz", "model.anisotropy is missing"),
        ("model.field=nan", "finite"),
        ("model.field=1,5", "decimal comma"),
        ("model.field=2kHz", "has units but"),
        ("model.field=1e20", "check the units"),
        ("model.noise_variance=-1", "cannot be negative"),
        ("time.max=0", "positive"),
        ("time.steps=0", "whole number from 1"),
        ("time.steps=1e12", "to 1000000"),
        ("sampling.samples=-5", "whole number"),
        ("sampling.samples=100.5", "whole number"),
        ("iteration.initial=gausian", "neither \"gaussian\""),
    ] {
        scratch.run(&format!("run c.toml --fresh --set {setting}")).refuses(words);
    }
    scratch.run("run c.toml --set model.field=1").refuses("model.field was 0.0 and is now 1.0");
    scratch.run("run c.toml --set time.steps=30").refuses("time.steps was 20 and is now 30");
    scratch.run("run missing.toml").refuses("cannot read missing.toml");
    scratch.write("comma.toml", CONFIG.replace("4.0", "4,5"));
    scratch.run("run comma.toml").refuses("line 5 (max = 4,5): a number cannot hold a comma");
    assert!(std::fs::read(scratch.path("runs/c/result.h5")).unwrap() == before);
}

#[test]
fn a_config_as_people_save_it_gives_the_same_result() {
    let scratch = with_config();
    let casual =
        CONFIG.replace("heisenberg", "Heisenberg").replace("4.0", "4").replace("10_000", "1e4").replace('\n', "\r\n");
    scratch.write(
        "windows.toml",
        format!("\u{feff}{casual}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    scratch.run("run windows.toml").exits(0);
    assert!(bits(&scratch.record("runs/windows")) == bits(&solve(CONFIG)));
}

#[test]
fn more_samples_continue_a_finished_run() {
    let scratch = with_config();
    scratch.run("run c.toml").exits(0).says("Converged");
    let first = scratch.record("runs/c");
    assert!(!scratch.run("run c.toml").exits(0).stderr.contains("iteration "));
    scratch
        .run("run c.toml --set sampling.samples=640000")
        .exits(0)
        .says("resuming after")
        .says("640,000 samples in the last");
    let second = scratch.record("runs/c");
    let largest = |record: &spindmft::Record| flat(record.g_errors()).into_iter().fold(0.0, f64::max);
    assert!(largest(&second) < largest(&first) / 4.0);
    agree(&first, &second, 2e-6);
    assert!(
        bits(&scratch.record(&format!("runs/c/checkpoints/iteration-{:04}.h5", first.iterations()))) == bits(&first)
    );
}

#[test]
fn a_changed_input_file_is_refused() {
    let scratch = with_config();
    let line = "run c.toml --set drive.axis=x --set drive.amplitude=1 --set drive.file=shape.csv";
    scratch.write("shape.csv", "0,0\n4,1\n");
    scratch.run(line).exits(0);
    scratch.write("shape.csv", "0,0\n4,2\n");
    scratch.run(line).refuses("the contents of drive.0.file have changed");
    scratch.write("shape.csv", "factor,time (us)\n0,0\n1,4\n");
    scratch.run(line).refuses("times are in the second column");
    scratch.write("shape.csv", "10,1\n20,1\n");
    scratch.run(line).refuses("hardly overlaps");
}

#[test]
fn fresh_removes_only_what_spindmft_wrote() {
    let scratch = with_config();
    scratch.run("run c.toml --out run").exits(0);
    for name in ["run/notes.txt", "run/checkpoints/mine.h5"] {
        scratch.write(name, "mine");
    }
    scratch.run("run c.toml --out run --fresh --set model.field=1 --set iteration.max=1").exits(3);
    assert!(scratch.path("run/notes.txt").exists() && scratch.path("run/checkpoints/mine.h5").exists());
    assert!(!scratch.path("run/checkpoints/iteration-0002.h5").exists() && !scratch.record("run").converged());

    scratch.write("result.h5", "someone else's");
    scratch.run("run c.toml --out . --fresh").refuses("not written by spindmft");
    assert_eq!(std::fs::read_to_string(scratch.path("result.h5")).unwrap(), "someone else's");
}

#[test]
fn check_prints_a_config_that_reads_back_and_warns_of_a_coarse_step() {
    let scratch = with_config();
    let report = scratch.run("check c.toml --set model.field=20 --set model.noise_variance=50").exits(0);
    let report = report.says("cannot resolve the Larmor period").says("cannot resolve the static noise").stdout;
    assert!(report.contains("# memory: about") && report.contains("# time: about"));
    assert_eq!(
        spindmft::Config::from_toml(&report).unwrap().to_toml().trim(),
        report.split('#').next().unwrap().trim()
    );
    std::fs::create_dir(scratch.path("configs")).unwrap();
    scratch.write("configs/c.toml", CONFIG);
    solve(CONFIG).save(scratch.path("here.h5")).unwrap();
    scratch.run("check configs/c.toml --set iteration.initial=here.h5").exits(0);
    let units = scratch.run("check c.toml --set model.coupling=1kHz --set time.max=1ms").exits(0).stdout;
    assert!(units.contains("model.coupling: 6.283185e3 rad/s = 1.000000e3 Hz"), "{units}");
}

#[test]
fn a_sweep_solves_each_point_once() {
    let scratch = Scratch::new();
    scratch.write("c.toml", format!("{CONFIG}[sweep]\n\"model.field\" = [0, 1]\nmodel.coupling = [1, 2]"));
    scratch.run("run c.toml --point 2").exits(0);
    assert!(
        bits(&scratch.record("runs/c/point-0002")) == bits(&solve(&CONFIG.replace("[model]", "[model]\nfield = 1")))
    );
    assert_eq!(scratch.run("status runs/c").exits(0).stdout.matches("not started").count(), 3);
    assert_eq!(scratch.run("run c.toml").exits(0).stderr.matches("iteration  1:").count(), 3);
    let table = scratch.run("status runs/c").exits(0).stdout;
    assert!(table.contains("model.coupling  model.field") && table.matches("converged").count() == 4, "{table}");
    scratch.run("run c.toml --point 4").refuses("from 0 to 3");
    scratch.run("run c.toml --out other --set sweep.time.max=[1,-1]").refuses("sweep point 1");
    assert!(!scratch.path("other").exists());

    scratch.run("run c.toml --set model.field=0 --set model.coupling=1").refuses("holds a sweep");
    scratch.run("run c.toml --out runs/c/point-0000").refuses("holds a single run");
    scratch.run("run c.toml --fresh --set model.field=3 --set iteration.max=1").exits(3);
    let table = scratch.run("status runs/c").exits(0).stdout;
    assert!(table.lines().count() == 3 && table.matches("not converged").count() == 2, "{table}");
}

#[test]
fn every_shipped_config_is_accepted() {
    let scratch = Scratch::new();
    let configs = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("configs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let check = |path| crate::support::Outcome::of(scratch.command(None, "check").arg(path)).exits(0);
    let checked =
        Vec::from_iter(configs.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).map(check));
    assert!(checked.len() > 10);
}

/// A folder with a fixture of format 1 at `checkpoint`, and its config in `c.toml`.
fn stopped_run(fixture: &str, checkpoint: &str) -> (Scratch, Record) {
    let (scratch, fixtures) = (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1"));
    std::fs::create_dir_all(scratch.path("run/checkpoints")).unwrap();
    std::fs::copy(fixtures.join(format!("{fixture}.h5")), scratch.path(checkpoint)).unwrap();
    let stored = scratch.record(checkpoint);
    scratch.write("c.toml", stored.config_toml());
    (scratch, stored)
}

/// The files in `tests/data/format-1` never change: every later release must resume them.
#[test]
fn checkpoints_of_format_1_resume() {
    for name in ["dense", "fourier", "two-time", "sites"] {
        let (scratch, stored) = stopped_run(name, "run/checkpoints/partial.h5");
        scratch.run("run c.toml --out run").exits(0).says("% into iteration 3");
        assert!(bits(&scratch.record("run")) != bits(&stored));
        agree(&scratch.record("run"), &solve(stored.config_toml()), 2e-6);
    }
}

/// Further iterations would mend a misread state, so the very next one must be right.
#[test]
fn the_state_of_each_kind_of_problem_in_format_1_keeps_its_meaning() {
    for (name, iteration) in [("cluster", 3), ("quadrupolar", 3), ("periodic", 5), ("powder", 3), ("thermal", 3)] {
        let [last, next] = [iteration, iteration + 1].map(|at| format!("run/checkpoints/iteration-{at:04}.h5"));
        let (scratch, stored) = stopped_run(name, &last);
        scratch.run("run c.toml --out run").exits(0);
        assert!(!scratch.path("run/checkpoints/iteration-0001.h5").exists(), "{name} started anew");
        agree(&scratch.record(&next), &solve(stored.config_toml()), 2e-6);
    }
}
