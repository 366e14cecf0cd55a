//! Every call into MPI.

use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use crate::error::{Error, Result, refuse};
use crate::ranks::launcher::Launcher;

/// MPICH fails on messages of 2 GiB, and small pieces also bound MPI's own buffers.
const PIECE_BYTES: usize = 1 << 23;

pub struct Link {
    world: SimpleCommunicator,
    /// Finalizes MPI when dropped.
    _universe: Universe,
}

pub fn library_name() -> String {
    let version = mpi::environment::library_version().unwrap_or_default();
    let first = version.split([',', '\n', '\0']).next().unwrap_or("");
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Link {
    pub fn start(launcher: &Launcher) -> Result<Self> {
        if launcher.would_abort(&library_name()) {
            refuse!("{}", launcher.explain_mismatch(launcher.size.unwrap_or(1), 1, &library_name()));
        }
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| Error::Failure("MPI was already started in this process".into()))?;
        Ok(Self { world: universe.world(), _universe: universe })
    }

    pub fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    pub fn size(&self) -> usize {
        self.world.size() as usize
    }

    /// Replaces `bytes` with those of rank 0.
    pub fn broadcast(&self, bytes: &mut Vec<u8>) {
        let root = self.world.process_at_rank(0);
        let mut length = bytes.len() as u64;
        scope(|scope| wait(root.immediate_broadcast_into(scope, &mut length), true));
        bytes.resize(length as usize, 0);
        for piece in bytes.chunks_mut(PIECE_BYTES) {
            scope(|scope| wait(root.immediate_broadcast_into(scope, piece), false));
        }
    }

    /// On rank 0, the bytes of all ranks one after the other.
    pub fn gather(&self, bytes: &[u8]) -> Vec<u8> {
        let (root, length) = (self.world.process_at_rank(0), bytes.len() as u64);
        if self.rank() > 0 {
            scope(|scope| wait(root.immediate_gather_into(scope, &length), true));
            bytes.chunks(PIECE_BYTES).for_each(|piece| scope(|scope| wait(root.immediate_send(scope, piece), false)));
            return Vec::new();
        }
        let (mut lengths, mut all) = (vec![0_u64; self.size()], bytes.to_vec());
        scope(|scope| wait(root.immediate_gather_into_root(scope, &length, &mut lengths[..]), true));
        for (&length, rank) in lengths.iter().zip(0..).skip(1) {
            let (start, sender) = (all.len(), self.world.process_at_rank(rank));
            all.resize(start + length as usize, 0);
            for piece in all[start..].chunks_mut(PIECE_BYTES) {
                scope(|scope| wait(sender.immediate_receive_into(scope, piece), false));
            }
        }
        all
    }

    pub fn wait_for_all(&self) {
        wait(self.world.immediate_barrier(), true);
    }

    /// Replaces `values` with their wrapping sum over all ranks.
    pub fn sum(&self, values: &mut [u64]) {
        // MPI leaves overflow undefined, so the two halves travel apart.
        for piece in values.chunks_mut(PIECE_BYTES / 16) {
            let halves: Vec<u64> = piece.iter().flat_map(|&value| [value & 0xffff_ffff, value >> 32]).collect();
            let mut totals = vec![0_u64; halves.len()];
            scope(|scope| {
                let sum = SystemOperation::sum();
                wait(self.world.immediate_all_reduce_into(scope, &halves[..], &mut totals[..], sum), false);
            });
            for (value, halves) in piece.iter_mut().zip(totals.chunks_exact(2)) {
                *value = halves[0].wrapping_add(halves[1] << 32);
            }
        }
    }
}

/// MPI's own wait spins, which starves the working ranks when ranks outnumber cores. But a collective advances only
/// while it is polled, at each level of its tree, so a rank sleeps only if it shares its core or has waited long.
/// Only small messages `may_sleep`.
fn wait<'a, T: ?Sized, S: Scope<'a>>(mut request: Request<'a, T, S>, may_sleep: bool) {
    let (begun, mut shares_core) = (Instant::now(), false);
    while let Err(pending) = request.test() {
        request = pending;
        let waited = begun.elapsed();
        if may_sleep && shares_core && waited > Duration::from_millis(1) {
            std::thread::sleep((waited / 16).min(Duration::from_millis(2)));
        } else if may_sleep && waited > Duration::from_millis(100) {
            std::thread::sleep(Duration::from_micros(200));
        } else {
            std::thread::yield_now();
            shares_core |= begun.elapsed() - waited > Duration::from_micros(50);
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // Finalizing would wait for the other ranks, which wait for this one.
        if std::thread::panicking() {
            self.world.abort(1);
        }
    }
}
