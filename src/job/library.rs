//! The job of a Rust program.

use super::context::Job;
use crate::config::Config;
use crate::error::Error;
use crate::ranks::{Stop, Team, launcher};
use crate::record::Record;

/// Iterates a config to self-consistency on all cores of this process, and writes no file.
///
/// One iteration maps g to the moments w^{ab}(t) = J² Σ_rc χ^{ab}_{rc} g^{rc}(t) + N^{ab} of a Gaussian
/// field W, and back to g^{ab}(t) = ⟨R_ab(t)⟩/4, with R the rotation of dS/dt = (W + γB e_z) × S.
/// Here J is `model.coupling`, γB is `model.field` and N is `model.noise_variance`.
///
/// The result has the same bits as that of `spindmft run`. Check [`Record::converged`].
///
/// # Errors
/// [`Error::Input`] if a file named in the config is invalid, or the problem does not fit in memory.
pub fn solve(config: &Config) -> Result<Record, Error> {
    let team = Team::alone(launcher::granted_threads(None), Stop::default());
    Ok(Job::new(&team, false, &|_| ()).run(config, None)?.solver.record())
}
