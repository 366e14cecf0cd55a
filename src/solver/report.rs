//! The solver's state as a record.

use std::collections::BTreeMap;

use super::budget::has_two_time;
use super::course::Choices;
use super::iteration::Solver;
use super::{curves, two_time};
use crate::config::numerics::REPLICAS;
use crate::model::cycle;
use crate::record::curve::{self, mean_and_error};
use crate::record::document::Document;
use crate::record::{Batches, Quantity, Record, SPINDMFT, Signal, Sites};
use crate::tensor::Tensor;

impl Solver<'_> {
    /// The last finished iteration.
    pub fn record(&self) -> Record {
        let (problem, plan) = (&self.problem, &self.problem.plan);
        let Signal { g, g_errors, batches, sites } =
            self.signal(curves::of_sites(problem, &self.state), problem.sites.clone());
        let signals = curves::of_signals(problem, &self.state).into_iter();
        // Unless it is the state itself, it is worth its cost in the last iteration only.
        let is_worth_it = plan.layout.pairs.origins == plan.layout.pairs.count || self.next_samples().is_none();
        let has_two_time = is_worth_it && has_two_time(self.config, plan, &problem.output);
        Record {
            config: problem.resolved_config(self.config),
            method: SPINDMFT.into(),
            converged: self.next_samples().is_none(),
            has_units: self.config.has_units,
            larmor_frequency: problem.larmor.frequency(),
            time: problem.times().into(),
            g,
            g_errors,
            history: self.history.clone(),
            two_time: has_two_time.then(|| two_time::of_state(problem, &self.state)),
            pulses: self.config.pulses.iter().map(|pulse| [pulse.start, pulse.start + pulse.duration]).collect(),
            cycle: cycle::find(self.config).map(|cycle| cycle.period),
            is_thermal: self.config.thermal.is_some(),
            signals: signals.map(|(name, batches)| (name.into(), self.signal(batches, self.species()))).collect(),
            quantities: self.quantities(),
            caveats: self.caveats(),
            extra: self.to_resume_from(batches.as_ref()),
            batches,
            sites,
        }
    }

    fn signal(&self, batches: Batches, sites: Option<Sites>) -> Signal {
        let curve = curve::average(self.problem.times(), &batches, sites.as_ref());
        Signal { g: curve.g, g_errors: curve.errors, batches: Some(batches), sites }
    }

    /// One site for each species, if there are several.
    fn species(&self) -> Option<Sites> {
        let isotopes = self.config.geometry.as_ref().map(|geometry| &geometry.isotopes).filter(|all| all.len() > 1)?;
        let mut multiplicity = vec![0.0; isotopes.len()];
        for (nucleus, count) in
            self.problem.plan.local(0).nuclei().iter().zip(&self.problem.sites.as_ref()?.multiplicity)
        {
            multiplicity[nucleus.species] += count;
        }
        // A dilution may leave none of the last species.
        multiplicity.truncate(multiplicity.iter().rposition(|&count| count > 0.0)? + 1);
        let species = isotopes[..multiplicity.len()].iter().map(|isotope| isotope.name.clone()).collect();
        Some(Sites { multiplicity, species, ..Sites::default() })
    }

    fn quantities(&self) -> BTreeMap<String, Quantity> {
        let (plan, shares) = (&self.problem.plan, self.problem.site_shares());
        let mut by_replica: BTreeMap<_, Vec<Vec<f64>>> = BTreeMap::new();
        for copy in 0..REPLICAS {
            for (name, values) in plan.local(copy).quantities(&plan.layout, &plan.state_of(&self.state, copy), &shares)
            {
                by_replica.entry(name).or_default().push(values);
            }
        }
        let quantity = |replicas: Vec<Vec<f64>>| {
            let at = |index: usize| {
                let (mean, error) = mean_and_error(replicas.iter().map(|values| Tensor::repeat(values[index])));
                (mean[0], error[0])
            };
            let (values, errors) = (0..replicas[0].len()).map(at).unzip();
            Quantity { values, errors }
        };
        by_replica.into_iter().map(|(name, replicas)| (name.into(), quantity(replicas))).collect()
    }

    /// What the error bars leave out.
    pub fn caveats(&self) -> Vec<String> {
        let (plan, mut caveats) = (&self.problem.plan, self.problem.caveats.clone());
        let Some(last) = self.history.last() else { return caveats };
        let replicas = Vec::from_iter((0..REPLICAS).map(|copy| plan.state_of(&self.state, copy)));
        caveats.extend(plan.local(0).caveats(&plan.layout, &replicas, last.samples));
        // Sampling noise clips well under one error's worth, and a real misfit shifts g by a tenth of the weight.
        let error = last.error * (plan.orientations() as f64).sqrt();
        if last.clipped_weight > 5.0 * error.max(1e-6) && self.next_samples().is_none() {
            caveats.push(format!(
                "a share of {:.1e} of the field's variance was clipped, and the error bars leave that out; raise \
                 time.max, or set sampling.sampler = \"{}\"",
                last.clipped_weight,
                if plan.layout.pairs.is_stationary() { "dense" } else { "two-time" }
            ));
        }
        caveats
    }

    /// The provenance, and what a restart needs beside the `batches`.
    fn to_resume_from(&self, batches: Option<&Batches>) -> Document {
        let (plan, mut extra) = (&self.problem.plan, Document::default());
        extra.set_text("sampler", plan.sampler.name());
        extra.set_text("symmetry", plan.symmetry.name());
        extra.set_text("instruction_set", crate::simd::instruction_set());
        extra.set_text("input_checksums", &self.problem.input_checksums);
        if self.problem.satellite_rate > 0.0 {
            extra.set_number("satellite_rate", self.problem.satellite_rate);
        }
        if plan.is_powder() {
            extra.set_integer("orientations", plan.orientations() as i64);
        }
        let Choices { segment_steps, tiers, .. } = &self.problem.choices;
        for (path, axis, counts) in
            [("state/segment_steps", "state/segment", segment_steps), ("state/tiers", "state/site", tiers)]
        {
            if !counts.is_empty() {
                extra.set_integers(path, &[(axis, counts.len())], counts.iter().map(|&count| count as i64).collect());
            }
        }
        if let Some(cycle) = cycle::find(self.config) {
            extra.set_number("cycle_start", cycle.start);
        }
        if !self.drifts.is_empty() {
            let (axis, drifts) = ([("state/iteration", self.drifts.len())], self.drifts.iter());
            extra.set_integers("state/settled", &axis, drifts.clone().map(|drift| drift.is_settled.into()).collect());
            extra.set_numbers("state/drift", &axis, drifts.clone().map(|drift| drift.size).collect());
            extra.set_numbers("state/noise", &axis, drifts.map(|drift| drift.noise).collect());
        }
        if batches.is_none_or(|batches| batches.components != self.state) {
            // Streams of several lengths are cut into rows that divide them all.
            let width = if tiers.is_empty() { plan.stream_length } else { 9 * REPLICAS };
            let axes = [("state/stream", self.state.len() / width), ("state/number", width)];
            extra.set_numbers("state/streams", &axes, self.state.clone());
        }
        extra
    }
}
