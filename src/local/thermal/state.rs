//! One site's state: its connected correlation, and then the [`EXTRAS`].

use crate::local::seam::Layout;
use crate::model::symmetry::Symmetry;
use crate::tensor::Tensor;

/// In the sums: weighted S_z, the weight, and its square. In the state: the fields of [`Site`], in their order.
pub const EXTRAS: usize = 3;

pub struct Site {
    /// g − m², from τ = 0 to β. The xy entries are imaginary parts.
    pub connected: Vec<Tensor>,
    /// m = ⟨S_z⟩ of the last samples.
    pub measured: f64,
    /// The estimate of the self-consistent m, which the next samples feel.
    pub magnetisation: f64,
    /// (Σ weight)²/Σ weight², as a share of the samples.
    pub effective_share: f64,
}

impl Site {
    /// A spin that does not move.
    pub fn at_rest(layout: &Layout, magnetisation: f64) -> Self {
        let connected = Tensor::from_diagonal(&[0.25, 0.25, 0.25 - magnetisation.powi(2)].into());
        let connected = vec![connected; layout.timeline.points()];
        Self { connected, measured: magnetisation, magnetisation, effective_share: 1.0 }
    }

    pub fn read(layout: &Layout, state: &[f64]) -> Self {
        let (correlation, extras) = state.split_at(layout.length());
        let entries = correlation.chunks(layout.estimate.component_count());
        let connected = entries.map(|entry| layout.estimate.expand(entry)).collect();
        Self { connected, measured: extras[0], magnetisation: extras[1], effective_share: extras[2] }
    }

    /// From the means over the samples. `None` if their weights cancel.
    pub fn of_means(layout: &Layout, means: &[f64]) -> Option<Self> {
        let Self { mut connected, measured: spin, magnetisation: weight, effective_share: square } =
            Self::read(layout, means);
        let measured = if layout.estimate == Symmetry::Twisted { spin / weight } else { 0.0 };
        for g in &mut connected {
            *g /= weight;
            g.m33 -= measured * measured;
        }
        let is_sound = weight > 0.0 && square > 0.0 && connected.iter().all(|g| g.amax() < 1.0);
        let effective_share = (weight * weight / square).min(1.0);
        is_sound.then_some(Self { connected, measured, magnetisation: measured, effective_share })
    }

    pub fn write(&self, layout: &Layout, state: &mut [f64]) {
        let (correlation, extras) = state.split_at_mut(layout.length());
        let entries = correlation.chunks_mut(layout.estimate.component_count());
        self.connected.iter().zip(entries).for_each(|(g, entry)| layout.estimate.project(g, entry));
        extras[..EXTRAS].copy_from_slice(&[self.measured, self.magnetisation, self.effective_share]);
    }

    /// χ = ∫ (g − m²) dτ along an axis.
    pub fn susceptibility(&self, layout: &Layout, axis: usize) -> f64 {
        integral(layout, |point| self.connected[point][(axis, axis)]).max(0.0)
    }
}

/// From 0 to β, of a function that is even about β/2: the trapezoidal rule, with Gregory's correction for the ends.
pub fn integral(layout: &Layout, value: impl Fn(usize) -> f64) -> f64 {
    let slices = layout.timeline.steps();
    let slope = if slices < 4 { 0.0 } else { 2.0 * value(1) - 1.5 * value(0) - 0.5 * value(2) };
    ((0..slices).map(&value).sum::<f64>() + slope / 6.0) * layout.timeline.step()
}
