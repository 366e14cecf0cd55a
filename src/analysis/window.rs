//! A range that the user writes as `A:B`.

use std::fmt;
use std::str::FromStr;

use crate::config::units::{Dimension, split_number, unit_size};
use crate::error::{Result, bad_input, refuse};
use crate::input::text::tidy;

/// Either end may be left open, and a unit on one end serves both.
#[derive(Debug, Clone, Default)]
pub struct Window {
    text: String,
    ends: [Option<(f64, String)>; 2],
}

impl FromStr for Window {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        const ADVICE: &str = "write START:END with decimal points, such as 0:2.5 or 10us:50us";
        let end = |text: &str| match split_number(text.trim()) {
            _ if text.trim().is_empty() => Ok(None),
            Ok((number, unit)) if number.abs() <= 1e30 && !unit.contains(':') => Ok(Some((number, unit.into()))),
            _ => Err(ADVICE),
        };
        let text = tidy(text);
        let (start, stop) = text.split_once(':').ok_or(ADVICE)?;
        Ok(Self { ends: [end(start)?, end(stop)?], text })
    }
}

impl fmt::Display for Window {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.text.is_empty() { ":" } else { &self.text })
    }
}

impl Window {
    /// The ends in the base unit, infinite where open. `dimension` is `None` for data without units.
    pub fn resolve(&self, dimension: Option<Dimension>) -> Result<[f64; 2]> {
        let shared = self.ends.iter().flatten().map(|(_, unit)| unit.as_str()).find(|unit| !unit.is_empty());
        let resolve = |end: &Option<(f64, String)>, open: f64| {
            let Some((number, unit)) = end else { return Ok(open) };
            match (Some(unit.as_str()).filter(|unit| !unit.is_empty()).or(shared), dimension) {
                (Some(unit), Some(dimension)) => unit_size(unit, dimension, None)
                    // Fifteen digits make 50 us the same number as in a config.
                    .map(|size| format!("{:.14e}", number * size).parse().unwrap_or(number * size))
                    .map_err(|cause| bad_input!("the window {self}: {cause}")),
                (Some(_), None) => refuse!("the window {self} has a unit but the data have none; write bare numbers"),
                (None, Some(dimension)) if *number != 0.0 => {
                    refuse!("the data have units, so the window {self} needs one, such as {}", dimension.example())
                }
                (None, _) => Ok(*number),
            }
        };
        let ends = [resolve(&self.ends[0], f64::NEG_INFINITY)?, resolve(&self.ends[1], f64::INFINITY)?];
        if ends[0] >= ends[1] {
            refuse!("the window {self} is empty; its start must come before its end");
        }
        Ok(ends)
    }

    /// Shifts in ppm, in either order, with or without that word.
    pub fn shifts(&self) -> Result<[f64; 2]> {
        if self.ends.iter().flatten().any(|(_, unit)| !unit.is_empty() && !unit.eq_ignore_ascii_case("ppm")) {
            refuse!("the axis is in ppm, so the window {self} must be too, such as -50:50ppm");
        }
        let mut ends = self.ends.clone().map(|end| end.map(|(number, _)| (number, String::new())));
        if matches!(&ends, [Some((start, _)), Some((end, _))] if start > end) {
            ends.reverse();
        }
        Self { ends, ..self.clone() }.resolve(None)
    }

    pub fn times(&self, has_units: bool) -> Result<[f64; 2]> {
        self.resolve(has_units.then_some(Dimension::Time))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(text: &str, has_units: bool) -> std::result::Result<[f64; 2], String> {
        text.parse::<Window>()?.times(has_units).map_err(|error| error.to_string())
    }

    #[test]
    fn windows_read_with_and_without_units() {
        assert_eq!(read("0:2.5", false), Ok([0.0, 2.5]));
        assert_eq!(read("50:", false), Ok([50.0, f64::INFINITY]));
        assert_eq!(read("1:4 ms", true), Ok([1e-3, 4e-3]));
        assert_eq!(read("500µs:1s", true), Ok([5e-4, 1.0]));
        for (text, has_units, cause) in [
            ("3:2", false, "empty"),
            ("0:5us", false, "bare numbers"),
            ("0:5", true, "needs one"),
            ("0:5kHz", true, "does not fit"),
            ("0:2,5", false, "decimal points"),
            ("nan:1", false, "START:END"),
            ("1:2:3", false, "START:END"),
        ] {
            assert!(read(text, has_units).unwrap_err().contains(cause), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_text_gives_a_range_or_a_message(text in "[-0-9.eµmsinf ]{0,6}:[-0-9.eµmsinf: ]{0,6}", has_units: bool) {
            prop_assert!(read(&text, has_units).map_or_else(|cause| !cause.is_empty(), |[start, end]| start < end));
        }
    }
}
