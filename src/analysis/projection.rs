//! What a scaling study suggests for more ranks than it used.

use super::scaling::{Kind, Study, Timing};

const RANKS: [u64; 5] = [16, 64, 256, 1024, 4096];

/// Extends a study from its largest run on P₀ ranks to P:
/// t = t_serial + t_sampling x + (t_broadcast + t_allreduce x) log₂P/log₂P₀, with x = P₀/P if strong and 1 if weak.
///
/// The allreduce comes once a round, so it shrinks with the sampling. `None` without a run on several ranks.
pub fn project(study: &Study) -> Option<Study> {
    let largest = study.timings.last().filter(|largest| largest.ranks > 1)?;
    let [eigenbasis, broadcast, sampling, allreduce, io] = largest.shares.map(|share| share * largest.seconds);
    let at = |ranks: u64| {
        let growth = ranks as f64 / largest.ranks as f64;
        let depth = (ranks as f64).log(largest.ranks as f64);
        let work = if study.kind == Kind::Weak { growth } else { 1.0 };
        let phases = [eigenbasis, broadcast * depth, sampling * work / growth, allreduce * work / growth * depth, io];
        let seconds =
            largest.seconds - (eigenbasis + broadcast + sampling + allreduce + io) + phases.iter().sum::<f64>();
        let gain = work * largest.seconds / seconds;
        Timing {
            ranks,
            threads: largest.threads,
            samples: (largest.samples as f64 * work).round() as u64,
            seconds,
            rate: largest.rate * gain,
            speed_up: largest.speed_up * gain,
            efficiency: largest.efficiency * gain / growth,
            shares: phases.map(|phase| phase / seconds),
        }
    };
    let timings = RANKS.into_iter().filter(|&ranks| ranks > largest.ranks).map(at).collect();
    Some(Study { kind: study.kind, label: format!("projection: {}", study.label), timings })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_serial_part_limits_the_speed_up() {
        let shares = [0.1, 0.0, 0.8, 0.1, 0.0];
        let timing = Timing {
            ranks: 4,
            threads: 1,
            samples: 100,
            seconds: 10.0,
            rate: 10.0,
            speed_up: 3.0,
            efficiency: 0.75,
            shares,
        };
        let on_sixteen = |kind| {
            project(&Study { kind, label: String::new(), timings: vec![timing.clone()] }).unwrap().timings[0].clone()
        };
        let (strong, weak) = (on_sixteen(Kind::Strong), on_sixteen(Kind::Weak));
        assert!((strong.seconds - 3.5).abs() < 1e-12 && (strong.speed_up - 30.0 / 3.5).abs() < 1e-12);
        assert!((weak.seconds - 11.0).abs() < 1e-12 && (weak.efficiency - 7.5 / 11.0).abs() < 1e-12);
        assert_eq!(weak.samples, 400);
    }
}
