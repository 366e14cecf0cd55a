//! Finds the period of a config's pulses, drives and rotor.
//!
//! At infinite temperature, a Hamiltonian of period T gives g(t + T, s + T) = g(t, s).

use std::f64::consts::TAU;

use crate::config::Config;
use crate::config::control::{Pulse, Waveform};

/// Times that differ by this share of a period are the same.
const TOLERANCE: f64 = 1e-8;
/// The most that one periodic part may slip against the cycle over the whole window, in turns.
const SLIP: f64 = 1e-4;

/// From `start` to the end of the window, everything repeats.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    pub start: f64,
    pub period: f64,
}

fn end_of(pulses: &[Pulse]) -> f64 {
    pulses.iter().map(|pulse| pulse.start + pulse.duration).fold(0.0, f64::max)
}

/// The pulses' own cycle, if the sequence ends in a train.
fn of_pulses(pulses: &[Pulse], last_time: f64) -> Option<Cycle> {
    let count = pulses.len();
    let span = |length: usize| pulses[count - 1].start - pulses[count - 1 - length].start;
    let with_length = |length: usize| {
        let (period, tolerance) = (span(length), TOLERANCE * span(length));
        let repeats = |index: &usize| {
            let (one, next) = (&pulses[*index], &pulses[index + length]);
            (next.start - one.start - period).abs() <= tolerance && Pulse { start: one.start, ..next.clone() } == *one
        };
        let first = (0..count - length).rev().take_while(repeats).last()?;
        // The pulse that would follow the last must lie beyond the window, and that before the first in the preparation.
        let (following, preceding) = (&pulses[count - length], &pulses[first + length - 1]);
        let start = end_of(&pulses[..first]).max(preceding.start + preceding.duration - period);
        let goes_on = period > 0.0 && following.start + period >= last_time - tolerance;
        goes_on.then_some(Cycle { start: if start > tolerance { start } else { 0.0 }, period })
    };
    let mut best: Option<Cycle> = None;
    for length in 1..count {
        let end_of_first = best.map_or(last_time, |best| best.start + best.period);
        if span(length) >= end_of_first {
            break;
        }
        best = with_length(length).filter(|cycle| cycle.start + cycle.period < end_of_first).or(best);
    }
    best
}

/// The shortest cycle of all that acts on the spins, if the window holds more than one.
pub fn find(config: &Config) -> Option<Cycle> {
    let last_time = config.time.max;
    let train = of_pulses(&config.pulses, last_time);
    let mut start = train.map_or_else(|| end_of(&config.pulses), |train| train.start);
    let mut periods = Vec::from_iter(train.map(|train| train.period).into_iter().chain(rotor_period(config)));
    for drive in &config.drives {
        let lasts = drive.lasts(last_time);
        match drive.waveform {
            Waveform::Linear(rate) | Waveform::Circular(rate) if lasts && rate != 0.0 => periods.push(TAU / rate.abs()),
            Waveform::Table { .. } => start = start.max(drive.end),
            _ => {}
        }
        start = start.max(if lasts { drive.start } else { drive.end });
    }
    let fits = |period: &f64| {
        periods.iter().all(|own| (period / own - (period / own).round()).abs() * last_time / period <= SLIP)
    };
    // Multiples of the first, so that a train's edges repeat exactly.
    let first = *periods.first()?;
    let multiples = (1..=10_000).map(|multiple| f64::from(multiple) * first);
    multiples.take_while(|period| start + period < last_time).find(fits).map(|period| Cycle { start, period })
}

fn rotor_period(config: &Config) -> Option<f64> {
    config.spinning.map(|spinning| TAU / spinning.rate)
}

/// If a train and the rotor have no common cycle within a third of the window: a nearby rate that would give one.
pub fn rate_that_fits(config: &Config) -> Option<f64> {
    let (train, rotor) = (of_pulses(&config.pulses, config.time.max)?.period, rotor_period(config)?);
    let is_short = |period: f64| 3.0 * period <= config.time.max;
    let period = if train > rotor { train / (train / rotor).round() } else { train * (rotor / train).round() };
    (is_short(train.max(period)) && !find(config).is_some_and(|cycle| is_short(cycle.period))).then_some(TAU / period)
}

impl Cycle {
    /// The cycles that cover the window, and one more, so that each time of the first has every lag.
    pub fn count(self, last_time: f64) -> usize {
        ((last_time - self.start) / self.period - 1e-6).ceil() as usize + 1
    }

    /// The config with its train and its lasting drives continued to the end of [`Cycle::count`] cycles.
    pub fn extend(self, config: &Config) -> Config {
        let (mut longer, last_time) = (config.clone(), config.time.max);
        longer.time.max = self.start + self.count(last_time) as f64 * self.period;
        if let Some(train) = of_pulses(&config.pulses, last_time) {
            let before_last_cycle =
                config.pulses[config.pulses.len() - 1].start - train.period * (1.0 - 2.0 * TOLERANCE);
            let last_cycle = &config.pulses[config.pulses.partition_point(|pulse| pulse.start <= before_last_cycle)..];
            let later = (1..).flat_map(|cycle| {
                last_cycle
                    .iter()
                    .map(move |pulse| Pulse { start: pulse.start + f64::from(cycle) * train.period, ..pulse.clone() })
            });
            longer.pulses.extend(later.take_while(|pulse| pulse.start <= longer.time.max * (1.0 + TOLERANCE)));
        }
        longer.drives.iter_mut().filter(|drive| drive.lasts(last_time)).for_each(|drive| drive.end = longer.time.max);
        longer
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cycle(tables: &str) -> Option<(f64, f64)> {
        let config = Config::from_toml(&format!("model.kind='ising'\ntime.max=20\n{tables}")).unwrap();
        find(&config).map(|cycle| ((cycle.start * 1e6).round() / 1e6, (cycle.period * 1e6).round() / 1e6))
    }

    #[test]
    fn the_period_is_found_behind_any_preparation() {
        let train = "{at=0.5, every=1, duration=0.1, angle='1 pi', phases=['x', 'y']}";
        assert_eq!(cycle(&format!("pulse=[{train}]")), Some((0.0, 2.0)));
        assert_eq!(
            cycle(&format!("pulse=[{{at=0, duration=0.2, axis='y', angle='90 deg'}}, {train}]")),
            Some((0.2, 2.0))
        );
        assert_eq!(cycle("pulse={at=3.5, every=1, axis='x', angle='1 pi'}"), Some((2.5, 1.0)));
        assert_eq!(cycle("pulse={at=0.5, every=1, repeat=9, axis='x', angle='1 pi'}"), None);
        assert_eq!(
            cycle(&format!("pulse=[{train}]\ndrive={{axis='x', amplitude=1, frequency={}}}", TAU / 3.0)),
            Some((0.0, 6.0))
        );
        assert_eq!(cycle(&format!("pulse=[{train}]\ndrive={{axis='x', amplitude=1, frequency=2}}")), None);
        assert_eq!(cycle(&format!("pulse=[{train}]\ndrive={{axis='x', amplitude=1, end=3}}")), Some((3.0, 2.0)));
    }
}
