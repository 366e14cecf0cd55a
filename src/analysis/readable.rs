//! Numbers as people write them: few digits, a fitting unit, the error in brackets.

use std::f64::consts::{PI, TAU};

/// At most six significant digits.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// The size and name of the unit that suits `value`, which is in one of the base units of a resolved config.
pub fn unit(value: f64, base: &str) -> (f64, String) {
    let pick = |value: f64, units: &[(f64, &str)]| {
        let fitting = units.iter().find(|(size, _)| value.abs() >= size * (1.0 - 1e-9));
        let (size, name) = fitting.unwrap_or(&units[units.len() - 1]);
        (*size, name.to_string())
    };
    match base {
        "s" => pick(value, &[(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")]),
        "K" => pick(value, &[(1.0, "K"), (1e-3, "mK"), (1e-6, "µK"), (1e-9, "nK")]),
        "m" => pick(value, &[(1.0, "m"), (1e-6, "µm"), (1e-9, "nm"), (1e-10, "Å")]),
        "rad/s" => pick(value, &[(TAU * 1e9, "GHz"), (TAU * 1e6, "MHz"), (TAU * 1e3, "kHz"), (TAU, "Hz")]),
        "(rad/s)^2" => {
            let (size, name) = unit(value.abs().sqrt(), "rad/s");
            (size * size, format!("{name}²"))
        }
        "rad" => (PI / 180.0, "°".into()),
        other => (1.0, other.into()),
    }
}

pub fn quantity(value: f64, base: &str) -> String {
    measured(value, None, base)
}

/// Such as `1.4590(12) µs`.
pub fn measured(value: f64, error: Option<f64>, base: &str) -> String {
    let (size, name) = unit(value, base);
    let digits = match error.map(|error| error / size) {
        Some(error) if error > 1e-12 * (value / size).abs() && error.is_finite() => with_error(value / size, error),
        _ => number(value / size),
    };
    if value == 0.0 || name.is_empty() {
        digits
    } else if name == "°" {
        digits + &name
    } else {
        format!("{digits} {name}")
    }
}

/// Two digits of the error, in units of the value's last digit.
fn with_error(value: f64, error: f64) -> String {
    let power = value.abs().max(error).log10().floor() as i32;
    if !(-4..6).contains(&power) {
        let size = 10_f64.powi(power);
        return format!("{}e{power}", with_error(value / size, error / size));
    }
    let decimals = (1 - (error * 1.005).log10().floor() as i32).max(0);
    format!("{value:.*}({:.0})", decimals as usize, error * 10_f64.powi(decimals))
}

/// The base unit of times.
pub fn time_unit(has_units: bool) -> &'static str {
    if has_units { "s" } else { "" }
}

/// Such as `0 to 50 µs`.
pub fn time_span([first, last]: [f64; 2], has_units: bool) -> String {
    format!("{} to {}", quantity(first, time_unit(has_units)), quantity(last, time_unit(has_units)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_read_well() {
        for (value, error, base, expected) in [
            (1.459_03, Some(0.001_24), "", "1.4590(12)"),
            (1.459_03, Some(0.009_97), "", "1.459(10)"),
            (2.5e-5, Some(3e-8), "s", "25.000(30) µs"),
            (1234.0, Some(250.0), "", "1234(250)"),
            (3.21e-9, Some(2e-11), "", "3.210(20)e-9"),
            (0.1 + 0.2, Some(0.0), "", "0.3"),
            (0.001, None, "s", "1 ms"),
            ((TAU * 2e3).powi(2), None, "(rad/s)^2", "4 kHz²"),
        ] {
            assert_eq!(measured(value, error, base), expected);
        }
    }
}
