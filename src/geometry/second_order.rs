//! Whether the quadrupolar term to first order is enough.

use std::f64::consts::TAU;

use super::cell::z_along;
use super::powder::on_hemisphere;
use super::principal::traceless;
use super::tensors::Tensors;
use crate::config::Config;
use crate::config::interaction::Interaction;
use crate::tensor::Tensor;

/// In radians, by the last time.
const LARGEST_PHASE: f64 = 0.1;
const DIRECTIONS: usize = 50;

pub fn warning(config: &Config, kinds: &[Tensors]) -> Option<String> {
    let quadrupolar = || kinds.iter().filter(|own| traceless(&own.quadrupole).amax() > 1e-12 * own.quadrupole.amax());
    let Some(tesla) = config.model.tesla else {
        return (quadrupolar().next().is_some() && config.model.interaction == Interaction::Dipolar).then(|| {
            "cq acts to first order, as in a strong field, also in the dipolar model; give model.field in tesla to have \
             that checked"
                .into()
        });
    };
    let turns = match config.powder.is_some() || config.spinning.is_some() {
        true => (0..DIRECTIONS).map(|index| z_along(&on_hemisphere(index, DIRECTIONS))).collect(),
        false => vec![Tensor::identity()],
    };
    let largest = |own: &Tensors| turns.iter().map(|turn| shift(&own.turned(turn), tesla).abs()).fold(0.0, f64::max);
    let (shift, own) = quadrupolar().map(|own| (largest(own), own)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let name = &config.geometry.as_ref()?.isotopes[own.species].name;
    (shift * config.time.max > LARGEST_PHASE).then(|| {
        format!(
            "the second-order quadrupolar shift of {name} is left out, and at {tesla} T it reaches {:.0} Hz, or {:.1} rad \
             by time.max; the innermost line's position and shape are off by that much, which a stronger field lessens",
            shift / TAU,
            shift * config.time.max
        )
    })
}

/// The second-order shift of the transition nearest to the centre, for H = γB S_z + S·A·S with A = 2 `quadrupole`.
fn shift(own: &Tensors, tesla: f64) -> f64 {
    let (tensor, square) = (own.quadrupole * 2.0, own.spin * (own.spin + 1.0));
    let ladder = |m: f64| (square - m * (m + 1.0)).max(0.0);
    // |⟨m + 1|H|m⟩|² and |⟨m + 2|H|m⟩|².
    let single = |m: f64| (tensor.m13.powi(2) + tensor.m23.powi(2)) * (m + 0.5).powi(2) * ladder(m);
    let across = ((tensor.m11 - tensor.m22) / 2.0).powi(2) + tensor.m12.powi(2);
    let double = |m: f64| across * ladder(m) * ladder(m + 1.0) / 4.0;
    let level = |m: f64| single(m - 1.0) - single(m) + (double(m - 2.0) - double(m)) / 2.0;
    let upper = 1.0 - own.spin.fract();
    (level(upper) - level(upper - 1.0)) / (own.ratio * tesla)
}
