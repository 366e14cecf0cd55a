//! The quadrupolar lines of one species, and the grid that they need.
//!
//! Like spins exchange polarisation through each pair of lines that overlap, however far out those lie. So the
//! field must keep the neighbours' satellites, and no grid may alias one line onto another. But once two lines are
//! far apart, it hardly matters how far. Wide gaps are therefore narrowed until all lines fit within 2π/δt.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::levels::Levels;
use crate::config::Config;
use crate::geometry::Crystallite;
use crate::geometry::rotor::{Harmonics, steady};
use crate::model::strength::at_time_zero;
use crate::model::symmetry::co_rotates;

/// With v the exchange and Δ the span, a step leaves an error of this × v² t Δ³ δt⁴ in g/g(0).
const RESOLVED_ERROR: f64 = 0.004;
/// Lines that the grid puts G apart pull at each other. That moves their oscillation in g/g(0) by this × v² t/G,
const PULLING_ERROR: f64 = 0.4;
/// and without pulses, g_zz and the central transition by this × (v/G)².
const MIXING_ERROR: f64 = 1.0;
/// The full width of a line, in units of the rms field along z.
const WIDTH: f64 = 8.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Lines {
    pub species: usize,
    /// The distinct distances of the lines from 0, rising. Under spinning, the farthest that they get.
    frequencies: Vec<f64>,
    /// The largest rms matrix element v of the transverse fields.
    exchange: f64,
    /// The time t over which those act coherently.
    duration: f64,
    /// What widths and shifts take from a gap.
    margin: f64,
    /// Lines move by multiples of this, which keeps their phases at every pulse. `None` if they must stay.
    pitch: Option<f64>,
    /// Those within the window. Each cuts the fast oscillations off once more.
    pulses: usize,
}

impl Lines {
    /// For each species that has a quadrupolar term.
    pub fn of(config: &Config, crystallite: &Crystallite) -> Vec<Self> {
        let with_term = crystallite.nuclei.iter().filter(|nucleus| nucleus.quadrupole != steady(0.0));
        let species: std::collections::BTreeSet<_> = with_term.map(|nucleus| nucleus.species).collect();
        species.into_iter().map(|species| Self::of_species(config, crystallite, species)).collect()
    }

    fn of_species(config: &Config, crystallite: &Crystallite, species: usize) -> Self {
        let largest = |term: &Harmonics| term[0].abs() + term[1].hypot(term[2]) + term[3].hypot(term[4]);
        let is_secular = co_rotates(crystallite);
        let sites = crystallite.nuclei.iter().zip(at_time_zero(&crystallite.network, &crystallite.nuclei));
        let (mut frequencies, mut exchange, mut margin, mut element) = (vec![0.0], 0.0_f64, 0.0_f64, 0.0);
        for (nucleus, moments) in sites.filter(|(nucleus, _)| nucleus.species == species) {
            let [x, y, z] = std::array::from_fn(|axis| moments[(axis, axis)].max(0.0) + nucleus.noise_variance[axis]);
            element = (nucleus.spin + 0.5) / 2.0;
            exchange = exchange.max(element * (x + y + if is_secular { 0.0 } else { z }).sqrt());
            margin = margin.max(WIDTH * z.sqrt() + 2.0 * largest(&nucleus.shift));
            let scale = largest(&nucleus.quadrupole);
            frequencies.extend(Levels::of(nucleus.spin).splittings().map(|splitting| (splitting * scale).abs()));
        }
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup();

        let pulses = Vec::from_iter(config.pulses.iter().filter(|pulse| pulse.targets.includes(species)));
        let finite = pulses.iter().filter(|pulse| pulse.duration > 0.0);
        let drives = config.drives.iter().filter(|drive| drive.targets.includes(species));
        let drives: Vec<_> = (finite.map(|pulse| (pulse.angle / pulse.duration, pulse.duration)))
            .chain(drives.map(|drive| (drive.amplitude, drive.end.min(config.time.max) - drive.start)))
            .map(|(amplitude, length)| (element * amplitude.abs(), length))
            .collect();
        let action = exchange * (exchange * config.time.max).min(1.0)
            + drives.iter().map(|(element, length)| element * element * length).sum::<f64>();
        let exchange = drives.iter().map(|drive| drive.0).fold(exchange, f64::max);
        let tolerance = 1e-9 * config.time.max;
        let times = pulses
            .iter()
            .map(|pulse| pulse.start)
            .filter(|time| (tolerance..config.time.max - tolerance).contains(time));
        let period = common_period(times.clone(), tolerance);
        Self {
            species,
            frequencies,
            exchange,
            duration: if exchange > 0.0 { action / exchange.powi(2) } else { 0.0 },
            margin: margin + if is_secular { 0.0 } else { 2.0 * config.model.field.abs() },
            pitch: (drives.is_empty() && config.spinning.is_none()).then(|| period.map_or(0.0, |period| TAU / period)),
            pulses: times.count(),
        }
    }

