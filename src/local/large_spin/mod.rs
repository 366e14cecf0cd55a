//! One spin S with a quadrupolar term: H = W·S + ω (3 S_z² − S(S+1)), beside shifts and applied fields.
//!
//! The diagonal terms are integrated exactly. A site's state is the correlation that its neighbours feel; then, if
//! the grid moves any [`lines`], the one with the true frequencies; then that of the central transition.

mod all_pairs;
mod course;
mod estimate;
mod hamiltonians;
mod levels;
mod lines;
mod one_origin;
mod propagator;
mod step;
#[cfg(test)]
mod tests;
mod unrolled;

use std::borrow::Cow;
use std::f64::consts::PI;

use self::all_pairs::{AllPairs, WIDTH};
use self::course::Course;
use self::estimate::{Buffers, Estimate};
use self::levels::Levels;
use self::lines::Lines;
use self::one_origin::OneOrigin;
use super::seam::{Demands, Layout, Local, Scratch, Task};
use super::spin_half::Rotating;
use crate::config::Config;
use crate::config::numerics::Accuracy;
use crate::error::{Result, refuse};
use crate::field::Channel;
use crate::field::histories::{Group, Histories};
use crate::geometry::Environment;
use crate::geometry::rotor::steady;
use crate::geometry::sites::Nucleus;
use crate::record::CENTRAL;
use crate::simd;
use crate::sums::proceed;
use crate::tensor::Tensor;

/// Double precision keeps no phase of larger angles.
const LARGEST_PHASE: f64 = 1e12;
/// Lines are resolved for the eye, up to this many steps.
const MOST_STEPS_FOR_THE_EYE: f64 = 100.0;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct LargeSpins {
    /// It serves the sites without a quadrupolar term.
    rotating: Rotating,
    channels: Vec<Channel>,
    lines: Vec<Lines>,
    shared: Shared,
}

/// What holds for all crystallites.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Shared {
    steps: usize,
    /// On a longer step, some crystallite has lines that move.
    longest_true_step: f64,
    /// The lines that need the finest grid.
    hardest: Lines,
    /// The standard error in g/g(0) that the run aims for.
    error: f64,
}

pub fn problems(config: &Config, environment: &mut Environment) -> Result<Vec<LargeSpins>> {
    let crystallites = &environment.crystallites;
    let lines = Vec::from_iter(crystallites.iter().map(|crystallite| Lines::of(config, crystallite)));
    let (all, last_time) = (lines.iter().flatten(), config.time.max);
    let shortest = |step: &dyn Fn(&Lines) -> f64| all.clone().map(step).fold(f64::INFINITY, f64::min);
    if shortest(&|lines| LARGEST_PHASE / lines.span()) < last_time {
        refuse!("the quadrupolar term turns a spin by more than 1e12 rad; check its units and those of time.max");
    }
    let fewest = (last_time / shortest(&Lines::longest_safe_step)).ceil();
    if let Some(steps) = config.time.steps.filter(|&steps| (steps as f64) < fewest) {
        refuse!(
            "with time.steps = {steps}, quadrupolar lines that lie apart would resonate on the grid; use {fewest} \
             steps or more, or leave time.steps out"
        );
    }
    let error = match config.sampling.accuracy {
        Accuracy::Error(error) => error / crystallites[0].nuclei.iter().map(Nucleus::variance).fold(0.0, f64::max),
        Accuracy::Samples(samples) => 0.2 / (samples as f64).sqrt(),
    };
    let step_of = |lines: &Lines| lines.step_for(error / 3.0);
    let hardest = all.clone().min_by(|a, b| step_of(a).total_cmp(&step_of(b)).then(b.span().total_cmp(&a.span())));
    let hardest = hardest.expect("some nucleus has a quadrupolar term").clone();
    let for_the_eye = Some(last_time * hardest.span()).filter(|&steps| steps <= MOST_STEPS_FOR_THE_EYE);
    let steps = (last_time / step_of(&hardest)).max(for_the_eye.unwrap_or(0.0)).ceil() as usize;
    let shared = Shared { steps, longest_true_step: shortest(&Lines::longest_true_step), hardest, error };

    let problem = |(nuclei, lines): (&[Nucleus], _)| {
        let rotating = Rotating::new(nuclei);
        let channel = |(nucleus, &channel): (&Nucleus, _)| match has_term(nucleus) {
            true => Channel { shift: steady(0.0), frame: None, ..channel },
            false => channel,
        };
        let channels = nuclei.iter().zip(rotating.channels()).map(channel).collect();
        LargeSpins { rotating, channels, lines, shared: shared.clone() }
    };
    Ok(crystallites.iter().map(|crystallite| &crystallite.nuclei[..]).zip(lines).map(problem).collect())
}

