//! The `[time]`, `[sampling]` and `[iteration]` tables.

use std::path::PathBuf;

use toml::Table;

use super::section::{Section, normal_word};
use super::units::Dimension;
use crate::error::{Result, refuse};

pub const TIME_KEYS: &[&str] = &["max", "steps"];
pub const SAMPLING_KEYS: &[&str] = &["samples", "error", "seed", "method", "sampler"];
pub const ITERATION_KEYS: &[&str] = &["max", "initial"];

pub const MOST_STEPS: u64 = 1_000_000;
/// The independent self-consistent solutions whose scatter gives the error bars.
pub const REPLICAS: usize = 16;
pub const FEWEST_SAMPLES: u64 = REPLICAS as u64;
pub const MOST_SAMPLES: u64 = 1_000_000_000_000_000;
/// The kernel works in single precision, whose rounding shows below this.
const SMALLEST_ERROR: f64 = 1e-7;

#[derive(Debug, Clone)]
pub struct TimeConfig {
    pub max: f64,
    pub steps: Option<usize>,
}

impl TimeConfig {
    /// At the inverse temperature `beta`, the imaginary time runs up to that.
    pub fn read(mut section: Section, beta: Option<f64>) -> Result<(Self, Table)> {
        let max = match (section.quantity("max", Dimension::Time)?, beta) {
            (Some(_), Some(_)) => refuse!("with [thermal] the imaginary time runs from 0 to β; remove time.max"),
            (max, beta) => max.or(beta).ok_or_else(|| section.missing("max", "10.0"))?,
        };
        if max <= 0.0 {
            refuse!("time.max = {max}: the last time must be positive");
        }
        let steps = section.count("steps", 1..=MOST_STEPS)?.map(|steps| steps as usize);
        Ok((Self { max, steps }, section.finish("the time grid")?))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Accuracy {
    /// The number of samples in the final iteration.
    Samples(u64),
    /// The largest standard error allowed in g.
    Error(f64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Method {
    /// Fourth-order steps, Sobol points, symmetry averages and few samples in early iterations.
    Fast,
    /// The paper's estimator and second-order step.
    Plain,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Sampler {
    /// Eigenmodes of the covariance matrix, and one time origin.
    Dense,
    /// Fourier modes, and all time origins.
    Fourier,
    /// Eigenmodes of the covariance matrix, and all pairs of times.
    TwoTime,
    /// Fourier modes over the cycles of a train or a rotor, and the origins of one cycle.
    Periodic,
    /// Modes that are periodic in imaginary time. `[thermal]` alone chooses it.
    Matsubara,
}

impl Sampler {
    pub const ALL: [Self; 5] = [Self::Dense, Self::Fourier, Self::Periodic, Self::TwoTime, Self::Matsubara];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Dense => "dense",
            Self::Fourier => "fourier",
            Self::TwoTime => "two-time",
            Self::Periodic => "periodic",
            Self::Matsubara => "matsubara",
        }
    }
}

#[derive(Debug, Clone)]
pub struct SamplingConfig {
    pub accuracy: Accuracy,
    pub seed: u64,
    pub method: Method,
    /// `None` leaves the choice to the solver.
    pub sampler: Option<Sampler>,
}

impl SamplingConfig {
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let samples = section.count("samples", FEWEST_SAMPLES..=MOST_SAMPLES)?;
        let accuracy = match (samples, section.number("error", SMALLEST_ERROR..=0.1)?) {
            (Some(_), Some(_)) => refuse!("sampling.samples and sampling.error both set the accuracy; remove one"),
            (Some(samples), None) => Accuracy::Samples(samples),
            (None, Some(error)) => Accuracy::Error(error),
            (None, None) => Accuracy::Samples(section.resolve("samples", 1_000_000_i64) as u64),
        };
        let seed = section.count("seed", 0..=i64::MAX as u64)?;
        let seed = seed.unwrap_or_else(|| section.resolve("seed", 1_i64) as u64);
        let method = section.choice_or_first("method", &[("fast", Method::Fast), ("plain", Method::Plain)])?;
        let mut samplers = vec![("auto", None)];
        samplers.extend(Sampler::ALL.map(|one| (one.name(), Some(one))));
        let sampler = section.choice_or_first("sampler", &samplers)?;
        Ok((Self { accuracy, seed, method, sampler }, section.finish("the sampling")?))
    }
}

/// The correlation from which the iteration starts.
#[derive(Debug, Clone, PartialEq)]
pub enum Initial {
    Gaussian,
    Exponential,
    Earlier(PathBuf),
}

#[derive(Debug, Clone)]
pub struct IterationConfig {
    pub max: usize,
    pub initial: Initial,
}

impl IterationConfig {
    pub fn read(mut section: Section) -> Result<(Self, Table)> {
        let max = section.count("max", 1..=9999)?;
        let max = max.unwrap_or_else(|| section.resolve("max", 60_i64) as u64) as usize;
        let shapes = [("gaussian", &Initial::Gaussian), ("exponential", &Initial::Exponential)];
        let word = section.peek("initial").and_then(toml::Value::as_str).map(normal_word);
        let initial = match word {
            Some(word) if shapes.iter().all(|(name, _)| *name != word) => {
                section.path("initial")?.map_or(Initial::Gaussian, Initial::Earlier)
            }
            _ => section.choice_or_first("initial", &shapes)?.clone(),
        };
        Ok((Self { max, initial }, section.finish("the iteration")?))
    }
}
