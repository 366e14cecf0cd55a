//! The ways to read a result: echoes, cycles, axes, species, measured data, spectra and their pictures.

use std::f64::consts::TAU;

use crate::export::{Csv, HEISENBERG, ISING_WITH_UNITS, with_run};
use crate::fit::{assert_near, fit, parameter, scatter_and_error};
use crate::plot::shows;
use crate::support::Scratch;

/// π pulses refocus the noise and the field, and leave 4g^{xx} = exp(−t²/8) at each echo.
const NOISY_ISING: &str =
    "[model]\nkind = 'ising'\nfield = 1\nnoise_variance = [0, 0, 4]\n[sampling]\nsamples = 8000\n";

fn crystal(file: &str, isotopes: &str, model: &str, rest: &str) -> String {
    format!(
        "[model]\nkind = 'dipolar-rwa'\n{model}\n[sampling]\nerror = 1e-3\n[geometry]\nkind = 'structure'\n\
         file = '{}/configs/{file}'\nisotopes = {isotopes}\n{rest}\n",
        env!("CARGO_MANIFEST_DIR")
    )
}

fn fluorite(model: &str, rest: &str) -> String {
    crystal("fluorite.cif", "['19F']", model, rest)
}

fn pulse(keys: &str) -> String {
    format!("[[pulse]]\nangle = '180 deg'\n{}\n", keys.replace(';', "\n"))
}

/// The first column's value where another is largest.
fn peak(table: &Csv, x: &str) -> f64 {
    table.column(x).into_iter().zip(table.column("real")).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
}

#[test]
fn an_echo_is_where_unequal_delays_refocus_the_phase() {
    let pulses = pulse("at = '10%'; axis = 'x'") + &pulse("at = '60%'; axis = 'x'");
    let scratch = with_run(&format!("{NOISY_ISING}{pulses}[sweep]\n'time.max' = [1, 2, 3]\n"));
    let decay = Csv::of(&scratch, "export a");
    assert!(decay.column("t").iter().zip([1.0, 2.0, 3.0]).all(|(time, expected)| (time - expected).abs() < 1e-12));
    decay.follows("g_xx", 2e-5, |t| (-t * t / 8.0).exp() / 4.0);
    assert_eq!(scratch.run("fit a --form gaussian --component xx").exits(0).stderr, "");
    shows(&scratch, "a --component xx --fit gaussian", &[], &["echo time t", "σ = "]);
}

#[test]
fn one_train_gives_its_echo_tops_and_the_ends_of_its_cycles() {
    let scratch =
        with_run(&format!("{NOISY_ISING}[time]\nmax = 4\n{}", pulse("at = 0.25; every = 0.5; phases = ['x', 'y']")));
    let tops = Csv::of(&scratch, "export a --echo-tops --frame toggling");
    assert_eq!(tops.column("t"), Vec::from_iter((1..=8).map(|echo| 0.5 * f64::from(echo))));
    tops.follows("g_xx", 2e-5, |t| (-t * t / 8.0).exp() / 4.0);
    let flags = "--echo-tops --form gaussian --component xx";
    assert_near(parameter(&fit(&scratch, &format!("{flags} --frame toggling")), "sigma"), 2.0, 1e-4);
    scratch.run(&format!("fit a {flags}")).says("--frame");

    // A pulse about x and one about y make a half turn about z.
    let ends = Csv::of(&scratch, "export a --stroboscopic --normalise");
    assert_eq!(ends.column("t"), [0.0, 1.0, 2.0, 3.0, 4.0]);
    ends.follows("g_xx", 1e-4, |t| (TAU * t / 2.0).cos() * (-t * t / 8.0).exp());
    shows(&scratch, "a --stroboscopic --frame toggling", &[], &["end of the cycle", "toggling frame"]);
    shows(&scratch, "a", &[], &["gxx(t)"]);
}

#[test]
fn a_pulse_between_the_grid_points_is_a_clean_jump() {
    let scratch = Scratch::new();
    let chain = "[model]\nkind = 'heisenberg'\ncoupling = 0\n[geometry]\nkind = 'chain'\nsize = [4]\n[time]\nmax = 10\nsteps = 100\n";
    scratch.write("a.toml", format!("{chain}{}", pulse("at = 5.03; axis = 'x'")));
    scratch.run("exact a.toml --method chebyshev --out a").exits(0);
    let curve = Csv::of(&scratch, "export a --steps 1000");
    for (row, g) in curve.column("g_zz").into_iter().enumerate() {
        assert!((g - if row < 503 { 0.25 } else { -0.25 }).abs() < 1e-5, "{g} in row {row}");
    }
}