fn has_term(nucleus: &Nucleus) -> bool {
    nucleus.quadrupole != steady(0.0)
}

fn is_half_integer(nucleus: &Nucleus) -> bool {
    nucleus.spin.fract() != 0.0
}

fn longest_step(layout: &Layout) -> f64 {
    layout.timeline.segments.iter().map(|segment| segment.step).fold(0.0, f64::max)
}

impl LargeSpins {
    /// The correlations in a site's state.
    fn correlations(&self, layout: &Layout) -> usize {
        1 + usize::from(longest_step(layout) > self.shared.longest_true_step)
    }

    /// The numbers of the central transition. An estimate needs them only for half-integer spins.
    fn central_length(&self, layout: &Layout) -> usize {
        let is_wanted = self.nuclei().iter().any(|nucleus| is_half_integer(nucleus) && nucleus.spin > 1.0);
        usize::from(is_wanted) * layout.timeline.points() * layout.estimate.component_count()
    }

    /// A spin without a quadrupolar term has all its lines in the centre.
    fn central(&self, layout: &Layout, nucleus: &Nucleus, state: &[f64], point: usize) -> Tensor {
        let count = layout.estimate.component_count();
        layout.estimate.expand(match has_term(nucleus) {
            true => &state[self.correlations(layout) * layout.length() + point * count..][..count],
            false => layout.entry(state, point, 0),
        })
    }
}

impl Local for LargeSpins {
    fn describe(&self) -> Option<String> {
        Some("quadrupolar".into())
    }

    fn demands(&self) -> Demands {
        Demands { steps: Some(self.shared.steps), ..Demands::default() }
    }

    fn nuclei(&self) -> &[Nucleus] {
        self.rotating.nuclei()
    }

    fn channels(&self) -> &[Channel] {
        &self.channels
    }

    fn extra_length(&self, layout: &Layout) -> usize {
        (self.correlations(layout) - 1) * layout.length() + self.central_length(layout)
    }

    fn sample_counts(&self, layout: &Layout) -> [u64; 2] {
        match (layout.has_circles, layout.pairs.is_stationary()) {
            (false, true) => [1024, 128],
            _ => [64, 64],
        }
    }

    fn bytes(&self, layout: &Layout) -> f64 {
        let levels = self.nuclei().iter().map(|nucleus| Levels::of(nucleus.spin).count()).fold(0, usize::max);
        let pairs = if layout.pairs.is_stationary() { 0.0 } else { AllPairs::bytes(layout.pairs, levels) };
        (8 * (simd::width() + 4) * levels * layout.timeline.padded_length()) as f64
            + OneOrigin::bytes(layout.timeline.points(), levels)
            + self.correlations(layout) as f64 * pairs
            + self.rotating.bytes(layout)
    }

    fn cure(&self, layout: &Layout, _: f64) -> Option<String> {
        (2 * self.shared.steps > layout.timeline.steps()).then(|| {
            "the quadrupolar term sets the grid: lower time.max, allow a larger sampling.error, or use instantaneous \
             pulses at round times"
                .into()
        })
    }

