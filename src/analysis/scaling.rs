//! Speed-up and efficiency, from the timings that finished runs record.

use tracing::warn;

use super::labels::Identity;
use super::runs::Run;
use super::table::{Cell, Table};
use crate::error::{Result, refuse};
use crate::job::projection::serial_work;
use crate::record::{Iteration, PHASES};

const SAMPLES: &str = "sampling.samples";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The same samples on more cores.
    Strong,
    /// The same samples on each core.
    Weak,
}

#[derive(Debug, Clone)]
pub struct Study {
    pub kind: Kind,
    /// Such as "strong, 1e7 samples", with the settings that tell it from the other studies.
    pub label: String,
    /// By rising number of cores. The first is the baseline.
    pub timings: Vec<Timing>,
}

#[derive(Debug, Clone)]
pub struct Timing {
    pub ranks: u64,
    pub threads: u64,
    /// In the final iteration.
    pub samples: u64,
    /// Of all iterations.
    pub seconds: f64,
    /// Samples per second over all iterations, whose number may change with the samples.
    pub rate: f64,
    /// The rate over that of the baseline.
    pub speed_up: f64,
    /// The speed-up over the growth in cores.
    pub efficiency: f64,
    /// The share of the time in each of the [`PHASES`].
    pub shares: [f64; 5],
    pub history: Vec<Iteration>,
}

impl Timing {
    pub fn cores(&self) -> u64 {
        self.ranks * self.threads
    }

    pub fn against(self, baseline: &Self) -> Self {
        let speed_up = self.rate / baseline.rate;
        Self { speed_up, efficiency: speed_up * baseline.cores() as f64 / self.cores() as f64, ..self }
    }

    fn of(run: &Run) -> Result<Self> {
        let (history, path) = (&run.record.history, run.identity.path.display());
        let seconds: f64 = history.iter().map(|line| line.seconds).sum();
        let Some(last) = history.last().filter(|last| seconds > 0.0 && last.ranks * last.threads > 0) else {
            refuse!("{path} records no timings; give the folders of `spindmft run`");
        };
        if history.iter().any(|line| (line.ranks, line.threads) != (last.ranks, last.threads)) {
            refuse!("{path} was resumed on other ranks or threads; time it again with --fresh");
        }
        Ok(Self {
            ranks: last.ranks,
            threads: last.threads,
            samples: run.identity.quantity(SAMPLES).map_or(last.samples, |(samples, _)| samples as u64),
            seconds,
            rate: history.iter().map(|line| line.samples as f64).sum::<f64>() / seconds,
            speed_up: 1.0,
            efficiency: 1.0,
            history: history.clone(),
            shares: std::array::from_fn(|phase| history.iter().map(|line| line.phases[phase]).sum::<f64>() / seconds),
        })
    }
}

/// Sorts runs of the same problem into strong and weak studies. A run may be part of both, or stand alone as a strong one.
pub fn scaling(runs: &[Run]) -> Result<Vec<Study>> {
    let timings: Vec<_> = runs.iter().map(Timing::of).collect::<Result<_>>()?;
    let problem = |run: &Run| {
        let mut settings = run.identity.settings.clone();
        settings.retain(|(key, _)| key != SAMPLES && key != "sampling.seed");
        Identity { path: Default::default(), settings }
    };
    let mut problems: Vec<Identity> = Vec::new();
    let mut groups: Vec<(Kind, usize, f64, Vec<usize>)> = Vec::new();
    for kind in [Kind::Strong, Kind::Weak] {
        for (index, timing) in timings.iter().enumerate() {
            let own = problem(&runs[index]);
            let problem = problems.iter().position(|known| known.settings == own.settings).unwrap_or_else(|| {
                problems.push(own);
                problems.len() - 1
            });
            let load = timing.samples as f64 / if kind == Kind::Weak { timing.cores() as f64 } else { 1.0 };
            match groups.iter_mut().find(|group| (group.0, group.1, group.2) == (kind, problem, load)) {
                Some(group) => group.3.push(index),
                None => groups.push((kind, problem, load, vec![index])),
            }
        }
    }
    let scales = |members: &[usize]| members.iter().any(|&one| timings[one].cores() != timings[members[0]].cores());
    let studied: Vec<_> = groups.iter().filter(|group| scales(&group.3)).flat_map(|group| group.3.clone()).collect();
    groups.retain(|(kind, _, _, members)| {
        scales(members) || (*kind == Kind::Strong && members.iter().any(|one| !studied.contains(one)))
    });
    let problems = Vec::from_iter(&problems);
    if Identity::differing_keys(&problems).iter().any(|key| key == "time.steps") {
        warn!(
            "runs on different grids are not compared; set time.steps for a weak study, as the automatic grid follows the samples"
        );
    }
    let names = Identity::labels(&problems);
    let study = |(kind, problem, load, members): (Kind, usize, f64, Vec<usize>)| {
        let mut timings: Vec<_> = members.iter().map(|&one| timings[one].clone()).collect();
        timings.sort_by_key(|timing| (timing.cores(), timing.ranks));
        let baseline = timings[0].clone();
        let timings = timings.into_iter().map(|timing| timing.against(&baseline)).collect();
        let (load, name) = (super::readable::number(load), &names[problem]);
        let label = match kind {
            Kind::Strong => format!("strong, {load} samples"),
            Kind::Weak => format!("weak, {load} samples per core"),
        };
        Study { kind, label: if name.is_empty() { label } else { format!("{label}, {name}") }, timings }
    };
    Ok(groups.into_iter().map(study).collect())
}

/// One row for each run of each study.
pub fn table(studies: &[Study]) -> Table {
    let names = ["study", "ranks", "threads", "samples", "seconds", "speed_up", "efficiency"].map(String::from);
    let row = |study: &Study, timing: &Timing| {
        let counts = [timing.ranks, timing.threads, timing.samples].map(|count| count as f64);
        let numbers = counts
            .into_iter()
            .chain([timing.seconds, timing.speed_up, timing.efficiency])
            .chain(timing.shares)
            .chain([timing.history.iter().map(serial_work).sum::<f64>() / timing.seconds]);
        [Cell::Text(study.label.clone())].into_iter().chain(numbers.map(Cell::Number)).collect()
    };
    Table {
        header: names
            .into_iter()
            .chain(PHASES.map(|phase| format!("{phase}_share")))
            .chain(["serial_share".into()])
            .collect(),
        rows: studies.iter().flat_map(|study| study.timings.iter().map(|timing| row(study, timing))).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Record;

    fn run(ranks: u64, samples: u64, seconds: f64) -> Run {
        let phases = [0.25 * seconds, 0.0, 0.75 * seconds, 0.0, 0.0];
        let line = Iteration { samples, ranks, threads: 2, seconds, phases, ..Iteration::default() };
        Run::new("run".into(), Record { history: vec![line; 2], ..Record::empty() })
    }

    #[test]
    fn runs_sort_themselves_into_strong_and_weak_studies() {
        let studies = scaling(&[run(4, 1000, 2.5), run(1, 1000, 8.0), run(4, 4000, 16.0), run(1, 300, 1.0)]).unwrap();
        assert_eq!(studies.len(), 3);
        let csv = table(&studies).to_csv();
        assert!(csv.contains("\"strong, 1000 samples\",4,2,1000,5,3.2,0.8,0.25,0,0.75,0,0,0\n"), "{csv}");
        assert!(csv.contains("\"weak, 500 samples per core\",4,2,4000,32,2,0.5,"), "{csv}");
        assert_eq!(csv.lines().count(), 6);
    }
}
