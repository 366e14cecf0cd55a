//! Runs in the background, and signals to them.

use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::Scratch;

/// A config that takes hours.
pub const ENDLESS: &str = "model.kind='heisenberg'\ntime={max=10, steps=100}\nsampling={samples=1e11, method='plain'}";

/// A job that is killed when dropped.
pub struct Job(Child);

impl Job {
    pub fn start(scratch: &Scratch, ranks: Option<usize>, line: &str) -> Self {
        let mut command = scratch.command(ranks.filter(|_| cfg!(feature = "mpi")), line);
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }

    /// The job's own `spindmft` processes.
    pub fn ranks(&self) -> Vec<Pid> {
        let is_rank =
            |pid: &u32| std::fs::read_to_string(format!("/proc/{pid}/comm")).is_ok_and(|name| name == "spindmft\n");
        family(self.0.id()).into_iter().filter(is_rank).filter_map(|pid| Pid::from_raw(pid as i32)).collect()
    }

    pub fn signal_last_rank(&self, signal: Signal) {
        kill_process(*self.ranks().last().unwrap(), signal).unwrap();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_until(|| self.has_ended());
        self.0.wait().unwrap().code()
    }

    pub fn has_ended(&mut self) -> bool {
        self.0.try_wait().unwrap().is_some()
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if !self.has_ended() {
            for pid in family(self.0.id()).into_iter().rev().filter_map(|pid| Pid::from_raw(pid as i32)) {
                kill_process(pid, Signal::KILL).ok();
            }
            self.0.wait().ok();
        }
    }
}

/// A process and all that descend from it.
fn family(pid: u32) -> Vec<u32> {
    let parent_of = |process: u32| {
        let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        status.rsplit(')').next()?.split_whitespace().nth(1)?.parse::<u32>().ok()
    };
    let all = std::fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let children = all.filter(|&process| parent_of(process) == Some(pid));
    std::iter::once(pid).chain(children.flat_map(family)).collect()
}

/// The limit only turns a hang into a failure.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let begun = Instant::now();
    while !condition() {
        assert!(begun.elapsed() < Duration::from_secs(120), "this hangs");
        std::thread::sleep(Duration::from_millis(2));
    }
}
