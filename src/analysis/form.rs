//! The decay laws.

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Form {
    /// g/g(0) = exp(−t²/2 sigma²)
    Gaussian,
    /// g/g(0) = amplitude exp(−t/tau)
    Exponential,
    /// g/g(0) = amplitude exp(−(t/tau)^beta)
    Stretched,
    /// g/g(0) = amplitude t^(−exponent)
    PowerLaw,
}

impl Form {
    pub fn name(self) -> &'static str {
        ["gaussian", "exponential", "stretched", "power-law"][self as usize]
    }

    /// The one that describes the decay comes first. A Gaussian has its amplitude only in a fit of measured data.
    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Gaussian => &["sigma", "amplitude"],
            Self::Exponential => &["tau", "amplitude"],
            Self::Stretched => &["tau", "beta", "amplitude"],
            Self::PowerLaw => &["exponent", "amplitude"],
        }
    }

    /// Its value at the time t.
    pub fn value(self, p: &[f64], t: f64) -> f64 {
        match self {
            Self::Gaussian => p.get(1).unwrap_or(&1.0) * (-0.5 * (t / p[0]).powi(2)).exp(),
            Self::Exponential => p[1] * (-t / p[0]).exp(),
            Self::Stretched => p[2] * (-(t / p[0]).powf(p[1])).exp(),
            Self::PowerLaw => p[1] * t.powf(-p[0]),
        }
    }

    /// The parameters from the numbers that the search varies: these are of order one, and keep times positive.
    pub fn decode(self, free: &[f64], last_time: f64) -> [f64; 3] {
        match self {
            Self::Gaussian => [last_time * free[0].exp(), *free.get(1).unwrap_or(&1.0), 0.0],
            Self::Exponential => [last_time * free[0].exp(), free[1], 0.0],
            Self::Stretched => [last_time * free[0].exp(), free[1].exp(), free[2]],
            Self::PowerLaw => [free[0], free[1].exp() * last_time.powf(free[0]), 0.0],
        }
    }

    /// What the search holds against the data: the value, or for a power law its logarithm.
    pub fn model(self, free: &[f64], time: f64, last_time: f64) -> f64 {
        match self {
            Self::PowerLaw => free[1] - free[0] * (time / last_time).ln(),
            _ => self.value(&self.decode(free, last_time), time),
        }
    }

    /// Starts for the search: decay times over seven decades, each with the amplitude that suits it best.
    pub fn first_guesses(self, times: &[f64], y: &[f64], weights: &[f64], last_time: f64) -> Vec<Vec<f64>> {
        let guess = |step: i32| {
            let log_time = 0.5 * f64::from(step) + 0.25;
            let shape = |point: usize| (-times[point] / last_time / log_time.exp()).exp();
            let overlap =
                |with: &dyn Fn(usize) -> f64| (0..y.len()).map(|i| weights[i] * shape(i) * with(i)).sum::<f64>();
            let amplitude = overlap(&|point| y[point]) / overlap(&shape).max(1e-30);
            match self {
                Self::Gaussian | Self::Exponential => vec![log_time, amplitude],
                Self::Stretched => vec![log_time, 0.0, amplitude],
                Self::PowerLaw => vec![1.0, 1.0],
            }
        };
        (-20..12).map(guess).collect()
    }
}
