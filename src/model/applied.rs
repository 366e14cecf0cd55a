//! How the solver treats the static field, the pulses and the drives.

use super::control::Control;
use crate::config::Config;
use crate::config::control::Targets;
use crate::config::numerics::{Method, Sampler};
use crate::error::Result;
use crate::geometry::Crystallite;

/// γB, under the one way in which it is treated; the other two are zero.
#[derive(Debug, Clone, Copy, Default)]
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

    /// Whether the sampled problem holds a static field.
    pub fn is_felt(self) -> bool {
        self.in_frame + self.in_step != 0.0
    }
}

pub struct Applied {
    pub larmor: Larmor,
    /// One for all species, or one for each.
    pub controls: Vec<Control>,
    /// Whether the static field commutes with all that acts on the spins between instantaneous pulses.
    pub is_co_rotating: bool,
    pub rotor_rate: f64,
}

impl Applied {
    pub fn new(
        config: &Config,
        crystallites: &[Crystallite],
        is_co_rotating: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let nuclei = &crystallites[0].nuclei;
        let is_mixed = nuclei.iter().any(|nucleus| nucleus.species != nuclei[0].species);
        // In imaginary time the local problem applies the field itself.
        let field = if is_mixed || config.thermal.is_some() { 0.0 } else { config.model.field };
        let mut targets =
            config.pulses.iter().map(|pulse| pulse.targets).chain(config.drives.iter().map(|drive| drive.targets));
        let is_selective = targets.any(|targets| targets != Targets::ALL);
        if is_mixed && config.model.field != 0.0 && !config.resolved.contains_key("nucleus") {
            warnings.push("model.field has no effect: each species is given in its own rotating frame".into());
        }
        if is_mixed && config.is_driven() && !is_selective {
            warnings.push(
                "pulses and drives turn all species alike, each on resonance and at the same rate; their key species \
                 chooses among them"
                    .into(),
            );
        }
        let needs_pairs =
            config.is_driven() || config.spinning.is_some() || config.sampling.sampler == Some(Sampler::TwoTime);
        let larmor = if config.sampling.method == Method::Plain && !needs_pairs {
            Larmor { in_step: field, ..Larmor::default() }
        } else if is_co_rotating && !config.is_driven() {
            Larmor { afterwards: field, ..Larmor::default() }
        } else {
            Larmor { in_frame: field, ..Larmor::default() }
        };
        let frames = config.geometry.as_ref().filter(|_| is_selective).map_or(1, |geometry| geometry.isotopes.len());
        let controls =
            (0..frames).map(|species| Control::new(config, larmor.in_frame, species)).collect::<Result<_>>()?;
        Ok(Self { larmor, controls, is_co_rotating, rotor_rate: config.spinning.map_or(0.0, |spinning| spinning.rate) })
    }

    /// The times at which the field on any species jumps.
    pub fn edges(&self) -> Vec<f64> {
        self.controls.iter().flat_map(Control::edges).collect()
    }

    /// The fastest rate at which the applied fields and the rotor turn the mean field in a spin's frame.
    pub fn rate(&self) -> f64 {
        self.rate_with(Control::drive_rate)
    }

    /// The same at one time.
    pub fn rate_at(&self, time: f64) -> f64 {
        self.rate_with(|control| control.rate_at(time))
    }

    /// The same without any drive.
    pub fn steady_rate(&self) -> f64 {
        self.rate_with(|_| 0.0)
    }

    fn rate_with(&self, drive_rate: impl Fn(&Control) -> f64) -> f64 {
        let drives = self.controls.iter().map(drive_rate).fold(0.0, f64::max);
        let is_hidden = self.is_co_rotating && drives == 0.0;
        let field = self.larmor.in_step.abs() + if is_hidden { 0.0 } else { self.larmor.in_frame.abs() };
        // Between the rotor's first and second harmonic.
        drives + field + 1.5 * self.rotor_rate
    }
}
