//! Requests to stop early: signals and deadlines.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::thread;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};

use super::launcher::slurm;
use crate::error::{Error, Result};

const SIGNALS: [(i32, &str); 3] = [(SIGUSR1, "SIGUSR1"), (SIGTERM, "SIGTERM"), (SIGINT, "Ctrl-C")];
/// What the last save may take. A short job leaves it a quarter of its time.
const TIME_TO_SAVE: Duration = Duration::from_secs(20);
/// The last question to Slurm comes this long before the stop.
const TIME_TO_ASK: Duration = Duration::from_secs(2);
const NEVER: u64 = u64::MAX;

#[derive(Debug, Clone, Default)]
pub struct Stop {
    requested: Arc<AtomicBool>,
    /// The number of the last signal, or 0.
    signal: Arc<AtomicUsize>,
    deadline: Option<Instant>,
    slurm: Option<Arc<MovingDeadline>>,
}

impl Stop {
    /// Listens for SIGUSR1, SIGTERM and Ctrl-C. Launchers repeat signals, so a second one adds nothing.
    pub fn on_signals() -> Result<Self> {
        let stop = Self::default();
        for (signal, _) in SIGNALS {
            signal_hook::flag::register_usize(signal, Arc::clone(&stop.signal), signal as usize)
                .map_err(|cause| Error::Failure(format!("cannot listen for signals: {cause}")))?;
        }
        Ok(stop)
    }

    /// Adds a deadline; the earliest one holds.
    pub fn at_latest(&mut self, deadline: Instant) {
        self.deadline = Some(self.deadline.map_or(deadline, |earlier| earlier.min(deadline)));
    }

    /// In a Slurm job, stops in time for a last save, also if the job's limit is changed meanwhile.
    pub fn before_slurm_ends(&mut self) -> Result<()> {
        let Ok(job) = std::env::var("SLURM_JOB_ID") else { return Ok(()) };
        let deadline = Arc::new(MovingDeadline { origin: Instant::now(), milliseconds: NEVER.into() });
        self.slurm = Some(Arc::clone(&deadline));
        // On a thread, since a busy controller must not hold up the run.
        let started = thread::Builder::new().spawn(move || deadline.follow(&job));
        started.map(drop).map_err(|cause| Error::Failure(format!("cannot start a thread: {cause}")))
    }

    pub fn request(&self) {
        self.requested.store(true, Relaxed);
    }

    pub fn time_left(&self) -> Option<Duration> {
        let deadline = self.deadline.into_iter().chain(self.slurm_deadline()).min()?;
        Some(deadline.saturating_duration_since(Instant::now()))
    }

    pub fn is_due(&self) -> bool {
        self.requested.load(Relaxed) || self.signal.load(Relaxed) != 0 || self.time_left() == Some(Duration::ZERO)
    }

    /// Why a stop is due.
    pub fn reason(&self) -> String {
        let has_passed = |deadline: Option<Instant>| deadline.is_some_and(|deadline| deadline <= Instant::now());
        match SIGNALS.iter().find(|(signal, _)| *signal as usize == self.signal.load(Relaxed)) {
            Some((_, name)) => format!("it received {name}"),
            None if has_passed(self.deadline) => "the time of --max-wall was up".into(),
            None if has_passed(self.slurm_deadline()) => "its Slurm job is about to reach the time limit".into(),
            None => "one of its ranks was told to".into(),
        }
    }

    fn slurm_deadline(&self) -> Option<Instant> {
        self.slurm.as_ref()?.get()
    }
}

#[derive(Debug)]
struct MovingDeadline {
    origin: Instant,
    milliseconds: AtomicU64,
}

impl MovingDeadline {
    fn get(&self) -> Option<Instant> {
        let milliseconds = Some(self.milliseconds.load(Relaxed)).filter(|&milliseconds| milliseconds != NEVER)?;
        self.origin.checked_add(Duration::from_millis(milliseconds))
    }

    /// Asks for the job's end each time half the time left has passed, and last just before the stop.
    fn follow(&self, job: &str) {
        // Slurm sets this from 23.02 on. It serves where the nodes lack squeue.
        let mut end = std::env::var("SLURM_JOB_END_TIME").ok().and_then(|end| end.parse().ok());
        let mut margin = None;
        loop {
            end = slurm::ask_for_end(job).or(end);
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
            let Some(left) = end.and_then(|end| Duration::from_secs(end).checked_sub(now)) else { return };
            let left = left.saturating_sub(*margin.get_or_insert(TIME_TO_SAVE.min(left / 4)));
            let milliseconds = left.saturating_add(self.origin.elapsed()).as_millis();
            self.milliseconds.store(milliseconds.try_into().unwrap_or(NEVER), Relaxed);
            match left.as_secs() {
                ..3 => return,
                3..60 => thread::sleep(left - TIME_TO_ASK),
                _ => thread::sleep((left / 2).min(Duration::from_secs(86_400))),
            }
        }
    }
}
