//! The echo decay of a sweep over the delay: each point gives g at its echo time.

use super::choices::Timing;
use super::labels::{Identity, is_physical};
use super::signal::Signal;
use super::warnings::warn_once;
use crate::record::curve::Curve;

/// One decay for each set of signals that differ in their timing alone. `None` unless the echo time varies in each.
pub fn decays(signals: &[Signal]) -> Option<Vec<Signal>> {
    if signals.iter().any(|signal| signal.pulses.is_empty()) {
        return None;
    }
    let (mut timed, mut doubts) = (Vec::new(), Vec::new());
    for signal in signals {
        let (echoes, path) = (signal.echoes(), signal.identity.path.as_path());
        let Some(&last) = echoes.times.last() else {
            doubts.push((path, "it ends before its echo, or has none, and is left out; raise its time.max".into()));
            continue;
        };
        if echoes.is_cut_short {
            doubts.push((path, "the last pulse has no echo within time.max, so an earlier echo is read".into()));
        }
        doubts.extend(signal.doubt_at(&[last]).map(|doubt| (path, doubt)));
        timed.push((last, signal));
    }
    let decays = group(&timed).filter(|decays| !decays.is_empty())?;
    warn_once(doubts);
    Some(decays)
}

fn group(timed: &[(f64, &Signal)]) -> Option<Vec<Signal>> {
    // A sweep over both the length and the number of pulses has a decay for each number.
    let timings: [&[&str]; 2] = [&["at", "every"], &["at", "every", "repeat"]];
    timings.into_iter().find_map(|timing| {
        let is_timing = |key: &str| {
            key.starts_with("time.") || (key.starts_with("pulse.") && timing.iter().any(|end| key.ends_with(end)))
        };
        let alike = |a: &Signal, b: &Signal| {
            let differing = Identity::differing_keys(&[&a.identity, &b.identity]);
            differing.iter().all(|key| is_timing(key) || !is_physical(key))
        };
        let mut groups: Vec<Vec<(f64, &Signal)>> = Vec::new();
        for &point in timed {
            match groups.iter_mut().find(|group| alike(group[0].1, point.1)) {
                Some(group) => group.push(point),
                None => groups.push(vec![point]),
            }
        }
        groups.into_iter().map(decay).collect()
    })
}

fn decay(mut points: Vec<(f64, &Signal)>) -> Option<Signal> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    if points.len() < 2 || points.windows(2).any(|pair| pair[1].0 <= pair[0].0 * (1.0 + 1e-9)) {
        return None;
    }
    let echoes: Vec<_> = points.iter().map(|(time, signal)| signal.at(vec![*time]).ok()).collect::<Option<_>>()?;
    let count = echoes[0].batches.len();
    let count = if echoes.iter().all(|echo| echo.batches.len() == count) { count } else { 0 };
    let stored = Curve {
        time: points.iter().map(|point| point.0).collect(),
        g: echoes.iter().map(|echo| echo.g[0]).collect(),
        errors: echoes.iter().map(|echo| echo.errors[0]).collect(),
        batches: (0..count).map(|batch| echoes.iter().map(|echo| echo.batches[batch][0]).collect()).collect(),
    };
    let first = points[0].1;
    let varying = Identity::differing_keys(&Vec::from_iter(points.iter().map(|point| &point.1.identity)));
    let mut identity = first.identity.clone();
    identity.settings.retain(|(key, _)| !varying.contains(key));
    identity.settings.push(("curve.kind".into(), "echo decay".into()));
    identity.path.pop();
    Some(Signal { identity, timing: Timing::Echo, pulses: Vec::new(), stored, grid: None, ..first.clone() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::choices::Frame;
    use crate::analysis::fixtures::{gaussian, hahn_echo, signal};

    #[test]
    fn each_point_gives_its_echo_unless_it_ends_too_soon() {
        let points = [2.0, 1.0, 3.5, 3.0].map(|at| signal(hahn_echo(6.0, 24, at, 7.0), Frame::Lab));
        let curve = decays(&points).unwrap()[0].curve();
        assert_eq!(curve.time, [2.0, 4.0, 6.0]);
        for (time, g) in curve.time.iter().zip(&curve.g) {
            assert!((4.0 * g[(0, 0)] - gaussian(3.0)(*time)).abs() < 1e-12);
        }
    }

    #[test]
    fn a_second_swept_key_gives_a_decay_for_each_value() {
        let point = |at, field: f64| {
            let mut record = hahn_echo(6.0, 24, at, field);
            record.config += &format!("[model]\nfield = {field:?}\n");
            signal(record, Frame::Lab)
        };
        assert_eq!(decays(&[point(1.0, 0.0), point(1.0, 5.0), point(2.0, 0.0), point(2.0, 5.0)]).unwrap().len(), 2);
        assert!(decays(&[point(1.0, 0.0), point(1.0, 5.0)]).is_none());
    }
}
