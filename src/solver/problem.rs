//! A config turned into everything that the sampling needs, with the automatic choices made.

use super::{REPLICAS, budget, grid};
use crate::config::Config;
use crate::config::difference::file_checksums;
use crate::config::numerics::{Method, Sampler};
use crate::error::{Result, refuse};
use crate::field::dense::pair_index;
use crate::geometry;
use crate::geometry::network::Network;
use crate::kernel::step::StepRule;
use crate::model::control::Control;
use crate::model::symmetry::{Symmetry, co_rotates};
use crate::model::timeline::Timeline;
use crate::record::Sites;
use crate::tensor::Tensor;
use crate::tensor::about_z;

/// Past this many steps, the products with the covariance matrix outlast any sampling.
const MOST_DENSE_STEPS: usize = 20_000;
/// The Fourier sampler wins once the window holds this many decay times of the mean field.
/// That must hold at every site: a correlation that has hardly begun to decay does not fit on its circle.
const FOURIER_DECAY_TIMES: f64 = 40.0;
/// On a grid of `FINE_GRID` steps or more, it wins earlier.
const FOURIER_DECAY_TIMES_ON_FINE_GRID: f64 = 15.0;
const FINE_GRID: usize = 2000;

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Problem {
    pub seed: u64,
    pub method: Method,
    pub sampler: Sampler,
    pub noise_variance: [f64; 3],
    pub timeline: Timeline,
    pub larmor: Larmor,
    /// The symmetry of the field's moments.
    pub symmetry: Symmetry,
    /// The components in which g is estimated. The plain method does not average over the symmetry.
    pub estimate: Symmetry,
    pub site_count: usize,
    /// Rank 0 alone needs the rest.
    #[serde(skip)]
    pub network: Network,
    #[serde(skip)]
    pub sites: Option<Sites>,
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub input_checksums: String,
}

/// γB, under the one way in which it is treated; the other two are zero.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Larmor {
    /// It only turns the solution, so it is applied to the result alone.
    pub afterwards: f64,
    /// The frame of the timeline turns with it.
    pub in_frame: f64,
    /// It is added to the field in each step, as in the paper.
    pub in_step: f64,
}

impl Larmor {
    pub fn frequency(self) -> f64 {
        self.afterwards + self.in_frame + self.in_step
    }
}

/// The automatic choices of an earlier job, which its continuation must keep.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Choices {
    pub steps: usize,
    pub sampler: Sampler,
}

impl Problem {
    pub fn new(config: &Config, earlier: Option<Choices>, threads: usize) -> Result<Self> {
        let geometry::Environment { mut crystallites, sites, mut warnings, .. } = geometry::environment(config)?;
        let network = crystallites.remove(0).network;
        let (noise_variance, method) = (config.model.noise_variance, config.sampling.method);
        let is_driven = config.is_driven();
        let is_mixed = sites.as_ref().is_some_and(|sites| sites.species.iter().any(|name| *name != sites.species[0]));
        let field = if is_mixed { 0.0 } else { config.model.field };
        if field != config.model.field {
            warnings.push("model.field has no effect: each species is given in its own rotating frame".into());
        }
        if is_mixed && is_driven {
            warnings.push("pulses and drives turn all species alike, each on resonance and at the same rate".into());
        }
        let needs_pairs = is_driven || config.sampling.sampler == Some(Sampler::TwoTime);
        let is_co_rotating = co_rotates(&network, noise_variance);
        let larmor = if method == Method::Plain && !needs_pairs {
            Larmor { in_step: field, ..Larmor::default() }
        } else if is_co_rotating && !is_driven {
            Larmor { afterwards: field, ..Larmor::default() }
        } else {
            Larmor { in_frame: field, ..Larmor::default() }
        };
        let control = Control::new(config, larmor.in_frame)?;
        let rates = grid::Rates::new(&network, noise_variance, &control, larmor, is_co_rotating);
        let steps = grid::steps(config, &control, &rates, earlier.map(|earlier| earlier.steps), &mut warnings)?;
        let sampler = match earlier {
            Some(earlier) => earlier.sampler,
            None => choose_sampler(config, is_driven, steps, rates.slowest_coupling * config.time.max)?,
        };
        let symmetry = match sampler {
            Sampler::TwoTime => Symmetry::General,
            _ => Symmetry::of(&network, noise_variance, larmor.in_frame + larmor.in_step != 0.0),
        };
        let estimate = if method == Method::Plain { Symmetry::General } else { symmetry };
        let site_count = network.site_count;
        budget::Size { sampler, steps, estimate, site_count, threads }.check(config)?;
        let timeline = Timeline::new(&control, config.time.max, steps);
        let (seed, input_checksums) = (config.sampling.seed, file_checksums(config)?);
        Ok(Self {
            seed,
            method,
            sampler,
            noise_variance,
            timeline,
            larmor,
            symmetry,
            estimate,
            site_count,
            network,
            sites,
            warnings,
            input_checksums,
        })
    }

