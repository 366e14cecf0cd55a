//! Requests to stop early: signals and deadlines.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};

use crate::error::{Error, Result};

#[derive(Debug, Clone, Default)]
pub struct Stop {
    requested: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

impl Stop {
    /// Listens for SIGUSR1, SIGTERM and Ctrl-C. Launchers repeat signals, so a second one adds nothing.
    pub fn on_signals() -> Result<Self> {
        let stop = Self::default();
        for signal in [SIGUSR1, SIGTERM, SIGINT] {
            signal_hook::flag::register(signal, Arc::clone(&stop.requested))
                .map_err(|cause| Error::Failure(format!("cannot listen for signals: {cause}")))?;
        }
        Ok(stop)
    }

    /// Adds a deadline; the earliest one holds.
    pub fn at_latest(&mut self, deadline: Instant) {
        self.deadline = Some(self.deadline.map_or(deadline, |earlier| earlier.min(deadline)));
    }

    pub fn request(&self) {
        self.requested.store(true, Relaxed);
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn is_due(&self) -> bool {
        self.requested.load(Relaxed) || self.time_left() == Some(Duration::ZERO)
    }
}
