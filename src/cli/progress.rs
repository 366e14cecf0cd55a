//! What a run tells its user: a bar on a terminal, sparse lines in a log, and a closing summary.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::{info, warn};

use super::logging::BARS;
use super::wording::{count, duration, grouped};
use crate::error::Result;
use crate::ranks::{Partial, Team};
use crate::record::PHASES;
use crate::solver::problem::Problem;
use crate::solver::{Ending, Observer, Solver, Underway};
use crate::store::folder::RESULT;

const BETWEEN_LOG_LINES: Duration = Duration::from_secs(60);
const BAR_LENGTH: u64 = 1000;

pub struct Progress {
    bar: ProgressBar,
    last_line: Instant,
    /// The time and the blocks done at this iteration's first round.
    first_round: Option<(Instant, u64)>,
    samples_drawn: f64,
}

/// The problem in one line.
pub fn describe(problem: &Problem) -> String {
    let sites = if problem.site_count > 1 { format!(", {} sites", problem.site_count) } else { String::new() };
    let (sampler, symmetry) = (problem.sampler.name(), problem.symmetry.name());
    format!("{}{sites}, {sampler} sampler, symmetry {symmetry}", count(problem.timeline.steps, "step"))
}

impl Progress {
    pub fn start(solver: &Solver, team: &Team) -> Self {
        if solver.next_samples().is_some() {
            let (ranks, threads) = (count(team.ranks(), "rank"), count(team.threads, "thread"));
            info!("{}; {ranks} with {threads}, {}", describe(&solver.problem), crate::simd::instruction_set());
            let saved =
                solver.underway.as_ref().map(|(underway, partial)| 100 * partial.blocks_done / underway.block_count);
            match (solver.history.len(), saved) {
                (done, Some(percent)) => info!("resuming {percent} % into iteration {}", done + 1),
                (0, None) => {}
                (done, None) => info!("resuming after iteration {done}"),
            }
        }
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {msg}").expect("the template is valid");
        let bar = BARS.add(ProgressBar::new(BAR_LENGTH).with_style(style));
        Self { bar, last_line: Instant::now(), first_round: None, samples_drawn: 0.0 }
    }
}

impl Observer for Progress {
    fn after_round(&mut self, solver: &Solver, underway: &Underway, partial: &Partial) -> Result<()> {
        let (since, blocks_then) = *self.first_round.get_or_insert((Instant::now(), partial.blocks_done));
        if partial.blocks_done == blocks_then {
            return Ok(());
        }
        let samples_in = |blocks: u64| underway.samples as f64 * blocks as f64 / underway.block_count as f64;
        let (drawn, to_come) = (samples_in(partial.blocks_done), solver.samples_to_come());
        let seconds_left =
            (to_come - drawn) / samples_in(partial.blocks_done - blocks_then) * since.elapsed().as_secs_f64();
        let message = format!("iteration {}, about {} left", solver.history.len() + 1, duration(seconds_left));
        if self.bar.is_hidden() && self.last_line.elapsed() >= BETWEEN_LOG_LINES {
            info!("{} % through {message}", 100 * partial.blocks_done / underway.block_count);
            self.last_line = Instant::now();
        }
        self.bar
            .set_position(((self.samples_drawn + drawn) / (self.samples_drawn + to_come) * BAR_LENGTH as f64) as u64);
        self.bar.set_message(message);
        Ok(())
    }

    fn after_iteration(&mut self, solver: &mut Solver) -> Result<()> {
        let (number, line) = (solver.history.len(), solver.history[solver.history.len() - 1]);
        let (samples, took) = (grouped(line.samples), duration(line.seconds));
        info!(
            "iteration {number:>2}: {samples:>13} samples, change {:.1e}, error {:.1e}, {took}",
            line.change, line.error
        );
        self.samples_drawn += line.samples as f64;
        (self.first_round, self.last_line) = (None, Instant::now());
        Ok(())
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        BARS.remove(&self.bar);
    }
}

pub fn summarize(solver: &Solver, ending: Ending, out: &Path) {
    let history = &solver.history;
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
