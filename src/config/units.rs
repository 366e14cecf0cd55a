//! Quantities with units, converted to seconds, rad/s, metres and radians.

use std::f64::consts::{PI, TAU};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Time,
    /// An angular frequency. Hertz count cycles, so 1 Hz is 2π rad/s.
    Frequency,
    /// A frequency, or a magnetic field that the gyromagnetic ratio turns into one.
    Field,
    /// The square of a [`Dimension::Field`].
    Variance,
    Length,
    Angle,
}

type Units = &'static [(&'static str, f64)];

const TIMES: Units = &[("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)];
const FREQUENCIES: Units = &[
    ("Hz", TAU),
    ("kHz", TAU * 1e3),
    ("MHz", TAU * 1e6),
    ("GHz", TAU * 1e9),
    ("rad/s", 1.0),
    ("rad/ms", 1e3),
    ("rad/us", 1e6),
    ("rad/ns", 1e9),
];
const MAGNETIC_FIELDS: Units = &[
    ("T", 1.0),
    ("mT", 1e-3),
    ("uT", 1e-6),
    ("nT", 1e-9),
    ("G", 1e-4),
    ("mG", 1e-7),
    ("kG", 0.1),
    ("tesla", 1.0),
    ("gauss", 1e-4),
];
const LENGTHS: Units = &[("m", 1.0), ("um", 1e-6), ("nm", 1e-9), ("pm", 1e-12), ("A", 1e-10), ("angstrom", 1e-10)];
const ANGLES: Units = &[("deg", PI / 180.0), ("rad", 1.0), ("degrees", PI / 180.0), ("pi", PI)];

impl Dimension {
    /// The unit in which a resolved config states the quantity.
    pub fn base_unit(self) -> &'static str {
        match self {
            Self::Time => "s",
            Self::Frequency | Self::Field => "rad/s",
            Self::Variance => "(rad/s)^2",
            Self::Length => "m",
            Self::Angle => "rad",
        }
    }

    pub fn example(self) -> &'static str {
        match self {
            Self::Time => "\"50 us\"",
            Self::Frequency | Self::Field => "\"12.5 kHz\" or \"3e4 rad/s\"",
            Self::Variance => "\"(2 kHz)^2\" or \"4 kHz^2\"",
            Self::Length => "\"2 nm\"",
            Self::Angle => "\"40 deg\" or \"0.7 rad\"",
        }
    }

    fn units(self) -> Units {
        match self {
            Self::Time => TIMES,
            Self::Frequency | Self::Field | Self::Variance => FREQUENCIES,
            Self::Length => LENGTHS,
            Self::Angle => ANGLES,
        }
    }
}

/// Reads text such as `12.5 kHz`. The `gyromagnetic_ratio`, in rad/s/T, admits tesla and gauss.
pub fn parse(text: &str, dimension: Dimension, gyromagnetic_ratio: Option<f64>) -> Result<f64, String> {
    let text = text.trim().replace('²', "^2");
    if dimension == Dimension::Variance
        && let Some(root) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(")^2"))
    {
        return parse(root, Dimension::Field, gyromagnetic_ratio).map(|root| root * root);
    }
    let (number, unit) =
        split_number(&text).map_err(|cause| format!("{cause}; write it like {}", dimension.example()))?;
    Ok(number * unit_size(unit, dimension, gyromagnetic_ratio)?)
}

/// The field in tesla, if the text gives a magnetic one.
pub fn tesla(text: &str) -> Option<f64> {
    let is_frequency = parse(text, Dimension::Frequency, None).is_ok();
    let field = parse(text, Dimension::Field, Some(1.0)).ok().filter(|field| !is_frequency && *field != 0.0)?;
    // Fifteen digits make "94 kG" and "9.4 T" the same number.
    format!("{field:.14e}").parse().ok()
}

