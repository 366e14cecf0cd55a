//! Running the exact methods, and judging what they wrote.

use spindmft::Record;

use crate::support::Scratch;

pub type Tensor = [[f64; 3]; 3];

pub const CHAIN: &str = include_str!("../../../configs/exact-chain.toml");
pub const COMPLETE: &str = include_str!("../../../configs/exact-complete.toml");

pub const TILTED_TENSOR: &str = "model.kind=tensor model.tensor=[[1,0.4,-0.3],[0.4,-0.6,0.5],[-0.3,0.5,0.2]]";

pub fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("chain.toml", CHAIN);
    scratch.write("complete.toml", COMPLETE);
    scratch
}

/// Gives each word of `settings` to `--set`.
pub fn flags(settings: &str) -> String {
    settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect()
}

pub fn line(name: &str, method: &str, settings: &str) -> String {
    format!("exact {name}.toml --method {method}{}", flags(settings))
}

pub fn solve(scratch: &Scratch, name: &str, method: &str, settings: &str) -> Record {
    scratch.run(&format!("{} --fresh", line(name, method, settings))).exits(0);
    scratch.record(&format!("runs/{name}-{method}"))
}

/// A dataset of the result in the folder `out`, flattened.
pub fn numbers(scratch: &Scratch, out: &str, path: &str) -> Vec<f64> {
    hdf5::File::open(scratch.path(out).join("result.h5")).unwrap().dataset(path).unwrap().read_raw().unwrap()
}

#[track_caller]
pub fn assert_follows(record: &Record, slack: f64, expected: impl Fn(usize, f64) -> Tensor) {
    let [g, errors] = [record.g(), record.g_errors()].map(|curve| curve.as_flattened().as_flattened().to_vec());
    let expected = Vec::from_iter(record.times().iter().enumerate().map(|(point, &time)| expected(point, time)));
    assert_within([&g, &errors], 0.005, slack, expected.as_flattened().as_flattened());
}

/// The same for a dataset, whose errors may be larger, as those of the total signal are.
#[track_caller]
pub fn assert_holds(scratch: &Scratch, out: &str, path: &str, slack: f64, expected: &[f64]) {
    let (found, errors) = (numbers(scratch, out, path), numbers(scratch, out, &format!("{path}_errors")));
    assert_within([&found, &errors], 0.01, slack, expected);
}

/// Every entry lies within five standard errors plus `slack` of the `expected` one, and the errors are small.
#[track_caller]
fn assert_within([found, errors]: [&[f64]; 2], largest_error: f64, slack: f64, expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (entry, ((found, &error), expected)) in found.iter().zip(errors).zip(expected).enumerate() {
        assert!(error < largest_error, "an error of {error} hides too much");
        let (point, entry) = (entry / 9, entry % 9);
        let is_close = (found - expected).abs() <= 5.0 * error + slack;
        assert!(is_close, "entry {entry} at point {point}: {found}({error}), not {expected}");
    }
}

pub fn diagonal(x: f64, y: f64, z: f64) -> Tensor {
    [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]]
}

/// The largest difference between any components of two results.
pub fn distance(a: &Record, b: &Record) -> f64 {
    let (a, b) = (a.g(), b.g());
    assert_eq!(a.len(), b.len());
    a.as_flattened()
        .as_flattened()
        .iter()
        .zip(b.as_flattened().as_flattened())
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}
