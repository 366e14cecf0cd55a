//! A curve as the user asked to see it: one selection of sites, in one frame, at any times.

use super::component::Component;
use super::grid::Grid;
use super::labels::Identity;
use super::runs::Run;
use crate::error::{Result, refuse};
use crate::record::curve::{Curve, Selection, mean_and_error};
use crate::tensor::{Tensor, about_z};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Frame {
    /// The frame of the config
    Lab,
    /// The frame that turns about z at the Larmor frequency
    Rotating,
}

impl Frame {
    /// The rate at which this frame turns about z.
    pub fn rate(self, larmor_frequency: f64) -> f64 {
        if self == Self::Rotating { larmor_frequency } else { 0.0 }
    }
}

#[derive(Debug, Clone)]
pub struct Signal {
    pub identity: Identity,
    pub has_units: bool,
    pub pulses: Vec<[f64; 2]>,
    /// The rate at which the curve still precesses in its frame.
    pub precession: f64,
    pub(super) frame_rate: f64,
    /// In the laboratory frame.
    pub(super) stored: Curve,
    /// An echo decay has none: it is known at its points alone.
    pub(super) grid: Option<Grid>,
}

impl Signal {
    pub fn new(run: &Run, selection: &Selection, frame: Frame) -> Result<Self> {
        let mut identity = run.identity.clone();
        match selection {
            Selection::Average => {}
            Selection::Site(site) => identity.settings.push(("site".into(), (*site as i64).into())),
            Selection::Species(name) => identity.settings.push(("species".into(), name.clone().into())),
        }
        let record = &run.record;
        let frame_rate = frame.rate(record.larmor_frequency);
        Ok(Self {
            identity,
            has_units: record.has_units,
            pulses: record.pulses.clone(),
            precession: record.larmor_frequency - frame_rate,
            frame_rate,
            stored: record.curve(selection)?,
            grid: Some(Grid::of(record)?),
        })
    }

    pub fn is_echo_decay(&self) -> bool {
        self.grid.is_none()
    }

    pub fn times(&self) -> &[f64] {
        &self.stored.time
    }

    /// The first and the last time.
    pub fn span(&self) -> [f64; 2] {
        [self.times()[0], self.times()[self.times().len() - 1]]
    }

    /// The curve at its own times.
    pub fn curve(&self) -> Curve {
        self.in_frame(self.stored.clone())
    }

    /// The curve at other times within its span.
    pub fn at(&self, times: Vec<f64>) -> Result<Curve> {
        let grid = self.grid()?;
        let stored = &self.stored;
        let mut curve = Curve { time: times, g: vec![], errors: vec![], batches: vec![vec![]; stored.batches.len()] };
        for &time in &curve.time {
            let stencil = grid.stencil(time);
            curve.g.push(stencil.apply(&stored.g));
            curve.batches.iter_mut().zip(&stored.batches).for_each(|(new, old)| new.push(stencil.apply(old)));
            let (left, share) = grid.locate(time);
            curve.errors.push(stored.errors[left] * (1.0 - share) + stored.errors[grid.steps.min(left + 1)] * share);
        }
        take_errors_from_batches(&mut curve);
        Ok(self.in_frame(curve))
    }

    pub(super) fn grid(&self) -> Result<&Grid> {
        match &self.grid {
            Some(grid) => Ok(grid),
            None => refuse!("an echo decay is known at its echo times alone; give one point's folder for this"),
        }
    }

    /// g → R_z(−ωt) g.
    fn in_frame(&self, mut curve: Curve) -> Curve {
        if self.frame_rate == 0.0 {
            return curve;
        }
        for (point, time) in curve.time.iter().enumerate() {
            let rotation = about_z(-self.frame_rate * time);
            curve.batches.iter_mut().chain([&mut curve.g]).for_each(|g| g[point] = rotation * g[point]);
            // Without batches the correlations are unknown, and this is the largest error they allow.
            curve.errors[point] = rotation.abs() * curve.errors[point];
        }
        take_errors_from_batches(&mut curve);
        curve
    }
}

fn take_errors_from_batches(curve: &mut Curve) {
    if !curve.batches.is_empty() {
        let error = |point: usize| mean_and_error(curve.batches.iter().map(|batch| batch[point])).1;
        curve.errors = (0..curve.time.len()).map(error).collect();
    }
}

/// One component of a sequence of tensors.
pub fn values(tensors: &[Tensor], component: Component) -> Vec<f64> {
    tensors.iter().map(|tensor| component.of(tensor)).collect()
}

/// `steps` + 1 evenly spaced numbers.
pub fn evenly([first, last]: [f64; 2], steps: usize) -> Vec<f64> {
    (0..steps).map(|step| first + (last - first) * step as f64 / steps as f64).chain([last]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::fixtures::{batched, gaussian, record, signal};

    #[test]
    fn the_rotating_frame_gives_the_curve_and_the_errors_of_zero_field() {
        let in_field =
            |field, steps| batched((0..4).map(|k| record(12.0, steps, field, gaussian(1.5 + 0.01 * k as f64))));
        let rotating = signal(in_field(5.0, 24), Frame::Rotating);
        for (curve, steps) in [(rotating.curve(), 24), (rotating.at(evenly([0.0, 12.0], 100)).unwrap(), 100)] {
            let expected = in_field(0.0, steps);
            for point in 0..=steps {
                assert!((curve.g[point] - expected.g[point]).amax() < 1e-6);
                assert!((curve.errors[point] - expected.g_errors[point]).amax() < 1e-7);
            }
        }
    }
}
