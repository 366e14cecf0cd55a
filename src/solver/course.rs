//! The course of a calculation through time: which pulses the samples feel, on which grid, with which sampler.
//!
//! The grid follows the physics: each stretch between two edges of the applied field has the step that it needs.
//! The result's times are even whatever the grid.

use std::f64::consts::TAU;

use super::grid::{self, LARGEST_PHASE};
use super::step_error::Rates;
use crate::config::Config;
use crate::config::numerics::{MOST_STEPS, Method, Sampler};
use crate::error::{Result, refuse};
use crate::field::choice::{self, Repetition};
use crate::geometry::Crystallite;
use crate::model::applied::Applied;
use crate::model::cycle::{self, Cycle};
use crate::model::grid::{Grid, tidy_edges};
use crate::model::reduction;
use crate::model::strength::satellite_rate;

/// Up to so many steps at a few sites, all pairs of times are cheap, and they are exact for any sequence.
const FEW_STEPS: f64 = 128.0;
/// The result of a train may have so many times the points that it needs, if that puts each edge on one.
const ROOM_FOR_EDGES: f64 = 4.0;
const FEWEST_CYCLES: usize = 3;

/// The automatic choices of a job, which its continuation must keep.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Choices {
    /// Those of the result.
    pub steps: usize,
    pub sampler: Sampler,
    /// The steps between each two edges, up to the end of the first cycle. Empty if the grid is the result's.
    pub segment_steps: Vec<usize>,
    /// The [tier](super::tiers) of each site. Empty if all are on that grid.
    pub tiers: Vec<usize>,
}

pub struct Course {
    pub choices: Choices,
    pub grid: Grid,
    /// What the samples feel.
    pub applied: Applied,
    pub is_driven: bool,
    /// Whether the pulses that only turn the result are left to it.
    pub is_reduced: bool,
    /// What makes the grid as fine as it is.
    pub cause: String,
}

/// What a course is chosen for.
pub struct Setting<'a> {
    pub config: &'a Config,
    pub crystallites: &'a [Crystallite],
    /// All that the config applies.
    pub applied: &'a Applied,
    /// Under all that.
    pub rates: &'a Rates,
    pub demanded_steps: Option<usize>,
    /// Those of the run that is to be continued.
    pub earlier: Option<&'a Choices>,
}

