//! From batches to a record.

use serde::Serialize;

use super::method::Method;
use crate::config::Config;
use crate::model::cycle;
use crate::record::curve::Curve;
use crate::record::{Batches, Record, Signal};
use crate::tensor::Tensor;

/// The attribute with a checksum of all that a result was computed from.
pub const FINGERPRINT: &str = "input_checksum";

pub fn fingerprint(input: &impl Serialize) -> i64 {
    let bytes = bincode::serde::encode_to_vec(input, bincode::config::legacy()).expect("the input is plain data");
    crc32fast::hash(&bytes).into()
}

/// A record that lacks only the curves.
pub fn blank(config: &Config, method: Method, time: &[f64], field: f64, fingerprint: i64) -> Record {
    let is_thermal = config.thermal.is_some();
    let mut record = Record {
        config: config.to_toml(),
        method: method.name().into(),
        has_units: config.has_units,
        larmor_frequency: if is_thermal { 0.0 } else { field },
        time: time.into(),
        pulses: config.pulses.iter().map(|pulse| [pulse.start, pulse.start + pulse.duration]).collect(),
        is_thermal,
        ..Record::empty()
    };
    if let Some(cycle) = cycle::find(config) {
        record.cycle = Some(cycle.period);
        record.extra.set_number("cycle_start", cycle.start);
    }
    record.extra.set_integer(FINGERPRINT, fingerprint);
    record
}

/// One batch alone stands for a result without statistical error.
pub fn signal(time: &[f64], batches: Vec<Vec<Tensor>>) -> Signal {
    let stored = (batches.len() > 1).then(|| Batches::from_curves(&batches));
    let Curve { g, errors, .. } = Curve::from_batches(time.into(), batches);
    Signal { g, g_errors: errors, batches: stored, sites: None }
}

pub fn set_curve(record: &mut Record, batches: Vec<Vec<Tensor>>) {
    let signal = signal(&record.time, batches);
    set_signal(record, signal);
}

pub fn set_signal(record: &mut Record, Signal { g, g_errors, batches, sites }: Signal) {
    (record.g, record.g_errors, record.batches, record.sites) = (g, g_errors, batches, sites);
}
