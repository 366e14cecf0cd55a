//! The limit of infinitely many spins, from a least-squares line g_N(t) = g_∞(t) + c(t) N^(−3/2) at each time.

use super::method::Method;
use super::output::{FINGERPRINT, fingerprint, set_curve};
use crate::config::Config;
use crate::config::difference::first_difference;
use crate::config::geometry::Kind;
use crate::error::{Result, refuse};
use crate::record::Record;
use crate::record::curve::{Curve, Selection, equal_batches};
use crate::tensor::Tensor;

const METHOD: &str = "extrapolated";
/// The keys in which the results may differ.
const FREE_KEYS: &[&str] = &[
    "geometry.size",
    "geometry.realisations",
    "geometry.seed",
    "time.steps",
    "sampling.",
    "iteration.",
    "exact.",
    "cluster.",
];

/// The result for one number of spins.
pub struct Size {
    name: String,
    spins: i64,
    record: Record,
}

impl Size {
    pub fn new(name: String, record: Record) -> Result<Self> {
        if ![Method::Ed, Method::Chebyshev].iter().any(|method| method.name() == record.method) {
            refuse!("{name} is a result of {}; give results of exact --method ed or chebyshev", record.method);
        }
        if !record.converged {
            refuse!("{name} is not finished; run its exact command again");
        }
        if record.is_thermal {
            refuse!(
                "{name} has a [thermal] table, and the law N^(-3/2) is that of infinite temperature; compare the sizes with plot"
            );
        }
        Ok(Self { spins: record.extra.integer("spins").map_err(|error| error.within(&name))?, name, record })
    }
}

/// The autocorrelation at N = ∞, and the numbers of spins that went into it.
pub fn extrapolate(mut sizes: Vec<Size>) -> Result<(Record, Vec<i64>)> {
    sizes.sort_by_key(|size| size.spins);
    let [.., _, largest] = &sizes[..] else { refuse!("a line needs two sizes; give at least two results") };
    let config = Config::from_toml(&largest.record.config).map_err(|error| error.within(&largest.name))?;
    for pair in sizes.windows(2) {
        let (size, name, last) = (&pair[0], &pair[0].name, &largest.name);
        if size.spins == pair[1].spins {
            refuse!("{name} and {} both have {} spins; give each size once", pair[1].name, size.spins);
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
    let mut record = Record {
        method: METHOD.into(),
        signals: Default::default(),
        caveats: Vec::new(),
        extra: Default::default(),
        ..largest.record.clone()
    };
    set_curve(&mut record, combine(&curves, &intercept_weights(&spins)));
    record.extra.set_integer(FINGERPRINT, fingerprint(&(&record.config, &record.g)));
    record.extra.set_integers("extrapolation/spins", &[("extrapolation/size", spins.len())], spins.clone());
    if config.geometry.is_none_or(|geometry| geometry.kind != Kind::RandomComplete) {
        record
            .caveats
            .push("the law N^(-3/2) is that of random complete graphs, and this geometry need not follow it".into());
    }
    Ok((record, spins))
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
    combined.iter_mut().for_each(|batch| batch[0] = curves[curves.len() - 1].g[0]);
    combined
}