#[test]
fn a_tilted_lock_is_read_along_its_own_axis() {
    // The Heisenberg coupling commutes with any uniform field, so along the field the curve is that without one.
    let config = HEISENBERG.replace("[time]\nmax = 6", "field = 3\n[time]\nmax = 2.5");
    let scratch = with_run(&format!("{config}[[drive]]\naxis = 'x'\namplitude = 4\n"));
    assert_near(parameter(&fit(&scratch, "--form gaussian --axis 4,0,3"), "sigma"), 1.459, 1e-3);
    assert_eq!(scratch.run("fit a --form gaussian --axis 53.13deg").exits(0).stderr, "");
    assert_eq!(Csv::of(&scratch, "export a --axis 4,0,3").names, ["t", "g_nn", "g_nn_error"]);
    scratch.run("fit a --form gaussian --component xx").says("--axis");
    shows(&scratch, "a --axis 4,0,3", &[], &["gnn(t), n = (0.8, 0, 0.6)"]);
}

#[test]
fn a_fit_of_a_precessing_curve_warns_once_for_a_sweep() {
    let sweep = "[time]\nmax = '100 us'\n[sweep]\n'model.field' = ['0 kHz', '5 kHz', '20 kHz']";
    let scratch = with_run(&fluorite("", sweep));
    let warnings = scratch.run("fit a --form gaussian --component xx").exits(0).says("try --frame rotating").stderr;
    assert!(warnings.lines().count() == 1 && !warnings.contains("point-0000"), "{warnings}");
    for flags in ["--component xx --frame rotating", "--component zz"] {
        assert!(!scratch.run(&format!("fit a --form stretched {flags}")).exits(0).stderr.contains("precesses"));
    }
    let (width, error) =
        parameter(&fit(&scratch, "--form gaussian --component xx --frame rotating")["fits"][2], "sigma");
    assert_near((width, error), 14.8e-6, 5e-8);

    assert!((peak(&Csv::of(&scratch, "export a/point-0002 --quadrature"), "frequency_hz") - 2e4).abs() < 1e3);
    assert!((peak(&Csv::of(&scratch, "export a/point-0002 --larmor 400MHz"), "ppm") - 50.0).abs() < 2.5);
    scratch.run("export a/point-0002 --ppm").refuses("--larmor");
    shows(&scratch, "a --quadrature --broadening 2kHz", &[], &["in quadrature", "broadened", "−50"]);
}

#[test]
fn an_average_over_species_is_labelled_and_warned_of() {
    let scratch =
        with_run(&crystal("silver-fluoride.xyz", "['19F', '109Ag']", "", "abundance = [1, 1]\n[time]\nmax = '500 us'"));
    for command in ["export a", "fit a --form stretched --component xx", "plot a --out a.svg"] {
        scratch.run(command).exits(0).says("average over 19F and 109Ag").says("--species 19F");
        assert!(!scratch.run(&format!("{command} --species 19F")).exits(0).stderr.contains("average"));
    }
    shows(&scratch, "a", &[], &["average of ¹⁹F and ¹⁰⁹Ag"]);
    let both = fit(&scratch, "--form stretched --component xx --species 19F,109Ag");
    assert_eq!(both["fits"][1]["settings"]["species"], "109Ag");
    assert_near(parameter(&both["fits"][0], "tau"), 54.2e-6, 0.6e-6);
    assert_near(parameter(&both["fits"][1], "tau"), 611e-6, 12e-6);
}

#[test]
fn swept_directions_stand_in_order_under_their_names() {
    let sweep =
        "[time]\nmax = '100 us'\n[sweep]\n'geometry.field_direction' = [[0, 0, 1], [1, 1, 1], [2, 2, 1], [1, 1, 0]]";
    let scratch = with_run(&fluorite("", sweep));
    shows(&scratch, "a --kind parameter --fit gaussian --component xx", &[], &["field direction", "[001]"]);
    let svg = std::fs::read_to_string(scratch.path("out.svg")).unwrap();
    let left = |name: &str| {
        let outline = svg.split(&format!("\"{name}\" d=\"M")).nth(1).unwrap();
        outline.split(' ').next().unwrap().parse::<f64>().unwrap()
    };
    assert!(["[001]", "[111]", "[221]", "[110]"].map(left).windows(2).all(|pair| pair[1] > pair[0] + 100.0));
}

#[test]
fn a_line_in_a_high_field_is_shown_where_it_lies() {
    let scratch = with_run(&fluorite("field = '9.4 T'", "[time]\nmax = '200 us'"));
    let (lab, rotating) =
        (Csv::of(&scratch, "export a --spectrum xx"), Csv::of(&scratch, "export a --ppm --species 19F"));
    assert!((peak(&lab, "frequency_hz") - 9.4 * 25.18148e7 / TAU).abs() < 1e3 && lab.rows.len() < 50_000);
    assert!(peak(&rotating, "ppm").abs() < 3.0);
    // A linear detector sees half of the line.
    let height = |table: &Csv| table.column("real").into_iter().fold(0.0, f64::max);
    assert!((2.0 * height(&lab) / height(&rotating) - 1.0).abs() < 1e-4);
    shows(&scratch, "a --kind spectrum", &[], &["(MHz)", "376.7"]);
    shows(&scratch, "a --ppm --window 100:-100ppm", &[], &["(ppm)"]);
    shows(&scratch, "a", &[], &["rotating frame"]);
}

