//! `spindmft plot`.

use crate::export::{ECHO_SWEEP, HEISENBERG, ISING_WITH_UNITS, with_run};
use crate::support::{Outcome, Scratch};

/// Draws both formats, and checks that the picture has these texts, needs no font, and has a clear border.
#[track_caller]
pub fn shows(scratch: &Scratch, line: &str, extra: &[&str], texts: &[&str]) {
    for name in ["out.svg", "out.png"] {
        let outcome = Outcome::of(scratch.command(None, &format!("plot {line} --out {name}")).args(extra)).exits(0);
        assert!(!outcome.stderr.contains("the font lacks"), "{}", outcome.stderr);
    }
    let svg = std::fs::read_to_string(scratch.path("out.svg")).unwrap();
    let found: Vec<_> = svg.split("aria-label=\"").skip(1).filter_map(|rest| rest.split('"').next()).collect();
    for text in texts {
        assert!(found.iter().any(|one| one.contains(text)), "{text} is not in {found:?}");
    }
    assert!(!svg.contains("<text") && !svg.contains("<script") && !svg.contains("NaN"));

    let picture = tiny_skia::Pixmap::load_png(scratch.path("out.png")).unwrap();
    let (width, height) = (picture.width(), picture.height());
    let inked = (0..width * height).filter(|&index| picture.pixels()[index as usize].green() < 255);
    let is_inside =
        |index: u32| (6..width - 6).contains(&(index % width)) && (6..height - 6).contains(&(index / width));
    assert!(inked.clone().count() > 20_000 && inked.clone().all(is_inside), "{line} is blank or clipped");
}

#[test]
fn a_sweep_is_drawn_in_every_way() {
    let scratch = with_run(&format!("{HEISENBERG}[sweep]\n'model.noise_variance' = [0, 0.5, 2]\n"));
    shows(&scratch, "a", &[], &["time t", "gxx(t)", "noise variance = 0.5"]);
    shows(&scratch, "a/point-0000 --axes t2 --fit gaussian --fit-window 0:2.5", &[], &["t2", "σ = 1.4", "10−2"]);
    shows(
        &scratch,
        "a --fit gaussian --fit-window 0:1",
        &[],
        &["noise variance = 0: σ = 1.42", "gaussian fit on 0 to 1"],
    );
    shows(&scratch, "a --axes stretched --window 0.5:2", &[], &["−ln 4gxx"]);
    shows(&scratch, "a --kind parameter --fit gaussian --fit-window 0:1", &[], &["Gaussian width", "R = "]);
    shows(&scratch, "a --kind parameter --fit power-law --fit-window 1:2,2:3", &[], &["exponent m", "centre"]);
    shows(&scratch, "a --kind history", &[], &["iteration", "change ΔI, noise variance = 2"]);
}

#[test]
fn axes_and_legends_carry_units() {
    let scratch = with_run(&format!("{ISING_WITH_UNITS}[sweep]\n'model.field' = ['80 kHz', '0.1 MHz']\n"));
    shows(&scratch, "a", &[], &["time t (µs)", "gxy, field = 100 kHz", "gzz, field = 80 kHz"]);
    shows(&scratch, "a --kind spectrum --component xx", &[], &["frequency ω/2π (kHz)", "Re Sxx (µs)", "80"]);
    scratch.write("measured.csv", "time (ms);signal\n0,1;0,05\n0,3;0,01\n");
    shows(&scratch, "a measured.csv --frame rotating", &[], &["signal", "300"]);
    scratch.write("bare.csv", "t,signal\n1,2\n");
    scratch.run("plot a bare.csv --out b.svg").refuses("t_us");
}

#[test]
fn pulsed_runs_give_an_echo_decay_and_a_map() {
    let scratch = with_run(ECHO_SWEEP);
    shows(&scratch, "a --component xx --fit stretched", &[], &["echo time t", "β = "]);
    shows(&scratch, "a/point-0003 --kind two-time", &[], &["time t′", "gxx(t, t′)"]);
    scratch.run("plot a --kind two-time --out b.svg").refuses("shows one run");
}

#[test]
fn runs_on_more_threads_give_a_scaling_study() {
    let scratch = Scratch::new();
    scratch.write("a.toml", HEISENBERG);
    for threads in [1, 2] {
        scratch.run(&format!("run a.toml --out on{threads} --threads {threads}")).exits(0);
    }
    shows(&scratch, "on1 on2 --kind scaling", &[], &["speed-up", "efficiency", "strong, 20000 samples"]);
    scratch.run("plot on1 --kind scaling --out b.svg").refuses("different numbers of ranks");
    scratch.run("plot on1 --kind two-time --out b.svg").refuses("no two-time");
    scratch.run("plot on1 --window 7:9 --out b.svg").refuses("window is empty");
}

#[test]
fn any_text_stays_text_and_inside_the_picture() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "step,miss,miss_error,<b>*floor*\n0.1,1e-5,1e-6,1e-4\n0.2,,,1e-4\n0.4,2e-3,1e-4,1e-4\n");
    let long = "a long label ".repeat(40);
    let flags = ["--title", "<script>\"&\u{7}", "--label", &long, "--x-label", &long, "--y-label", &long];
    shows(&scratch, "a.csv --axes log-log", &flags, &["&lt;script&gt;&quot;&amp; ", "&lt;b&gt;*floor*, a long"]);
}

#[test]
fn bad_requests_leave_the_files_as_they_are() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "x,y\n1,-1\n2,-2\n");
    scratch.write("old.svg", "old");
    for (flags, cause) in [
        ("--out a.csv", ".svg or .png"),
        ("--out absent/a.svg", "no folder"),
        ("--out old.svg --axes log", "positive values only"),
        ("--out old.svg --window 5:6", "nothing to draw"),
        ("--out old.svg --column z", "no column z"),
        ("--out old.svg --label a --label b", "once for each"),
        ("--out old.svg --frame rotating", "--frame has no use"),
    ] {
        scratch.run(&format!("plot a.csv {flags}")).refuses(cause);
    }
    assert_eq!(std::fs::read(scratch.path("old.svg")).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn exact_results_join_the_picture_and_get_no_invented_errors() {
    let scratch = with_run(HEISENBERG);
    scratch.write("b.toml", format!("{HEISENBERG}[geometry]\nkind = 'chain'\nsize = [6]\n"));
    scratch.run("exact b.toml --method ed --out b").exits(0);
    shows(&scratch, "a b", &[], &["spinDMFT", "ed, chain, size = [6]"]);
    let fit = scratch.run("fit b --form gaussian --component zz --window 0:1 --json").exits(0).stdout;
    assert!(fit.contains("\"sigma\": null") && fit.contains("\"sigma\": 1.4"), "{fit}");
}
