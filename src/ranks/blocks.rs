//! Blocks of work, and their exact summation over the threads of one rank.
//!
//! Each block's sums become fixed-point integers. Integer addition is associative, so the total
//! does not depend on who computed which block.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Timings;

/// Totals must stay below 8 in size; their resolution is 2⁻⁶⁰.
const FIXED_POINT_ONE: f64 = (1_u64 << 60) as f64;

/// A sum over numbered blocks, each a pure function of the workload and its number.
pub trait Workload: Serialize + DeserializeOwned + Sync {
    /// One thread's buffers and caches. They last for one workload, and must not change any result.
    type Scratch: Default + Send;

    fn block_count(&self) -> u64;

    /// The sums to which a block adds. Both ends must not fall as the block number rises.
    fn window(&self, block: u64) -> Range<usize>;

    /// Writes a block's share of the totals into the zeroed `sums`, as long as its window.
    ///
    /// A block that takes many seconds should poll `cancel`, and return `false` to give up.
    fn compute(&self, block: u64, scratch: &mut Self::Scratch, sums: &mut [f64], cancel: &dyn Fn() -> bool) -> bool;
}

/// The sums over the first `blocks_done` blocks.
#[derive(Debug, Clone, PartialEq)]
pub struct Partial {
    pub blocks_done: u64,
    pub fixed_point_sums: Vec<i64>,
    pub timings: Timings,
}

impl Partial {
    pub fn new(workload: &impl Workload) -> Self {
        let length = workload.window(workload.block_count() - 1).end;
        Self { blocks_done: 0, fixed_point_sums: vec![0; length], timings: Timings::default() }
    }

    pub fn into_totals(self) -> Vec<f64> {
        self.fixed_point_sums.into_iter().map(|sum| sum as f64 / FIXED_POINT_ONE).collect()
    }

    pub(super) fn add(&mut self, window: Range<usize>, sums: &[u64], blocks_done: u64) {
        for (total, &sum) in self.fixed_point_sums[window].iter_mut().zip(sums) {
            *total = total.wrapping_add_unsigned(sum);
        }
        self.blocks_done = blocks_done;
    }
}

pub(super) struct Workers<W: Workload> {
    scratches: Vec<W::Scratch>,
}

impl<W: Workload> Workers<W> {
    pub fn new(threads: usize) -> Self {
        Self { scratches: (0..threads).map(|_| W::Scratch::default()).collect() }
    }

    /// The sums of `blocks` within `window`, in two's complement, and whether a block gave up.
    pub fn sum(
        &mut self,
        workload: &W,
        blocks: Range<u64>,
        window: &Range<usize>,
        cancel: &(dyn Fn() -> bool + Sync),
    ) -> (Vec<u64>, bool) {
        let totals = Mutex::new(vec![0_u64; window.len()]);
        let (next, cancelled) = (AtomicU64::new(blocks.start), AtomicBool::new(false));
        let block_count = blocks.end - blocks.start;
        let chunk = (block_count / (32 * self.scratches.len() as u64)).max(1);
        let work = |scratch: &mut W::Scratch| {
            let (mut block_sums, mut chunk_sums) = (Vec::new(), Vec::new());
            let claim = || Some(next.fetch_add(chunk, Relaxed)).filter(|&first| first < blocks.end);
            while let Some(first) = claim() {
                let last = (first + chunk).min(blocks.end) - 1;
                let offset = workload.window(first).start;
                refill(&mut chunk_sums, workload.window(last).end - offset);
                for block in first..=last {
                    let block_window = workload.window(block);
                    refill(&mut block_sums, block_window.len());
                    if !workload.compute(block, scratch, &mut block_sums, cancel) {
                        return cancelled.store(true, Relaxed);
                    }
                    add(
                        &mut chunk_sums[block_window.start - offset..],
                        block_sums.iter().map(|&sum| to_fixed_point(sum)),
                    );
                }
                let mut totals = totals.lock().expect("no thread panics while it adds");
                add(&mut totals[offset - window.start..], chunk_sums.iter().copied());
            }
        };
        let (own, others) = self.scratches.split_first_mut().expect("there is at least one thread");
        std::thread::scope(|scope| {
            for scratch in others.iter_mut().take(block_count.saturating_sub(1) as usize) {
                scope.spawn(|| work(scratch));
            }
            work(own);
        });
        (totals.into_inner().expect("no thread panics while it adds"), cancelled.into_inner())
    }
}

fn to_fixed_point(sum: f64) -> u64 {
    assert!(sum.abs() < 8.0, "a block's sum, {sum}, is outside the fixed-point range");
    (sum * FIXED_POINT_ONE) as i64 as u64
}

fn add(totals: &mut [u64], terms: impl Iterator<Item = u64>) {
    for (total, term) in totals.iter_mut().zip(terms) {
        *total = total.wrapping_add(term);
    }
}

fn refill<T: Default + Clone>(buffer: &mut Vec<T>, length: usize) {
    buffer.clear();
    buffer.resize(length, T::default());
}
