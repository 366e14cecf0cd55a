//! A config turned into everything that the loop needs, with the automatic choices made.

use std::borrow::Cow;

use nalgebra::Vector3;

use super::budget::Size;
use super::course::{Choices, Setting};
use super::output::Output;
use super::plan::Plan;
use super::step_error::Rates;
use super::thinning::Thinning;
use super::tiers::{self, Tiers};
use crate::config::Config;
use crate::config::difference::file_checksums;
use crate::config::numerics::{Method, Sampler};
use crate::config::orientation::PowderConfig;
use crate::error::Result;
use crate::geometry::network::Network;
use crate::geometry::sites::Sites;
use crate::geometry::{self, Environment};
use crate::local::choice::AnyLocal;
use crate::local::{Demands, Layout};
use crate::model::applied::{Applied, Larmor};
use crate::model::strength::{satellite_rate, transverse_fields};
use crate::model::symmetry::{Symmetry, co_rotates};
use crate::model::timeline::Timeline;
use crate::tensor::Tensor;
use crate::{field, local};

pub struct Problem {
    pub plan: Plan,
    /// For each crystallite, the moments of its channels from the correlations of its sites.
    pub networks: Vec<Network>,
    /// They set the width of the starting guess at each site.
    pub transverse_fields: Vec<Vector3<f64>>,
    pub larmor: Larmor,
    /// The fastest quadrupolar frequency, which the times of the result need not resolve.
    pub satellite_rate: f64,
    pub choices: Choices,
    pub output: Output,
    pub sites: Option<Sites>,
    pub warnings: Vec<String>,
    pub caveats: Vec<String>,
    pub input_checksums: String,
}

impl Problem {
    /// `earlier` holds the choices and the orientations of a run that is to be continued.
    pub fn new(config: &Config, earlier: Option<(&Choices, usize)>, threads: usize) -> Result<Self> {
        let mut config = Cow::Borrowed(config);
        if let (Some(_), Some((_, orientations))) = (config.powder, earlier) {
            config.to_mut().powder = Some(PowderConfig { orientations: Some(orientations) });
        }
        let (config, method) = (&*config, config.sampling.method);
        let mut environment = geometry::environment(config)?;
        let (locals, own_networks): (Vec<_>, Vec<_>) =
            local::choice::choose(config, &mut environment)?.into_iter().unzip();
        let Environment { crystallites, sites, mut warnings, caveats } = environment;
        let demands = locals.iter().map(|local| local.get().demands()).fold(Demands::default(), Demands::and);

        let is_co_rotating = !demands.feels_static_field && crystallites.iter().all(co_rotates);
        let applied = Applied::new(config, &crystallites, is_co_rotating, &mut warnings)?;
        let networks = own_networks.iter().zip(&crystallites).map(|(own, lone)| own.as_ref().unwrap_or(&lone.network));
        let mut rates = Rates::new(&crystallites, networks, &applied, demands.rate);
        let only_rotates = method == Method::Fast && matches!(locals[0], AnyLocal::Rotating(_));
        let is_free = only_rotates && rates.applied == 0.0 && !config.is_driven() && applied.larmor.in_frame == 0.0;
        rates.is_sharpened =
            is_free && field::choice::has_circle_if_free(config, rates.slowest_coupling * config.time.max);
        let earlier = earlier.map(|(choices, _)| choices);
        let setting = Setting {
            config,
            crystallites: &crystallites,
            applied: &applied,
            rates: &rates,
            demanded_steps: demands.steps,
            earlier,
        };
        let mut course = setting.course(&mut warnings)?;
        let (sampler, larmor) = (course.choices.sampler, course.applied.larmor);

        let symmetry = match course.is_driven || (sampler == Sampler::TwoTime && config.spinning.is_none()) {
            true => Symmetry::General,
            false => Symmetry::of(&crystallites, larmor.is_felt()).and(demands.symmetry),
        };
        let timeline = Timeline::new(&course.applied.controls, &course.grid, applied.rotor_rate);
        let output = Output::new(config, &applied, &course, &timeline);
        let turns = rates.bandwidth(&crystallites[0].nuclei) * config.time.max;
        let needs = field::choice::needs(sampler, &timeline, symmetry, turns);
        if let Some(earlier) = earlier {
            course.choices.tiers.clone_from(&earlier.tiers);
        } else if only_rotates && sampler == Sampler::TwoTime && config.sampling.sampler.is_none() {
            course.choices.tiers = tiers::choose(config, &crystallites, &course.applied, &rates, &timeline);
        }
        let layout = Layout {
            timeline,
            pairs: needs.points,
            estimate: if method == Method::Plain { Symmetry::General } else { symmetry },
            has_circles: needs.has_circles,
            method,
            field_in_step: larmor.in_step,
        };
        let tiers = Tiers::new(&course.choices.tiers, &layout, &course.applied);
        let mut plan = Plan::new(config.sampling.seed, sampler, needs, symmetry, layout, tiers, locals);
        if only_rotates {
            plan.thinning = Thinning::new(config, &crystallites, &course.applied, &rates, sampler, &plan.layout);
        }
        Size::of(config, &plan, &output, threads).check(config, &plan, &course.cause)?;
        let (transverse_fields, satellite_rate) = (transverse_fields(&crystallites[0]), satellite_rate(&crystallites));
        let networks =
            own_networks.into_iter().zip(crystallites).map(|(own, lone)| own.unwrap_or(lone.network)).collect();
        Ok(Self {
            plan,
            networks,
            transverse_fields,
            satellite_rate,
            larmor,
            choices: course.choices,
            output,
            sites,
            warnings,
            caveats,
            input_checksums: file_checksums(config)?,
        })
    }

