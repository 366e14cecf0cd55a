//! An axis: its range, its ticks, and where a value falls on it.

use super::text::Text;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Scale {
    #[default]
    Linear,
    Log,
}

#[derive(Debug, Clone)]
pub struct Axis {
    pub label: Text,
    pub scale: Scale,
    /// An infinite end follows the data.
    pub range: [f64; 2],
    /// Whether its values are counts, which take whole ticks.
    pub is_whole: bool,
    /// Whether it falls to the right, as a ppm scale does.
    pub is_reversed: bool,
    /// The labels of the values 0, 1, 2, …, in place of numbers.
    pub names: Vec<Text>,
}

impl Axis {
    pub fn new(label: Text) -> Self {
        let range = [f64::NEG_INFINITY, f64::INFINITY];
        Self { label, scale: Scale::Linear, range, is_whole: false, is_reversed: false, names: Vec::new() }
    }

    /// Whether the scale has a place for the value.
    pub fn admits(&self, value: f64) -> bool {
        value.is_finite() && (self.scale == Scale::Linear || value > 0.0)
    }

    pub fn shows(&self, value: f64) -> bool {
        self.admits(value) && value >= self.range[0] && value <= self.range[1]
    }

    /// Fixes the open ends, leaving `margin` as a share of the length. `None` if the axis shows none of the values.
    pub fn fitted(&self, values: impl Iterator<Item = f64>, margin: f64) -> Option<Ruler> {
        let warp = |value: f64| if self.scale == Scale::Log { value.log10() } else { value };
        let shown = values.filter(|&value| self.shows(value)).map(warp);
        let found = shown.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        let fixed = self.range.map(|end| self.admits(end).then(|| warp(end)));
        let [low, high] = [0, 1].map(|end| fixed[end].unwrap_or(found[end]));
        let ends = if high - low > 1e-9 * high.abs().max(low.abs()).max(1e-200) {
            [fixed[0].unwrap_or(low - margin * (high - low)), fixed[1].unwrap_or(high + margin * (high - low))]
        } else {
            let room = if self.scale == Scale::Log || self.is_whole || low == 0.0 { 1.0 } else { 0.1 * low.abs() };
            [low - room, high + room]
        };
        Some(Ruler { axis: self.clone(), ends })
    }
}

/// An axis with both ends fixed.
pub struct Ruler {
    axis: Axis,
    /// On a log scale, their logarithms.
    ends: [f64; 2],
}

pub struct Tick {
    /// From 0 to 1 along the axis.
    pub share: f32,
    /// Empty for a minor tick.
    pub label: Text,
}

