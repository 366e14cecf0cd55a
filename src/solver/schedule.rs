//! How many samples each iteration gets, and when to stop.
//!
//! The error of the starting guess fades with each iteration, however few its samples. So the loop
//! first settles on a few thousand, and then climbs a ladder whose rungs are four times apart. It
//! leaves a rung once the change is noise. The choice depends on the history alone, so a resumed run
//! repeats it.

use super::change::Drift;
use super::grid::{PLAIN_SCATTER, expected_error};
use super::plan::Plan;
use crate::config::numerics::{Accuracy, MOST_SAMPLES, Method, REPLICAS, SamplingConfig};
use crate::record::Iteration;

const RUNG_RATIO: u64 = 4;
/// On each rung, what is left of the starting guess must shrink by this factor, as the noise does.
const FADING_PER_RUNG: f64 = 0.45;
const MOST_PATIENCE: usize = 5;
/// Aims this far past the samples that the error seems to need, since that estimate is noisy itself.
const MARGIN: f64 = 1.25;

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    accuracy: Accuracy,
    method: Method,
    fewest: u64,
    is_powder: bool,
}

impl Schedule {
    pub fn new(sampling: &SamplingConfig, plan: &Plan) -> Self {
        let [_, per_copy] = plan.local(0).sample_counts(&plan.layout);
        let (accuracy, method) = (sampling.accuracy, sampling.method);
        Self { accuracy, method, fewest: per_copy * plan.copies() as u64, is_powder: plan.is_powder() }
    }

    /// The samples of the next iteration, or `None` if the last one has converged.
    pub fn next(self, history: &[Iteration], drifts: &[Drift]) -> Option<u64> {
        let Some(last) = history.last() else { return Some(self.first()) };
        if !self.may_leave_rung(history, drifts) {
            let at_least = if self.method == Method::Plain { self.first() } else { 0 };
            return Some(last.samples.max(at_least));
        }
        self.rung_above(last.samples, self.curable_error(history, drifts))
    }

    /// The last error, as far as more samples can lower it. That of a powder holds the quadrature's too, but the
    /// change between two iterations does not; sampling goes on until its own part is half of the error asked for.
    fn curable_error(self, history: &[Iteration], drifts: &[Drift]) -> f64 {
        match (history, drifts) {
            ([.., before, last], [.., drift]) if self.is_powder => {
                last.error.min(2.0 * drift.noise / (1.0 + last.samples as f64 / before.samples as f64).sqrt())
            }
            _ => history[history.len() - 1].error,
        }
    }

    /// An estimate of the samples of each iteration still to come.
    pub fn samples_to_come(self, history: &[Iteration], drifts: &[Drift]) -> Vec<u64> {
        let Some(mut samples) = self.next(history, drifts) else { return Vec::new() };
        let error_at = |samples: u64| match history.last() {
            Some(last) => self.curable_error(history, drifts) * (last.samples as f64 / samples as f64).sqrt(),
            None => expected_error(samples as f64, self.method),
        };
        let mut total = vec![samples; 5_usize.saturating_sub(history.len()).max(1)];
        while let Some(above) = self.rung_above(samples, error_at(samples)) {
            samples = above;
            total.extend(vec![samples; patience(drifts)]);
        }
        total
    }

    fn first(self) -> u64 {
        match (self.accuracy, self.method) {
            (Accuracy::Samples(samples), Method::Plain) => samples,
            (Accuracy::Samples(samples), Method::Fast) => lowest_rung(samples, self.fewest),
            (Accuracy::Error(error), Method::Plain) => tidy(2.0 * (PLAIN_SCATTER / error).powi(2)),
            (Accuracy::Error(_), Method::Fast) => self.fewest,
        }
    }

    fn may_leave_rung(self, history: &[Iteration], drifts: &[Drift]) -> bool {
        let (last, done) = (history[history.len() - 1], history.len());
        let Some(until_settled) = drifts.iter().skip(1).position(|drift| drift.is_settled).map(|index| index + 2)
        else {
            return false;
        };
        let on_this_rung = history.iter().rev().take_while(|line| line.samples == last.samples).count();
        drifts[done - 1].is_settled
            && match self.method {
                // The paper's rule: ΔI below twice the standard error of the plain estimate.
                Method::Plain => last.change < 2.0 * expected_error(last.samples as f64, Method::Plain),
                // A change hidden in the noise is not yet gone, and cheap iterations remove it.
                Method::Fast => {
                    done >= until_settled + (until_settled / 2).max(3 * patience(drifts) - 1)
                        && on_this_rung >= patience(drifts)
                }
            }
    }

