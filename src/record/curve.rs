//! One correlation curve out of a record: the site average, a site or a species.

use std::collections::{BTreeMap, BTreeSet};

use super::contents::{Batches, Record, Signal};
use crate::error::{Result, refuse};
use crate::geometry::sites::Sites;
use crate::tensor::{Tensor, flat};

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Selection {
    #[default]
    Average,
    Site(usize),
    Species(String),
}

#[derive(Debug, Clone)]
pub struct Curve {
    pub time: Vec<f64>,
    pub g: Vec<Tensor>,
    pub errors: Vec<Tensor>,
    /// Independent estimates whose mean is `g`. Empty for a result without statistical error.
    pub batches: Vec<Vec<Tensor>>,
}

impl Curve {
    /// The mean of the batches, with its standard error. One batch alone stands for a curve without statistical error.
    pub fn from_batches(time: Vec<f64>, mut batches: Vec<Vec<Tensor>>) -> Self {
        if batches.len() == 1 {
            return Self { g: batches.remove(0), errors: vec![Tensor::zeros(); time.len()], time, batches };
        }
        let at = |point: usize| mean_and_error(batches.iter().map(|batch| batch[point]));
        let (g, errors) = (0..time.len()).map(at).unzip();
        Self { time, g, errors, batches }
    }
}

/// The mean x̄ of n values, and its standard error √(Σ(x − x̄)²/(n(n − 1))).
pub fn mean_and_error(values: impl ExactSizeIterator<Item = Tensor> + Clone) -> (Tensor, Tensor) {
    let count = values.len() as f64;
    // Measured from the first value, equal values have exactly their own mean and no error.
    let first = values.clone().next().unwrap_or_default();
    let mean = first + values.clone().map(|value| value - first).sum::<Tensor>() / count;
    let squares: Tensor = values.map(|value| (value - mean).map(|part| part * part)).sum();
    (mean, (squares / (count * (count - 1.0))).map(f64::sqrt))
}

impl Batches {
    /// Batches of one site, with all nine components stored.
    pub fn from_curves(curves: &[Vec<Tensor>]) -> Self {
        let unit = |index: usize| Tensor::from_fn(|a, b| f64::from(3 * a + b == index));
        Self {
            count: curves.len(),
            basis: (0..9).map(unit).collect(),
            frame: vec![Tensor::identity(); curves[0].len()],
            components: flat(curves.iter().flatten()),
        }
    }

    /// The weighted mean over the given sites.
    pub fn curve(&self, time: &[f64], site_weights: &[(usize, f64)]) -> Curve {
        let length = self.frame.len() * self.basis.len();
        let total: f64 = site_weights.iter().map(|(_, weight)| weight).sum();
        let batch = |batch: usize| {
            let mut mean = vec![0.0; length];
            for &(site, weight) in site_weights {
                let components = &self.components[(site * self.count + batch) * length..];
                mean.iter_mut().zip(components).for_each(|(mean, value)| *mean += weight / total * value);
            }
            let expand = |(parts, frame): (&[f64], &Tensor)| {
                frame * parts.iter().zip(&self.basis).map(|(part, unit)| unit * *part).sum::<Tensor>()
            };
            mean.chunks(self.basis.len()).zip(&self.frame).map(expand).collect()
        };
        Curve::from_batches(time.to_vec(), (0..self.count).map(batch).collect())
    }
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

/// The weighted mean over some sites. Where they come from several random fillings, each filling is a batch:
/// the fillings are sampled independently, so their scatter covers the sampling too.
fn over_sites(time: &[f64], batches: &Batches, sites: Option<&Sites>, site_weights: &[(usize, f64)]) -> Curve {
    let mut fillings: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
    for &(site, weight) in site_weights {
        let filling = sites.and_then(|sites| sites.realisation.get(site));
        fillings.entry(filling.copied().unwrap_or(0)).or_default().push((site, weight));
    }
    if fillings.len() < 2 {
        return batches.curve(time, site_weights);
    }
    let sum_and_weight = |members: &Vec<(usize, f64)>| {
        let weight: f64 = members.iter().map(|(_, weight)| weight).sum();
        (Vec::from_iter(batches.curve(time, members).g.iter().map(|g| g * weight)), weight)
    };
    let (sums, weights): (Vec<_>, Vec<_>) = fillings.values().map(sum_and_weight).unzip();
    Curve::from_batches(time.to_vec(), equal_batches(sums, &weights))
}

/// The average over all spins, as `/g` and `/g_errors` hold it.
pub fn average(time: &[f64], batches: &Batches, sites: Option<&Sites>) -> Curve {
    let multiplicity = sites.map_or(&[1.0][..], |sites| &sites.multiplicity);
    let total: f64 = multiplicity.iter().sum();
    over_sites(time, batches, sites, &Vec::from_iter(multiplicity.iter().map(|count| count / total).enumerate()))
}

impl Selection {
    /// The sites that it takes, each with the number of its spins.
    pub fn weights(&self, sites: Option<&Sites>) -> Result<Vec<(usize, f64)>> {
        let Some(sites) = sites else {
            if *self != Self::Average {
                refuse!(
                    "this result has one curve for all spins; run with geometry.site_resolved = true to select among them"
                );
            }
            return Ok(vec![(0, 1.0)]);
        };
        let all = sites.multiplicity.iter().copied().enumerate();
        let chosen: Vec<_> = match self {
            Self::Average => all.collect(),
            Self::Site(chosen) => all.filter(|(site, _)| site == chosen).collect(),
            Self::Species(name) => all.filter(|&(site, _)| sites.species[site].eq_ignore_ascii_case(name)).collect(),
        };
        match self {
            Self::Site(site) if chosen.is_empty() => {
                refuse!(
                    "there is no site {site}; the sites of this result run from 0 to {}",
                    sites.multiplicity.len() - 1
                )
            }
            Self::Species(name) if chosen.is_empty() => {
                let known: BTreeSet<_> = sites.species.iter().filter(|name| !name.is_empty()).collect();
                refuse!("there is no species {name}; this result has {:?}", Vec::from_iter(known))
            }
            _ => Ok(chosen),
        }
    }