    fn sum(&self, task: &Task, histories: &mut Histories, scratch: &mut Scratch, sums: &mut [f64]) -> Option<()> {
        let (layout, nucleus) = (task.layout, &self.nuclei()[task.unit]);
        let (correlations, central) = sums.split_at_mut(self.correlations(layout) * layout.length());
        let Some(lines) = self.lines.iter().find(|lines| has_term(nucleus) && lines.species == nucleus.species) else {
            self.rotating.sum(task, histories, scratch, &mut correlations[..layout.length()])?;
            correlations.copy_within(..layout.length(), correlations.len() - layout.length());
            return Some(());
        };
        let levels = Levels::of(nucleus.spin);
        let frequencies = levels.splittings().map(|splitting| splitting * nucleus.quadrupole[0]);
        let course = Course::new(&layout.timeline, nucleus, &lines.offsets(frequencies, longest_step(layout)));
        let mut estimate = Estimate::new(layout, course, self.correlations(layout));
        while let Some(Group { field, used_lanes }) = histories.next_group() {
            for first in (0..used_lanes).step_by(WIDTH) {
                estimate.add(field, first, used_lanes - first, scratch.get::<Buffers>());
                proceed(task.cancel)?;
            }
        }
        estimate.write(correlations, central);
        Some(())
    }

    fn finish(&self, layout: &Layout, _: &[&[f64]], means: &mut [&mut [f64]]) {
        for (nucleus, means) in self.nuclei().iter().zip(means) {
            let (correlations, central) = means.split_at_mut(self.correlations(layout) * layout.length());
            correlations.chunks_mut(layout.length()).for_each(|means| layout.restore(nucleus, means));
            central.iter_mut().for_each(|mean| *mean *= nucleus.variance());
        }
    }

    fn shown<'a>(&self, layout: &Layout, site_state: &'a [f64]) -> Cow<'a, [f64]> {
        site_state[(self.correlations(layout) - 1) * layout.length()..].into()
    }

    fn signals(&self, layout: &Layout, state: &[&[f64]], shares: &[f64]) -> Vec<(&'static str, Vec<Vec<Tensor>>)> {
        if self.central_length(layout) == 0 {
            return Vec::new();
        }
        let nuclei = self.nuclei();
        let of_species = |species: usize| {
            let sites = Vec::from_iter((0..nuclei.len()).filter(|&site| nuclei[site].species == species));
            let total: f64 = sites.iter().map(|&site| shares[site]).sum();
            let at = |point: usize| {
                let sites = sites.iter().filter(|&&site| is_half_integer(&nuclei[site]));
                sites
                    .map(|&site| self.central(layout, &nuclei[site], state[site], point) * (shares[site] / total))
                    .sum()
            };
            (0..layout.timeline.points()).map(at).collect()
        };
        let last_species = nuclei.iter().map(|nucleus| nucleus.species).fold(0, usize::max);
        vec![(CENTRAL, (0..=last_species).map(of_species).collect())]
    }

    fn caveats(&self, layout: &Layout, _: &[Vec<&[f64]>], _: u64) -> Vec<String> {
        let (Shared { hardest, error, .. }, step) = (&self.shared, longest_step(layout));
        let aliased = (hardest.span() * step > PI).then(|| {
            format!(
                "the satellites in g_xx and g_yy oscillate between the grid points, so a plot, fit or spectrum of \
                 those misleads; use g_zz or the central transition, or raise time.steps to {}",
                (layout.timeline.times[layout.timeline.steps()] * hardest.span()).ceil()
            )
        });
        let [all, smooth] = hardest.errors(step);
        let inexact = (all > *error).then(|| {
            let rest = format!(" (g_zz and the central transition by up to {smooth:.0e})");
            format!(
                "the grid does not resolve the quadrupolar lines, which can move g/g(0) by up to {all:.0e}{}; the \
                 error bars leave that out, and more time.steps lower it",
                if smooth < all { &rest } else { "" }
            )
        });
        aliased.into_iter().chain(inexact).collect()
    }
}
