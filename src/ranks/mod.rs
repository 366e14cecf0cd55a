//! Sums over blocks of work, shared among ranks and threads, with one answer on any number of them.
//!
//! Rank 0 leads: it alone reads, writes and decides. The other ranks [`Team::follow`] its commands.

mod blocks;
pub mod launcher;
#[cfg_attr(not(feature = "mpi"), path = "link_alone.rs")]
#[cfg_attr(feature = "mpi", path = "link_mpi.rs")]
mod link;
mod shares;
mod stop;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::ops::Range;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::blocks::Workers;
pub use self::blocks::{Partial, Workload};
use self::launcher::Launcher;
use self::link::Link;
pub use self::link::library_name;
use self::shares::Shares;
pub use self::stop::Stop;
use crate::error::{Result, refuse};

/// Long enough to hide the allreduce, short enough to stop before a launcher kills the ranks.
const ROUND_SECONDS: f64 = 0.25;

#[derive(Serialize, Deserialize)]
enum Command {
    /// The workload follows as a second message.
    Begin,
    Round {
        blocks: Range<u64>,
        time_left: Option<Duration>,
    },
    Exit(u8),
}

/// Seconds of rank 0's wall time. `allreduce` includes the wait for the slowest rank.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Timings {
    pub broadcast: f64,
    pub sampling: f64,
    pub allreduce: f64,
}

pub struct Team {
    link: Option<Link>,
    shares: RefCell<Shares>,
    pub threads: usize,
    pub stop: Stop,
}

impl Team {
    /// One process, which never starts MPI.
    pub fn alone(threads: usize, stop: Stop) -> Self {
        Self { link: None, shares: Shares::equal(1).into(), threads, stop }
    }

    /// Joins the ranks that a launcher started, if any. `threads` overrides what it granted.
    pub fn join(threads: Option<usize>, stop: Stop) -> Result<Self> {
        let launcher = Launcher::detect();
        let threads = threads.unwrap_or_else(|| launcher::granted_threads(launcher.as_ref()));
        let Some(launcher) = launcher.filter(|launcher| launcher.size != Some(1)) else {
            return Ok(Self::alone(threads, stop));
        };
        let link = Link::start(&launcher)?;
        if let Some(started) = launcher.size.filter(|&started| started != link.size()) {
            refuse!("{}", launcher.explain_mismatch(started, link.size(), &library_name()));
        }
        Ok(Self { shares: Shares::equal(link.size()).into(), link: Some(link), threads, stop })
    }

    pub fn rank(&self) -> usize {
        self.link.as_ref().map_or(0, Link::rank)
    }

    pub fn ranks(&self) -> usize {
        self.link.as_ref().map_or(1, Link::size)
    }

    /// On rank 0: adds the blocks that `partial` still lacks, and tells whether all are done.
    ///
    /// It returns early once any rank is asked to stop. `after_round` sees each completed round.
    pub fn sum<W: Workload>(
        &self,
        workload: &W,
        partial: &mut Partial,
        mut after_round: impl FnMut(&Partial) -> Result<()>,
    ) -> Result<bool> {
        let begun = Instant::now();
        self.send(&Command::Begin);
        self.send(workload);
        partial.timings.broadcast += begun.elapsed().as_secs_f64();

        let mut workers = Workers::new(self.threads);
        let worker_count = (self.ranks() * self.threads) as u64;
        let mut blocks_per_worker = 1;
        while partial.blocks_done < workload.block_count() {
            let end = workload.block_count().min(partial.blocks_done + blocks_per_worker * worker_count);
            let (blocks, time_left) = (partial.blocks_done..end, self.stop.time_left());
            let begun = Instant::now();
            self.send(&Command::Round { blocks: blocks.clone(), time_left });
            let round = self.round(workload, &mut workers, blocks, time_left);
            let seconds = begun.elapsed().as_secs_f64();
            partial.timings.sampling += round.own_seconds;
            partial.timings.allreduce += seconds - round.own_seconds;
            if let Some(sums) = round.sums {
                partial.add(round.window, &sums, end);
                after_round(partial)?;
            }
            if round.stop_requested {
                self.stop.request();
            }
            if self.stop.is_due() {
                break;
            }
            // Sized by the work alone: on a slow network, smaller rounds would only add waiting.
            let target = ROUND_SECONDS.max(seconds - round.own_seconds).min(8.0 * ROUND_SECONDS);
            let growth = (target / round.own_seconds.max(1e-6)).min(16.0);
            blocks_per_worker = ((blocks_per_worker as f64 * growth) as u64).max(1);
        }
        Ok(partial.blocks_done == workload.block_count())
    }

    /// On every other rank: works as told, and returns the exit code that rank 0 chose.
    pub fn follow<W: Workload>(&self) -> u8 {
        let mut current: Option<(W, Workers<W>)> = None;
        loop {
            match self.receive() {
                Command::Begin => {
                    drop(current.take());
                    current = Some((self.receive(), Workers::new(self.threads)));
                }
                Command::Round { blocks, time_left } => {
                    let (workload, workers) = current.as_mut().expect("a round follows a workload");
                    self.round(workload, workers, blocks, time_left);
                }
                Command::Exit(code) => return code,
            }
        }
    }

    /// On rank 0: ends the followers with an exit code.
    pub fn dismiss(self, code: u8) {
        self.send(&Command::Exit(code));
    }

    fn round<W: Workload>(
        &self,
        workload: &W,
        workers: &mut Workers<W>,
        blocks: Range<u64>,
        time_left: Option<Duration>,
    ) -> Round {
        let begun = Instant::now();
        let window = workload.window(blocks.start).start..workload.window(blocks.end - 1).end;
        let own = self.shares.borrow().slice(&blocks, self.rank());
        let stop = &self.stop;
        let cancel = || stop.is_due() || time_left.is_some_and(|left| begun.elapsed() > left);
        let (mut sums, cancelled) = workers.sum(workload, own.clone(), &window, &cancel);
        let own_seconds = begun.elapsed().as_secs_f64();

        let mut flags = vec![u64::from(cancelled), u64::from(self.stop.is_due())];
        if let Some(link) = &self.link {
            // Each rank's speed travels behind the two flags.
            let speed = |rank| if rank == self.rank() { Shares::speed(own.end - own.start, own_seconds) } else { 0 };
            flags.extend((0..self.ranks()).map(speed));
            link.wait_for_all();
            link.sum(&mut flags);
            link.sum(&mut sums);
            self.shares.borrow_mut().learn(&flags[2..]);
        }
        Round { sums: (flags[0] == 0).then_some(sums), window, stop_requested: flags[0] + flags[1] > 0, own_seconds }
    }

    fn send(&self, message: &impl Serialize) {
        if let Some(link) = &self.link {
            let encoded = bincode::serde::encode_to_vec(message, bincode::config::legacy());
            link.broadcast(&mut encoded.expect("messages hold plain data"));
        }
    }

    fn receive<T: DeserializeOwned>(&self) -> T {
        let mut bytes = Vec::new();
        self.link.as_ref().expect("followers have a link").broadcast(&mut bytes);
        let decoded = bincode::serde::decode_from_slice(&bytes, bincode::config::legacy());
        decoded.expect("all ranks run the same program").0
    }
}

struct Round {
    /// `None` if a rank gave up a block, which voids the round.
    sums: Option<Vec<u64>>,
    window: Range<usize>,
    stop_requested: bool,
    own_seconds: f64,
}
