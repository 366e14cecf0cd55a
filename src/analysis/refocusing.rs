//! The times at which pulses refocus the phase that a static field along z gives a spin.

use nalgebra::{UnitQuaternion, Vector3};

use crate::config::control::Pulse;

/// An echo this share of the run past its end is taken at the end: times in configs are rounded.
const ROUNDING: f64 = 1e-5;

/// A pulse that tips z, or several that touch.
#[derive(Clone, Copy)]
struct Flip {
    centre: f64,
    /// Whether it is nearer to a π pulse than a 90° pulse is.
    inverts: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Echoes {
    /// Rising, and within the run.
    pub times: Vec<f64>,
    /// Whether later pulses would refocus the phase after the run's end.
    pub is_cut_short: bool,
}

/// The echoes of pulses that are in the order of time.
///
/// The phase grows from t = 0, or from a 90° pulse that comes before the first π pulse, and each pulse reverses it.
/// A lone pair of 90° pulses stores it instead, which gives the stimulated echo.
pub fn echoes(pulses: &[&Pulse], last_time: f64) -> Echoes {
    let tolerance = ROUNDING * last_time;
    let (origin, flips) = match flips(pulses, 1e-9 * last_time).as_slice() {
        [first, rest @ ..] if !first.inverts && rest.first().is_some_and(|next| next.inverts) => {
            (first.centre, rest.to_vec())
        }
        all => (0.0, all.to_vec()),
    };
    let partial = flips.iter().filter(|flip| !flip.inverts).count();
    let (mut phase, mut slope, mut now, mut times) = (0.0, 1.0, origin, Vec::new());
    for (index, flip) in flips.iter().enumerate() {
        phase += slope * (flip.centre - now);
        now = flip.centre;
        slope = match (flip.inverts || partial != 2, slope == 0.0) {
            (true, _) => -slope,
            (false, false) => 0.0,
            (false, true) => -f64::signum(phase),
        };
        let next = flips.get(index + 1).map_or(f64::INFINITY, |next| next.centre);
        if phase * slope < -tolerance && now + phase.abs() <= next + tolerance {
            times.push(now + phase.abs());
        }
    }
    // A cycle of 90° pulses, such as WAHUHA, turns the phase to other axes. It ends as long after its last pulse as it
    // starts before its first.
    if partial > 2 && times.len() < flips.len() {
        let is_symmetric = |flips: &[Flip], end: f64| {
            flips
                .iter()
                .zip(flips.iter().rev())
                .all(|(early, late)| (early.centre + late.centre - end).abs() < tolerance)
        };
        let end_after = |count: usize| flips[0].centre + flips[count - 1].centre;
        let whole = (3..=flips.len()).rev().filter(|&count| end_after(count) <= last_time + tolerance);
        times = whole.filter(|&count| is_symmetric(&flips[..count], end_after(count))).take(1).map(end_after).collect();
    }
    let within = times.iter().filter(|&&time| time <= last_time + tolerance).map(|time| time.min(last_time));
    let within: Vec<_> = within.collect();
    // A pulse at the very time of an echo reads it out.
    let is_later = |flip: &Flip| within.last().is_some_and(|last| flip.centre > last + tolerance);
    Echoes { is_cut_short: flips.iter().any(|flip| flip.inverts && is_later(flip)), times: within }
}

/// A pulse at t = 0 prepares the state, and does not count.
fn flips(pulses: &[&Pulse], tolerance: f64) -> Vec<Flip> {
    let flip = |touching: &[&Pulse]| {
        let turn = |pulse: &&Pulse| UnitQuaternion::from_scaled_axis(Vector3::from(pulse.axis) * pulse.angle);
        let height = touching.iter().fold(Vector3::z(), |spin, pulse| turn(pulse) * spin).z;
        let last = touching[touching.len() - 1];
        let centre = (touching[0].start + last.start + last.duration) / 2.0;
        (height < 1.0 - 1e-9).then_some(Flip { centre, inverts: height < -0.1 })
    };
    let later = &pulses[pulses.partition_point(|pulse| pulse.start <= 0.0)..];
    later.chunk_by(|a, b| b.start <= a.start + a.duration + tolerance).filter_map(flip).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::config::control::Targets;

    fn of(pulses: &[(f64, f64)], last_time: f64) -> Echoes {
        let pulse = |&(start, degrees): &(f64, f64)| Pulse {
            start,
            duration: 0.0,
            axis: [1.0, 0.0, 0.0],
            angle: degrees.to_radians(),
            targets: Targets::ALL,
        };
        echoes(&Vec::from_iter(&Vec::from_iter(pulses.iter().map(pulse))), last_time)
    }

    #[test]
    fn the_usual_sequences_have_their_echoes() {
        for (name, pulses, expected) in [
            ("Hahn", &[(0.0, 90.0), (2.0, 180.0)][..], &[4.0][..]),
            ("read out", &[(2.0, 180.0), (4.0, 90.0)], &[4.0]),
            ("prepared late", &[(1.0, 90.0), (3.0, 180.0)], &[5.0]),
            ("refocused", &[(1.0, 180.0), (6.0, 160.0)], &[2.0, 10.0]),
            ("too close to refocus", &[(3.0, 180.0), (4.0, 180.0)], &[]),
            ("composite", &[(2.0, 90.0), (2.0, 90.0)], &[4.0]),
            ("solid", &[(2.0, 90.0)], &[4.0]),
            ("stimulated", &[(1.0, 90.0), (7.0, 90.0)], &[8.0]),
            ("solid train", &[(1.0, 90.0), (3.0, 90.0), (5.0, 90.0)], &[2.0, 4.0, 6.0]),
            ("WAHUHA", &[(1.0, 90.0), (2.0, 90.0), (4.0, 90.0), (5.0, 90.0)], &[6.0]),
        ] {
            assert_eq!(of(pulses, 10.0), Echoes { times: expected.into(), is_cut_short: false }, "{name}");
        }
        assert_eq!(of(&[(2.0, 180.0), (8.0, 180.0)], 10.0), Echoes { times: vec![4.0], is_cut_short: true });
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn the_phase_is_zero_at_each_echo_and_changes_sign_nowhere_else(delays in prop::collection::vec(0.1..1.0, 1..8)) {
            let starts: Vec<f64> = (1..=delays.len()).map(|count| delays[..count].iter().sum()).collect();
            let phase = |time: f64| {
                let reversal = |(index, start): (usize, &f64)| 2.0 * (-1_f64).powi(index as i32) * (time - start).max(0.0);
                time - starts.iter().enumerate().map(reversal).sum::<f64>()
            };
            prop_assume!(starts.iter().all(|&start| phase(start).abs() > 1e-3));
            let times = of(&Vec::from_iter(starts.iter().map(|&start| (start, 180.0))), 20.0).times;
            prop_assert!(times.iter().all(|&time| phase(time).abs() < 1e-3));
            let corners = [&starts[..], &[20.0]].concat();
            prop_assert_eq!(times.len(), corners.windows(2).filter(|pair| phase(pair[0]) * phase(pair[1]) < 0.0).count());
        }
    }
}
