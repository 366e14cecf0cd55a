//! Which curves to take from results.

use super::choices::{Correlation, Frame, Timing};
use super::echo;
use super::inputs::Inputs;
use super::runs::Run;
use super::signal::Signal;
use super::warnings::warn_once;
use crate::error::{Result, refuse};
use crate::record::curve::Selection;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct View {
    /// A curve for each. None means the average over all spins.
    pub selections: Vec<Selection>,
    pub correlation: Correlation,
    /// The default is the config's frame.
    pub frame: Option<Frame>,
    pub timing: Timing,
    /// Whether to divide by the value at t = 0.
    pub normalise: bool,
}

impl View {
    /// Whether it asks for anything but each result's average autocorrelation at all times.
    pub fn selects(&self) -> bool {
        !self.selections.is_empty() || self.correlation != Correlation::Single || self.timing != Timing::Whole
    }

    /// The curves, after one warning for each doubt about them.
    pub fn signals(&self, inputs: &Inputs) -> Result<Vec<Signal>> {
        check_runs(inputs)?;
        let groups: Vec<Vec<&Run>> = match self.timing {
            Timing::Echo => vec![inputs.runs().collect()],
            _ => inputs.groups.iter().map(Vec::from_iter).collect(),
        };
        let selections = if self.selections.is_empty() { &[Selection::Average] } else { self.selections.as_slice() };
        let (mut signals, mut doubts) = (Vec::new(), Vec::new());
        for runs in &groups {
            for selection in selections {
                let mut each = Vec::new();
                for run in runs {
                    let path = run.identity.path.as_path();
                    let (signal, own) = self.signal(run, selection).map_err(|error| error.within(path.display()))?;
                    doubts.extend(own.into_iter().map(|doubt| (path, doubt)));
                    each.push(signal);
                }
                match (echo::decays(&each), self.timing) {
                    (Some(decays), _) => signals.extend(decays),
                    (None, Timing::Echo) => refuse!(
                        "these results form no echo decay; give at least two with pulses, alike but for their echo times"
                    ),
                    (None, _) => signals.extend(each),
                }
            }
        }
        warn_once(doubts);
        Ok(signals)
    }

    fn signal(&self, run: &Run, selection: &Selection) -> Result<(Signal, Vec<String>)> {
        // A result with one curve for one isotope has no sites to select among.
        let isotopes = run.identity.get("geometry.isotopes").and_then(toml::Value::as_array);
        let only = isotopes.filter(|all| all.len() == 1 && run.record.sites.is_none()).and_then(|all| all[0].as_str());
        let selection = match (selection, only) {
            (Selection::Species(name), Some(only)) if name.eq_ignore_ascii_case(only) => &Selection::Average,
            _ => selection,
        };
        let mut signal = Signal::of(self.correlation, run, selection, self.frame.unwrap_or_default())?;
        let mut doubts = Vec::new();
        if let [first, _, ..] = signal.species.as_slice() {
            let all = signal.species.join(" and ");
            doubts.push(format!(
                "this is the average over {all}, which no experiment sees; choose one, as in --species {first}"
            ));
        }
        if self.normalise {
            signal = signal.normalised();
        }
        let times = match self.timing {
            Timing::Whole | Timing::Echo => return Ok((signal, doubts)),
            Timing::EchoTops => signal.echoes().times,
            Timing::Stroboscopic => signal.cycle_ends()?,
        };
        if times.len() < 2 {
            refuse!(
                "--echo-tops needs a train of echoes, and this run has {}; for one echo, sweep its delay",
                times.len()
            );
        }
        doubts.extend(signal.doubt_at(&times));
        Ok((signal.read_at(times, self.timing)?, doubts))
    }
}

/// Refuses results that cannot share an axis, and warns of what each result says against itself.
pub fn check_runs(inputs: &Inputs) -> Result<()> {
    type Test = fn(&Run) -> bool;
    let kinds: [(Test, &str, &str); 2] = [
        (|run| run.record.has_units, "has units", "has none"),
        (|run| run.record.is_thermal, "is in imaginary time", "in real time"),
    ];
    for (is_of_kind, one, other) in kinds {
        let find = |wanted| inputs.runs().find(|run| is_of_kind(run) == wanted).map(|run| run.identity.path.display());
        if let (Some(with), Some(without)) = (find(true), find(false)) {
            refuse!("{with} {one} but {without} {other}; take them one at a time");
        }
    }
    let mut doubts = Vec::new();
    for Run { identity, record } in inputs.runs() {
        let until = record.extra.number("agrees_until").ok().filter(|until| Some(until) < record.time.last());
        let own = (!record.converged).then(|| "it has not converged".to_string()).into_iter();
        let own =
            own.chain(until.map(|until| format!("it is reliable only up to t = {until:.3e}; end the window there")));
        doubts.extend(own.chain(record.caveats.iter().cloned()).map(|doubt| (identity.path.as_path(), doubt)));
    }
    warn_once(doubts);
    Ok(())
}

/// What the error bars of the results leave out, each sentence once.
pub fn caveats(inputs: &Inputs) -> Vec<String> {
    let mut caveats: Vec<String> = Vec::new();
    for caveat in inputs.runs().flat_map(|run| &run.record.caveats) {
        if !caveats.contains(caveat) {
            caveats.push(caveat.clone());
        }
    }
    caveats
}
