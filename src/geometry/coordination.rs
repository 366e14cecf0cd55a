//! J₂, z and z′ of each spin, their spread, and what they say about the theory.

use serde::Serialize;

use super::sums::Moments;

/// Below this z′ the mean field is far from Gaussian: a chain has 2, a honeycomb lattice 3.
const SMALLEST_Z_PRIME: f64 = 3.0;

/// J₂ = √ΣJ², z = (Σ|J|)²/ΣJ² and z′ = (ΣJ²)²/ΣJ⁴. A spin without couplings has 0 for each.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Coordination<T = f64> {
    pub coupling: T,
    pub z: T,
    pub z_prime: T,
}

impl Coordination {
    /// From the moments of couplings that are yet to be multiplied by `scale`.
    pub fn new([first, second, fourth]: Moments, scale: f64) -> Self {
        let ratio = |above: f64, below: f64| if below > 0.0 { above * above / below } else { 0.0 };
        Self { coupling: second.sqrt() * scale.abs(), z: ratio(first, second), z_prime: ratio(second, fourth) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Spread {
    pub mean: f64,
    pub deviation: f64,
    pub min: f64,
    pub max: f64,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let count = values.clone().count() as f64;
        let mean = values.clone().sum::<f64>() / count;
        let deviation = (values.clone().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        let (min, max) = (values.clone().fold(f64::NAN, f64::min), values.fold(f64::NAN, f64::max));
        // Rounding is no spread.
        Self { mean, deviation: if deviation < 1e-12 * mean { 0.0 } else { deviation }, min, max }
    }
}

/// A set of spins. The values of an empty one are NaN.
#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    /// The root mean square of J₂ as a run uses it, and the means of z and z′.
    #[serde(flatten)]
    pub typical: Coordination,
    pub spins: usize,
    pub spread: Coordination<Spread>,
}

impl Summary {
    pub fn of(spins: &[Coordination]) -> Self {
        let spread = |part: fn(&Coordination) -> f64| Spread::of(spins.iter().map(part));
        let (coupling, z, z_prime) = (spread(|spin| spin.coupling), spread(|spin| spin.z), spread(|spin| spin.z_prime));
        let mean_square = coupling.mean.powi(2) + coupling.deviation.powi(2);
        let typical = Coordination { coupling: mean_square.sqrt(), z: z.mean, z_prime: z_prime.mean };
        Self { typical, spins: spins.len(), spread: Coordination { coupling, z, z_prime } }
    }
}

/// A uniform run averages over the spins, so there a few poor ones do not matter.
pub fn few_neighbours_warning(spins: &[Coordination], site_resolved: bool) -> Option<String> {
    let is_poor = |spin: &&Coordination| spin.coupling > 0.0 && spin.z_prime < SMALLEST_Z_PRIME - 1e-6;
    let poor: Vec<f64> = spins.iter().filter(is_poor).map(|spin| spin.z_prime).collect();
    let lowest = poor.iter().copied().reduce(f64::min)?;
    let which = if poor.len() == spins.len() { "all".into() } else { format!("{} of {}", poor.len(), spins.len()) };
    (site_resolved || 10 * poor.len() >= spins.len()).then(|| {
        format!(
            "the effective coordination number z′ is below {SMALLEST_Z_PRIME} for {which} spins, down to {lowest:.2}; \
             a site dominated by one neighbour, or two, is outside the theory; compare with `spindmft exact`"
        )
    })
}

/// For spins that a run treats as one site.
pub fn unequal_spins_warning(spins: &[Coordination]) -> Option<String> {
    let Spread { mean, deviation, .. } = Spread::of(spins.iter().map(|spin| spin.coupling));
    (deviation > 0.25 * mean).then(|| {
        format!(
            "J₂ varies by {:.0} % between spins that this run treats as one; set geometry.site_resolved = true",
            100.0 * deviation / mean
        )
    })
}
