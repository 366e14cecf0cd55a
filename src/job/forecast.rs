//! What a run will cost, from a short trial of its work.

use std::time::{Duration, Instant};

use super::projection::{Network, on_ranks, useful_ranks};
use super::run::guess;
use crate::config::Config;
use crate::error::Result;
use crate::ranks::encoded_size;
use crate::record::Iteration;
use crate::solver::budget::Size;
use crate::solver::initial::{Guess, trial};
use crate::solver::problem::Problem;
use crate::solver::sampling::Sampling;
use crate::sums::Workload;

/// A trial needs part of the problem's memory, and `check` often runs on a shared login node.
const MOST_BYTES_TO_TIME: f64 = 16e9;
const LONGEST_TRIAL: Duration = Duration::from_millis(800);
/// No further unit is tried after this long.
const USUAL_TRIAL: Duration = Duration::from_millis(200);
/// What rank 0 takes for each byte of the sums, and what a disk takes for a checkpoint and for each byte.
const SERIAL_SECONDS: f64 = 5e-9;
const WRITING_SECONDS: [f64; 2] = [5e-3, 5e-9];

pub struct Forecast {
    pub description: String,
    pub size: Size,
    pub time: Time,
}

#[derive(Debug, Clone, Copy)]
pub enum Time {
    /// The seconds on one core, and the ranks that are used well.
    About { seconds: f64, ranks: u64 },
    /// The trial was cut short.
    MoreThan(f64),
    /// The trial would take too much memory.
    Unknown,
}

pub fn of(config: &Config, problem: &Problem, threads: usize) -> Result<Forecast> {
    let (description, size, guess) = (problem.describe(), problem.size(config, threads), guess(config, problem)?);
    let time = if size.memory() <= MOST_BYTES_TO_TIME { time(config, problem, &guess) } else { Time::Unknown };
    Ok(Forecast { description, size, time })
}

fn time(config: &Config, problem: &Problem, guess: &Guess) -> Time {
    let (sampling, to_come) = trial(config, problem, guess);
    let mut sampling = sampling.with_samples(to_come[to_come.len() - 1]);
    let (last, streams) = (sampling.line(), problem.plan.stream_count() as f64);
    let Some([basis, block]) = seconds_of_one(&sampling, problem.plan.local(0).unit_count()) else {
        return Time::MoreThan(LONGEST_TRIAL.as_secs_f64() * streams * to_come.len() as f64);
    };
    let (mut history, broadcast_bytes) =
        (Vec::new(), 2.0 * encoded_size(&problem.plan) as f64 + 2.0 * last.summed_bytes);
    for samples in to_come {
        sampling = sampling.with_samples(samples);
        let (bases, blocks) = (basis * streams, block * last.blocks * samples as f64 / last.samples as f64);
        let phases =
            if last.bases > 0.0 { [bases, 0.0, blocks, 0.0, 0.0] } else { [0.0, 0.0, bases + blocks, 0.0, 0.0] };
        let (seconds, writing) = (
            bases + blocks + SERIAL_SECONDS * last.summed_bytes,
            WRITING_SECONDS[0] + WRITING_SECONDS[1] * last.summed_bytes,
        );
        history.push(Iteration { ranks: 1, threads: 1, seconds, phases, writing, broadcast_bytes, ..sampling.line() });
    }
    history.last_mut().into_iter().for_each(|last| last.seconds += last.writing);
    Time::About {
        seconds: on_ranks(&history, 1, Network::default()).0,
        ranks: useful_ranks(&history, Network::default()),
    }
}

/// The mean seconds for a stream's eigenbases and for one block, over a few units. `None` if one takes too long.
fn seconds_of_one(sampling: &Sampling, units: usize) -> Option<[f64; 2]> {
    let (begun, mut scratch) = (Instant::now(), Default::default());
    let length = |unit: usize| sampling.window(sampling.first_block(unit)).len();
    // Sites on grids of their own differ in cost: by the cube of their steps for a basis, and the square for a block.
    let costs = |unit: usize| [1.5, 1.0].map(|power| (length(unit) as f64).powf(power));
    let mut seconds_of = |unit: usize| {
        let (started, mut sums) = (Instant::now(), vec![0.0; length(unit)]);
        let is_done =
            sampling.compute(sampling.first_block(unit), &mut scratch, &mut sums, &|| begun.elapsed() > LONGEST_TRIAL);
        is_done.then(|| started.elapsed().as_secs_f64())
    };
    let mut found = Vec::new();
    // A large prime strides through the units without favouring either end.
    for unit in (0..units.min(32)).map(|index| index * 7919 % units) {
        let Some(first) = seconds_of(unit) else { break };
        let again = seconds_of(unit).unwrap_or(first);
        found.push((unit, [(first - again).max(0.0), again]));
        if begun.elapsed() > USUAL_TRIAL {
            break;
        }
    }
    let mean = |part: usize| {
        let total = |(seconds, cost), (unit, own): &(usize, [f64; 2])| (seconds + own[part], cost + costs(*unit)[part]);
        let (seconds, cost) = found.iter().fold((0.0, 0.0), total);
        seconds / cost * (0..units).map(|unit| costs(unit)[part]).sum::<f64>() / units as f64
    };
    (!found.is_empty()).then(|| [0, 1].map(mean))
}
