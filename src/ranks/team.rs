//! The protocol between rank 0 and the others.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::blocks::{Workers, prepare, try_threads};
use super::launcher::{self, Launcher};
use super::link::{Link, library_name};
use super::shares::Shares;
use super::stop::Stop;
use super::wire::{decode, encode, encoded_size};
use crate::error::{Result, refuse};
use crate::simd::instruction_set;
use crate::sums::{Partial, Workload};

/// Long enough to hide the allreduce, short enough to stop before a launcher kills the ranks.
pub const ROUND_SECONDS: f64 = 0.25;
/// On more ranks than this, telling all of each one's speed costs more than it gains.
const MOST_RANKS_TO_BALANCE: usize = 256;
/// Work is not given up before it has gone on this long.
const GRACE: Duration = Duration::from_millis(600);

#[derive(Serialize, Deserialize)]
enum Command {
    /// The workload follows as a second message.
    Begin {
        time_left: Option<Duration>,
    },
    Round {
        blocks: Range<u64>,
        time_left: Option<Duration>,
    },
    Exit(u8),
}

/// Seconds of rank 0's wall time. `allreduce` includes the wait for the slowest rank.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Timings {
    pub preparation: f64,
    pub broadcast: f64,
    pub sampling: f64,
    pub allreduce: f64,
    /// Not a time: the size of the workload and of all that was prepared, also where nobody had to be sent it.
    pub broadcast_bytes: usize,
}

pub struct Team {
    link: Option<Link>,
    shares: RefCell<Shares>,
    /// What a block of the next sum is likely to take. Without it, the rounds grow from one block for each thread.
    pub block_seconds: Cell<Option<f64>>,
    pub threads: usize,
    pub stop: Stop,
}

impl Team {
    /// One process, which never starts MPI.
    pub fn alone(threads: usize, stop: Stop) -> Self {
        Self { link: None, shares: Shares::equal(1).into(), block_seconds: None.into(), threads, stop }
    }

    /// Joins the ranks that a launcher started, if any. `threads` overrides what it granted.
    pub fn join(threads: Option<usize>, stop: Stop) -> Result<Self> {
        let launcher = Launcher::detect();
        let threads = threads.unwrap_or_else(|| launcher::granted_threads(launcher.as_ref()));
        try_threads(threads)?;
        let Some(launcher) = launcher.filter(|launcher| launcher.size != Some(1)) else {
            return Ok(Self::alone(threads, stop));
        };
        let link = Link::start(&launcher)?;
        if let Some(started) = launcher.size.filter(|&started| started != link.size()) {
            refuse!("{}", launcher.explain_mismatch(started, link.size(), &library_name()));
        }
        Ok(Self {
            shares: Shares::equal(link.size()).into(),
            block_seconds: None.into(),
            link: Some(link),
            threads,
            stop,
        })
    }

    pub fn rank(&self) -> usize {
        self.link.as_ref().map_or(0, Link::rank)
    }

    pub fn ranks(&self) -> usize {
        self.link.as_ref().map_or(1, Link::size)
    }

    pub fn ranks_on_node(&self) -> usize {
        launcher::ranks_on_node().unwrap_or(1).clamp(1, self.ranks())
    }

    /// Such as "2 ranks with 1 thread, AVX2".
    pub fn describe(&self) -> String {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        let (ranks, threads) = (self.ranks(), self.threads);
        format!("{ranks} rank{} with {threads} thread{}, {}", plural(ranks), plural(threads), instruction_set())
    }

    /// On all ranks at once: whether they have the same `fingerprint`.
    pub fn all_agree(&self, fingerprint: u64) -> bool {
        let Some(link) = &self.link else { return true };
        let mut first = fingerprint.to_le_bytes().to_vec();
        link.broadcast(&mut first);
        let mut dissenters = [u64::from(first != fingerprint.to_le_bytes())];
        link.sum(&mut dissenters);
        dissenters == [0]
    }

