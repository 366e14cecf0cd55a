//! A curve as the user asked to see it: one correlation of one selection of sites, in one frame, at any times.

use std::f64::consts::TAU;

use super::applied::{Reach, Source, pulses, sources};
use super::choices::{Correlation, Frame, Timing};
use super::component::Component;
use super::cycle;
use super::grid::Grid;
use super::labels::Identity;
use super::refocusing::{Echoes, echoes};
use super::runs::Run;
use crate::config::control::Waveform;
use crate::error::{Result, refuse};
use crate::record::Sites;
use crate::record::curve::{Curve, Selection, mean_and_error};
use crate::tensor::Tensor;

/// Interpolation follows an oscillation of up to this many radians in a step.
const RESOLVED_PHASE: f64 = 2.0;
const TOO_COARSE: &str = "the time grid is too coarse for the pulses or drives, so values between its points are rough; \
                          raise time.steps";

#[derive(Debug, Clone)]
pub struct Signal {
    pub identity: Identity,
    pub has_units: bool,
    /// Whether its time is the imaginary time τ.
    pub is_thermal: bool,
    pub correlation: Correlation,
    pub frame: Frame,
    /// [`Timing::Whole`] for a curve that is known at all times.
    pub timing: Timing,
    /// The isotopes over which it is averaged.
    pub species: Vec<String>,
    /// The start and end of each pulse.
    pub pulses: Vec<[f64; 2]>,
    /// The period of the pulses or of the rotor, where the result states one.
    pub cycle: Option<f64>,
    /// The rate at which the curve still precesses in its frame.
    pub precession: f64,
    /// The rate of the part of the precession that its frame removes.
    pub frame_rate: f64,
    /// g^{xx}(0): S(S+1)/3 for a whole spin, and 1 once it is normalised.
    pub initial: f64,
    pub is_normalised: bool,
    /// The fastest quadrupolar satellite of any spin in the result.
    pub(super) satellite_rate: f64,
    pub(super) sources: Vec<Source>,
    /// On a grid it is in the config's frame. Single points are in the signal's own.
    pub(super) stored: Curve,
    pub(super) grid: Option<Grid>,
}

/// The isotopes among the selected sites, in the order of the sites.
pub fn species_of(sites: Option<&Sites>, selection: &Selection) -> Result<Vec<String>> {
    let mut species = Vec::new();
    for (site, _) in selection.weights(sites)? {
        let name = sites.and_then(|sites| sites.species.get(site));
        species.extend(name.filter(|name| !name.is_empty() && !species.contains(*name)).cloned());
    }
    Ok(species)
}

impl Signal {
    /// The autocorrelation.
    pub fn new(run: &Run, selection: &Selection, frame: Frame) -> Result<Self> {
        let record = &run.record;
        Self::from_curve(run, selection, frame, record.curve(selection)?, record.sites.as_ref())
    }

    pub fn of(correlation: Correlation, run: &Run, selection: &Selection, frame: Frame) -> Result<Self> {
        let Some(part) = correlation.within(&run.record)? else { return Self::new(run, selection, frame) };
        if matches!(selection, Selection::Site(_)) {
            refuse!("the {} signal belongs to a species, not to a site; use --species", correlation.name());
        }
        // A result with one species need not name it a second time.
        let sites = part.sites.as_ref().or(run.record.sites.as_ref());
        let is_alone = part.sites.is_none() && species_of(sites, selection)? == species_of(sites, &Selection::Average)?;
        let curve = part.curve(&run.record.time, if is_alone { &Selection::Average } else { selection })?;
        if curve.g[0].m11 == 0.0 {
            refuse!("this species has no {} signal; choose another --species", correlation.name());
        }
        Ok(Self { correlation, ..Self::from_curve(run, selection, frame, curve, sites)? })
    }

    fn from_curve(
        run: &Run,
        selection: &Selection,
        frame: Frame,
        stored: Curve,
        sites: Option<&Sites>,
    ) -> Result<Self> {
        let (record, species) = (&run.record, species_of(sites, selection)?);
        let mut identity = run.identity.clone();
        match selection {
            Selection::Average => {}
            Selection::Site(site) => identity.settings.push(("site".into(), (*site as i64).into())),
            Selection::Species(name) => identity.settings.push(("species".into(), name.clone().into())),
        }
        if record.is_thermal && frame != Frame::Lab {
            refuse!("nothing rotates in the imaginary time of a thermal result; remove --frame");
        }
        let sources = sources(record, &species)?;
        let is_followed = |source: &Source| match source.reach {
            Reach::All => source.drive.as_ref().is_none_or(|drive| drive.waveform == Waveform::Constant),
            reach => reach == Reach::None,
        };
        if frame == Frame::Toggling && !sources.iter().all(is_followed) {
            refuse!(
                "the toggling frame needs steady drives, and the same pulses on all the chosen spins; \
                 choose one --species, or another --frame"
            );
        }
        let larmor_frequency = if record.is_thermal { 0.0 } else { record.larmor_frequency };
        let frame_rate = if frame == Frame::Lab { 0.0 } else { larmor_frequency };
        Ok(Self {
            identity,
            has_units: record.has_units,
            is_thermal: record.is_thermal,
            correlation: Correlation::Single,
            frame,
            timing: Timing::Whole,
            species,
            pulses: record.pulses.clone(),
            cycle: record.cycle,
            precession: larmor_frequency - frame_rate,
            frame_rate,
            initial: stored.g[0].m11,
            is_normalised: false,
            // Spins 1/2 have no satellites.
            satellite_rate: record
                .extra
                .number("satellite_rate")
                .ok()
                .filter(|_| stored.g[0].m11 > 0.26)
                .unwrap_or(0.0),
            grid: Some(Grid::new(record, &sources)),
            sources,
            stored,
        })
    }

