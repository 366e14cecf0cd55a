//! Work that is a sum over numbered blocks, with one answer however it is shared.
//!
//! Each block's sums become fixed-point integers. Integer addition is associative, so the total
//! does not depend on who computed which block.

use std::ops::Range;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Totals must stay below 8 in size; their resolution is 2⁻⁶⁰.
const FIXED_POINT_ONE: f64 = (1_u64 << 60) as f64;

/// Says whether to give up. A function that takes one returns `None` when it did.
pub type Cancel<'a> = &'a dyn Fn() -> bool;

pub fn proceed(cancel: Cancel) -> Option<()> {
    (!cancel()).then_some(())
}

/// Runs work that cannot poll `cancel`, such as an eigensolver, on a thread that a stop leaves behind.
pub fn abandonable<T: Send + 'static>(cancel: Cancel, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    proceed(cancel)?;
    let (sender, receiver) = channel();
    // The work is handed over only once the thread is there. Without one it has to run to its end.
    let (hand_over, handed) = channel::<Box<dyn FnOnce() -> T + Send>>();
    if std::thread::Builder::new().spawn(move || handed.recv().map(|work| sender.send(work()).ok()).ok()).is_err() {
        return Some(work());
    }
    hand_over.send(Box::new(work)).ok();
    loop {
        match receiver.recv_timeout(Duration::from_millis(50)) {
            Err(RecvTimeoutError::Timeout) => proceed(cancel)?,
            received => return Some(received.expect("the work does not panic")),
        }
    }
}

/// A sum over numbered blocks, each a pure function of the workload and its number.
pub trait Workload: Serialize + DeserializeOwned + Sync {
    /// One thread's buffers and caches. They last for one workload, and must not change any result.
    type Scratch: Default + Send;
    /// Something that many blocks need, such as an eigenbasis. Each is made once, and sent to all ranks.
    type Prepared: Serialize + DeserializeOwned + Send;

    fn preparation_count(&self) -> usize {
        0
    }

    fn prepare(&self, _index: usize, _cancel: Cancel) -> Option<Self::Prepared> {
        None
    }

    /// Takes all that was prepared, in order, before any block is computed.
    fn accept(&mut self, _prepared: Vec<Self::Prepared>) {}

    fn block_count(&self) -> u64;

    /// The sums to which a block adds. Both ends must not fall as the block number rises.
    fn window(&self, block: u64) -> Range<usize>;

    /// Writes a block's share of the totals into the zeroed `sums`, as long as its window.
    ///
    /// A block that takes many seconds should poll `cancel`, and return `false` to give up.
    fn compute(&self, block: u64, scratch: &mut Self::Scratch, sums: &mut [f64], cancel: Cancel) -> bool;
}

/// The sums over the first `blocks_done` of `block_count` blocks.
#[derive(Debug, Clone, PartialEq)]
pub struct Partial {
    pub block_count: u64,
    pub blocks_done: u64,
    pub fixed_point_sums: Vec<i64>,
}

impl Partial {
    pub fn new(workload: &impl Workload) -> Self {
        let block_count = workload.block_count();
        Self { block_count, blocks_done: 0, fixed_point_sums: vec![0; workload.window(block_count - 1).end] }
    }

    /// Whether these can be sums of this workload.
    pub fn fits(&self, workload: &impl Workload) -> bool {
        self.block_count == workload.block_count()
            && self.blocks_done <= self.block_count
            && self.fixed_point_sums.len() == workload.window(self.block_count - 1).end
    }

    pub fn share_done(&self) -> f64 {
        self.blocks_done as f64 / self.block_count as f64
    }

    pub fn into_totals(self) -> Vec<f64> {
        self.fixed_point_sums.into_iter().map(|sum| sum as f64 / FIXED_POINT_ONE).collect()
    }

    /// Adds sums in two's complement.
    pub fn add(&mut self, window: Range<usize>, sums: &[u64], blocks_done: u64) {
        for (total, &sum) in self.fixed_point_sums[window].iter_mut().zip(sums) {
            *total = total.wrapping_add_unsigned(sum);
        }
        self.blocks_done = blocks_done;
    }
}

pub fn to_fixed_point(sum: f64) -> u64 {
    assert!(sum.abs() < 8.0, "a block's sum, {sum}, is outside the fixed-point range");
    (sum * FIXED_POINT_ONE) as i64 as u64
}
