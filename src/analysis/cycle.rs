//! The ends of the cycles of a pulse train or a rotor.

use super::applied::{Source, pulses};
use crate::error::{Result, refuse};

/// A common period is sought among this many of the longest.
const MOST_MULTIPLES: u32 = 64;

/// The times from the start of the first cycle to `last_time`. A `known` period replaces that of the trains.
pub fn ends(known: Option<f64>, sources: &[Source], last_time: f64) -> Result<Vec<f64>> {
    let is_train = |source: &&Source| source.pulses.len() > 1;
    let period_of = |train: &Source| (train.pulses[1].start - train.pulses[0].start) * train.phases as f64;
    let periods: Vec<_> = sources.iter().filter(is_train).map(period_of).collect();
    let Some(period) = known.or_else(|| common_multiple(&periods)) else {
        refuse!(
            "--stroboscopic needs a cycle, and this result has none; it takes [spinning], or trains written with \
             pulse.every that share a period"
        );
    };
    let train = pulses(sources.iter().filter(is_train));
    let before = train.first().map_or(last_time * (1.0 - 1e-9), |first| first.start * (1.0 + 1e-9));
    let singles = sources.iter().filter(|source| !is_train(source)).map(|source| Vec::from_iter(source.edges()));
    let preparation: Vec<_> = singles.filter(|edges| edges[1] > 0.0 && edges[1] <= before).collect();
    let origin = match train.first() {
        // A train that starts late lies in the middle of its cycles.
        Some(first) if !preparation.is_empty() || first.start > period * (1.0 + 1e-9) => {
            let last = train[train.partition_point(|pulse| pulse.start < first.start + period * (1.0 - 1e-9)) - 1];
            ((first.start + last.start + last.duration - period) / 2.0).max(0.0)
        }
        Some(_) => 0.0,
        None => preparation.iter().filter(|edges| edges[0] == 0.0).map(|edges| edges[1]).fold(0.0, f64::max),
    };
    let cycles = ((last_time - origin) / period + 1e-6).floor();
    if !(1.0..=1e6).contains(&cycles) {
        refuse!("--stroboscopic needs from 1 to a million cycles, and this run holds {cycles}; change time.max");
    }
    Ok((0..=cycles as usize).map(|cycle| (origin + cycle as f64 * period).min(last_time)).collect())
}

fn common_multiple(periods: &[f64]) -> Option<f64> {
    let longest = periods.iter().copied().reduce(f64::max)?;
    let holds = |whole: f64, period: f64| (whole / period - (whole / period).round()).abs() < 1e-6;
    let mut multiples = (1..=MOST_MULTIPLES).map(|count| f64::from(count) * longest);
    multiples.find(|&whole| periods.iter().all(|&period| holds(whole, period)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::applied::sources;
    use crate::analysis::fixtures::{gaussian, record};

    fn of(tables: &[&str]) -> Result<Vec<f64>> {
        let mut record = record(12.0, 12, 0.0, gaussian(1.0));
        record
            .config
            .extend(tables.iter().map(|keys| format!("[[pulse]]\nangle = '180 deg'\n{}\n", keys.replace(';', "\n"))));
        ends(None, &sources(&record, &[])?, 12.0)
    }

    #[test]
    fn cycles_follow_the_trains_their_phases_and_a_preparation() {
        assert_eq!(of(&["at = 2; every = 4; axis = 'x'"]).unwrap(), [0.0, 4.0, 8.0, 12.0]);
        assert_eq!(of(&["at = 1; every = 2.5; phases = ['x', 'y']"]).unwrap(), [0.0, 5.0, 10.0]);
        assert_eq!(
            of(&["at = 1; every = 2; axis = 'x'", "at = 0.5; every = 3; axis = 'y'"]).unwrap(),
            [0.0, 6.0, 12.0]
        );
        assert_eq!(
            of(&["at = 0; duration = 1; axis = 'y'", "at = 3; every = 4; axis = 'x'"]).unwrap(),
            [1.0, 5.0, 9.0]
        );
        assert!(of(&["at = 2; axis = 'x'"]).unwrap_err().to_string().contains("needs a cycle"));
    }
}
