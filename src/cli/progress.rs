//! What a run tells its user: a bar on a terminal, sparse lines in a log, and a closing summary.

use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::{info, warn};

use super::logging::BARS;
use super::wording::{count, duration, grouped};
use crate::job::Event;
use crate::record::{Iteration, PHASES};
use crate::solver::Ending;
use crate::store::folder::RESULT;

/// A log that has been silent this long says what is going on, and then does so every `BETWEEN_LOG_LINES`.
const FIRST_SILENCE: Duration = Duration::from_secs(10);
const BETWEEN_LOG_LINES: Duration = Duration::from_secs(60);
const BAR_LENGTH: u64 = 1000;

pub struct Progress {
    bar: ProgressBar,
    /// What is going on, or `None` when a line has just been written.
    doing: Sender<Option<String>>,
}

impl Progress {
    pub fn start() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {msg}").expect("the template is valid");
        let bar = BARS.add(ProgressBar::new(BAR_LENGTH).with_style(style));
        let (doing, news) = channel();
        let break_silences = move || {
            let (mut doing, mut next_line) = (String::from("setting up"), Instant::now() + FIRST_SILENCE);
            loop {
                match news.recv_timeout(next_line.saturating_duration_since(Instant::now())) {
                    Ok(Some(now_doing)) => doing = now_doing,
                    Ok(None) => next_line = Instant::now() + FIRST_SILENCE,
                    Err(RecvTimeoutError::Timeout) => {
                        info!("{doing}");
                        next_line = Instant::now() + BETWEEN_LOG_LINES;
                    }
                    Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        };
        if bar.is_hidden() {
            // Without the thread the log is only sparser.
            std::thread::Builder::new().spawn(break_silences).ok();
        }
        Self { bar, doing }
    }

    pub fn show(&self, event: Event) {
        let doing = match event {
            Event::Phase(phase) => Some(phase.to_string()),
            Event::Advanced { share, seconds_left, doing } => {
                self.bar.set_position((share * BAR_LENGTH as f64) as u64);
                Some(format!("{doing}, about {} left", duration(seconds_left)))
            }
            Event::Note(line) => {
                info!("{line}");
                None
            }
            Event::Iterated { number, line: Iteration { samples, change, error, seconds, .. } } => {
                let (samples, took) = (grouped(*samples), duration(*seconds));
                info!("iteration {number:>2}: {samples:>13} samples, change {change:.1e}, error {error:.1e}, {took}");
                None
            }
            Event::Ended { ending, history, out } => {
                summarize(history, ending, out.unwrap_or(Path::new("")));
                None
            }
        };
        doing.iter().for_each(|doing| self.bar.set_message(doing.clone()));
        self.doing.send(doing).ok();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        BARS.remove(&self.bar);
    }
}

fn summarize(history: &[Iteration], ending: Ending, out: &Path) {
    let (iterations, Some(last)) =
        (count(history.len(), "iteration"), history.last().filter(|_| ending != Ending::Stopped))
    else {
        return info!("Stopped early, and saved in {}. The same command, without --fresh, continues.", out.display());
    };
    let seconds: f64 = history.iter().map(|line| line.seconds).sum();
    let samples = grouped(last.samples);
    if ending == Ending::Converged {
        info!("Converged after {iterations} and {}, with {samples} samples in the last.", duration(seconds));
    } else {
        warn!(
            "not converged after {iterations}, with {samples} samples in the last; raise iteration.max and run again"
        );
    }
    let share = |(phase, name): (usize, &&str)| {
        format!("{name} {:.1} %", 100.0 * history.iter().map(|line| line.phases[phase]).sum::<f64>() / seconds)
    };
    info!("  largest error of g  {:.1e}", last.error);
    info!(
        "  field modes         {:.0} (weight clipped {:.1e}, dropped {:.1e})",
        last.modes, last.clipped_weight, last.dropped_weight
    );
    info!("  time spent          {}", PHASES.iter().enumerate().map(share).collect::<Vec<_>>().join(", "));
    info!("  result              {}", out.join(RESULT).display());
}
