//! The curves that share a panel, their names and their styles.

use super::figure::{COLOURS, DASHES, Datum, Look, Series, line_in_family};
use super::text::Text;
use crate::analysis::captions::{mixture, remarks};
use crate::analysis::choices::Frame;
use crate::analysis::component::Component;
use crate::analysis::signal::Signal;
use crate::analysis::spectrum::Spectrum;

/// With more turns or pulses than this, components that swing would hide each other.
const FEW_TURNS: f64 = 20.0;
const FEW_PULSES: usize = 3;

/// Each component of each signal.
pub struct Family<'a> {
    pub signals: &'a [Signal],
    pub labels: &'a [String],
    pub components: &'a [Component],
    /// How many other curves join the figure later.
    pub guests: usize,
}

pub fn symbol(letter: char, component: Component) -> Text {
    Text::marked(&format!("*{letter}^{component}^*"))
}

/// The components that differ, without those that would cover the others.
pub fn default_components(signals: &[Signal], is_spectrum: bool, [start, end]: [f64; 2]) -> Vec<Component> {
    let mut components = Component::distinct(&Vec::from_iter(signals.iter().map(Signal::curve)));
    components.retain(|&one| signals.iter().all(|signal| signal.has(one)));
    let swings = |signal: &Signal| !is_spectrum && signal.turns(end.min(signal.span()[1]) - start.max(0.0)) > FEW_TURNS;
    let is_flipped = |signal: &Signal| {
        signal.frame != Frame::Toggling
            && signal.pulses.iter().filter(|pulse| (start..=end).contains(&pulse[0])).count() > FEW_PULSES
    };
    if signals.iter().any(|signal| is_flipped(signal) || (is_spectrum && Spectrum::is_far(signal))) {
        components.truncate(1);
    } else if signals.iter().any(swings) && components[0].is_diagonal() {
        components.retain(|one| one.is_diagonal());
    }
    components
}

impl Family<'_> {
    /// What holds for all the signals, such as their frame.
    pub fn shared_remarks(signals: &[Signal]) -> Text {
        let mut shared = signals.first().map(remarks).unwrap_or_default();
        shared.retain(|remark| signals.iter().all(|signal| remarks(signal).contains(remark)));
        Text::plain(&shared.join(", "))
    }

    pub fn series(&self, letter: char, [signal, part]: [usize; 2], data: Vec<Datum>, look: Look) -> Series {
        let name = if self.components.len() > 1 { self.symbol(letter, self.components[part]) } else { Text::default() };
        let mut line = line_in_family([signal, part], [self.signals.len() + self.guests, self.components.len()]);
        // Methods often agree, so each has its own dashes, through which the others show.
        let mut methods: Vec<_> = self.signals[..=signal].iter().map(|signal| signal.identity.get("method")).collect();
        methods.dedup();
        if self.components.len() == 1 && line.dashes.is_empty() && self.signals.len() <= COLOURS.len() {
            line.dashes = DASHES[(methods.len() - 1) % DASHES.len()];
        }

        let own = mixture(&self.signals[signal])
            .filter(|own| self.signals.iter().any(|other| mixture(other).as_ref() != Some(own)));
        let label =
            name.join(", ", Text::plain(&self.labels[signal])).join(", ", Text::plain(&own.unwrap_or_default()));
        Series { label, data, line, look }
    }

    /// In imaginary time, the off-diagonal components are imaginary.
    fn symbol(&self, letter: char, component: Component) -> Text {
        let is_imaginary = self.signals[0].is_thermal && !component.is_diagonal();
        Text::plain(if is_imaginary { "Im" } else { "" }).join(" ", symbol(letter, component))
    }

    /// The symbol of the one component, or of any.
    pub fn quantity(&self, letter: char) -> Text {
        match self.components {
            [one] => self.symbol(letter, *one),
            _ => Text::marked(&format!("*{letter}^ab^*")),
        }
    }

    /// What the quantity is divided by, and the direction of a component along an axis.
    pub fn qualifier(&self) -> Text {
        let divisor = Text::marked(if self.signals[0].is_normalised { "/*g*(0)" } else { "" });
        self.components.iter().fold(divisor, |text, component| match component {
            Component::Along(axis) => {
                let parts = axis.map(|part| format!("{}", (part * 100.0).round() / 100.0 + 0.0).replace('-', "−"));
                text.join("", Text::marked(&format!(", *n* = ({})", parts.join(", "))))
            }
            Component::Pair(..) => text,
        })
    }
}
