//! The limit of infinitely many spins, from a least-squares line g_N(t) = g_∞(t) + c(t) N^(−3/2) at each time.

use std::path::{Path, PathBuf};

use tracing::{info, warn};

use super::Method;
use super::output::{FINGERPRINT, equal_batches, fingerprint, open_folder, set_curve};
use crate::config::Config;
use crate::config::difference::first_difference;
use crate::config::geometry::Kind;
use crate::error::{Result, refuse};
use crate::record::Record;
use crate::record::curve::{Curve, Selection};
use crate::store::folder::{RESULT, result_path};
use crate::tensor::Tensor;

const METHOD: &str = "extrapolated";
/// The keys in which the results may differ.
const FREE_KEYS: &[&str] =
    &["geometry.size", "geometry.realisations", "geometry.seed", "time.steps", "sampling.", "iteration.", "exact."];

struct Size<'a> {
    path: &'a Path,
    spins: i64,
    record: Record,
}

/// Extrapolates the results at `paths`, and writes the outcome into the folder `out`.
pub fn run(paths: &[PathBuf], out: &Path, fresh: bool) -> Result<()> {
    let mut sizes: Vec<_> = paths.iter().map(|path| read(path, out)).collect::<Result<_>>()?;
    sizes.sort_by_key(|size| size.spins);
    let [.., _, largest] = &sizes[..] else { refuse!("a line needs two sizes; give at least two results") };
    let config = Config::from_toml(&largest.record.config).map_err(|error| error.within(largest.path.display()))?;
    for pair in sizes.windows(2) {
        let (size, name, last) = (&pair[0], pair[0].path.display(), largest.path.display());
        if size.spins == pair[1].spins {
            refuse!("{name} and {} both have {} spins; give each size once", pair[1].path.display(), size.spins);
        }
        if let Some(difference) = first_difference(&size.record.config, &config, FREE_KEYS) {
            refuse!("from {name} to {last}, {difference}; give results that differ in geometry.size only");
        }
        if size.record.time != largest.record.time {
            refuse!("{name} and {last} have different time grids; compute them with the same time.steps");
        }
    }

    let spins: Vec<i64> = sizes.iter().map(|size| size.spins).collect();
    let curves: Vec<_> = sizes.iter().map(|size| size.record.curve(&Selection::Average)).collect::<Result<_>>()?;
    let mut record =
        Record { method: METHOD.into(), batches: None, extra: Default::default(), ..largest.record.clone() };
    set_curve(&mut record, combine(&curves, &intercept_weights(&spins)));
    record.extra.set_integer(FINGERPRINT, fingerprint(&(&record.config, &record.g)));
    record.extra.set_integers("extrapolation/spins", &[("extrapolation/size", spins.len())], spins.clone());
    let (folder, _) = open_folder(out, &record, fresh, |_| None)?;
    if config.geometry.is_none_or(|geometry| geometry.kind != Kind::RandomComplete) {
        warn!("the law N^(-3/2) is that of random complete graphs, and this geometry need not follow it");
    }
    folder.save_result(&record)?;
    info!("extrapolated from N = {spins:?}; the result is in {}", out.display());
    Ok(())
}

fn read<'a>(path: &'a Path, out: &Path) -> Result<Size<'a>> {
    let (record, name) = (Record::open(path)?, path.display());
    let is_finite = [Method::Ed, Method::Chebyshev].iter().any(|method| method.name() == record.method);
    if !is_finite {
        refuse!("{name} is a result of {}; give results of exact --method ed or chebyshev", record.method);
    }
    if !record.converged {
        refuse!("{name} is not finished; run its exact command again");
    }
    if out
        .join(RESULT)
        .canonicalize()
        .is_ok_and(|out| result_path(path).is_ok_and(|path| path.canonicalize().ok() == Some(out)))
    {
        refuse!("{name} is one of the results to read; give --out another folder");
    }
    Ok(Size { path, spins: record.extra.integer("spins").map_err(|error| error.within(name))?, record })
}

/// The weights w_N in g_∞ = Σ w_N g_N.
fn intercept_weights(spins: &[i64]) -> Vec<f64> {
    let x: Vec<f64> = spins.iter().map(|&spins| (spins as f64).powi(3).sqrt().recip()).collect();
    let mean = x.iter().sum::<f64>() / x.len() as f64;
    let spread: f64 = x.iter().map(|x| (x - mean).powi(2)).sum();
    x.iter().map(|one| 1.0 / x.len() as f64 - mean * (one - mean) / spread).collect()
}

/// The weighted sum, batch by batch. That keeps the errors true when the sizes share their random numbers.
fn combine(curves: &[Curve], weights: &[f64]) -> Vec<Vec<Tensor>> {
    let count = curves.iter().map(|curve| curve.batches.len()).filter(|&count| count > 0).min().unwrap_or(1);
    let zeros = || vec![vec![Tensor::zeros(); curves[0].g.len()]; count];
    let add = |sum: &mut Vec<Tensor>, weight: f64, curve: &[Tensor]| {
        sum.iter_mut().zip(curve).for_each(|(sum, g)| *sum += weight * g);
    };
    let mut combined = zeros();
    for (curve, &weight) in curves.iter().zip(weights) {
        if curve.batches.is_empty() {
            combined.iter_mut().for_each(|sum| add(sum, weight, &curve.g));
            continue;
        }
        let (mut sums, mut members) = (zeros(), vec![0.0; count]);
        for (index, batch) in curve.batches.iter().enumerate() {
            let group = index * count / curve.batches.len();
            add(&mut sums[group], 1.0, batch);
            members[group] += 1.0;
        }
        combined.iter_mut().zip(equal_batches(sums, &members)).for_each(|(sum, batch)| add(sum, weight, &batch));
    }
    combined.iter_mut().for_each(|batch| batch[0] = Tensor::identity() / 4.0);
    combined
}
