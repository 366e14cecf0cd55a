//! How a fitted parameter depends on the noise: σ(C) = 1/(J √(C + R)) and m(C) = m₀ + k/C^r, with C = variance/J².

use tracing::warn;

use super::fit::Fit;
use super::form::Form;
use super::labels::{Identity, is_physical};
use super::least_squares::{Estimate, Problem};
use super::readable;

pub const NOISE: &str = "model.noise_variance";

pub struct Law {
    form: Form,
    /// J, or 1 where the config sets none.
    coupling: f64,
    pub estimate: Estimate,
}

impl Law {
    /// The law through one fit for each curve, if the curves differ in their noise alone and are enough to fix it.
    pub fn through(identities: &[&Identity], fits: &[Fit]) -> Option<Self> {
        let form = fits.first()?.form;
        let differing = Identity::differing_keys(identities);
        if identities.len() != fits.len() || !differing.iter().filter(|key| is_physical(key)).eq([NOISE]) {
            return None;
        }
        let coupling = identities[0].quantity("model.coupling").map_or(0.0, |(coupling, _)| coupling.abs());
        let coupling = if coupling > 0.0 { coupling } else { 1.0 };
        let noise = |identity: &&Identity| Some(identity.quantity(NOISE)?.0 / coupling.powi(2));
        let mut points: Vec<_> =
            identities.iter().map(noise).collect::<Option<Vec<_>>>()?.into_iter().zip(fits).collect();
        // m(C) diverges at C = 0.
        points.retain(|&(noise, _)| noise > 0.0 || form == Form::Gaussian);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let values = points.chunk_by(|a, b| a.0 == b.0).count();
        let estimate = match form {
            Form::Gaussian if values >= 2 => {
                // In units of the widest curve, every number is of order one.
                let (noise, widest) = (points[0].0, points[0].1.estimate.values[0]);
                let size = (widest * coupling).powi(-2);
                let model = |free: &[f64], noise: f64| (noise / size + free[0]).powf(-0.5);
                jackknife(&points, widest, &model, vec![1.0 - noise / size])
                    .map(|free| free.map(|free| vec![free[0] * size]))
            }
            Form::PowerLaw if values >= 3 => {
                let (size, first) = (points[0].0, points[0].1.estimate.values[0]);
                let last = points[points.len() - 1].1.estimate.values[0];
                let model = |free: &[f64], noise: f64| free[0] + free[1] * (noise / size).powf(-free[2]);
                jackknife(&points, 1.0, &model, vec![last, first - last, 1.0])
                    // Points that are linear in ln C send r to 0, and m₀ and k to infinity.
                    .filter(|free| free.values[2].abs() > 0.01)
                    .map(|free| free.map(|free| vec![free[0], free[1] * size.powf(free[2]), free[2]]))
            }
            _ => return None,
        };
        if estimate.is_none() {
            warn!("the law {} does not fit these points", formula(form));
        }
        Some(Self { form, coupling, estimate: estimate? })
    }

    pub fn formula(&self) -> &'static str {
        formula(self.form)
    }

    pub fn parameters(&self) -> &'static [&'static str] {
        if self.form == Form::Gaussian { &["R"] } else { &["m0", "k", "r"] }
    }

    /// The fitted parameter at a noise variance.
    pub fn value(&self, variance: f64) -> f64 {
        let (noise, p) = (variance / self.coupling.powi(2), &self.estimate.values);
        if self.form == Form::Gaussian {
            1.0 / (self.coupling * (noise + p[0]).sqrt())
        } else {
            p[0] + p[1] / noise.powf(p[2])
        }
    }

    pub fn show_parameter(&self, index: usize) -> String {
        readable::measured(self.estimate.values[index], self.estimate.error(index), "")
    }

    /// The formula with its parameters and their errors.
    pub fn show(&self) -> String {
        let show = |(index, name)| format!("{name} = {}", self.show_parameter(index));
        format!("{}: {}", self.formula(), Vec::from_iter(self.parameters().iter().enumerate().map(show)).join(", "))
    }
}

fn formula(form: Form) -> &'static str {
    if form == Form::Gaussian { "sigma = 1/(J sqrt(C + R))" } else { "exponent = m0 + k/C^r" }
}

/// The points of a sweep share a seed, and so are correlated: the same batch is left out of all at once.
fn jackknife(
    points: &[(f64, &Fit)],
    unit: f64,
    model: &dyn Fn(&[f64], f64) -> f64,
    guess: Vec<f64>,
) -> Option<Estimate> {
    let x: Vec<_> = points.iter().map(|point| point.0).collect();
    let solve = |pick: &dyn Fn(&Estimate) -> f64, parameters| {
        let y: Vec<_> = points.iter().map(|(_, fit)| pick(&fit.estimate) / unit).collect();
        Problem { model, x: &x, y: &y, weights: &vec![1.0; x.len()], parameters }.solve()
    };
    let values = solve(&|estimate| estimate.values[0], guess)?;
    let count = points[0].1.estimate.left_out.len();
    let count = if points.iter().all(|(_, fit)| fit.estimate.left_out.len() == count) { count } else { 0 };
    let without = |batch: usize| solve(&|estimate| estimate.left_out[batch][0], values.clone());
    Some(Estimate { left_out: (0..count).map(without).collect::<Option<_>>()?, values })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The law through fits whose parameter is `parameter`(C, shift), with a shift that all points share in each batch.
    fn law(form: Form, coupling: f64, parameter: impl Fn(f64, f64) -> f64) -> Law {
        let noises = [0.0, 0.5, 1.0, 2.0, 4.0];
        let identity = |noise: f64| Identity {
            path: "run".into(),
            settings: vec![
                (NOISE.into(), (noise * coupling.powi(2)).into()),
                ("model.coupling".into(), coupling.into()),
            ],
        };
        let fit = |noise| {
            let left_out = [-1e-3, 1e-3].map(|shift| vec![parameter(noise, shift)]).into();
            let estimate = Estimate { values: vec![parameter(noise, 0.0)], left_out };
            Fit { form, window: [1.0, 2.0], has_units: false, estimate, residual: 0.0, scale: 1.0 }
        };
        Law::through(&noises.map(identity).each_ref(), &noises.map(fit)).unwrap()
    }

    #[test]
    fn the_width_law_gives_its_offset_at_any_coupling() {
        for coupling in [1.0, 3e5] {
            let law = law(Form::Gaussian, coupling, |noise, shift| 1.0 / (coupling * (noise + 0.159 + shift).sqrt()));
            assert!((law.estimate.values[0] - 0.159).abs() < 1e-9);
            assert!((law.estimate.error(0).unwrap() - 1e-3).abs() < 1e-9);
            assert!((law.value(coupling.powi(2)) * coupling - 1.159_f64.powf(-0.5)).abs() < 1e-9);
        }
    }

    #[test]
    fn a_shared_shift_of_the_exponents_is_an_error_of_m0_alone() {
        let estimate = law(Form::PowerLaw, 2.0, |noise, shift| 1.15 + shift + 0.35 / noise.powf(0.87)).estimate;
        for (index, (value, error)) in [(1.15, 1e-3), (0.35, 0.0), (0.87, 0.0)].into_iter().enumerate() {
            assert!((estimate.values[index] - value).abs() < 1e-8);
            assert!((estimate.error(index).unwrap() - error).abs() < 1e-8);
        }
    }
}