#[test]
fn measured_data_are_fitted_and_drawn_on_the_scale_of_a_result() {
    let scratch = with_run(ISING_WITH_UNITS);
    let row = |step: i32| {
        let time = 4.0 * f64::from(step);
        format!("{time},{},8\n", 800.0 * (-0.5 * (time / 20.0).powi(2)).exp())
    };
    scratch.write("data.csv", format!("T_US,SIGNAL,SIGNAL_ERROR\n{}", String::from_iter((0..15).map(row))));
    let json = |flags: &str| {
        let text = scratch.run(&format!("fit data.csv --form gaussian --json {flags}")).exits(0).stdout;
        serde_json::from_str::<serde_json::Value>(&text).unwrap()
    };
    let (sigma, error) = parameter(&json(""), "sigma");
    // The error is that of SciPy's curve_fit with absolute_sigma.
    assert!((sigma / 20e-6 - 1.0).abs() < 1e-9 && (error / 1.3148e-07 - 1.0).abs() < 1e-3, "{sigma} ± {error}");
    assert!((parameter(&json(""), "amplitude").0 - 800.0).abs() < 1e-6);
    assert!((parameter(&json("--normalise"), "amplitude").0 - 1.0).abs() < 1e-9);

    let both = "a data.csv --component xx --frame rotating --normalise";
    assert_eq!(scratch.run(&format!("fit {both} --form gaussian --csv")).exits(0).stdout.lines().count(), 3);
    shows(
        &scratch,
        &format!("{both} --fit gaussian"),
        &[],
        &["/g(0), rotating frame", "spinDMFT: σ", "SIGNAL: σ = 20.0", "1.0"],
    );
    shows(&scratch, "data.csv", &[], &["SIGNAL"]);
    assert!(!std::fs::read_to_string(scratch.path("out.svg")).unwrap().contains("SIGNAL_ERROR"));
}

#[test]
fn a_picture_has_the_size_asked_for_in_every_format() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "cores,speed,speed_projected\n1,1,1\n2,1.9,1.9\n4,,3.6\n");
    shows(&scratch, "a.csv --size 800x300", &[], &["measured", "projected"]);
    let picture = tiny_skia::Pixmap::load_png(scratch.path("out.png")).unwrap();
    assert_eq!((picture.width(), picture.height()), (2400, 900));
    scratch.run("plot a.csv --size 4x3in --out a.pdf").exits(0);
    let pdf = std::fs::read(scratch.path("a.pdf")).unwrap();
    assert!(pdf.starts_with(b"%PDF") && String::from_utf8_lossy(&pdf).contains("/MediaBox [0 0 288 216]"));
    for size in ["10x10", "nan", "8x6furlongs", "8cmx6in", "500x400x300"] {
        scratch.run(&format!("plot a.csv --size {size} --out b.svg")).exits(2);
    }
}

#[test]
fn the_errors_over_fillings_match_the_scatter_of_seeds() {
    let scratch = Scratch::new();
    let cell = "0 1.7834 1.7834 1.7834 0 1.7834 1.7834 1.7834 0";
    scratch.write("diamond.xyz", format!("2\nLattice=\"{cell}\"\nC 0 0 0\nC 0.8917 0.8917 0.8917\n"));
    let config = |fillings: u32, seeds: u32| {
        format!(
            "[model]\nkind = 'dipolar-rwa'\n[geometry]\nkind = 'structure'\nfile = 'diamond.xyz'\nisotopes = ['13C']\n\
             field_direction = [1, 0, 0]\nsite_resolved = true\nsize = [6, 6, 6]\nrealisations = {fillings}\n\
             [time]\nmax = '8 ms'\n[sampling]\nsamples = 128\n[sweep]\n'geometry.seed' = {:?}\n",
            Vec::from_iter(1..=seeds)
        )
    };
    scratch.write("a.toml", config(8, 20));
    scratch.run("run a.toml --out a").exits(0);
    let (_, scatter, error) = scatter_and_error(&fit(&scratch, "--form exponential --component xx"), "tau");
    assert!((scatter / error - 1.0).abs() < 0.4, "{scatter} against {error}");

    scratch.write("one.toml", config(1, 2));
    scratch.run("run one.toml --out one").exits(0);
    for command in ["export one/point-0000", "fit one --form exponential --component xx", "plot one --out a.svg"] {
        let warnings = scratch.run(command).exits(0).stderr;
        assert_eq!(warnings.lines().filter(|line| line.contains("filling")).count(), 1, "{warnings}");
    }
}
