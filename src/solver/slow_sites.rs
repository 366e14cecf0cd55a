//! How long a step each site of a dilute sample can take, when its fastest site sets the common grid.

use super::grid::{LARGEST_PHASE, allowed_error};
use super::step_error::{Rates, of_sites};
use crate::config::Config;
use crate::geometry::Crystallite;
use crate::tensor::Tensor;

/// Fewer sites cost little on any grid.
pub const FEWEST_SITES: usize = 16;
/// A slow site may have so many times the step's error of the fastest, so a finer common grid refines all.
const ERROR_RATIO: f64 = 4.0;

pub struct SlowSites<'a> {
    crystallite: &'a Crystallite,
    /// Those of each site alone.
    pub rates: Vec<Rates>,
    allowed: f64,
}

impl<'a> SlowSites<'a> {
    /// `rates` and `step` are those of the whole problem.
    pub fn new(config: &Config, crystallite: &'a Crystallite, rates: &Rates, step: f64) -> Self {
        let allowed = allowed_error(config).min(ERROR_RATIO * rates.undriven_error(step));
        Self { crystallite, rates: of_sites(crystallite), allowed }
    }

    /// Tells whether a step is fine enough for this site.
    pub fn judge(&self, site: usize) -> impl Fn(f64) -> bool {
        let (own, shares) = (&self.rates[site], shares_of_neighbours(self.crystallite, site));
        move |step| own.fastest() * step <= LARGEST_PHASE && error_of(own, &shares, &self.rates, step) <= self.allowed
    }
}

/// The variance of the mean field that each site gives to this one.
fn shares_of_neighbours(Crystallite { network, nuclei, .. }: &Crystallite, site: usize) -> Vec<f64> {
    let mut shares = vec![0.0; network.site_count];
    for term in &network.terms {
        let unit = term.map.apply(&Tensor::identity()).trace();
        for (other, share) in shares.iter_mut().enumerate() {
            *share += unit * term.weights[site * network.site_count + other] * nuclei[other].variance();
        }
    }
    shares
}

/// The error in g of the step, of the interpolation, and of the neighbours' fields where the step blurs or drops them.
///
/// A field of variance c² and width Ω loses at most c²δt² min(0.005 Ω²δt², 0.013), if its spectrum is Gaussian.
fn error_of(site: &Rates, shares: &[f64], sites: &[Rates], step: f64) -> f64 {
    let loss = |(share, other): (&f64, &Rates)| share * (0.005 * (other.fastest() * step).powi(2)).min(0.013);
    let lost = step * step * shares.iter().zip(sites).map(loss).sum::<f64>();
    site.undriven_error(step) + 0.028 * (site.fastest() * step).powi(8) + lost
}