    /// On rank 0: adds the blocks that `partial` still lacks, and tells whether all are done.
    ///
    /// It returns early once any rank is asked to stop. `after_round` sees each completed round.
    pub fn sum<W: Workload>(
        &self,
        workload: &mut W,
        partial: &mut Partial,
        timings: &mut Timings,
        mut after_round: impl FnMut(&Partial, &Timings) -> Result<()>,
    ) -> Result<bool> {
        let (begun, time_left) = (Instant::now(), self.stop.time_left());
        self.send(&Command::Begin { time_left });
        self.send(workload);
        timings.broadcast_bytes = encoded_size(workload);
        timings.broadcast += begun.elapsed().as_secs_f64();
        if !self.prepare(workload, time_left, timings) {
            self.stop.request();
            return Ok(false);
        }

        let workload = &*workload;
        let mut workers = Workers::new(self.threads);
        let worker_count = (self.ranks() * self.threads) as u64;
        let mut blocks_per_worker =
            self.block_seconds.take().map_or(1, |seconds| ((ROUND_SECONDS / seconds) as u64).clamp(1, 1 << 20));
        while partial.blocks_done < workload.block_count() {
            // A short last round would leave ranks idle, so what is left is divided evenly.
            let left = (workload.block_count() - partial.blocks_done).div_ceil(worker_count);
            let size = left.div_ceil(left.div_ceil(blocks_per_worker)) * worker_count;
            let end = workload.block_count().min(partial.blocks_done + size);
            let (blocks, time_left) = (partial.blocks_done..end, self.stop.time_left());
            let begun = Instant::now();
            self.send(&Command::Round { blocks: blocks.clone(), time_left });
            let round = self.round(workload, &mut workers, blocks, time_left);
            let seconds = begun.elapsed().as_secs_f64();
            timings.sampling += round.own_seconds;
            timings.allreduce += seconds - round.own_seconds;
            if let Some(sums) = round.sums {
                partial.add(round.window, &sums, end);
                after_round(partial, timings)?;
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
            blocks_per_worker = (((size / worker_count) as f64 * growth) as u64).max(1);
        }
        Ok(partial.blocks_done == workload.block_count())
    }

    /// On every other rank: works as told, and returns the exit code that rank 0 chose.
    pub fn follow<W: Workload>(&self) -> u8 {
        let mut current: Option<(W, Workers<W>)> = None;
        loop {
            match self.receive() {
                Command::Begin { time_left } => {
                    drop(current.take());
                    let mut workload = self.receive();
                    self.prepare(&mut workload, time_left, &mut Timings::default());
                    current = Some((workload, Workers::new(self.threads)));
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

    /// On all ranks: each prepares its share, and rank 0 gathers and broadcasts it all. `false` if a rank gave up.
    fn prepare<W: Workload>(&self, workload: &mut W, time_left: Option<Duration>, timings: &mut Timings) -> bool {
        let (begun, count, ranks) = (Instant::now(), workload.preparation_count(), self.ranks());
        if count == 0 {
            return true;
        }
        let own = self.rank() * count / ranks..(self.rank() + 1) * count / ranks;
        let mut all = prepare(workload, own, self.threads, &self.cancel(time_left));
        let mut prepared = begun.elapsed();
        if let Some(link) = &self.link {
            let mut shares = link.gather(&encode(&all));
            prepared = begun.elapsed();
            link.broadcast(&mut shares);
            let mut rest = &shares[..];
            let shares: Option<Vec<Vec<_>>> = (0..ranks).map(|_| decode(&mut rest)).collect();
            all = shares.map(|shares| shares.into_iter().flatten().collect());
        }
        timings.broadcast_bytes += encoded_size(&all);
        timings.preparation += prepared.as_secs_f64();
        timings.broadcast += (begun.elapsed() - prepared).as_secs_f64();
        all.map(|all| workload.accept(all)).is_some()
    }

    /// Work is given up on a stop, but only once it has gone on for a while: however short a job is, it gets on.
    pub fn cancel(&self, time_left: Option<Duration>) -> impl Fn() -> bool + Sync {
        let (begun, stop) = (Instant::now(), &self.stop);
        move || {
            let elapsed = begun.elapsed();
            elapsed > GRACE && (stop.is_due() || time_left.is_some_and(|left| elapsed > left))
        }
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
        let (mut sums, cancelled) = workers.sum(workload, own.clone(), &window, &self.cancel(time_left));
        let own_seconds = begun.elapsed().as_secs_f64();

        let mut flags = vec![u64::from(cancelled), u64::from(self.stop.is_due())];
        if let Some(link) = &self.link {
            // Each rank's speed travels behind the two flags.
            let speed = |rank| if rank == self.rank() { Shares::speed(own.end - own.start, own_seconds) } else { 0 };
            flags.extend((0..self.ranks()).filter(|_| self.ranks() <= MOST_RANKS_TO_BALANCE).map(speed));
            link.wait_for_all();
            link.sum(&mut flags);
            link.sum(&mut sums);
            self.shares.borrow_mut().learn(&flags[2..]);
        }
        Round { sums: (flags[0] == 0).then_some(sums), window, stop_requested: flags[0] + flags[1] > 0, own_seconds }
    }

    fn send(&self, message: &impl Serialize) {
        if let Some(link) = &self.link {
            link.broadcast(&mut encode(message));
        }
    }

    fn receive<T: DeserializeOwned>(&self) -> T {
        let mut bytes = Vec::new();
        self.link.as_ref().expect("followers have a link").broadcast(&mut bytes);
        decode(&mut &bytes[..])
    }
}

struct Round {
    /// `None` if a rank gave up a block, which voids the round.
    sums: Option<Vec<u64>>,
    window: Range<usize>,
    stop_requested: bool,
    own_seconds: f64,
}