impl Ruler {
    /// From 0 to 1 within the range. What a log scale cannot show lies far below.
    pub fn share(&self, value: f64) -> f32 {
        let value = if self.axis.scale == Scale::Log { value.max(0.0).log10() } else { value };
        let share = ((value - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(-20.0, 20.0) as f32;
        if self.axis.is_reversed { 1.0 - share } else { share }
    }

    /// Round values, of which about `most` at the most have labels.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let ([low, high], Axis { scale, is_whole, names, .. }) = (self.ends, &self.axis);
        if !names.is_empty() {
            // Names are short, and each is worth having.
            let stride = names.len().div_ceil(if most < 8 { most } else { 2 * most });
            let label =
                |index: usize| if index.is_multiple_of(stride) { names[index].clone() } else { Text::default() };
            return (0..names.len())
                .map(|index| Tick { share: self.share(index as f64), label: label(index) })
                .collect();
        }
        let marks = match scale {
            Scale::Linear => even_marks(low, high, most, *is_whole),
            Scale::Log if *is_whole => doubling_marks(low, high, most),
            Scale::Log if high - low < 0.9 => even_marks(10_f64.powf(low), 10_f64.powf(high), most.min(5), false),
            Scale::Log => decade_marks(low, high, most),
        };
        let ticks =
            marks.into_iter().map(|(value, label)| Tick { share: self.share(value), label: Text::marked(&label) });
        ticks.filter(|tick| (-1e-5..=1.000_01).contains(&tick.share)).collect()
    }
}

type Marks = Vec<(f64, String)>;

fn even_marks(low: f64, high: f64, most: usize, is_whole: bool) -> Marks {
    let least = ((high - low) / most as f64).max(if is_whole { 1.0 } else { 0.0 }) * (1.0 - 1e-9);
    let decade = least.log10().floor() as i32;
    let steps = [(1.0, decade, 5), (2.0, decade, 4), (5.0, decade, 5), (1.0, decade + 1, 5)];
    let fits = |&(digit, power, _): &(f64, i32, i64)| digit * 10_f64.powi(power) >= least;
    let (digit, power, parts) = steps.into_iter().find(fits).unwrap_or(steps[3]);
    let parts = if is_whole { 1 } else { parts };
    let minor = digit * 10_f64.powi(power) / parts as f64;
    let size = low.abs().max(high.abs()).log10().floor() as i32;
    let label = |value: f64| match value {
        0.0 => "0".into(),
        _ if (-3..6).contains(&size) => format!("{value:.*}", (-power).max(0) as usize),
        _ => format!("{:.*}×10^{size}^", (size - power).max(0) as usize, value / 10_f64.powi(size)),
    };
    let mark = |index: i64| {
        let value = index as f64 * minor;
        (value, if index % parts == 0 { label(value).replace('-', "−") } else { String::new() })
    };
    ((low / minor).floor() as i64..=(high / minor).ceil() as i64).map(mark).collect()
}

fn decade_marks(low: f64, high: f64, most: usize) -> Marks {
    let stride = ((high - low) / most as f64).ceil().max(1.0) as i32;
    let is_short = high - low < 2.0;
    let mut marks = Vec::new();
    for power in low.floor() as i32..=high.ceil() as i32 {
        for digit in 1..if stride == 1 { 10 } else { 2 } {
            let value = f64::from(digit) * 10_f64.powi(power);
            let label = match digit {
                1 | 2 | 5 if is_short && low > -4.0 && high < 5.0 => format!("{value:.*}", (-power).max(0) as usize),
                1 if power % stride == 0 => format!("10^{power}^"),
                2 | 5 if is_short => format!("{digit}×10^{power}^"),
                _ => String::new(),
            };
            marks.push((value, label.replace('-', "−")));
        }
    }
    marks
}

fn doubling_marks(low: f64, high: f64, most: usize) -> Marks {
    let [low, high] = [low, high].map(|end| end / 2_f64.log10());
    let stride = ((high - low) / most as f64).ceil().max(1.0) as usize;
    let values = (0..=high.ceil() as i32).step_by(stride).map(|power| 2_f64.powi(power));
    values.map(|value| (value, value.to_string())).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn labels(scale: Scale, values: [f64; 2]) -> Vec<String> {
        let ruler = Axis { scale, ..Axis::new(Text::default()) }.fitted(values.into_iter(), 0.0).unwrap();
        ruler.ticks(7).iter().map(|tick| tick.label.characters()).filter(|label| !label.is_empty()).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(Scale::Linear, [-0.06, 0.25]).join(" "), "−0.05 0 0.05 0.10 0.15 0.20 0.25");
        assert_eq!(labels(Scale::Log, [1e-3, 1.0]).join(" "), "10−3 10−2 10−1 100");
        assert_eq!(labels(Scale::Log, [4.0, 60.0]).join(" "), "5 10 20 50");
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_range_has_a_few_labels_that_differ(start in -25.0..15.0, length in -12.0..12.0, is_log: bool) {
            let low = 10_f64.powf(start);
            let mut labels = labels(if is_log { Scale::Log } else { Scale::Linear }, [low, low * (1.0 + 10_f64.powf(length))]);
            let count = labels.len();
            labels.dedup();
            prop_assert!((2..=8).contains(&count) && labels.len() == count, "{:?}", labels);
        }
    }
}