impl Setting<'_> {
    pub fn course(&self, warnings: &mut Vec<String>) -> Result<Course> {
        let (config, last_time) = (self.config, self.config.time.max);
        if let Some(steps) = self.plain_steps() {
            return self.even(config, false, steps, self.sampler(Repetition::None, steps)?, warnings);
        }
        let is_reduced = config.sampling.sampler != Some(Sampler::TwoTime) && config.sampling.method == Method::Fast;
        let felt = match is_reduced {
            true => reduction::reduced(config, self.crystallites, self.applied.is_co_rotating),
            false => config.clone(),
        };
        if reduction::is_stationary(&felt) && (is_reduced || !config.is_driven()) {
            let step = self.longest_step(self.applied_by(&felt)?.rate());
            let steps = self.result_steps(grid::segment_steps(last_time, step), &[], warnings)?;
            return self.even(&felt, is_reduced, steps, self.sampler(Repetition::Stationary, steps)?, warnings);
        }
        self.uneven(&felt, is_reduced, warnings)
    }

    /// The even steps of a sequence that is solved just as it stands, because it is short or the user says so.
    fn plain_steps(&self) -> Option<usize> {
        let config = self.config;
        if let Some(earlier) = self.earlier {
            return (earlier.sampler == Sampler::TwoTime && earlier.segment_steps.is_empty()).then_some(earlier.steps);
        }
        let most = match config.sampling.sampler {
            Some(Sampler::TwoTime) if config.time.steps.is_some() => f64::INFINITY,
            Some(Sampler::TwoTime) => FEW_STEPS,
            None if config.is_driven() => self.few_steps(),
            _ => return None,
        };
        let edges = tidy_edges(self.applied.edges(), config.time.max);
        let wanted = grid::even_steps(&edges, self.longest_step(self.rates.applied), self.rates.larmor);
        match config.time.steps {
            Some(steps) => (steps as f64 <= most && grid::fits(&edges, steps)).then_some(steps),
            None => grid::next_that_fits(&edges, wanted, most.min(3.0 * wanted)),
        }
    }

    fn few_steps(&self) -> f64 {
        let streams = self.crystallites[0].nuclei.len() * self.crystallites.len().div_ceil(16);
        FEW_STEPS / (streams as f64 / 4.0).max(1.0).sqrt()
    }

    fn sampler(&self, repetition: Repetition, steps: usize) -> Result<Sampler> {
        let decay_times = self.rates.slowest_coupling * self.config.time.max;
        let chosen = || choice::choose(self.config, repetition, steps, decay_times, self.rates.is_sharpened);
        self.earlier.map_or_else(chosen, |earlier| Ok(earlier.sampler))
    }

    fn even(
        &self,
        felt: &Config,
        is_reduced: bool,
        steps: usize,
        sampler: Sampler,
        warnings: &mut Vec<String>,
    ) -> Result<Course> {
        let (applied, last_time) = (self.applied_by(felt)?, felt.time.max);
        if felt.thermal.is_none() {
            grid::check_resolution(&self.rates_with(applied.rate()), last_time, steps, warnings)?;
        }
        Ok(Course {
            choices: Choices { steps, sampler, segment_steps: Vec::new(), tiers: Vec::new() },
            grid: Grid::even(last_time, steps, &applied.edges()),
            cause: self.cause(&applied, &[steps]),
            applied,
            is_driven: felt.is_driven(),
            is_reduced,
        })
    }

    fn uneven(&self, felt: &Config, is_reduced: bool, warnings: &mut Vec<String>) -> Result<Course> {
        let (config, last_time) = (self.config, self.config.time.max);
        let applied = self.applied_by(felt)?;
        let whole = tidy_edges(applied.edges(), last_time);
        let wanted: f64 = self.segment_steps(&whole, &applied).sum();
        let cycle = cycle::find(felt).filter(|cycle| cycle.count(last_time) > FEWEST_CYCLES);
        let repetition =
            cycle.map_or(Repetition::None, |_| Repetition::Periodic { is_long: wanted > self.few_steps() });
        let sampler = self.sampler(repetition, grid::within_limit(wanted)?)?;
        let cycle = cycle.filter(|_| sampler == Sampler::Periodic);
        warnings.extend(self.misfit());

        let applied = cycle.map_or(Ok(applied), |cycle| self.applied_by(&cycle.extend(felt)))?;
        let edges = match cycle {
            Some(Cycle { start, period }) => tidy_edges([applied.edges(), vec![start]].concat(), start + period),
            None => whole,
        };
        let ends_of_cycles = cycle::find(config).map_or(Vec::new(), |Cycle { start, period }| {
            (0..MOST_STEPS).map(|count| start + count as f64 * period).take_while(|&end| end < last_time).collect()
        });
        let steps = self.result_steps(wanted, &ends_of_cycles, warnings)?;
        let segment_steps = match self.earlier {
            Some(earlier) if earlier.segment_steps.len() + 1 == edges.len() => earlier.segment_steps.clone(),
            Some(_) => refuse!("its grid does not fit this config; choose another --out, or start anew with --fresh"),
            None => self.fitted_steps(&edges, &applied, last_time / steps as f64)?,
        };
        let mut grid = Grid::uneven(&edges, segment_steps.iter().copied());
        if let Some(cycle) = cycle {
            grid::within_limit(
                (grid.steps() - grid.nearest_point(cycle.start)) as f64 * cycle.count(last_time) as f64,
            )?;
            grid = grid.repeated(cycle.start, cycle.count(last_time));
        }
        if config.time.steps.is_some() {
            grid::check_resolution(&self.rates_with(applied.steady_rate()), last_time, steps, warnings)?;
        }
        let cause = self.cause(&applied, &segment_steps);
        Ok(Course {
            choices: Choices { steps, sampler, segment_steps, tiers: Vec::new() },
            grid,
            applied,
            is_driven: felt.is_driven(),
            is_reduced,
            cause,
        })
    }

    /// The steps that each segment needs. `time.steps` takes the place of the rule, except within a pulse.
    fn segment_steps(&self, edges: &[f64], applied: &Applied) -> impl Iterator<Item = f64> {
        let (last_time, steps) = (self.config.time.max, self.config.time.steps);
        edges.windows(2).map(move |pair| {
            let rate = applied.rate_at((pair[0] + pair[1]) / 2.0);
            let step = steps.map_or_else(
                || self.longest_step(rate).min(grid::step_to_interpolate(self.config, self.rates)),
                |steps| (last_time / steps as f64).min(LARGEST_PHASE / rate),
            );
            grid::segment_steps(pair[1] - pair[0], step)
        })
    }

    /// Satellites that oscillate between the grid points cannot be interpolated. So with them each time of the result
    /// must be a grid point, or else the grid must resolve them.
    fn fitted_steps(&self, edges: &[f64], applied: &Applied, result_step: f64) -> Result<Vec<usize>> {
        let resolving = LARGEST_PHASE / satellite_rate(self.crystallites);
        let lengths = || edges.windows(2).map(|pair| pair[1] - pair[0]);
        let is_whole = |length: f64| (length / result_step - (length / result_step).round().max(1.0)).abs() < 1e-7;
        let holds_the_result = lengths().all(is_whole);
        let fitted = |(count, length): (f64, f64)| match (length / result_step).round() {
            _ if length / count <= resolving => count,
            points if holds_the_result => points * (count / points).ceil(),
            _ => grid::segment_steps(length, resolving),
        };
        let counts = Vec::from_iter(self.segment_steps(edges, applied).zip(lengths()).map(fitted));
        grid::within_limit(counts.iter().sum())?;
        Ok(counts.into_iter().map(|count| count as usize).collect())
    }

    /// The steps of the result: the user's, those of the run so far, or a few more than `wanted` that put the edges
    /// and the `marks` on its times.
    fn result_steps(&self, wanted: f64, marks: &[f64], warnings: &mut Vec<String>) -> Result<usize> {
        let (config, last_time) = (self.config, self.config.time.max);
        if let Some(steps) = config.time.steps {
            return Ok(steps);
        }
        let wanted = wanted.max(grid::steps_for_the_eye(last_time, self.rates.larmor));
        if let Some(&Choices { steps, .. }) = self.earlier {
            if wanted > 1.2 * steps as f64 {
                warnings.push(format!(
                    "this run keeps its {steps} steps, but the accuracy now asked for needs {wanted}; start a new run \
                     with iteration.initial set to this one"
                ));
            }
            return Ok(steps);
        }
        // Without a cycle, the cost follows the result's times.
        let most = wanted * if marks.is_empty() { 1.5 } else { ROOM_FOR_EDGES };
        let fitting = |edges: Vec<f64>| grid::next_that_fits(&tidy_edges(edges, last_time), wanted, most.max(64.0));
        let found = fitting([&self.applied.edges(), marks].concat()).or_else(|| fitting(marks.into()));
        found.map_or_else(|| grid::within_limit(wanted), Ok)
    }

    fn applied_by(&self, config: &Config) -> Result<Applied> {
        Applied::new(config, self.crystallites, self.applied.is_co_rotating, &mut Vec::new())
    }

    fn rates_with(&self, applied: f64) -> Rates {
        Rates { applied, ..*self.rates }
    }

    fn longest_step(&self, applied: f64) -> f64 {
        grid::longest_step(self.config, &self.rates_with(applied), self.demanded_steps)
    }

    fn misfit(&self) -> Option<String> {
        let rate = cycle::rate_that_fits(self.config)?;
        let rate =
            if self.config.has_units { format!("\"{:.7} kHz\"", rate / TAU / 1e3) } else { format!("{rate:.9}") };
        Some(format!(
            "the pulse train does not fit the rotor, so the cost grows with the square of the time; spinning.rate = {rate} would fit"
        ))
    }

    fn cause(&self, applied: &Applied, segment_steps: &[usize]) -> String {
        let (config, rates) = (self.config, self.rates);
        let turning = match (config.drives.is_empty(), config.spinning.is_some()) {
            (false, _) => (applied.rate(), "the drive's amplitude"),
            (_, true) => (applied.steady_rate(), "the rotor's rate"),
            _ => (applied.steady_rate(), "the static field"),
        };
        let coupling =
            if self.crystallites[0].nuclei.len() > 1 { "the site with the strongest field" } else { "the coupling" };
        let named = [(rates.coupling.max(rates.local), coupling), (rates.noise, "the noise or shift"), turning];
        let is_set_by_edges = segment_steps.iter().sum::<usize>() < 6 * segment_steps.len();
        let cause = match named.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, name)) if !is_set_by_edges => name,
            _ => "the number of pulses",
        };
        format!("{}{cause} sets the grid", self.misfit().map_or(String::new(), |misfit| misfit + ". As it is, "))
    }
}