    /// Its curve out of a correlation whose average over all spins is `g` ± `errors`.
    fn curve(
        &self,
        time: &[f64],
        [g, errors]: [&[Tensor]; 2],
        batches: Option<&Batches>,
        sites: Option<&Sites>,
    ) -> Result<Curve> {
        let weights = self.weights(sites)?;
        let batches = match batches.map(|batches| over_sites(time, batches, sites, &weights)) {
            Some(curve) if *self != Self::Average => return Ok(curve),
            Some(curve) => curve.batches,
            None if sites.is_some_and(|sites| weights.len() < sites.multiplicity.len()) => {
                refuse!("this result holds the average over all spins alone; remove --site and --species")
            }
            None => Vec::new(),
        };
        Ok(Curve { time: time.to_vec(), g: g.to_vec(), errors: errors.to_vec(), batches })
    }
}

impl Record {
    pub(crate) fn curve(&self, selection: &Selection) -> Result<Curve> {
        selection.curve(&self.time, [&self.g, &self.g_errors], self.batches.as_ref(), self.sites.as_ref())
    }
}

impl Signal {
    pub fn curve(&self, time: &[f64], selection: &Selection) -> Result<Curve> {
        selection.curve(time, [&self.g, &self.g_errors], self.batches.as_ref(), self.sites.as_ref())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One time and two batches at each site, which scatter by ±0.001 about the site's level.
    fn record(levels: &[f64], sites: Sites) -> Record {
        let components = levels.iter().flat_map(|level| [level - 0.001, level + 0.001]).collect();
        let batches =
            Batches { count: 2, basis: vec![Tensor::identity()], frame: vec![Tensor::identity()], components };
        let Curve { time, g, errors, .. } = average(&[0.0], &batches, Some(&sites));
        Record { time, g, g_errors: errors, batches: Some(batches), sites: Some(sites), ..Record::empty() }
    }

    #[test]
    fn fillings_are_the_batches_and_spins_weigh_alike() {
        let sites = Sites {
            multiplicity: vec![1.0, 2.0, 1.0],
            species: ["13C", "1H", "13C"].map(String::from).into(),
            realisation: vec![0, 0, 1],
            ..Sites::default()
        };
        let record = record(&[0.1, 0.4, 0.3], sites);
        for (selection, mean, error) in [
            (Selection::Species("13C".into()), 0.2, 0.1),
            (Selection::Species("1H".into()), 0.4, 0.001),
            (Selection::Site(2), 0.3, 0.001),
            // Both fillings have the mean 0.3.
            (Selection::Average, 0.3, 0.0),
        ] {
            let curve = record.curve(&selection).unwrap();
            assert!((curve.g[0].m11 - mean).abs() + (curve.errors[0].m11 - error).abs() < 1e-12, "{selection:?}");
        }
    }
}