/// Splits text into its leading number and what follows.
pub fn split_number(text: &str) -> Result<(f64, &str), String> {
    if has_comma_between_digits(text) {
        return Err(COMMA_ADVICE.into());
    }
    let longest_first = (1..=text.len().min(64)).rev();
    longest_first
        .filter_map(|end| Some((text.get(..end)?.parse().ok()?, text[end..].trim())))
        .next()
        .ok_or_else(|| "this is not a number".into())
}

pub const COMMA_ADVICE: &str =
    "a number cannot hold a comma; write a decimal comma as a point (2.5), and thousands as 1_000_000";

pub fn has_comma_between_digits(text: &str) -> bool {
    text.as_bytes().windows(3).any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit())
}

/// The size of one `unit` in the dimension's base unit.
pub fn unit_size(unit: &str, dimension: Dimension, gyromagnetic_ratio: Option<f64>) -> Result<f64, String> {
    let unit = unit
        .replace(['µ', 'μ'], "u")
        .replace(['\u{c5}', '\u{212b}'], "A")
        .replace('°', "deg")
        .replace('π', "pi")
        .replace(' ', "");
    if dimension == Dimension::Variance {
        let unit = unit.replace("rad^2/s^2", "(rad/s)^2");
        let Some(root) = unit.strip_suffix("^2") else {
            return Err(format!("a variance has a squared unit, such as {}", dimension.example()));
        };
        let root = root.trim_matches(['(', ')']);
        return unit_size(root, Dimension::Field, gyromagnetic_ratio).map(|size| size * size);
    }
    if let Some(size) = look_up(&unit, dimension.units()) {
        return Ok(size);
    }
    if let (Dimension::Field, Some(tesla)) = (dimension, look_up(&unit, MAGNETIC_FIELDS)) {
        return gyromagnetic_ratio.map(|ratio| ratio * tesla).ok_or_else(|| {
            "tesla and gauss need the spin species; name it in geometry.isotopes, or give a frequency".into()
        });
    }
    let known: Vec<_> = dimension.units().iter().map(|(name, _)| *name).collect();
    Err(format!("the unit \"{unit}\" does not fit here; use one of {}", known.join(", ")))
}

/// Case is free, except in a leading m or M: milli and mega differ by 10⁹.
fn look_up(unit: &str, units: Units) -> Option<f64> {
    let fits =
        |name: &str| name.eq_ignore_ascii_case(unit) && (!name.starts_with(['m', 'M']) || name[..1] == unit[..1]);
    units.iter().find(|(name, _)| fits(name)).map(|(_, size)| *size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_convert() {
        for (text, dimension, expected) in [
            ("12.5 kHz", Dimension::Frequency, TAU * 12_500.0),
            ("3e4 rad/s", Dimension::Frequency, 3e4),
            ("50µs", Dimension::Time, 5e-5),
            ("10 G", Dimension::Field, 2e5),
            ("(2 kHz)^2", Dimension::Variance, (TAU * 2e3).powi(2)),
            ("4 kHz²", Dimension::Variance, (TAU * 2e3).powi(2)),
            ("9 (rad/s)^2", Dimension::Variance, 9.0),
            ("90°", Dimension::Angle, PI / 2.0),
            ("2.5 Å", Dimension::Length, 2.5e-10),
        ] {
            let value = parse(text, dimension, Some(2e8)).unwrap();
            assert!((value / expected - 1.0).abs() < 1e-14, "{text}: {value}");
        }
    }

    #[test]
    fn doubtful_units_are_refused() {
        for (text, dimension, cause) in [
            ("1 mHz", Dimension::Frequency, "does not fit"),
            ("1 kHz", Dimension::Time, "does not fit"),
            ("1 kHz", Dimension::Variance, "squared"),
            ("1 T", Dimension::Field, "geometry.isotopes"),
            ("1,5 kHz", Dimension::Field, "decimal comma"),
        ] {
            assert!(parse(text, dimension, None).unwrap_err().contains(cause), "{text}");
        }
    }
}
