//! From batches to a record, and the folder that it goes into.

use std::path::Path;

use serde::Serialize;

use crate::error::{Result, refuse};
use crate::record::curve::Curve;
use crate::record::{Batches, Record};
use crate::store::folder::Folder;
use crate::tensor::Tensor;

/// The attribute with a checksum of all that a result was computed from.
pub const FINGERPRINT: &str = "input_checksum";

pub fn fingerprint(input: &impl Serialize) -> i64 {
    let bytes = bincode::serde::encode_to_vec(input, bincode::config::legacy()).expect("the input is plain data");
    crc32fast::hash(&bytes).into()
}

/// Turns the sums s_b of B groups with the weights w_b into batches of equal weight.
///
/// The batches m + B (s_b − w_b m)/Σw have the mean m = Σs/Σw, and their scatter gives its error.
pub fn equal_batches(mut sums: Vec<Vec<Tensor>>, weights: &[f64]) -> Vec<Vec<Tensor>> {
    let total: f64 = weights.iter().sum();
    for point in 0..sums.first().map_or(0, Vec::len) {
        let mean = sums.iter().map(|sum| sum[point]).sum::<Tensor>() / total;
        for (sum, &weight) in sums.iter_mut().zip(weights) {
            sum[point] = mean + (sum[point] - weight * mean) * (weights.len() as f64 / total);
        }
    }
    sums
}

/// Fills in g and its errors. One batch alone stands for a result without statistical error.
pub fn set_curve(record: &mut Record, mut batches: Vec<Vec<Tensor>>) {
    if batches.len() > 1 {
        record.batches = Some(Batches::from_curves(&batches));
        let curve = Curve::from_batches(record.time.clone(), batches);
        (record.g, record.g_errors) = (curve.g, curve.errors);
    } else {
        record.g = batches.remove(0);
        record.g_errors = vec![Tensor::zeros(); record.g.len()];
    }
}

/// Claims the folder for the `wanted` record, and gives what an earlier start of the same calculation left in it.
///
/// `difference` names how the config of an earlier record differs.
pub fn open_folder(
    path: &Path,
    wanted: &Record,
    fresh: bool,
    difference: impl FnOnce(&Record) -> Option<String>,
) -> Result<(Folder, Option<Record>)> {
    let folder = Folder::claim(path)?;
    if fresh {
        folder.clear()?;
    }
    let earlier = folder.latest(|earlier| {
        let cause = if earlier.method != wanted.method {
            format!("the method was {} and is now {}", earlier.method, wanted.method)
        } else if let Some(difference) = difference(earlier) {
            difference
        } else if earlier.extra.integer(FINGERPRINT) != wanted.extra.integer(FINGERPRINT) {
            "its input files held other numbers".into()
        } else {
            return Ok(());
        };
        refuse!(
            "{} holds another calculation: {cause}. Choose another --out, or add --fresh to replace it",
            path.display()
        )
    })?;
    Ok((folder, earlier))
}
