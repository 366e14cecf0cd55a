//! What clusters of a size cost.

use super::many_origins::{carried_states, held_states};
use super::unit::{Probe, Unit};
use super::wide::{Amplitude, WIDTH};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::model::pairs::Pairs;

/// Roughly, for one gate on one amplitude of one sample.
const SECONDS_PER_GATE: f64 = 3e-10;
/// The least that a run takes: eight iterations of 16 replicas, each with one set of lanes and two stages to a step.
const FEWEST_STAGES: f64 = 2048.0;
const HOUR: f64 = 3600.0;
/// On one core: a run that takes longer draws a warning, and is refused.
const LONG: f64 = 2.0 * HOUR;
const OUT_OF_REACH: f64 = 1e4 * HOUR;

/// The bytes of the states that one thread holds.
pub fn bytes(size: usize, pairs: Pairs) -> f64 {
    let states = if pairs.is_stationary() { 2.0 } else { held_states(pairs, 1 << size) };
    states * (size_of::<Amplitude>() << size) as f64
}

/// Of one sample with one stage in each step, if all members are coupled.
fn seconds(size: usize, pairs: Pairs) -> f64 {
    let states = if pairs.is_stationary() { 2.0 } else { carried_states(pairs, 1 << size) };
    states * pairs.count as f64 * ((size * (size + 1)) << size) as f64 * SECONDS_PER_GATE
}

/// The samples of a block, which takes some milliseconds, and those of a replica in the first iterations.
pub fn sample_counts(size: usize, pairs: Pairs, unit_count: usize) -> [u64; 2] {
    let block = ((1e-2 / seconds(size, pairs)) as u64).clamp(WIDTH as u64, 512).next_power_of_two();
    // The noise of a random state falls with its length, and that of a bath with the number of its sites.
    let first = 2048 >> size.max(4) >> u8::from(!pairs.is_stationary()) >> unit_count.ilog2().div_ceil(2);
    [block, first.max(WIDTH as u64)]
}

/// Refuses a size that no machine can finish, and warns of one that needs a large one.
/// The `units` are those of one of the `orientations`, and `rate` is that of the mean field.
pub fn check(config: &Config, units: &[Unit], orientations: usize, rate: f64) -> Result<Option<String>> {
    let count = 1 + config.time.steps.unwrap_or(((2.0 * rate * config.time.max) as usize).clamp(16, 1 << 24));
    let origins = if config.spinning.is_some() { count.min(16) } else { 1 };
    let least = |size: usize| {
        let of_probe = |probe: &Probe, origins| {
            let members = probe.members.len();
            let coupled = (2 * (probe.bonds.len() + members)) as f64 / (members * (members + 1)).max(1) as f64;
            coupled * seconds(members.min(size), Pairs { count, origins })
        };
        let of_pairs = |unit: &Unit| unit.pairs.iter().map(|(probe, visits)| visits * of_probe(probe, 1)).sum::<f64>();
        let of_sample: f64 = units.iter().map(|unit| of_probe(&unit.own, origins) + of_pairs(unit)).sum();
        FEWEST_STAGES * orientations as f64 * of_sample
    };
    let size = units.iter().map(|unit| unit.own.members.len()).fold(1, usize::max);
    let fitting = (1..size).rev().find(|&size| least(size) <= LONG);
    let Some(fitting) = fitting.filter(|_| least(size) > LONG) else { return Ok(None) };
    let message = format!(
        "clusters of {size} need at least about {:.0} core hours, and each further spin more than doubles that; \
         cluster.size = {fitting} would bring it below {}",
        least(size) / HOUR,
        LONG / HOUR
    );
    if least(size) > OUT_OF_REACH {
        refuse!("{message}");
    }
    Ok(Some(message))
}