    /// g/g(0).
    pub fn normalised(mut self) -> Self {
        let Curve { g, errors, batches, .. } = &mut self.stored;
        batches.iter_mut().chain([g, errors]).flatten().for_each(|value| *value /= self.initial);
        Self { initial: 1.0, is_normalised: true, ..self }
    }

    /// Whether it is known at its own times alone.
    pub fn is_discrete(&self) -> bool {
        self.grid.is_none()
    }

    pub fn times(&self) -> &[f64] {
        &self.stored.time
    }

    /// The first and the last time.
    pub fn span(&self) -> [f64; 2] {
        [self.times()[0], self.times()[self.times().len() - 1]]
    }

    /// The fastest rate at which a drive turns the chosen spins in this frame.
    pub fn nutation(&self) -> f64 {
        let felt = self.sources.iter().filter(|source| source.reach != Reach::None && self.frame != Frame::Toggling);
        felt.filter_map(|source| Some(source.drive.as_ref()?.amplitude.abs())).fold(0.0, f64::max)
    }

    /// How often it turns round in a length of time.
    pub fn turns(&self, length: f64) -> f64 {
        if self.is_discrete() { 0.0 } else { self.precession.hypot(self.nutation()) * length / TAU }
    }

    pub fn check_real_time(&self, what: &str) -> Result<()> {
        if self.is_thermal {
            refuse!("{what} needs real time, and a thermal result holds the imaginary time τ; export or plot g(τ)");
        }
        Ok(())
    }

    pub fn has(&self, component: Component) -> bool {
        self.correlation != Correlation::Central || component.is_transverse()
    }

    pub fn check_has(&self, component: Component) -> Result<()> {
        if !self.has(component) {
            refuse!("the central transition is defined across the field alone; take xx, xy, yx or yy, not {component}");
        }
        Ok(())
    }

    /// The curve at its own times.
    pub fn curve(&self) -> Curve {
        self.in_frame(self.stored.clone())
    }

    /// The curve at other times within its span.
    pub fn at(&self, times: Vec<f64>) -> Result<Curve> {
        let (grid, stored) = (self.grid()?, &self.stored);
        let stencils: Vec<_> = times.iter().map(|&time| grid.stencil(time)).collect();
        let resample = |g: &Vec<Tensor>| {
            let slow = grid.slow(g);
            Vec::from_iter(stencils.iter().map(|stencil| stencil.apply(&slow)))
        };
        let error = |&time: &f64| {
            let (left, share) = grid.locate(time);
            stored.errors[left] * (1.0 - share) + stored.errors[grid.steps.min(left + 1)] * share
        };
        let (errors, batches) = (times.iter().map(error).collect(), stored.batches.iter().map(resample).collect());
        let mut curve = Curve { time: times, g: resample(&stored.g), errors, batches };
        take_errors_from_batches(&mut curve);
        Ok(self.in_frame(curve))
    }

    /// A warning, if interpolation is rough at many of these times.
    pub fn doubt_at(&self, times: &[f64]) -> Option<String> {
        let grid = self.grid.as_ref()?;
        let rough = times.iter().filter(|&&time| !grid.stencil(time).is_resolved).count();
        (5 * rough > times.len()).then(|| TOO_COARSE.into())
    }

    /// A warning, if the component holds satellites that turn too far from one grid point to the next.
    pub fn aliasing(&self, component: Component) -> Option<String> {
        let (grid, phase) = (self.grid.as_ref()?, self.satellite_rate * self.span()[1]);
        let has_satellites = self.correlation != Correlation::Central && component != Component::Pair(2, 2);
        (has_satellites && phase > RESOLVED_PHASE * grid.steps as f64).then(|| {
            format!(
                "the time grid does not resolve the quadrupolar satellites, so across the field the curve is right at \
                 its own times alone; set time.steps to {:.0} or more, or take --signal central or zz",
                (phase / RESOLVED_PHASE).ceil()
            )
        })
    }

    /// The signal that is known at these times alone.
    pub(super) fn read_at(&self, times: Vec<f64>, timing: Timing) -> Result<Self> {
        Ok(Self { stored: self.at(times)?, timing, grid: None, pulses: Vec::new(), ..self.clone() })
    }

    /// Of a mixture, they are those of the first species that is pulsed.
    pub(super) fn echoes(&self) -> Echoes {
        let is_pulsed = |name: &&String| self.sources.iter().any(|one| !one.pulses.is_empty() && one.acts_on(name));
        let first = self.species.iter().find(is_pulsed).or(self.species.first());
        let felt = self.sources.iter().filter(|source| first.is_none_or(|name| source.acts_on(name)));
        echoes(&pulses(felt), self.span()[1])
    }

    pub(super) fn cycle_ends(&self) -> Result<Vec<f64>> {
        cycle::ends(self.cycle, &self.sources, self.span()[1])
    }

    pub(super) fn grid(&self) -> Result<&Grid> {
        match (&self.grid, self.timing) {
            (Some(grid), _) => Ok(grid),
            (None, Timing::Stroboscopic) => refuse!("this needs all times; remove --stroboscopic"),
            (None, Timing::EchoTops) => refuse!("this needs all times; remove --echo-tops"),
            (None, _) => refuse!("an echo decay is known at its echo times alone; give one point's folder for this"),
        }
    }

    fn in_frame(&self, mut curve: Curve) -> Curve {
        let Some(grid) = self.grid.as_ref().filter(|_| self.frame == Frame::Toggling || self.frame_rate != 0.0) else {
            return curve;
        };
        for (point, &time) in curve.time.iter().enumerate() {
            let rotation = grid.rotation.undone_by(self.frame, time);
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
