//! One `exact` command, on rank 0: check the input, resume or start, and save.

use std::path::Path;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::output::{FINGERPRINT, fingerprint, open_folder, set_curve};
use super::symmetry::{Surroundings, Symmetry};
use super::system::{Node, refuse_endless_series, refuse_unsupported, typical_coupling};
use super::{Ensemble, Method, ieom, schedule};
use crate::config::Config;
use crate::config::difference::first_difference;
use crate::config::geometry::Kind;
use crate::error::{Result, refuse};
use crate::ranks::launcher::ranks_on_node;
use crate::ranks::{Team, Timings};
use crate::record::Record;
use crate::store::folder::Folder;
use crate::sums::{Partial, Workload};
use crate::tensor::Tensor;
use crate::{geometry, machine};

const SAVE_INTERVAL: Duration = Duration::from_secs(30);
const SUMS: &str = "exact/sums";
const BLOCKS_DONE: &str = "partial_blocks_done";
/// The series of `ieom` is longer than this by a factor of the loop order.
const MOST_RADIANS_PER_SITE: f64 = 1e5;

/// Computes the result into the folder `out`, and tells whether it is finished. `progress` sees the share done.
pub fn run(
    config: &Config,
    method: Method,
    out: &Path,
    fresh: bool,
    team: &Team,
    progress: &dyn Fn(f64),
) -> Result<bool> {
    refuse_unsupported(config, method)?;
    let ranks = ranks_on_node().unwrap_or(1).clamp(1, team.ranks());
    let node = Node { memory: machine::memory() as f64, ranks, threads: team.threads };
    let job = Job { config, method, out, fresh, team, node };
    if method == Method::Ieom { job.iterate_equations() } else { job.sum_ensemble(progress) }
}

struct Job<'a> {
    config: &'a Config,
    method: Method,
    out: &'a Path,
    fresh: bool,
    team: &'a Team,
    node: Node,
}