    /// The config as TOML, with the number of steps that is in use.
    pub fn resolved_config(&self, config: &Config) -> String {
        let mut resolved = config.resolved.clone();
        if let Some(time) = resolved["time"].as_table_mut() {
            time.insert("steps".into(), (self.timeline.steps as i64).into());
        }
        resolved.to_string()
    }

    pub fn choices(&self) -> Choices {
        Choices { steps: self.timeline.steps, sampler: self.sampler }
    }

    /// A stream is one replica of one site, numbered site by site.
    pub fn stream_count(&self) -> usize {
        self.site_count * REPLICAS
    }

    /// The grid points (l, m) of each entry g(t_l, t_m) that a stream estimates.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        pairs(self.timeline.points(), self.sampler)
    }

    pub fn entry_index(&self, later: usize, earlier: usize) -> usize {
        if self.sampler == Sampler::TwoTime { pair_index(later, earlier) } else { later }
    }

    /// The numbers in one stream's estimate.
    pub fn stream_length(&self) -> usize {
        let last = self.timeline.steps;
        (self.entry_index(last, last) + 1) * self.estimate.component_count()
    }

    pub fn step_rule(&self) -> StepRule {
        match self.method {
            Method::Fast => StepRule::FOURTH_ORDER,
            Method::Plain => StepRule::second_order(self.larmor.in_step * self.timeline.step()),
        }
    }

    /// The rotation from the frame of the estimate to the laboratory, at each grid point.
    pub fn laboratory_frames(&self) -> Vec<Tensor> {
        let times = self.timeline.times().into_iter();
        times.zip(&self.timeline.frames).map(|(time, frame)| about_z(self.larmor.afterwards * time) * frame).collect()
    }

    /// The share of all spins at each site.
    pub fn site_shares(&self) -> Vec<(usize, f64)> {
        let multiplicity = self.sites.as_ref().map_or(&[1.0][..], |sites| &sites.multiplicity);
        let total: f64 = multiplicity.iter().sum();
        multiplicity.iter().map(|count| count / total).enumerate().collect()
    }
}

/// (l, 0) for each of `count` places, or for the two-time sampler each (l, m) with m ≤ l.
pub fn pairs(count: usize, sampler: Sampler) -> impl Iterator<Item = (usize, usize)> {
    let last_origin = move |later| if sampler == Sampler::TwoTime { later } else { 0 };
    (0..count).flat_map(move |later| (0..=last_origin(later)).map(move |earlier| (later, earlier)))
}

fn choose_sampler(config: &Config, is_driven: bool, steps: usize, decay_times: f64) -> Result<Sampler> {
    let is_plain = config.sampling.method == Method::Plain;
    let enough = if steps >= FINE_GRID { FOURIER_DECAY_TIMES_ON_FINE_GRID } else { FOURIER_DECAY_TIMES };
    let sampler = match config.sampling.sampler {
        Some(chosen) => chosen,
        None if is_driven => Sampler::TwoTime,
        None if !is_plain && (decay_times >= enough || steps > MOST_DENSE_STEPS) => Sampler::Fourier,
        None => Sampler::Dense,
    };
    if is_driven && sampler != Sampler::TwoTime {
        refuse!("pulses and drives need the two-time sampler; remove sampling.sampler");
    }
    if is_plain && sampler == Sampler::Fourier {
        refuse!("the plain method has no Fourier sampler; remove sampling.method or sampling.sampler");
    }
    if sampler == Sampler::Dense && steps > MOST_DENSE_STEPS {
        refuse!(
            "{steps} steps are past the limit of {MOST_DENSE_STEPS} for the dense sampler; lower time.steps or \
             time.max, or remove sampling.method and sampling.sampler"
        );
    }
    Ok(sampler)
}
