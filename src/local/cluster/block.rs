//! The sums over one block of a unit's samples.

use rand::RngExt;

use super::evolution::{Evolution, Setting};
use super::fields::Drawn;
use super::many_origins;
use super::one_origin::{self, Tally};
use super::unit::{Unit, visits};
use super::wide::{Amplitude, WIDTH};
use crate::field::amplitudes::Address;
use crate::field::histories::{Group, Histories};
use crate::local::seam::Task;
use crate::model::symmetry::Symmetry;
use crate::random::{Purpose, stream};
use crate::tensor::Tensor;

/// Steps of this size spread most evenly over a circle.
const GOLDEN_SHARE: f64 = 0.618_033_988_749_895;

/// Writes Σ (g̃/g(0) − 1) of the centre. Any further `sums` take Σ_j g̃_j0/g(0) over the unit's bound, point by
/// point: first of the near spins, and then of the far ones.
pub fn sum(
    unit: &Unit,
    setting: Setting,
    task: &Task,
    histories: &mut Histories,
    states: &mut Vec<Amplitude>,
    sums: &mut [f64],
) -> Option<()> {
    let (layout, Address { seed, iteration, stream: number, first_sample }) = (task.layout, task.address);
    let mut random = stream(seed, Purpose::States, [iteration, number, first_sample]);
    let start: f64 = stream(seed, Purpose::States, [iteration, number, u64::MAX]).random();
    let is_axial = matches!(layout.estimate, Symmetry::Isotropic | Symmetry::Axial | Symmetry::Twisted);
    let (mut own, mut others) = (vec![Tensor::zeros(); layout.pairs.len()], vec![Tensor::zeros(); layout.pairs.count]);
    let mut centre = Evolution::new(&unit.own, setting);
    let mut pairs = Vec::from_iter(unit.pairs.iter().map(|_| None));
    let mut far_pair = unit.far.as_ref().map(|probe| Evolution::new(probe, setting));
    let mut far = others.clone();
    let mut turn = first_sample / WIDTH as u64;

    while let Some(Group { field, used_lanes }) = histories.next_group() {
        for first_lane in (0..used_lanes).step_by(WIDTH) {
            let drawn = Drawn { histories: field, first_lane, used_lanes: used_lanes - first_lane };
            let is_stationary = layout.pairs.is_stationary();
            if !is_stationary {
                many_origins::sample(&mut centre, drawn, &mut random, states, layout.pairs, &mut own)?;
            }
            if is_stationary || unit.own.adds_to_total() {
                let tally =
                    Tally { own: is_stationary.then_some(&mut own), others: &mut others, factor: 1.0, is_axial };
                one_origin::sample(&mut centre, drawn, &mut random, states, tally)?;
            }
            let counts = visits(unit.pairs.iter().map(|(_, mean)| *mean), (start + turn as f64 * GOLDEN_SHARE).fract());
            for ((count, (probe, mean)), evolution) in counts.zip(&unit.pairs).zip(&mut pairs) {
                for _ in 0..count {
                    let evolution = evolution.get_or_insert_with(|| Evolution::new(probe, setting));
                    let tally = Tally { own: None, others: &mut others, factor: mean.recip(), is_axial };
                    one_origin::sample(evolution, drawn, &mut random, states, tally)?;
                }
            }
            if let Some(evolution) = &mut far_pair {
                let tally = Tally { own: None, others: &mut far, factor: 1.0, is_axial };
                one_origin::sample(evolution, drawn, &mut random, states, tally)?;
            }
            turn += 1;
        }
    }

    let (count, all) = (layout.estimate.component_count(), Tensor::identity() * histories.samples() as f64);
    let (correlation, total) = sums.split_at_mut(layout.length());
    for (((later, earlier), sum), entry) in layout.pairs.iter().zip(own).zip(correlation.chunks_mut(count)) {
        if later > earlier {
            layout.estimate.project(&(sum - all), entry);
        }
    }
    let bound = unit.bound();
    others
        .iter()
        .chain(&far)
        .zip(total.chunks_mut(count))
        .for_each(|(sum, entry)| layout.estimate.project(&(sum / bound), entry));
    Some(())
}
