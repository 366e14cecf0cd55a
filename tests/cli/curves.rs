//! Solving through the library, and judging curves in standard errors.

use spindmft::{Config, Record};

pub const X: usize = 0;
pub const Y: usize = 1;
pub const Z: usize = 2;

/// Solves a config whose lines are separated by `;`.
#[track_caller]
pub fn solve(lines: &str) -> Record {
    let record = spindmft::solve(&Config::from_toml(&lines.replace(';', "\n")).unwrap()).unwrap();
    assert!(record.converged(), "{lines}");
    record
}

/// Demands 4g^{ab} = `expected`(t) within five standard errors plus `slack`, and errors that make this a test.
#[track_caller]
pub fn follows(record: &Record, [a, b]: [usize; 2], slack: f64, expected: impl Fn(f64) -> f64) {
    for ((&time, g), errors) in record.times().iter().zip(record.g()).zip(record.g_errors()) {
        let (value, error, expected) = (4.0 * g[a][b], 4.0 * errors[a][b], expected(time));
        assert!(error < 5e-3, "the error {error} is too large to test anything");
        assert!(
            (value - expected).abs() <= 5.0 * error + slack,
            "4g[{a}][{b}]({time}) = {value} ± {error}, not {expected}"
        );
    }
}

/// Demands that two results on one grid agree within five standard errors plus `slack`.
#[track_caller]
pub fn agree(first: &Record, second: &Record, slack: f64) {
    assert_eq!(first.times().len(), second.times().len());
    let numbers = |record: &Record| flat(record.g()).into_iter().zip(flat(record.g_errors()));
    for (index, ((one, one_error), (other, other_error))) in numbers(first).zip(numbers(second)).enumerate() {
        let error = one_error.hypot(other_error);
        assert!(error < 2e-3, "the error {error} is too large to test anything");
        assert!(
            (one - other).abs() <= 5.0 * error + slack,
            "point {}, entry {}: {one} against {other} ± {error}",
            index / 9,
            index % 9
        );
    }
}

pub fn flat(tensors: Vec<[[f64; 3]; 3]>) -> Vec<f64> {
    tensors.into_iter().flatten().flatten().collect()
}

/// The bits of g and of its errors.
pub fn bits(record: &Record) -> Vec<u64> {
    flat(record.g()).into_iter().chain(flat(record.g_errors())).map(f64::to_bits).collect()
}
