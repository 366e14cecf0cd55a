//! Weighted least squares, and errors from the jackknife.

use nalgebra::{DMatrix, DVector};

const MOST_STEPS: usize = 1000;
/// A step this small, against parameters of order one, ends the search.
const SMALLEST_STEP: f64 = 1e-11;

/// The sum to make least is Σ weight (model(parameters, x) − y)².
pub struct Problem<'a> {
    pub model: &'a dyn Fn(&[f64], f64) -> f64,
    pub x: &'a [f64],
    pub y: &'a [f64],
    pub weights: &'a [f64],
    /// The first guess. Each should be of order one.
    pub parameters: Vec<f64>,
}

impl Problem<'_> {
    /// The method of Levenberg and Marquardt. The crate of that name would bring a second copy of nalgebra.
    pub fn solve(&self) -> Option<Vec<f64>> {
        let (mut parameters, mut damping) = (DVector::from(self.parameters.clone()), 1e-3);
        let mut misses = self.misses(parameters.as_slice());
        for _ in 0..MOST_STEPS {
            let slopes = self.jacobian(parameters.as_slice());
            let mut curvature = slopes.tr_mul(&slopes);
            let floor = 1e-14 * curvature.trace() + f64::MIN_POSITIVE;
            curvature.set_diagonal(&curvature.diagonal().map(|entry| entry + damping * entry.max(floor)));
            let step = curvature.lu().solve(&slopes.tr_mul(&misses)).filter(|step| step.norm().is_finite())?;
            if step.norm() <= SMALLEST_STEP * parameters.norm().max(1.0) {
                return Some(parameters.as_slice().into());
            }
            let trial = &parameters - step;
            let trial_misses = self.misses(trial.as_slice());
            if trial_misses.norm() < misses.norm() {
                (parameters, misses, damping) = (trial, trial_misses, (damping / 4.0).max(1e-12));
            } else {
                damping *= 8.0;
            }
        }
        None
    }

    /// The errors of a solution, where the points are independent and each weight is 1/error².
    ///
    /// Points that scatter by more than their errors widen them. If `are_errors_known` is false, the scatter sets them.
    pub fn linear_estimate(&self, values: Vec<f64>, are_errors_known: bool) -> Option<Estimate> {
        let scatter = self.misses(&values).norm_squared() / (self.x.len() - values.len()) as f64;
        let slopes = self.jacobian(&values);
        let root = slopes.tr_mul(&slopes).try_inverse()?.cholesky()?.unpack();
        // The 2p points at ± each column of the covariance's root have that covariance as their jackknife's.
        let count = 2.0 * values.len() as f64;
        let reach = (if are_errors_known { scatter.max(1.0) } else { scatter } * count / (2.0 * (count - 1.0))).sqrt();
        let shifted = |column: usize, shift: f64| {
            Vec::from_iter(values.iter().enumerate().map(|(row, value)| value + shift * root[(row, column)]))
        };
        let left_out = (0..values.len()).flat_map(|column| [shifted(column, reach), shifted(column, -reach)]).collect();
        Some(Estimate { values, left_out })
    }

    fn misses(&self, parameters: &[f64]) -> DVector<f64> {
        DVector::from_fn(self.x.len(), |point, _| {
            self.weights[point].sqrt() * ((self.model)(parameters, self.x[point]) - self.y[point])
        })
    }

    fn jacobian(&self, at: &[f64]) -> DMatrix<f64> {
        let slope = |index: usize| {
            let step = 1e-5 * at[index].abs().max(1.0);
            let shifted = |shift: f64| {
                let mut parameters = at.to_vec();
                parameters[index] += shift;
                self.misses(&parameters)
            };
            (shifted(step) - shifted(-step)) / (2.0 * step)
        };
        DMatrix::from_columns(&Vec::from_iter((0..at.len()).map(slope)))
    }
}

/// Fitted parameters, and their values with each batch left out in turn.
#[derive(Debug, Clone)]
pub struct Estimate {
    pub values: Vec<f64>,
    /// Empty without batches.
    pub left_out: Vec<Vec<f64>>,
}

impl Estimate {
    /// The jackknife error √((n − 1)/n Σ_k (θ_k − θ̄)²).
    pub fn error(&self, parameter: usize) -> Option<f64> {
        let count = self.left_out.len() as f64;
        let shifts = || self.left_out.iter().map(|values| values[parameter] - self.values[parameter]);
        let mean = shifts().sum::<f64>() / count;
        let squares: f64 = shifts().map(|shift| (shift - mean).powi(2)).sum();
        (count > 1.0).then(|| (squares * (count - 1.0) / count).sqrt())
    }

    pub fn map(&self, convert: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        Self { values: convert(&self.values), left_out: self.left_out.iter().map(|values| convert(values)).collect() }
    }
}
