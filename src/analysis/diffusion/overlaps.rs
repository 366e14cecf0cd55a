//! The overlap of two sites' lines, which sets the rate of their flip-flops.

use nalgebra::Complex;

use crate::error::Result;
use crate::record::Record;
use crate::record::curve::Selection;
use crate::tensor::Tensor;

/// f(t) = ⟨S⁺(t) S⁻⟩/⟨S⁺ S⁻⟩ of one site.
pub struct Line {
    /// The mean, and then each batch.
    estimates: Vec<Vec<Complex<f64>>>,
    shift: f64,
    step: f64,
}

impl Line {
    pub fn of(record: &Record, site: usize, shift: f64) -> Result<Self> {
        let curve = record.curve(&if record.sites.is_some() { Selection::Site(site) } else { Selection::Average })?;
        let start = curve.g[0].m11 + curve.g[0].m22;
        let signal = |g: &Tensor| Complex::new(g.m11 + g.m22, g.m21 - g.m12) / start;
        let estimates = std::iter::once(&curve.g).chain(&curve.batches).map(|g| g.iter().map(signal).collect());
        Ok(Self { estimates: estimates.collect(), shift, step: record.time[1] })
    }

    pub fn estimate_count(&self) -> usize {
        self.estimates.len()
    }

    /// ∫₀^∞ Re[f f′*] dt for one estimate. The integrand is even, so the trapezoidal rule is all but exact.
    pub fn overlap(&self, other: &Self, estimate: usize) -> f64 {
        // Lines further apart than the grid resolves do not overlap, though their aliases may.
        if (self.shift - other.shift).abs() * self.step > std::f64::consts::PI {
            return 0.0;
        }
        let products = self.estimates[estimate].iter().zip(&other.estimates[estimate]);
        self.integral(products.map(|(own, other)| own.re * other.re + own.im * other.im))
    }

    /// ∫ |f f′| dt: how long the two stay in step, and so one over their width.
    pub fn memory(&self, other: &Self) -> f64 {
        self.integral(self.sizes().zip(other.sizes()).map(|(own, other)| own * other))
    }

    /// The root mean square of |f| over the last tenth of the window.
    pub fn remainder(&self) -> f64 {
        let count = self.estimates[0].len().div_ceil(10);
        (self.sizes().rev().take(count).map(|size| size * size).sum::<f64>() / count as f64).sqrt()
    }

    /// |f| after one step.
    pub fn first_step(&self) -> f64 {
        self.sizes().nth(1).unwrap_or(0.0)
    }

    fn sizes(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.estimates[0].iter().map(|value| value.norm_sqr().sqrt())
    }

    fn integral(&self, values: impl Iterator<Item = f64>) -> f64 {
        let last = self.estimates[0].len() - 1;
        self.step
            * values.enumerate().map(|(index, value)| if index % last == 0 { value / 2.0 } else { value }).sum::<f64>()
    }
}
