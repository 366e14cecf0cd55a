//! `spindmft fit`.

use serde_json::Value;

use crate::export::{ECHO_SWEEP, HEISENBERG, ISING_WITH_UNITS, with_run};
use crate::support::Scratch;

pub fn fit(scratch: &Scratch, flags: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("fit a --json {flags}")).exits(0).stdout).unwrap()
}

pub fn parameter(fit: &Value, name: &str) -> (f64, f64) {
    (fit["parameters"][name].as_f64().unwrap(), fit["errors"][name].as_f64().unwrap())
}

/// Over several fits: a parameter's mean, its standard deviation, and its root-mean-square error.
pub fn scatter_and_error(all: &Value, name: &str) -> (f64, f64, f64) {
    let each: Vec<_> = all["fits"].as_array().unwrap().iter().map(|one| parameter(one, name)).collect();
    let count = each.len() as f64;
    let mean = each.iter().map(|one| one.0).sum::<f64>() / count;
    let scatter = (each.iter().map(|one| (one.0 - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    (mean, scatter, (each.iter().map(|one| one.1.powi(2)).sum::<f64>() / count).sqrt())
}

/// Within five standard errors, and the `rounding` of the expected value.
#[track_caller]
pub fn assert_near((value, error): (f64, f64), expected: f64, rounding: f64) {
    assert!(error > 0.0 && error < 0.01 * expected, "{value} ± {error}");
    assert!((value - expected).abs() < 5.0 * error + rounding, "{value} ± {error}");
}

#[test]
fn heisenberg_has_the_width_of_the_paper_and_errors_that_match_the_scatter() {
    let seeds: Vec<_> = (1..=30).collect();
    let scratch = with_run(&format!("{HEISENBERG}[sweep]\n'sampling.seed' = {seeds:?}\n"));
    let all = fit(&scratch, "--form gaussian --component zz --window 0:2.5");
    assert_eq!((&all["fits"][29]["settings"]["sampling.seed"], &all["fits"][30]), (&Value::from(30.0), &Value::Null));
    let (mean, scatter, error) = scatter_and_error(&all, "sigma");
    assert_near((mean, scatter / 30_f64.sqrt()), 1.459, 1e-3);
    assert!((error / scatter - 1.0).abs() < 0.3, "{error} against {scatter}");
}

#[test]
fn the_widths_of_a_noise_sweep_follow_the_law_of_the_paper() {
    let scratch = with_run(
        "[model]\nkind = 'dipolar-rwa'\ntilt = 'magic'\n[time]\nmax = 10\n[sampling]\nsamples = 50_000\n\
         [sweep]\n'model.noise_variance' = [0, 0.25, 0.5, 1, 2, 4]\n",
    );
    assert_near(parameter(&fit(&scratch, "--form gaussian --component xx"), "R"), 0.159, 1e-3);
    let text = scratch.run("fit a --form gaussian --component xx").exits(0).stdout;
    assert!(text.contains("noise_variance = 0.25") && text.contains("R = 0.1"), "{text}");
    let csv = scratch.run("fit a --form power-law --component zz --window 2:4,4:8 --csv").exits(0).stdout;
    assert!(csv.starts_with("model.noise_variance,start,end,exponent,exponent_error,") && csv.contains("\n0.5,4,8,"));
    assert_eq!(csv.lines().count(), 13);
}

#[test]
fn windows_and_parameters_carry_units() {
    let scratch = with_run(ISING_WITH_UNITS);
    let stretched = fit(&scratch, "--form stretched --component xx --frame rotating --window 0:50us");
    assert_near(parameter(&stretched, "tau"), 8_f64.sqrt() * 1e-5, 1e-9);
    assert_near(parameter(&stretched, "beta"), 2.0, 1e-4);
    assert_eq!(stretched["window"][1], 5e-5);
    assert!(scratch.run("fit a --form gaussian --component xx --frame rotating").stdout.contains(") µs"));
    scratch.run("fit a --form gaussian --component xx").exits(0).says("try --frame rotating");
    for (flags, cause) in [
        ("gaussian --component xx --window 0:50", "needs one"),
        ("gaussian --component xx --window 1ms:2ms", "is empty"),
        ("gaussian --component xx --window 20:10us", "is empty"),
        ("gaussian --component zz", "no decay"),
        ("power-law --component xx --window 1:50us", "negative"),
    ] {
        scratch.run(&format!("fit a --form {flags}")).refuses(cause);
    }
}

#[test]
fn an_echo_decay_is_fitted_as_one_curve() {
    assert_near(parameter(&fit(&with_run(ECHO_SWEEP), "--form gaussian --component xx"), "sigma"), 2.0, 1e-4);
}
