//! What a run's history says about its time on any number of ranks.
//!
//! In each iteration, the eigenbases and then the blocks are dealt out whole, so ranks idle when there are too few.
//! A collective takes log₂P hops, each with the network's latency and the message's size over its bandwidth. What
//! rank 0 did alone stays as it was measured, and the run cannot end before its checkpoints are written.

use crate::ranks::ROUND_SECONDS;
use crate::record::Iteration;

/// The collectives at the start of an iteration and in each round, as `ranks` makes them.
const START_COLLECTIVES: f64 = 7.0;
const ROUND_COLLECTIVES: f64 = 5.0;
/// The efficiency down to which ranks are used well.
pub const GOOD_EFFICIENCY: f64 = 0.7;

#[derive(Debug, Clone, Copy)]
pub struct Network {
    /// Seconds for one hop.
    pub latency: f64,
    /// Bytes a second.
    pub bandwidth: f64,
}

impl Default for Network {
    /// InfiniBand at 100 Gbit/s.
    fn default() -> Self {
        Self { latency: 2e-6, bandwidth: 1e10 }
    }
}

/// The turns that it takes `workers` to get through so many pieces.
fn turns(pieces: f64, workers: u64) -> f64 {
    (pieces / workers as f64).ceil().max(1.0)
}

/// The seconds that one thread would take for an iteration's blocks.
pub fn sampling_work(line: &Iteration) -> f64 {
    let workers = line.ranks * line.threads;
    let blocks = if line.blocks > 0.0 { line.blocks } else { workers as f64 };
    line.phases[2] / turns(blocks, workers) * blocks
}

/// The seconds that rank 0 spent while nobody else could work.
pub fn serial_work(line: &Iteration) -> f64 {
    (line.seconds - line.phases[..4].iter().sum::<f64>()).max(0.0)
}

/// The seconds of a whole run on so many `ranks`, with the threads that it had, and those in each of its phases.
pub fn on_ranks(history: &[Iteration], ranks: u64, network: Network) -> (f64, [f64; 5]) {
    let hops = (ranks as f64).log2().ceil();
    let (mut seconds, mut phases, mut written) = (0.0, [0.0; 5], 0.0_f64);
    for (index, line) in history.iter().enumerate() {
        let workers = ranks * line.threads;
        // Results of the first release do not tell their blocks.
        let blocks = if line.blocks > 0.0 { line.blocks } else { (line.samples as f64 / 2048.0).max(16.0) };
        let eigenbasis = line.phases[0] * turns(line.bases, workers) / turns(line.bases, line.ranks * line.threads);
        let sampling = sampling_work(line) / blocks * turns(blocks, workers);
        // The bases are gathered once. The sums travel as two halves each, and to and fro.
        let broadcast = hops * START_COLLECTIVES * network.latency
            + (hops + hops.min(1.0)) * line.broadcast_bytes / network.bandwidth;
        let rounds = (sampling / ROUND_SECONDS).ceil().min(turns(blocks, workers));
        let allreduce =
            hops * (rounds * ROUND_COLLECTIVES * network.latency + 4.0 * line.summed_bytes / network.bandwidth);
        // The last line's serial work holds the wait for its own checkpoint, but not for the earlier ones.
        seconds += eigenbasis + broadcast + sampling + allreduce;
        let backlog = if index + 1 == history.len() { (written - seconds).max(0.0) } else { 0.0 };
        seconds += serial_work(line) + backlog;
        written = written.max(seconds) + line.writing;
        let own = [eigenbasis, broadcast, sampling, allreduce, line.phases[4] + backlog];
        phases.iter_mut().zip(own).for_each(|(phase, own)| *phase += own);
    }
    (seconds, phases)
}

/// The history that the same problem would have with more `samples` in its last iteration.
pub fn with_samples(history: &[Iteration], samples: u64) -> Vec<Iteration> {
    let Some(&last) = history.last().filter(|last| last.samples < samples) else { return history.into() };
    let repeats = history.iter().filter(|line| line.samples == last.samples).count();
    let rungs = std::iter::successors(Some(samples), |rung| {
        Some(rung / 4).filter(|&below| below > last.samples + last.samples / 2)
    });
    let at = |rung: u64| {
        let (mut line, growth) = (Iteration { samples: rung, ..last }, rung as f64 / last.samples as f64);
        line.seconds += line.phases[2] * (growth - 1.0);
        line.phases[2] *= growth;
        // Fewer than 2,048 blocks may not be full ones yet, and a full one has at most so many samples.
        line.blocks = if last.blocks > 2048.0 { last.blocks * growth } else { last.blocks.max(rung as f64 / 2048.0) };
        line
    };
    let mut longer = history.to_vec();
    Vec::from_iter(rungs).into_iter().rev().for_each(|rung| longer.extend(vec![at(rung); repeats]));
    // Only the last iteration waits for its checkpoint.
    let count = longer.len();
    for line in longer[history.len() - 1..count - 1].iter_mut() {
        (line.seconds, line.phases[4]) = (line.seconds - line.phases[4], 0.0);
    }
    longer
}

/// The most ranks, a power of two, that are used well.
pub fn useful_ranks(history: &[Iteration], network: Network) -> u64 {
    let (alone, _) = on_ranks(history, 1, network);
    let is_good = |ranks: &u64| alone >= GOOD_EFFICIENCY * *ranks as f64 * on_ranks(history, *ranks, network).0;
    (0..20).map(|power| 1 << power).take_while(is_good).last().unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn idle_ranks_messages_and_serial_work_all_count() {
        let line = Iteration {
            samples: 100,
            ranks: 2,
            threads: 1,
            seconds: 0.1 + 0.08 + 0.5,
            phases: [0.08, 0.0, 0.5, 0.0, 0.0],
            blocks: 100.0,
            bases: 16.0,
            broadcast_bytes: 1e6,
            ..Iteration::default()
        };
        let network = Network { latency: 1e-3, bandwidth: 1e9 };
        assert!((on_ranks(&[line], 1, network).0 - (0.1 + 0.16 + 1.0)).abs() < 1e-12);
        // One basis, two blocks, twelve collectives of six hops, and seven transfers.
        assert!((on_ranks(&[line], 64, network).0 - (0.1 + 0.01 + 0.02 + 0.072 + 0.007)).abs() < 1e-12);
        assert_eq!(useful_ranks(&[line], network), 4);
        let slow_disk = [Iteration { writing: 5.0, ..line }; 2];
        assert!((on_ranks(&slow_disk, 1, network).0 - (1.26 + 5.0 + 0.1)).abs() < 1e-12);
        assert_eq!(Vec::from_iter(with_samples(&[line], 1600).iter().map(|line| line.samples)), [100, 400, 1600]);
    }
}
