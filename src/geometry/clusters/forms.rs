//! A pair's tensor as a few numbers, its parts.

use std::f64::consts::SQRT_2;

use serde::{Deserialize, Serialize};

use crate::config::interaction::Interaction;
use crate::geometry::rotor::{Harmonics, waves};
use crate::geometry::sample::Geometry;
use crate::tensor::Tensor;

/// D(t) = Σ `parts[wave, form]` × wave(t) × form.
///
/// Forms and waves are orthonormal, so Σ parts² is the mean of Σ_ab D_ab²: the pair's strength.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Forms {
    like: Vec<Tensor>,
    unlike: Vec<Tensor>,
    /// For each species, the first that precesses like it.
    precession: Vec<usize>,
    /// 5 if the couplings turn with a rotor, and otherwise 1.
    pub wave_count: usize,
}

impl Forms {
    pub fn of(geometry: &Geometry) -> Self {
        let diagonal = |x, y, z| Tensor::from_diagonal(&[x, y, z].into());
        let mixed = |a, b| Tensor::from_fn(|row, column| f64::from([(a, b), (b, a)].contains(&(row, column))));
        let secular = diagonal(-0.5, -0.5, 1.0);
        let like = match geometry.interaction {
            Interaction::Tensor(tensor) => vec![*tensor],
            Interaction::DipolarRwa => vec![secular],
            Interaction::Dipolar => vec![secular, diagonal(1.0, -1.0, 0.0), mixed(0, 1), mixed(0, 2), mixed(1, 2)],
        };
        let first_alike = |species| (0..species).find(|&other| geometry.are_alike(species, other)).unwrap_or(species);
        let turns = geometry.rotor.is_some() && !matches!(geometry.interaction, Interaction::Tensor(_));
        Self {
            like: like.iter().map(|form| form.try_normalize(0.0).unwrap_or_default()).collect(),
            unlike: vec![diagonal(0.0, 0.0, 1.0)],
            precession: (0..geometry.species_count()).map(first_alike).collect(),
            wave_count: if turns { 5 } else { 1 },
        }
    }

    /// The number of parts.
    pub fn width(&self) -> usize {
        self.wave_count * self.like.len()
    }

    pub fn between(&self, [first, second]: [usize; 2]) -> &[Tensor] {
        if self.precession[first] == self.precession[second] { &self.like } else { &self.unlike }
    }

    /// The rotor's waves, each with a mean square of 1.
    pub fn waves(phase: f64) -> Harmonics {
        let mut waves = waves(phase);
        waves[1..].iter_mut().for_each(|wave| *wave *= SQRT_2);
        waves
    }

    pub fn parts(&self, species: [usize; 2], tensors: &Harmonics<Tensor>) -> impl Iterator<Item = f64> {
        tensors[..self.wave_count].iter().enumerate().flat_map(move |(wave, tensor)| {
            let size = if wave == 0 { 1.0 } else { SQRT_2.recip() };
            self.between(species).iter().map(move |form| form.dot(tensor) * size)
        })
    }

    pub fn tensor(&self, species: [usize; 2], parts: &[f64], waves: &Harmonics) -> Tensor {
        let forms = self.between(species);
        let terms = waves.iter().flat_map(|wave| forms.iter().map(move |form| (wave, form)));
        parts.iter().zip(terms).map(|(part, (wave, form))| form * (part * wave)).sum()
    }

    /// The one form of all like pairs, if it is diagonal.
    pub fn diagonal(&self) -> Option<[f64; 3]> {
        let [form] = self.like[..] else { return None };
        (form == Tensor::from_diagonal(&form.diagonal())).then(|| form.diagonal().into())
    }

    /// Whether the couplings keep Σ S^z.
    pub fn is_secular(&self) -> bool {
        self.diagonal().is_some_and(|[x, y, _]| x == y)
    }

    pub fn is_isotropic(&self) -> bool {
        self.diagonal().is_some_and(|[x, y, z]| x == y && y == z)
    }

    /// Whether no two species exchange polarisation.
    pub fn keeps_species_apart(&self) -> bool {
        self.precession.iter().enumerate().all(|(species, &first)| species == first)
    }
}
