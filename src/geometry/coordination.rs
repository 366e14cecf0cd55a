//! J₂, z and z′ of each spin, and their spread.

use serde::Serialize;

use super::sums::Moments;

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
    pub fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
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
