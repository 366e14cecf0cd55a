//! Second-rank interactions in a spinning sample, which hold the harmonics 0, 1 and 2 of the rotor.

use std::f64::consts::TAU;
use std::ops::{Add, Mul};

/// The coefficients of 1, cos φ, sin φ, cos 2φ and sin 2φ, where φ is the angle that the rotor has turned.
pub type Harmonics<T = f64> = [T; 5];

/// The five functions themselves.
pub fn waves(phase: f64) -> Harmonics {
    let ((sine, cosine), (double_sine, double_cosine)) = (phase.sin_cos(), (2.0 * phase).sin_cos());
    [1.0, cosine, sine, double_cosine, double_sine]
}

/// A value that the rotor does not change.
pub fn steady<T: Copy + Default>(value: T) -> Harmonics<T> {
    [value, T::default(), T::default(), T::default(), T::default()]
}

pub fn value_at<T: Copy + Add<Output = T> + Mul<f64, Output = T>>(harmonics: &Harmonics<T>, phase: f64) -> T {
    let waves = waves(phase);
    (1..5).fold(harmonics[0], |sum, index| sum + harmonics[index] * waves[index])
}

/// The harmonics of a function of the rotor's angle. Five angles give them exactly.
pub fn harmonics_of<T: Copy + Add<Output = T> + Mul<f64, Output = T>>(value: impl Fn(f64) -> T) -> Harmonics<T> {
    let phases = [0.0, 0.2, 0.4, 0.6, 0.8].map(|share| share * TAU);
    let (values, waves) = (phases.map(value), phases.map(waves));
    std::array::from_fn(|index| {
        let term = |angle: usize| values[angle] * (waves[angle][index] * if index == 0 { 0.2 } else { 0.4 });
        (1..5).fold(term(0), |sum, angle| sum + term(angle))
    })
}
