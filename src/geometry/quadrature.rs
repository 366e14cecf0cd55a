//! How many orientations a powder gets.

use super::crystallites;
use super::grouping::Grouping;
use super::stand_in::StandIn;
use crate::config::Config;
use crate::config::numerics::{Accuracy, REPLICAS};
use crate::error::{Result, refuse};
use crate::machine::{self, format_bytes};

/// Past this many, the user has to ask for them.
const MOST_AUTOMATIC: usize = 4000;
/// The samples that a crystallite takes at least.
const FEWEST_SAMPLES: u64 = 64;
/// The error that a run of N samples has, times √N.
const SCATTER: f64 = 0.144;
/// The share of the machine's memory that the crystallites' networks may take.
const MEMORY_SHARE: f64 = 0.25;

/// `powder.orientations`, or else the fewest that leave at most half of the error asked for.
pub fn orientations(
    config: &Config,
    grouping: &Grouping,
    stand_in: &StandIn,
    warnings: &mut Vec<String>,
) -> Result<usize> {
    let bytes = crystallites::bytes(config, grouping) * REPLICAS as f64;
    let refuse_too_large = |count: usize| match count as f64 * bytes > MEMORY_SHARE * machine::memory() as f64 {
        true => refuse!(
            "the couplings of {} sites in {count} orientations of the powder take {}; lower geometry.size or \
             powder.orientations, or raise sampling.error",
            grouping.rows.len(),
            format_bytes(count as f64 * bytes)
        ),
        false => Ok(count),
    };
    let stated = config.powder.and_then(|powder| powder.orientations).map(refuse_too_large).transpose()?;
    let count = match (stated, config.sampling.accuracy) {
        (Some(count), Accuracy::Error(asked)) if count <= MOST_AUTOMATIC => {
            let error = stand_in.error(count);
            if error > asked {
                warnings.push(format!(
                    "{count} orientations leave an error of about {error:.1e}, which no number of samples brings down to \
                     sampling.error; start a new run with more powder.orientations, or without that key"
                ));
            }
            count
        }
        (Some(count), _) => count,
        (None, Accuracy::Samples(samples)) => {
            let most = (samples / (FEWEST_SAMPLES * REPLICAS as u64)).clamp(1, MOST_AUTOMATIC as u64);
            fewest(stand_in, SCATTER / (samples as f64).sqrt() / 2.0, most as usize).0
        }
        (None, Accuracy::Error(asked)) => match fewest(stand_in, asked / 2.0, MOST_AUTOMATIC) {
            (count, error) if error <= asked => count,
            (_, error) => refuse!(
                "the powder needs more than {MOST_AUTOMATIC} orientations for this sampling.error, because its signal \
                 turns so fast with the angle; raise sampling.error to {:.1e}, lower time.max, or set \
                 powder.orientations",
                2.0 * error
            ),
        },
    };
    refuse_too_large(count)
}

/// The count, at most `most`, and its error.
fn fewest(stand_in: &StandIn, allowed: f64, most: usize) -> (usize, f64) {
    let mut count = 1;
    loop {
        let error = stand_in.error(count);
        if error <= allowed || count == most {
            return (count, error);
        }
        // The error falls about as 1/count at best, so this step does not overshoot.
        count = ((count as f64 * (error / allowed).clamp(1.15, 4.0)).ceil() as usize).min(most);
    }
}