impl Job<'_> {
    /// A record that lacks only g.
    fn blank(&self, time: &[f64], fingerprint: i64) -> Record {
        let mut record = Record {
            config: self.config.to_toml(),
            method: self.method.name().into(),
            has_units: self.config.has_units,
            larmor_frequency: self.config.model.field,
            time: time.into(),
            pulses: self.config.pulses.iter().map(|pulse| [pulse.start; 2]).collect(),
            ..Record::empty()
        };
        record.extra.set_integer(FINGERPRINT, fingerprint);
        record
    }

    /// The folder and any unfinished record in it, or `None` if the result is already there.
    fn open(&self, blank: &Record) -> Result<Option<(Folder, Option<Record>)>> {
        let mut unused =
            vec!["iteration.", "sampling.samples", "sampling.error", "sampling.method", "sampling.sampler"];
        unused.extend(match self.method {
            Method::Ed => &["sampling.", "exact."][..],
            Method::Chebyshev => &["exact.order"],
            Method::Ieom => &["sampling.", "exact.states", "exact.tolerance", "geometry.size"],
        });
        let difference = |earlier: &Record| first_difference(&earlier.config, self.config, &unused);
        let (folder, earlier) = open_folder(self.out, blank, self.fresh, difference)?;
        if earlier.as_ref().is_some_and(|earlier| earlier.converged) {
            info!("{} already holds this result; add --fresh to compute it again", self.out.display());
            return Ok(None);
        }
        Ok(Some((folder, earlier)))
    }

    fn finish(&self, folder: &Folder, mut record: Record, batches: Vec<Vec<Tensor>>) -> Result<bool> {
        set_curve(&mut record, batches);
        record.converged = true;
        folder.save_result(&record)?;
        folder.remove_partial();
        let error = record.g_errors.iter().map(Tensor::amax).fold(0.0, f64::max);
        let accuracy = if error > 0.0 { format!("; the largest standard error is {error:.1e}") } else { String::new() };
        info!("the result is in {}{accuracy}", self.out.display());
        Ok(true)
    }

    fn sum_ensemble(&self, progress: &dyn Fn(f64)) -> Result<bool> {
        let ensemble = Ensemble::new(self.config, self.method, self.node)?;
        let mut blank = self.blank(&ensemble.system.time, ensemble.fingerprint());
        let (spins, realisations) = (ensemble.system.spin_count(), ensemble.system.realisations.len());
        blank.extra.set_integer("spins", spins as i64);
        blank.extra.set_integer("realisations", realisations as i64);
        let mut plan = format!("{} on {spins} spins", self.method.name());
        if realisations > 1 {
            plan += &format!(", {realisations} realisations");
        }
        if self.method == Method::Chebyshev {
            blank.extra.set_integer("states", ensemble.states as i64);
            blank.extra.set_number("tolerance", self.config.exact.tolerance);
            plan += &format!(", {} random states, tolerance {:e}", ensemble.block_count(), self.config.exact.tolerance);
        }
        let Some((folder, earlier)) = self.open(&blank)? else { return Ok(true) };
        info!("{plan}");
        if realisations == 1 && self.is_random() {
            warn!("the errors hold for this one realisation; set geometry.realisations to average over the geometry");
        }

        let mut partial = Partial::new(&ensemble);
        if let Some(earlier) = earlier {
            let (sums, done) = (earlier.extra.integers(SUMS)?, earlier.extra.integer(BLOCKS_DONE)? as u64);
            if sums.len() != partial.fixed_point_sums.len() || done > ensemble.block_count() {
                refuse!("the saved sums in {} do not fit this calculation; add --fresh", self.out.display());
            }
            (partial.fixed_point_sums, partial.blocks_done) = (sums.into(), done);
            info!("resuming after {done} of {} blocks", ensemble.block_count());
        }
        let save = |partial: &Partial| folder.save_partial(&unfinished(blank.clone(), &ensemble, partial));
        let (done_before, mut saved) = (partial.blocks_done, Instant::now());
        let is_finished =
            self.team.sum(&mut ensemble.clone(), &mut partial, &mut Timings::default(), |partial, _| {
                progress(partial.blocks_done as f64 / ensemble.block_count() as f64);
                if saved.elapsed() >= SAVE_INTERVAL {
                    save(partial)?;
                    info!("saved {} of {} blocks", partial.blocks_done, ensemble.block_count());
                    saved = Instant::now();
                }
                Ok(())
            })?;
        if is_finished {
            return self.finish(&folder, blank, ensemble.batches(&partial));
        }
        if partial.blocks_done == done_before {
            warn!("no block was finished before the stop; allow more time");
        }
        save(&partial)?;
        info!("stopped after {} of {} blocks; the same command continues", partial.blocks_done, ensemble.block_count());
        Ok(false)
    }

    fn is_random(&self) -> bool {
        self.config.geometry.as_ref().is_some_and(|geometry| match geometry.kind {
            Kind::RandomComplete | Kind::RandomPlane { .. } => true,
            Kind::Structure { .. } => geometry.isotopes.iter().any(|isotope| isotope.abundance < 1.0),
            Kind::Lattice(_) | Kind::Couplings { .. } => false,
        })
    }

    fn iterate_equations(&self) -> Result<bool> {
        let lattice = geometry::infinite_lattice(self.config)?;
        let (tensors, sites) = (lattice.bonds.iter().flatten().map(|bond| &bond.tensor), lattice.bonds.len() as f64);
        let symmetry = Symmetry::of(tensors.clone(), &Surroundings::of(self.config));
        let couplings = tensors.clone().map(|tensor| tensor.abs().sum() / 2.0).sum::<f64>() / sites;
        refuse_endless_series(self.config, &symmetry, couplings, 2, MOST_RADIANS_PER_SITE)?;
        let time = schedule::time_grid(self.config, typical_coupling(tensors, sites));
        let mut record = self.blank(&time, fingerprint(&time));

        // An order that proves too high must leave the folder as it was, so --fresh clears it only afterwards.
        let is_kept = !self.fresh && self.out.exists();
        if is_kept && self.open(&record)?.is_none() {
            return Ok(true);
        }
        let (order, cancel) = (self.config.exact.order, || self.team.stop.is_due());
        let Some(solution) = ieom::solve(&lattice, &symmetry, order, &time, self.node.memory, &cancel)? else {
            info!("stopped; ieom keeps no checkpoint, so the same command starts again");
            return Ok(false);
        };
        let ieom::Solution { g, order, operators, agrees_until } = solution;
        let agreement = format!(
            "ieom with {operators} operators: orders {} and {order} agree to {:e} up to t = {}",
            order - 1,
            ieom::AGREEMENT,
            if self.config.has_units { format!("{agrees_until:.3e} s") } else { format!("{}", agrees_until as f32) }
        );
        if agrees_until < time[time.len() - 1] {
            warn!("{agreement}; do not trust later times, or raise exact.order");
        } else {
            info!("{agreement}");
        }
        record.extra.set_integer("order", order as i64);
        record.extra.set_number("agrees_until", agrees_until);
        let Some((folder, _)) = self.open(&record)? else { return Ok(true) };
        self.finish(&folder, record, vec![g])
    }
}

/// A checkpoint. It reads as the result of the finished batches, and as not a number before there are two.
fn unfinished(mut record: Record, ensemble: &Ensemble, partial: &Partial) -> Record {
    let batches = ensemble.batches(partial);
    let unknown = || vec![vec![Tensor::repeat(f64::NAN); ensemble.system.time.len()]];
    set_curve(&mut record, if batches.len() > 1 { batches } else { unknown() });
    let sums = partial.fixed_point_sums.clone();
    record.extra.set_integers(SUMS, &[("exact/index", sums.len())], sums);
    record.extra.set_integer(BLOCKS_DONE, partial.blocks_done as i64);
    record.extra.set_integer("partial_blocks", ensemble.block_count() as i64);
    record
}
