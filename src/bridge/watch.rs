//! What another thread sees of a call, and how it stops it.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::job::Event;
use crate::ranks::Stop;
use crate::solver::Ending;

#[derive(Default)]
struct News {
    share: f64,
    seconds_left: f64,
    doing: String,
    warnings: Vec<String>,
}

/// Collects the progress and the warnings of one call.
#[derive(Clone, Default)]
pub struct Watch {
    pub(super) stop: Stop,
    news: Arc<Mutex<News>>,
}

impl Watch {
    /// Does `work`, and keeps its warnings. A panic becomes a failure.
    pub fn over<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let watch = self.clone();
        let plain = tracing_subscriber::fmt().without_time().with_level(false).with_target(false);
        let subscriber = plain.with_max_level(tracing::Level::WARN).with_writer(move || Warnings(watch.clone()));
        let watched = || tracing::subscriber::with_default(subscriber.finish(), work);
        catch_unwind(AssertUnwindSafe(watched)).unwrap_or_else(|panic| {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Error::Failure(format!("this is a bug in spindmft: {}", cause.unwrap_or("it has no message"))))
        })
    }

    /// Asks a run to save and end.
    pub fn stop(&self) {
        self.stop.request();
    }

    /// The share that is done, the seconds left, and what is going on.
    pub fn progress(&self) -> (f64, f64, String) {
        let news = self.news();
        (news.share, news.seconds_left, news.doing.clone())
    }

    /// The warnings since the last call of this.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.news().warnings)
    }

    /// `place` stands before what is going on.
    pub(super) fn see(&self, event: Event, place: &str) {
        let mut news = self.news();
        match event {
            Event::Phase(phase) => news.doing = format!("{place}{phase}"),
            Event::Advanced { share, seconds_left, doing } => {
                (news.share, news.seconds_left, news.doing) = (share, seconds_left, format!("{place}{doing}"));
            }
            Event::Ended { ending: Ending::OutOfIterations, history, .. } => news.warnings.push(format!(
                "{place}not converged at iteration {}; raise iteration.max and run again",
                history.len()
            )),
            _ => {}
        }
    }

    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Each write is one whole warning.
struct Warnings(Watch);

impl Write for Warnings {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.news().warnings.push(String::from_utf8_lossy(bytes).trim().into());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_failure() {
        let outcome = Watch::default().over::<()>(|| panic!("index {}", "7".len()));
        assert_eq!(outcome, Err(Error::Failure("this is a bug in spindmft: index 1".into())));
    }
}
