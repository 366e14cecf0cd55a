//! The correlation from which the iteration starts.

use nalgebra::Vector3;

use super::moments;
use super::problem::Problem;
use super::sampling::Sampling;
use super::schedule::Schedule;
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::geometry::sites::Nucleus;
use crate::record::Record;
use crate::record::curve::{Curve, Selection};
use crate::tensor::{Tensor, about_z};

pub enum Guess {
    /// g^{aa}/g(0) as a function of r_a t, where r_a² is the variance of the field across the axis a.
    Shape(fn(f64) -> f64),
    /// For each site an earlier g/g(0), without its applied fields.
    Curves(Vec<Curve>),
}

impl Guess {
    pub const GAUSSIAN: Self = Self::Shape(|phase| (-phase * phase / 2.0).exp());
    pub const EXPONENTIAL: Self = Self::Shape(|phase| (-phase).exp());

    pub fn from_record(record: &Record, config: &Config, problem: &Problem) -> Result<Self> {
        if record.has_units != config.has_units {
            refuse!("one of that result and this config has units, and the other has none");
        }
        if record.is_thermal != config.thermal.is_some() {
            refuse!("one of that result and this config is in imaginary time, and the other is not");
        }
        let site_count = problem.plan.site_count();
        let has_same_sites = record.sites.as_ref().is_some_and(|sites| sites.multiplicity.len() == site_count);
        let is_driven = record.settings().iter().any(|(key, _)| key.starts_with("pulse") || key.starts_with("drive"));
        let frame = |point: usize| match &record.batches {
            Some(batches) if is_driven => batches.frame[point],
            _ => about_z(record.larmor_frequency * record.time[point]),
        };
        let of_site = |site| {
            let curve = record.curve(&if has_same_sites { Selection::Site(site) } else { Selection::Average })?;
            let g = curve.g.iter().enumerate().map(|(point, g)| frame(point).tr_mul(g) / curve.g[0].m33).collect();
            Ok(Curve { g, errors: Vec::new(), batches: Vec::new(), ..curve })
        };
        (0..site_count).map(of_site).collect::<Result<_>>().map(Self::Curves)
    }

    /// The same guess in the first so many copies, laid out as the solver's state.
    pub(super) fn state(&self, problem: &Problem, copies: usize) -> Vec<f64> {
        let (plan, layout) = (&problem.plan, &problem.plan.layout);
        let mut state = vec![0.0; plan.states.total()];
        let of_site = |(site, nucleus): (usize, &Nucleus)| {
            let layout = plan.layout_of(site);
            let (times, mut correlation) = (&layout.timeline.times, vec![0.0; layout.length()]);
            let entries = correlation.chunks_mut(layout.estimate.component_count());
            for ((later, earlier), entry) in layout.pairs.iter().zip(entries) {
                let lag = times[later] - times[earlier];
                let g = self.at(site, &problem.transverse_fields[site], lag) * nucleus.variance();
                layout.estimate.project(&(about_z(layout.field_in_step * lag) * g), entry);
            }
            correlation
        };
        let guesses: Vec<_> = plan.local(0).nuclei().iter().enumerate().map(of_site).collect();
        for (copy, mut units) in plan.states_of(&mut state).into_iter().enumerate().take(copies) {
            units.iter_mut().zip(&guesses).for_each(|(unit, guess)| unit[..guess.len()].copy_from_slice(guess));
            plan.local(copy).start(layout, &mut units);
        }
        state
    }

    /// Past the end of an earlier curve, it fades away.
    fn at(&self, site: usize, rates: &Vector3<f64>, time: f64) -> Tensor {
        let Curve { g, time: known, .. } = match self {
            Self::Shape(shape) => return Tensor::from_diagonal(&rates.map(|rate| shape(rate * time))),
            Self::Curves(curves) => &curves[site],
        };
        let last = g.len() - 1;
        match time / known[last] * last as f64 {
            place if place >= last as f64 => g[last] * (1.0 - time / known[last]).exp(),
            place => g[place as usize] * (1.0 - place.fract()) + g[place as usize + 1] * place.fract(),
        }
    }
}

/// For a look at the cost: the first iteration of the first copy alone, and the samples of all that are likely to come.
pub fn trial<'a>(config: &Config, problem: &'a Problem, guess: &Guess) -> (Sampling<'a>, Vec<u64>) {
    let (state, to_come) =
        (guess.state(problem, 1), Schedule::new(&config.sampling, &problem.plan).samples_to_come(&[], &[]));
    let moments = moments::of_copies(problem, &state, 1, &|| false).expect("nothing cancels it");
    (Sampling::new(&problem.plan, &state, moments, 1, to_come[0]), to_come)
}
