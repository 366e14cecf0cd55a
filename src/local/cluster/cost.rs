//! What clusters of a size cost, known before any is built.

use super::many_origins::{carried_states, held_states};
use super::wide::{Amplitude, WIDTH};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::model::pairs::Pairs;

/// Roughly, for one gate on one amplitude of one sample.
const SECONDS_PER_GATE: f64 = 1e-10;
/// The fewest samples of a whole run: eight iterations, of 16 replicas with one batch of lanes each.
const FEWEST_SAMPLES: f64 = 1024.0;
const HOUR: f64 = 3600.0;
/// On one core: a run that takes longer draws a warning, and is refused.
const LONG: f64 = 24.0 * HOUR;
const OUT_OF_REACH: f64 = 1e5 * HOUR;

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

/// The samples of a block, which takes a few milliseconds, and those of a replica in the first iterations.
pub fn sample_counts(size: usize, pairs: Pairs, is_powder: bool) -> [u64; 2] {
    let block = ((4e-3 / seconds(size, pairs)) as u64).clamp(WIDTH as u64, 512).next_power_of_two();
    // The noise of a random state falls with its length.
    let first = if is_powder { 0 } else { 2048 >> size.max(4) >> u8::from(!pairs.is_stationary()) };
    [block, first.max(WIDTH as u64)]
}

/// Refuses a size that no machine can finish, and warns of one that needs a large one.
/// `clusters` is the number that each sample solves, and `rate` that of the mean field.
pub fn check(config: &Config, size: usize, clusters: f64, rate: f64) -> Result<Option<String>> {
    let count = 1 + config.time.steps.unwrap_or(((2.0 * rate * config.time.max) as usize).clamp(16, 1 << 24));
    let origins = if config.is_driven() || config.spinning.is_some() { count.min(16) } else { 1 };
    let least = |size: usize| FEWEST_SAMPLES * clusters * seconds(size, Pairs { count, origins });
    let fitting = (1..size).rev().find(|&size| least(size) <= HOUR);
    let Some(fitting) = fitting.filter(|_| least(size) > LONG) else { return Ok(None) };
    let message = format!(
        "clusters of {size} need some {:.0e} core hours or more, and each further spin more than doubles that; \
         cluster.size = {fitting} would bring it down to one",
        least(size) / HOUR
    );
    if least(size) > OUT_OF_REACH {
        refuse!("{message}");
    }
    Ok(Some(message))
}
