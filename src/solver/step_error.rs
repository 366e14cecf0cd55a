//! How fast things move in a problem, and the error that a time step leaves.

use crate::config::numerics::Method;
use crate::geometry::Crystallite;
use crate::geometry::network::Network;
use crate::geometry::rotor::{Harmonics, steady};
use crate::geometry::sites::Nucleus;
use crate::model::applied::Applied;
use crate::model::strength::at_time_zero;
use crate::tensor::Tensor;

/// The angular frequencies that the grid must resolve.
#[derive(Default)]
pub struct Rates {
    /// The rms mean field, at the site where it is largest.
    pub coupling: f64,
    /// The same where it is smallest, among the sites that have one.
    pub slowest_coupling: f64,
    /// The rms static noise, together with the largest shift.
    pub noise: f64,
    /// The rate at which the applied fields and the rotor turn the mean field in the spin's frame.
    pub applied: f64,
    pub larmor: f64,
    /// What the local problem asks for.
    pub local: f64,
    /// Whether the field is sharpened on a circle, which makes the step more precise.
    pub is_sharpened: bool,
}

impl Rates {
    /// `networks` are those of each crystallite's channels.
    pub fn new<'a>(
        crystallites: &'a [Crystallite],
        networks: impl Iterator<Item = &'a Network>,
        applied: &Applied,
        local: f64,
    ) -> Self {
        let fields = |(network, crystallite): (&Network, &Crystallite)| {
            at_time_zero(network, &crystallite.nuclei).into_iter().map(|moments| moments.trace().max(0.0).sqrt())
        };
        let of_sites = crystallites.iter().map(|crystallite| (&crystallite.network, crystallite)).flat_map(fields);
        let noises = crystallites.iter().flat_map(|crystallite| &crystallite.nuclei).map(static_variance);
        Self {
            coupling: networks.zip(crystallites).flat_map(fields).fold(0.0, f64::max),
            slowest_coupling: of_sites.filter(|&rate| rate > 0.0).reduce(f64::min).unwrap_or(0.0),
            noise: noises.fold(0.0, f64::max).sqrt(),
            applied: applied.rate(),
            larmor: applied.larmor.frequency().abs(),
            local,
            is_sharpened: false,
        }
    }

    pub fn fastest(&self) -> f64 {
        self.coupling.hypot(self.noise).hypot(self.applied).max(self.local)
    }

    /// The sum of the widths of the lines of these nuclei, wherever the lines lie.
    pub fn bandwidth(&self, nuclei: &[Nucleus]) -> f64 {
        let split = nuclei.iter().filter(|nucleus| nucleus.quadrupole != steady(0.0));
        self.coupling.hypot(self.noise).max(self.local) * split.map(|nucleus| 2.0 * nucleus.spin).fold(1.0, f64::max)
    }

    /// The error in g that a step of the fast method leaves without applied fields.
    pub fn undriven_error(&self, step: f64) -> f64 {
        let (c, s) = (self.coupling * step, self.noise * step);
        0.0016 * c.powi(4)
            + (0.01 * (c * s).powi(2) + 0.015 * c * s.powi(3)) / if self.is_sharpened { 6.0 } else { 1.0 }
    }

    /// The step at which the step's error in g reaches `error`. The constants bound what `study step`
    /// finds over the models, noise strengths, fields and drives listed in `docs/method.md`.
    pub fn step_for(&self, error: f64, method: Method, last_time: f64) -> f64 {
        let Self { coupling: c, noise: s, applied: b, .. } = *self;
        match method {
            Method::Fast => {
                let undriven = self.undriven_error(1.0);
                let driven = b.powi(3) * (0.07 * c + 0.003 * b.min(s * s * last_time));
                (error / (undriven + driven)).powf(0.25)
            }
            Method::Plain => (error / 0.025).sqrt() / self.fastest(),
        }
    }
}

/// The rates of each site alone, without applied fields.
pub fn of_sites(Crystallite { network, nuclei, .. }: &Crystallite) -> Vec<Rates> {
    let of_site = |(moments, nucleus): (Tensor, &Nucleus)| {
        let (coupling, noise) = (moments.trace().max(0.0).sqrt(), static_variance(nucleus).sqrt());
        Rates { coupling, slowest_coupling: coupling, noise, ..Rates::default() }
    };
    at_time_zero(network, nuclei).into_iter().zip(nuclei).map(of_site).collect()
}

/// That of the noise, with the square of the largest shift.
fn static_variance(nucleus: &Nucleus) -> f64 {
    let shift: &Harmonics = &nucleus.shift;
    let largest = shift[0].abs() + shift[1].hypot(shift[2]) + shift[3].hypot(shift[4]);
    nucleus.noise_variance.iter().sum::<f64>() + largest * largest
}
