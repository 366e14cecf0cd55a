//! A config turned into everything that the loop needs, with the automatic choices made.

use std::borrow::Cow;

use nalgebra::Vector3;

use super::budget::Size;
use super::grid;
use super::plan::Plan;
use super::step_error::Rates;
use crate::config::Config;
use crate::config::difference::file_checksums;
use crate::config::numerics::{Method, Sampler};
use crate::config::orientation::PowderConfig;
use crate::error::Result;
use crate::geometry::network::Network;
use crate::geometry::sites::Sites;
use crate::geometry::{self, Environment};
use crate::local::{Demands, Layout};
use crate::model::applied::{Applied, Larmor};
use crate::model::grid::Grid;
use crate::model::strength::transverse_fields;
use crate::model::symmetry::{Symmetry, co_rotates};
use crate::model::timeline::Timeline;
use crate::tensor::{Tensor, about_z};
use crate::{field, local};

pub struct Problem {
    pub plan: Plan,
    /// For each crystallite, the moments of its channels from the correlations of its sites.
    pub networks: Vec<Network>,
    /// They set the width of the starting guess at each site.
    pub transverse_fields: Vec<Vector3<f64>>,
    pub larmor: Larmor,
    pub sites: Option<Sites>,
    pub warnings: Vec<String>,
    pub caveats: Vec<String>,
    pub input_checksums: String,
}

/// The automatic choices of an earlier job, which its continuation must keep.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Choices {
    pub steps: usize,
    pub sampler: Sampler,
    pub orientations: usize,
}

impl Problem {
    pub fn new(config: &Config, earlier: Option<Choices>, threads: usize) -> Result<Self> {
        let mut config = Cow::Borrowed(config);
        if let (Some(_), Some(earlier)) = (config.powder, earlier) {
            config.to_mut().powder = Some(PowderConfig { orientations: Some(earlier.orientations) });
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
        let rates = Rates::new(&crystallites, networks, &applied, demands.rate);
        let wanted = earlier.map(|earlier| earlier.steps);
        let steps = grid::steps(config, &applied, &rates, demands.steps, wanted, &mut warnings)?;
        let decay_times = rates.slowest_coupling * config.time.max;
        let sampler = match earlier {
            Some(earlier) => earlier.sampler,
            None => field::choice::choose(config, !config.is_driven(), steps, decay_times)?,
        };

        let symmetry = match sampler {
            Sampler::TwoTime => Symmetry::General,
            _ => Symmetry::of(&crystallites, applied.larmor.is_felt()).and(demands.symmetry),
        };
        let grid = Grid::even(config.time.max, steps, &applied.edges());
        let timeline = Timeline::new(&applied.controls, &grid, config.spinning.map_or(0.0, |spinning| spinning.rate));
        let needs = field::choice::needs(sampler, &timeline);
        let layout = Layout {
            timeline,
            pairs: needs.points,
            estimate: if method == Method::Plain { Symmetry::General } else { symmetry },
            has_circles: needs.has_circles,
            method,
            field_in_step: applied.larmor.in_step,
        };
        let plan = Plan::new(config.sampling.seed, sampler, needs, symmetry, layout, locals);
        Size::of(&plan, threads).check(config, &plan)?;
        let transverse_fields = transverse_fields(&crystallites[0]);
        let networks =
            own_networks.into_iter().zip(crystallites).map(|(own, lone)| own.unwrap_or(lone.network)).collect();
        Ok(Self {
            plan,
            networks,
            transverse_fields,
            larmor: applied.larmor,
            sites,
            warnings,
            caveats,
            input_checksums: file_checksums(config)?,
        })
    }

    /// The config as TOML, with the number of steps that is in use.
    pub fn resolved_config(&self, config: &Config) -> String {
        let mut resolved = config.resolved.clone();
        let time = resolved.entry("time").or_insert_with(|| toml::Table::new().into());
        time.as_table_mut().map(|time| time.insert("steps".into(), (self.steps() as i64).into()));
        resolved.to_string()
    }

    pub fn choices(&self) -> Choices {
        Choices { steps: self.steps(), sampler: self.plan.sampler, orientations: self.plan.orientations() }
    }

    /// The times of the result.
    pub fn times(&self) -> &[f64] {
        &self.plan.layout.timeline.times
    }

    pub fn steps(&self) -> usize {
        self.times().len() - 1
    }

    /// The rotation from a species' turning frame to the laboratory, at each time of the result.
    pub fn laboratory_frames(&self, species: usize) -> Vec<Tensor> {
        let frames = &self.plan.layout.timeline.frame(species).at_points;
        self.times().iter().zip(frames).map(|(time, frame)| about_z(self.larmor.afterwards * time) * frame).collect()
    }

    /// The share of all spins at each site.
    pub fn site_shares(&self) -> Vec<f64> {
        let multiplicity = self.sites.as_ref().map_or(&[1.0][..], |sites| &sites.multiplicity);
        let total: f64 = multiplicity.iter().sum();
        multiplicity.iter().map(|count| count / total).collect()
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
        let plan = &self.plan;
        let several = |count: usize, noun: &str| (count > 1).then(|| format!("{count} {noun}"));
        let parts = [
            several(self.steps(), "steps").or(Some("1 step".into())),
            several(plan.site_count(), "sites"),
            plan.is_powder().then(|| format!("{} orientations", plan.copies())),
            plan.local(0).describe(),
            Some(format!("{} sampler, symmetry {}", plan.sampler.name(), plan.symmetry.name())),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(", ")
    }
}
