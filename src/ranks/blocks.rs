//! The exact summation of blocks over the threads of one rank.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, RwLock};
use std::thread::Builder;

use crate::error::{Error, Result};
use crate::sums::{Workload, to_fixed_point};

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
        side_by_side(self.scratches.iter_mut().take(block_count.max(1) as usize), work);
        (totals.into_inner().expect("no thread panics while it adds"), cancelled.into_inner())
    }
}

/// The preparations with these numbers, or `None` if one gave up.
pub(super) fn prepare<W: Workload>(
    workload: &W,
    indices: Range<usize>,
    threads: usize,
    cancel: &(dyn Fn() -> bool + Sync),
) -> Option<Vec<W::Prepared>> {
    let mut prepared: Vec<_> = indices.clone().map(|_| None).collect();
    let waiting = Mutex::new(indices.clone().zip(&mut prepared));
    let claim = || waiting.lock().expect("no thread panics while it claims").next();
    side_by_side(0..threads.min(indices.len()), |_| {
        while let Some((index, place)) = claim().filter(|_| !cancel()) {
            *place = workload.prepare(index, cancel);
        }
    });
    prepared.into_iter().collect()
}

/// Runs `work` once for each of the `workers`, each on a thread. They must claim their work from a common pool,
/// so that a thread which the system refuses costs only time.
fn side_by_side<T: Send>(mut workers: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
    let (own, work) = (workers.next(), &work);
    std::thread::scope(|scope| {
        workers.for_each(|worker| drop(Builder::new().spawn_scoped(scope, move || work(worker))));
        own.map(work);
    });
}

/// Fails at the start if the system cannot run so many threads at once.
pub(super) fn try_threads(threads: usize) -> Result<()> {
    let gate = RwLock::new(());
    std::thread::scope(|scope| {
        let _closed = gate.write();
        (1..threads).try_for_each(|_| Builder::new().spawn_scoped(scope, || drop(gate.read())).map(drop))
    })
    .map_err(|cause| {
        Error::Failure(format!("cannot start {threads} threads: {cause}; lower --threads, or raise ulimit -v and -u"))
    })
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
