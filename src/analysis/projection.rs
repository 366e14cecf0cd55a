//! What a scaling study suggests for more ranks than it used. `job::projection` holds the model.

use super::readable;
use super::scaling::{Kind, Study, Timing};
use crate::job::projection::{Network, on_ranks, with_samples};

const RANKS: [u64; 5] = [16, 64, 256, 1024, 4096];

/// Extends a study from its largest run. With `samples`, it is a strong study of so many, against its own first point.
pub fn project(study: &Study, network: Network, samples: Option<u64>) -> Option<Study> {
    let (first, largest) = (study.timings.first()?, study.timings.last()?);
    let samples = samples.filter(|&samples| samples > largest.samples && study.kind == Kind::Strong);
    let at = |ranks: u64| {
        let growth = if study.kind == Kind::Weak { ranks as f64 / largest.ranks as f64 } else { 1.0 };
        let samples = samples.unwrap_or((largest.samples as f64 * growth).round() as u64);
        let history = with_samples(&largest.history, samples);
        let (seconds, phases) = on_ranks(&history, ranks, network);
        let rate = history.iter().map(|line| line.samples as f64).sum::<f64>() / seconds;
        Timing { ranks, samples, seconds, rate, shares: phases.map(|phase| phase / seconds), history, ..*largest }
    };
    let baseline = if samples.is_some() { at(first.ranks) } else { first.clone() };
    let timings: Vec<_> =
        RANKS.into_iter().filter(|&ranks| ranks > largest.ranks).map(|ranks| at(ranks).against(&baseline)).collect();
    let label = samples
        .map_or_else(|| study.label.clone(), |samples| format!("strong, {} samples", readable::number(samples as f64)));
    (!timings.is_empty()).then(|| Study { kind: study.kind, label: format!("projection: {label}"), timings })
}
