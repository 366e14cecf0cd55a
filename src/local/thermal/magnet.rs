//! The equations that join the sites: H = Σ J S·D·S + h Σ S_z, with one site or two sublattices that feel each other.

use serde::{Deserialize, Serialize};

use super::state::{Site, integral};
use crate::local::seam::Layout;

/// Newton's step for m is at most this many times the plain one.
const LARGEST_GAIN: f64 = 10.0;
/// And it is no longer than this, unless the plain step is.
const LARGEST_STEP: f64 = 0.05;
/// A magnetisation past this is no noise.
const ORDERED: f64 = 0.1;

/// The couplings of one component of the spins, with their entry of D.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Coupling {
    /// J₁.
    pub sum: f64,
    /// J₂².
    pub square: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Magnet {
    pub field: f64,
    pub order_seed: f64,
    pub along: Coupling,
    pub across: Coupling,
    pub has_random_signs: bool,
}

fn neighbour(sites: &[Site], site: usize) -> &Site {
    &sites[(site + 1) % sites.len()]
}

pub fn mean(sites: &[Site], value: impl Fn(&Site) -> f64) -> f64 {
    sites.iter().map(value).sum::<f64>() / sites.len() as f64
}

impl Magnet {
    pub fn is_magnetised(&self) -> bool {
        self.field != 0.0 || self.order_seed > 0.0
    }

    /// The sign of m in equilibrium. Without a field it is a convention.
    pub fn direction(&self) -> f64 {
        if self.field > 0.0 { -1.0 } else { 1.0 }
    }

    /// Turns an ordered state over if it points the wrong way, so that all replicas end in the same one.
    pub fn align(&self, sites: &mut [Site]) {
        match sites {
            [first, second] if (first.magnetisation - second.magnetisation) / 2.0 < -ORDERED => {
                std::mem::swap(first, second);
            }
            [site]
                if site.magnetisation * self.direction() < -ORDERED && site.measured * self.direction() < -ORDERED =>
            {
                (site.magnetisation, site.measured) = (-site.magnetisation, -site.measured);
                site.connected.iter_mut().for_each(|g| g.transpose_mut());
            }
            _ => {}
        }
    }

    pub fn coupling(&self, axis: usize) -> Coupling {
        if axis == 2 { self.along } else { self.across }
    }

    /// J₂²χ. The neighbours' response to a spin's own mean is already part of their magnetisation.
    fn reaction(&self, axis: usize, susceptibility: f64) -> f64 {
        if self.has_random_signs { 0.0 } else { self.coupling(axis).square * susceptibility }
    }

    /// h + J₁ m + J₂²χ m, and what the order of S⁺ and S⁻ within one slice adds.
    pub fn steady_field(&self, layout: &Layout, sites: &[Site], site: usize) -> f64 {
        let (other, step) = (neighbour(sites, site), layout.timeline.step());
        // This χ is the very sum that gives the static mode of the field, so that the two cancel on any grid.
        let susceptibility = step * other.connected[1..].iter().map(|g| g.m33).sum::<f64>().max(0.0);
        self.field
            + self.along.sum * other.magnetisation
            + self.reaction(2, susceptibility) * sites[site].magnetisation
            + step * self.across.square * other.connected[0].m12 / 2.0
    }

    /// The local susceptibility over that of the whole magnet: for a uniform field, and for a staggered one.
    /// It falls through zero where the magnet orders.
    pub fn stiffness(&self, layout: &Layout, sites: &[Site], axis: usize) -> [f64; 2] {
        let local = mean(sites, |site| site.susceptibility(layout, axis));
        [1.0, -1.0].map(|sign| 1.0 + local * (self.reaction(axis, local) + sign * self.coupling(axis).sum))
    }

    /// Newton's step from the magnetisations `before`, for their uniform and their staggered part.
    /// It always goes the way of the plain step, and so leaves an unstable solution.
    pub fn advance(&self, layout: &Layout, before: &[Site], sites: &mut [Site]) {
        let plain = Vec::from_iter(sites.iter().zip(before).map(|(site, before)| site.measured - before.magnetisation));
        let (first, last) = (plain[0], plain[plain.len() - 1]);
        let stiffness = self.stiffness(layout, sites, 2);
        let [uniform, staggered] =
            [((first + last) / 2.0, stiffness[0]), ((first - last) / 2.0, stiffness[1])].map(|(plain, stiffness)| {
                let longest = plain.abs().max(LARGEST_STEP);
                (plain / stiffness.abs().max(LARGEST_GAIN.recip())).clamp(-longest, longest)
            });
        for ((site, before), sign) in sites.iter_mut().zip(before).zip([1.0, -1.0]) {
            site.magnetisation = (before.magnetisation + uniform + sign * staggered).clamp(-0.5, 0.5);
        }
    }

    /// ⟨H⟩/N = h m + J₁ m²/2 − ½ ∫ Σ_ab w^{ab} (g^{ab} − m^a m^b) dτ. With random signs, the neighbours' response
    /// to each spin's mean adds − J₂²χ m².
    pub fn energy(&self, layout: &Layout, sites: &[Site]) -> f64 {
        let of_site = |(index, site): (usize, &Site)| {
            let (other, own) = (neighbour(sites, index), site.magnetisation);
            let fluctuations = integral(layout, |point| {
                let (g, h) = (site.connected[point], other.connected[point]);
                2.0 * self.across.square * (g.m11 * h.m11 - g.m12 * h.m12) + self.along.square * g.m33 * h.m33
            });
            let response = f64::from(self.has_random_signs) * self.along.square * other.susceptibility(layout, 2);
            (self.field + self.along.sum * other.magnetisation / 2.0 - response * own) * own - fluctuations / 2.0
        };
        sites.iter().enumerate().map(of_site).sum::<f64>() / sites.len() as f64
    }
}
