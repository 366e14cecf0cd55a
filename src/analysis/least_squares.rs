//! Weighted least squares, and errors from the jackknife.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt, TerminationReason};
use nalgebra::{DMatrix, DVector, Dyn, Owned};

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
    pub fn solve(self) -> Option<Vec<f64>> {
        let (solved, report) = LevenbergMarquardt::new().with_patience(300).minimize(self);
        let is_at_rounding = matches!(report.termination, TerminationReason::NoImprovementPossible(_));
        (report.termination.was_successful() || is_at_rounding).then_some(solved.parameters)
    }

    fn misses(&self, parameters: &[f64]) -> DVector<f64> {
        DVector::from_fn(self.x.len(), |point, _| {
            self.weights[point].sqrt() * ((self.model)(parameters, self.x[point]) - self.y[point])
        })
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Problem<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, parameters: &DVector<f64>) {
        self.parameters = parameters.as_slice().into();
    }

    fn params(&self) -> DVector<f64> {
        self.parameters.clone().into()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        Some(self.misses(&self.parameters))
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let slope = |index: usize| {
            let step = 1e-5 * self.parameters[index].abs().max(1.0);
            let shifted = |shift: f64| {
                let mut parameters = self.parameters.clone();
                parameters[index] += shift;
                self.misses(&parameters)
            };
            (shifted(step) - shifted(-step)) / (2.0 * step)
        };
        Some(DMatrix::from_columns(&Vec::from_iter((0..self.parameters.len()).map(slope))))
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
