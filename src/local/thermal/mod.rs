//! One spin ½ in imaginary time: g(τ) = ⟨Tr U(β, τ) S U(τ, 0) S⟩/⟨Tr U(β, 0)⟩, averaged over a Gaussian field.

mod doubts;
mod magnet;
mod setup;
mod state;
#[cfg(test)]
mod tests;
mod traces;
mod weights;

use std::borrow::Cow;

use self::magnet::{Magnet, mean};
use self::state::{EXTRAS, Site};
use super::seam::{Demands, Layout, Local, Scratch, Task};
use crate::config::Config;
use crate::config::numerics::Accuracy;
use crate::error::Result;
use crate::field::Channel;
use crate::field::histories::Histories;
use crate::geometry::Environment;
use crate::geometry::sites::{Nucleus, Sites};
use crate::model::symmetry::Symmetry;

/// The bytes of one thread's buffers for each slice.
const BYTES_PER_SLICE: f64 = 5000.0;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Thermal {
    nuclei: Vec<Nucleus>,
    channels: Vec<Channel>,
    magnet: Magnet,
    slices: usize,
    /// `sampling.error`, or 0.
    allowed_error: f64,
}

pub fn problem(config: &Config, environment: &mut Environment) -> Result<Thermal> {
    let thermal = config.thermal.expect("[thermal] chose this problem");
    let magnet = setup::magnet(config, &thermal, environment)?;
    let crystallite = &mut environment.crystallites[0];
    if thermal.sublattices == 2 {
        crystallite.nuclei.push(crystallite.nuclei[0]);
        crystallite.network.site_count = 2;
        crystallite.network.terms.iter_mut().for_each(|term| {
            term.weights = vec![0.0, term.weights[0], term.weights[0], 0.0];
        });
        let species = vec![String::new(); 2];
        environment.sites = Some(Sites { multiplicity: vec![1.0; 2], species, ..Sites::default() });
    }
    Ok(Thermal {
        nuclei: crystallite.nuclei.clone(),
        channels: vec![Channel { noise_variance: [0.0; 3], shift: [0.0; 5], frame: None }; thermal.sublattices],
        slices: setup::slices(config, &magnet, thermal.beta)?,
        allowed_error: if let Accuracy::Error(error) = config.sampling.accuracy { error } else { 0.0 },
        magnet,
    })
}

fn sites(layout: &Layout, state: &[&[f64]]) -> Vec<Site> {
    state.iter().map(|state| Site::read(layout, state)).collect()
}

impl Local for Thermal {
    fn describe(&self) -> Option<String> {
        Some("imaginary time".into())
    }

    fn demands(&self) -> Demands {
        let symmetry = self.magnet.is_magnetised().then_some(Symmetry::Twisted);
        Demands { symmetry, steps: Some(self.slices), ..Demands::default() }
    }

    fn nuclei(&self) -> &[Nucleus] {
        &self.nuclei
    }

    fn channels(&self) -> &[Channel] {
        &self.channels
    }

    fn extra_length(&self, _: &Layout) -> usize {
        EXTRAS
    }

    fn sample_counts(&self, _: &Layout) -> [u64; 2] {
        [2048, 256]
    }

    fn bytes(&self, layout: &Layout) -> f64 {
        BYTES_PER_SLICE * layout.timeline.steps() as f64
    }

    fn start(&self, layout: &Layout, state: &mut [&mut [f64]]) {
        let seed = self.magnet.order_seed * if state.len() == 1 { self.magnet.direction() } else { 1.0 };
        state.iter_mut().zip([seed, -seed]).for_each(|(state, seed)| Site::at_rest(layout, seed).write(layout, state));
    }

    fn parameters(&self, layout: &Layout, state: &[&[f64]], unit: usize) -> Vec<f64> {
        let sites = sites(layout, state);
        weights::parameters(&sites[unit], self.magnet.steady_field(layout, &sites, unit))
    }

    fn sum(&self, task: &Task, histories: &mut Histories, _: &mut Scratch, sums: &mut [f64]) -> Option<()> {
        weights::sum(task, histories, sums)
    }

    fn finish(&self, layout: &Layout, before: &[&[f64]], means: &mut [&mut [f64]]) {
        let before = sites(layout, before);
        let next = match means.iter().map(|means| Site::of_means(layout, means)).collect::<Option<Vec<_>>>() {
            Some(mut next) => {
                self.magnet.advance(layout, &before, &mut next);
                self.magnet.align(&mut next);
                next
            }
            None => before.into_iter().map(|site| Site { effective_share: 0.0, ..site }).collect(),
        };
        next.iter().zip(means).for_each(|(site, state)| site.write(layout, state));
    }

    fn shown<'a>(&self, layout: &Layout, site_state: &'a [f64]) -> Cow<'a, [f64]> {
        let (mut site, mut shown) = (Site::read(layout, site_state), site_state.to_vec());
        site.connected.iter_mut().for_each(|g| g.m33 += site.measured * site.measured);
        site.write(layout, &mut shown);
        shown.into()
    }

    fn quantities(&self, layout: &Layout, state: &[&[f64]], _: &[f64]) -> Vec<(&'static str, Vec<f64>)> {
        let sites = sites(layout, state);
        let susceptibility = (0..3).map(|axis| mean(&sites, |site| site.susceptibility(layout, axis)));
        let mut quantities = vec![
            ("magnetisation", vec![0.0, 0.0, mean(&sites, |site| site.magnetisation)]),
            ("susceptibility", susceptibility.collect()),
            ("energy", vec![self.magnet.energy(layout, &sites)]),
            ("effective_share", vec![mean(&sites, |site| site.effective_share)]),
        ];
        if let [first, second] = &sites[..] {
            let staggered = (first.magnetisation - second.magnetisation) / 2.0;
            quantities.push(("staggered_magnetisation", vec![0.0, 0.0, staggered]));
        }
        quantities
    }

    fn settling(&self, layout: &Layout, state: &[&[f64]]) -> Vec<f64> {
        sites(layout, state).iter().map(|site| site.magnetisation).collect()
    }

    fn caveats(&self, layout: &Layout, replicas: &[Vec<&[f64]>], samples: u64) -> Vec<String> {
        let replicas = Vec::from_iter(replicas.iter().map(|state| sites(layout, state)));
        let thick = doubts::of_slices(&self.magnet, layout, &replicas, self.allowed_error);
        let order = doubts::of_order(&self.magnet, layout, &replicas);
        doubts::of_weights(&replicas, samples).into_iter().chain(thick).chain(order).collect()
    }
}
