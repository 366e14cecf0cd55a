//! One correlation curve out of a record: the site average, a site or a species.

use super::contents::{Batches, Record};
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
    /// The mean of at least two batches, with its standard error.
    pub fn from_batches(time: Vec<f64>, batches: Vec<Vec<Tensor>>) -> Self {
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

/// The average over all spins, as `/g` and `/g_errors` hold it.
pub fn average(time: &[f64], batches: &Batches, sites: Option<&Sites>) -> Curve {
    let multiplicity = sites.map_or(&[1.0][..], |sites| &sites.multiplicity);
    let total: f64 = multiplicity.iter().sum();
    batches.curve(time, &Vec::from_iter(multiplicity.iter().map(|count| count / total).enumerate()))
}

impl Record {
    pub(crate) fn curve(&self, selection: &Selection) -> Result<Curve> {
        let weights = self.site_weights(selection)?;
        let batched = self.batches.as_ref().map(|batches| batches.curve(&self.time, &weights));
        Ok(match (selection, batched) {
            (Selection::Site(_) | Selection::Species(_), Some(curve)) => curve,
            (_, batched) => Curve {
                time: self.time.clone(),
                g: self.g.clone(),
                errors: self.g_errors.clone(),
                batches: batched.map_or_else(Vec::new, |curve| curve.batches),
            },
        })
    }

    pub(crate) fn site_weights(&self, selection: &Selection) -> Result<Vec<(usize, f64)>> {
        let Some(sites) = &self.sites else {
            if *selection != Selection::Average {
                refuse!(
                    "this result has one curve for all spins; run with geometry.site_resolved = true to select among them"
                );
            }
            return Ok(vec![(0, 1.0)]);
        };
        let all = sites.multiplicity.iter().copied().enumerate();
        let chosen: Vec<_> = match selection {
            Selection::Average => all.collect(),
            Selection::Site(chosen) => all.filter(|(site, _)| site == chosen).collect(),
            Selection::Species(name) => {
                all.filter(|&(site, _)| sites.species[site].eq_ignore_ascii_case(name)).collect()
            }
        };
        match selection {
            Selection::Site(site) if chosen.is_empty() => {
                refuse!(
                    "there is no site {site}; the sites of this result run from 0 to {}",
                    sites.multiplicity.len() - 1
                )
            }
            Selection::Species(name) if chosen.is_empty() => {
                let known: std::collections::BTreeSet<_> =
                    sites.species.iter().filter(|name| !name.is_empty()).collect();
                refuse!("there is no species {name}; this result has {:?}", Vec::from_iter(known))
            }
            _ => Ok(chosen),
        }
    }
}