    /// From the lowest line to the highest.
    pub fn span(&self) -> f64 {
        2.0 * self.frequencies[self.frequencies.len() - 1]
    }

    fn gaps(&self) -> impl Iterator<Item = f64> {
        self.frequencies.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The 2π/δt that holds all lines with at most `gap` between them, and `gap` to their first alias.
    fn circle(&self, gap: f64) -> f64 {
        gap + if self.pitch.is_some() { 2.0 * self.gaps().map(|own| own.min(gap)).sum::<f64>() } else { self.span() }
    }

    /// Lines are moved on grids with a longer step than this.
    pub fn longest_true_step(&self) -> f64 {
        let may_move = self.pitch.is_some() && self.exchange > 0.0;
        if may_move { TAU / self.circle(self.gaps().fold(0.0, f64::max)) } else { f64::INFINITY }
    }

    /// The widest gap that a grid has room for.
    fn widest_gap(&self, step: f64) -> f64 {
        let halve = |[low, high]: [f64; 2], _| match (low + high) / 2.0 {
            middle if self.circle(middle) * step <= TAU => [middle, high],
            middle => [low, middle],
        };
        (0..50).fold([0.0, TAU / step], halve)[0]
    }

    /// What a grid adds to each of these `frequencies`.
    pub fn offsets(&self, frequencies: impl Iterator<Item = f64>, step: f64) -> Vec<f64> {
        let widest = if step > self.longest_true_step() { self.widest_gap(step) } else { f64::INFINITY };
        let offset = |frequency: f64| {
            let below = self.gaps().zip(&self.frequencies[1..]).take_while(|(_, top)| **top <= frequency.abs());
            let offset = -frequency.signum() * below.map(|(gap, _)| (gap - widest).max(0.0)).sum::<f64>();
            self.pitch.filter(|&pitch| pitch > 0.0).map_or(offset, |pitch| (offset / pitch).round() * pitch)
        };
        frequencies.map(offset).collect()
    }

    /// The gap that leaves `clearance` between two lines, even after they are moved.
    fn gap_for(&self, clearance: f64) -> f64 {
        clearance + self.margin + self.pitch.unwrap_or(0.0)
    }

    /// On a longer step, lines that lie apart would resonate.
    pub fn longest_safe_step(&self) -> f64 {
        if self.exchange == 0.0 {
            return f64::INFINITY;
        }
        let clearance = 4.0 * self.exchange;
        let unmoved = (TAU / (self.span() + clearance + self.margin)).min(self.longest_true_step());
        (TAU / self.circle(self.gap_for(clearance))).max(unmoved).max(PI / self.span())
    }

    /// The step that leaves this `error` in g/g(0), or if the lines are far apart, in all but their oscillation.
    pub fn step_for(&self, error: f64) -> f64 {
        let resolved = (error / self.resolved_error(1.0)).powf(0.25).min(self.longest_safe_step());
        if self.pitch.is_none() || self.exchange == 0.0 {
            return resolved;
        }
        let gap = self.gap_for(self.exchange * (MIXING_ERROR / error).sqrt().max(8.0));
        let all_apart = gap * (2 * self.frequencies.len() - 1) as f64;
        resolved.max(TAU / all_apart.min(4.0 * self.circle(gap)))
    }

    fn resolved_error(&self, step: f64) -> f64 {
        RESOLVED_ERROR * self.exchange.powi(2) * self.duration * (self.span() + self.exchange).powi(3) * step.powi(4)
    }

    /// Bounds on the grid's error in g/g(0): in all components, and in those that hold no satellites.
    pub fn errors(&self, step: f64) -> [f64; 2] {
        if self.exchange == 0.0 {
            return [0.0; 2];
        }
        let ratio = self.exchange / (self.widest_gap(step) - self.gap_for(0.0)).max(self.exchange);
        let pulling = ratio * (PULLING_ERROR * self.exchange * self.duration + (self.pulses as f64).sqrt());
        let all = if self.span() * step < PI { self.resolved_error(step).min(pulling) } else { pulling };
        let is_even = self.pulses == 0 && self.pitch.is_some();
        [all, if is_even { all.min(MIXING_ERROR * ratio * ratio) } else { all }]
    }
}

/// The longest time of which all `times` are multiples, if there are any.
fn common_period(times: impl Iterator<Item = f64>, tolerance: f64) -> Option<f64> {
    times.reduce(|period, time| {
        let (mut longer, mut shorter) = (time, period);
        while shorter > tolerance {
            (longer, shorter) = (shorter, (longer - (longer / shorter).round() * shorter).abs());
        }
        time / (time / longer).round()
    })
}