    /// The config as TOML, with the steps and orientations that are in use.
    pub fn resolved_config(&self, config: &Config) -> String {
        let mut resolved = config.resolved.clone();
        let time = resolved.entry("time").or_insert_with(|| toml::Table::new().into());
        time.as_table_mut().map(|time| time.insert("steps".into(), (self.steps() as i64).into()));
        if let Some(powder) = resolved.get_mut("powder").and_then(toml::Value::as_table_mut) {
            powder.insert("orientations".into(), (self.plan.orientations() as i64).into());
        }
        resolved.to_string()
    }

    /// The times of the result.
    pub fn times(&self) -> &[f64] {
        &self.output.times
    }

    pub fn steps(&self) -> usize {
        self.times().len() - 1
    }

    /// The share of all spins at each site.
    pub fn site_shares(&self) -> Vec<f64> {
        let multiplicity = self.sites.as_ref().map_or(&[1.0][..], |sites| &sites.multiplicity);
        let total: f64 = multiplicity.iter().sum();
        multiplicity.iter().map(|count| count / total).collect()
    }

    pub fn size(&self, config: &Config, threads: usize) -> Size {
        Size::of(config, &self.plan, &self.output, threads)
    }

    /// About the memory that it takes itself.
    pub fn bytes(&self) -> usize {
        let terms = self.networks.iter().flat_map(|network| &network.terms);
        let timeline = &self.plan.layout.timeline;
        terms.map(|term| size_of_val(term) + size_of_val(&term.weights[..])).sum::<usize>()
            + 3 * size_of::<Tensor>() * timeline.nodes.len() * timeline.frames.len()
    }

    /// The problem in one line.
    pub fn describe(&self) -> String {
        let (plan, timeline) = (&self.plan, &self.plan.layout.timeline);
        let several = |count: usize, noun: &str| (count > 1).then(|| format!("{count} {noun}"));
        let parts = [
            several(self.steps(), "steps").or(Some("1 step".into())),
            timeline.cycle.as_ref().map(|cycle| format!("solved with {} in a cycle", cycle.len())),
            (timeline.cycle.is_none() && timeline.steps() != self.steps())
                .then(|| format!("solved with {}", timeline.steps())),
            several(plan.site_count(), "sites"),
            plan.tiers.coarser.last().map(|layout| format!("the slowest on {} steps", layout.timeline.steps())),
            plan.is_powder().then(|| format!("{} orientations in each replica", plan.orientations())),
            plan.local(0).describe(),
            Some(format!("{} sampler, symmetry {}", plan.sampler.name(), plan.symmetry.name())),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(", ")
    }
}
