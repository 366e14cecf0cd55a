//! Messages on stderr: plain lines, above the progress bar when there is one.

use std::io::Write;
use std::sync::LazyLock;

use indicatif::MultiProgress;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

/// Draws on a terminal only.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn start() {
    tracing_subscriber::fmt().event_format(PlainLine).with_writer(|| AboveBars).init();
}

/// Runs `work` with only its warnings and errors shown.
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    let subscriber =
        tracing_subscriber::fmt().with_max_level(Level::WARN).event_format(PlainLine).with_writer(|| AboveBars);
    tracing::subscriber::with_default(subscriber.finish(), work)
}

struct AboveBars;

impl Write for AboveBars {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        // A full disk under the log file must not end the run.
        BARS.suspend(|| std::io::stderr().write_all(bytes)).ok();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

struct PlainLine;

impl<S, N> FormatEvent<S, N> for PlainLine
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => write!(line, "error: ")?,
            Level::WARN => write!(line, "warning: ")?,
            _ => {}
        }
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}