    fn rung_above(self, samples: u64, error: f64) -> Option<u64> {
        match self.accuracy {
            Accuracy::Samples(wanted) if samples >= wanted => None,
            Accuracy::Samples(wanted) if self.method == Method::Plain => Some(wanted),
            Accuracy::Samples(wanted) => Some(lowest_rung(wanted, samples + samples / 2)),
            Accuracy::Error(allowed) if error <= allowed || samples >= MOST_SAMPLES => None,
            Accuracy::Error(allowed) => {
                let factor = MARGIN * (error / allowed).powi(2);
                let rungs = factor.log(RUNG_RATIO as f64 * MARGIN).ceil();
                Some(tidy(samples as f64 * if rungs > 2.0 { RUNG_RATIO as f64 } else { factor.powf(rungs.recip()) }))
            }
        }
    }
}

/// The smallest of `top`, `top`/4, `top`/16, … that is at least `least`; or `top`.
fn lowest_rung(top: u64, least: u64) -> u64 {
    let below = |rung: &u64| Some(rung / RUNG_RATIO).filter(|&below| below >= least);
    std::iter::successors(Some(top), below).last().unwrap_or(top)
}

/// Rounds up to three binary digits, since Sobol points are most even in runs of a power of two.
fn tidy(samples: f64) -> u64 {
    let samples = (samples.ceil() as u64).clamp(REPLICAS as u64, MOST_SAMPLES);
    samples.next_multiple_of((1 << (samples.ilog2() - 2)).max(REPLICAS as u64)).min(MOST_SAMPLES)
}

/// The iterations to spend on each rung, from the rate at which the first ones converged.
fn patience(drifts: &[Drift]) -> usize {
    let moving: Vec<f64> = drifts.iter().take_while(|drift| !drift.is_settled).map(|drift| drift.size).collect();
    // The first change tells of the guess, and the last is partly noise; three steps average that out.
    let recent = &moving[moving.len().saturating_sub(4).max(1).min(moving.len())..];
    let [first, .., last] = recent else { return 1 };
    let ratio = (last / first).powf(1.0 / (recent.len() - 1) as f64);
    (1..MOST_PATIENCE)
        .find(|&count| ratio.is_nan() || ratio.powi(count as i32) <= FADING_PER_RUNG)
        .unwrap_or(MOST_PATIENCE)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The samples of each iteration, when the start's error fades by `ratio` in each.
    fn run(accuracy: Accuracy, ratio: f64) -> (Vec<u64>, f64) {
        let schedule = Schedule { accuracy, method: Method::Fast, fewest: 4096, is_powder: false };
        let (mut history, mut drifts, mut bias) = (Vec::new(), Vec::new(), 0.1);
        while let Some(samples) = schedule.next(&history, &drifts) {
            let (error, size) = (0.1 / (samples as f64).sqrt(), bias * (1.0 - ratio));
            bias -= size;
            drifts.push(Drift { is_settled: size < 3.0 * error, size, noise: error });
            history.push(Iteration { samples, error, ..Iteration::default() });
        }
        (history.iter().map(|line| line.samples).collect(), bias / history[history.len() - 1].error)
    }

    #[test]
    fn most_samples_go_into_the_last_iteration_even_past_two_to_the_32() {
        let (samples, _) = run(Accuracy::Samples(5_000_000_001), 0.3);
        assert_eq!(samples.last(), Some(&5_000_000_001));
        assert!(samples.iter().sum::<u64>() < 7_000_000_000);
        let (samples, _) = run(Accuracy::Error(1e-5), 0.3);
        assert!((100_000_000..170_000_000).contains(samples.last().unwrap()), "{samples:?}");
    }

    #[test]
    fn slow_convergence_does_not_stop_early() {
        for ratio in [0.3, 0.5, 0.7, 0.8] {
            let (samples, bias_in_errors) = run(Accuracy::Samples(10_000_000), ratio);
            assert!(bias_in_errors < 0.7, "{ratio}: {bias_in_errors} after {samples:?}");
        }
    }
}
