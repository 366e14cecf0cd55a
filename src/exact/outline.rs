//! From the sums of an ensemble to its record.
//!
//! Each batch holds the curves of an [`Estimate`](super::system::Estimate), and at a temperature then its quantities.

use nalgebra::Vector3;

use super::output::{set_curve, set_signal, signal};
use crate::record::curve::{Curve, equal_batches};
use crate::record::{Batches, Quantity, Record, Signal, Sites, TOTAL};
use crate::sums::Partial;
use crate::tensor::{Tensor, flat};

/// The scatter of fewer batches says little about a rare species.
const FEWEST_BATCHES: usize = 8;

/// All of a record that does not depend on the sums.
pub struct Outline {
    pub blank: Record,
    pub species: Vec<Species>,
    pub has_total: bool,
    /// The mean number of spins in a realisation.
    pub spins: f64,
    pub samples: u64,
    pub units: Units,
}

/// The sums count in these, which keeps them in the fixed-point range.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Units {
    pub curves: f64,
    /// One for each column.
    pub quantities: Vector3<f64>,
}

pub struct Species {
    pub name: String,
    /// Of its spins, in each batch.
    pub weights: Vec<f64>,
    /// S(S+1)/3, where the curves are known to start there.
    pub start: Option<f64>,
}

impl Species {
    pub fn doubt(&self) -> Option<String> {
        let (present, all) = (self.weights.iter().filter(|&&weight| weight > 0.0).count(), self.weights.len());
        (present < FEWEST_BATCHES.min(all)).then(|| {
            format!(
                "{} is met in only {present} of {all} batches, too few for its error bars; raise \
                 geometry.realisations or geometry.size",
                self.name
            )
        })
    }

    fn batches(&self, sums: Vec<Vec<Tensor>>) -> Vec<Vec<Tensor>> {
        let weights = &self.weights[..sums.len()];
        let mut batches = equal_batches(sums, weights);
        if let Some(start) = self.start {
            batches.iter_mut().for_each(|batch| batch[0] = start * Tensor::identity());
        }
        batches
    }
}

impl Outline {
    /// The result of the batches that are finished. Unfinished sums read as not a number before there are two.
    pub fn record(&self, partial: &Partial) -> Record {
        let (mut record, count, points) = (self.blank.clone(), self.species[0].weights.len(), self.blank.time.len());
        let samples_done = partial.blocks_done / (partial.block_count / self.samples);
        let finished = (samples_done * count as u64 / self.samples) as usize;
        if finished < count.min(2) {
            set_curve(&mut record, vec![vec![Tensor::repeat(f64::NAN); points]]);
            return record;
        }
        let totals = partial.clone().into_totals();
        let sums = |curve: usize, length: usize, unit: Tensor| {
            let of_batch = |batch: &[f64]| {
                let entries = batch[9 * curve * points..].chunks(9).take(length);
                entries.map(|entry| Tensor::from_column_slice(entry).component_mul(&unit)).collect()
            };
            Vec::from_iter(totals.chunks(totals.len() / count).take(finished).map(of_batch))
        };
        let (species, unit) = (self.species.len(), Tensor::repeat(self.units.curves));
        let signal_from = |first| self.signal((first..first + species).map(|own| sums(own, points, unit)).collect());
        set_signal(&mut record, signal_from(0));
        if self.has_total {
            record.signals.insert(TOTAL.into(), signal_from(species));
        }
        if record.is_thermal {
            let units = Tensor::from_rows(&[self.units.quantities.transpose(); 3]);
            let batches = self.species[0].batches(sums(1 + usize::from(self.has_total), 1, units));
            let Curve { g, errors, .. } = Curve::from_batches(vec![0.0], batches);
            for (name, entries) in [("magnetisation", 0..3), ("susceptibility", 3..6), ("energy", 6..7)] {
                let [values, errors] = [g[0], errors[0]].map(|tensor| tensor.as_slice()[entries.clone()].to_vec());
                record.quantities.insert(name.into(), Quantity { values, errors });
            }
        }
        record
    }

    /// The average over all spins, from the sums of each species and batch. Several species get a site each.
    fn signal(&self, mut sums: Vec<Vec<Vec<Tensor>>>) -> Signal {
        let (time, count) = (&self.blank.time, sums[0].len());
        if let [only] = &self.species[..] {
            return signal(time, only.batches(sums.remove(0)));
        }
        let (mut pooled, mut weights) = (vec![vec![Tensor::zeros(); time.len()]; count], vec![0.0; count]);
        let (mut sites, mut components) = (Sites::default(), Vec::new());
        for (species, mut sums) in self.species.iter().zip(sums) {
            for (batch, (own, &weight)) in sums.iter_mut().zip(&species.weights).enumerate() {
                own[0] = species.start.map_or(own[0], |start| weight * start * Tensor::identity());
                pooled[batch].iter_mut().zip(own).for_each(|(sum, own)| *sum += *own);
                weights[batch] += weight;
            }
            let weight: f64 = species.weights[..count].iter().sum();
            if weight > 0.0 {
                sites.multiplicity.push(weight);
                sites.species.push(species.name.clone());
                components.extend(flat(species.batches(sums).iter().flatten()));
            }
        }
        sites.multiplicity.iter_mut().for_each(|weight| *weight *= self.spins / weights.iter().sum::<f64>());
        let pooled = equal_batches(pooled, &weights);
        let batches = Batches { components, ..Batches::from_curves(&pooled) };
        Signal { batches: Some(batches), sites: Some(sites), ..signal(time, pooled) }
    }
}
