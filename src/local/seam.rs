//! What the loop asks of a local problem.
//!
//! A problem is made of units that are sampled apart. The first units are the sites, in order; any further ones
//! serve other results, such as the total signal. One replica's state holds for each unit a correlation g̃, in the
//! turning frame of its species and as the [`Layout`] orders it, followed by the problem's own extra numbers.

use std::any::Any;
use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::config::numerics::Method;
use crate::field::Channel;
use crate::field::amplitudes::Address;
use crate::field::histories::Histories;
use crate::geometry::sites::Nucleus;
use crate::model::pairs::Pairs;
use crate::model::symmetry::Symmetry;
use crate::model::timeline::Timeline;
use crate::sums::Cancel;
use crate::tensor::Tensor;

/// Where and how a correlation is estimated.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Layout {
    pub timeline: Timeline,
    /// The pairs of grid points of the entries g̃(t_l, t_m) = U(t_l)ᵀ ⟨S(t_l) S(t_m)⟩ U(t_m).
    pub pairs: Pairs,
    /// The components of each entry.
    pub estimate: Symmetry,
    /// Whether [`Histories::next_circles`] gives anything.
    pub has_circles: bool,
    pub method: Method,
    /// γB, where the plain method adds it to the field in each step.
    pub field_in_step: f64,
}

impl Layout {
    /// The numbers in one correlation.
    pub fn length(&self) -> usize {
        self.pairs.len() * self.estimate.component_count()
    }

    /// The components of the entry (`later`, `earlier`).
    pub fn entry<'a>(&self, correlation: &'a [f64], later: usize, earlier: usize) -> &'a [f64] {
        let count = self.estimate.component_count();
        &correlation[self.pairs.index(later, earlier) * count..][..count]
    }

    /// From the mean of g̃/g(0) − 1 to g̃. A slow site on a grid of its own has fewer entries, and no extra numbers.
    pub fn restore(&self, nucleus: &Nucleus, means: &mut [f64]) {
        let mut identity = vec![0.0; self.estimate.component_count()];
        self.estimate.project(&Tensor::identity(), &mut identity);
        for (mean, one) in means.iter_mut().take(self.length()).zip(identity.iter().cycle()) {
            *mean = (*mean + one) * nucleus.variance();
        }
    }
}

/// What a local problem needs beyond what a lone spin ½ in the same field does.
#[derive(Debug, Clone, Copy, Default)]
pub struct Demands {
    /// A symmetry lower than that of the mean field, if the problem has one.
    pub symmetry: Option<Symmetry>,
    /// Whether a static field along z does more than turn the solution.
    pub feels_static_field: bool,
    /// A further angular frequency that the grid must resolve.
    pub rate: f64,
    /// The number of steps, if the problem has a rule of its own for an automatic grid.
    pub steps: Option<usize>,
}

impl Demands {
    /// What meets both.
    pub fn and(self, other: Self) -> Self {
        Self {
            symmetry: self.symmetry.map(|own| own.and(other.symmetry)).or(other.symmetry),
            feels_static_field: self.feels_static_field || other.feels_static_field,
            rate: self.rate.max(other.rate),
            steps: self.steps.max(other.steps),
        }
    }
}

/// One history that a unit needs in each sample. Two draws of one channel are independent.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Draw {
    pub channel: usize,
    /// The square of the factor with which it acts. It only ranks the modes for the Sobol points.
    pub importance: f64,
}

/// One block's work.
pub struct Task<'a> {
    pub layout: &'a Layout,
    pub unit: usize,
    /// What [`Local::parameters`] gave for this unit and replica.
    pub parameters: &'a [f64],
    /// The address of the block, for a problem that needs random numbers of its own.
    pub address: Address,
    /// To be polled at least every half second.
    pub cancel: Cancel<'a>,
}

/// One thread's buffers, a value of each type. They last for one iteration, and must not change any result.
#[derive(Default)]
pub struct Scratch(Vec<Box<dyn Any + Send>>);

impl Scratch {
    pub fn get<T: Any + Send + Default>(&mut self) -> &mut T {
        let place = self.0.iter().position(|held| held.is::<T>()).unwrap_or_else(|| {
            self.0.push(Box::new(T::default()));
            self.0.len() - 1
        });
        self.0[place].downcast_mut().expect("the place was found by its type")
    }
}

/// In these methods a `state` is that of one replica, unit by unit.
pub trait Local {
    /// A few words for the line that describes a run, such as "clusters of 6".
    fn describe(&self) -> Option<String> {
        None
    }

    fn demands(&self) -> Demands {
        Demands::default()
    }

    /// One for each site.
    fn nuclei(&self) -> &[Nucleus];

    /// One for each row of the problem's network.
    fn channels(&self) -> &[Channel];

    fn unit_count(&self) -> usize {
        self.nuclei().len()
    }

    /// The histories of a unit, in the order in which it gets them.
    fn draws(&self, unit: usize) -> Vec<Draw> {
        vec![Draw { channel: unit, importance: 1.0 }]
    }

    /// The numbers that follow each unit's correlation, in its sums and in its state.
    fn extra_length(&self, _layout: &Layout) -> usize {
        0
    }

    /// The samples of a full block, and those of one replica in the first iterations. Both are powers of two.
    fn sample_counts(&self, layout: &Layout) -> [u64; 2];

    /// The bytes of one thread's buffers.
    fn bytes(&self, layout: &Layout) -> f64;

    /// Advice for a problem that is too large or too slow, if it has a size of its own to lower.
    fn cure(&self, _layout: &Layout, _bytes_for_a_thread: f64) -> Option<String> {
        None
    }

    /// Amends the starting guess, whose extra numbers are zero.
    fn start(&self, _layout: &Layout, _state: &mut [&mut [f64]]) {}

    /// A few numbers from the last state that a unit's samples need, beside their fields.
    fn parameters(&self, _layout: &Layout, _state: &[&[f64]], _unit: usize) -> Vec<f64> {
        Vec::new()
    }

    /// Writes the sums over a block's samples into the zeroed `sums`; `None` if it was cancelled.
    ///
    /// Unless [`Local::finish`] is its own, they are those of g̃/g(0) − 1. Every mean must lie within ±8.
    fn sum(&self, task: &Task, histories: &mut Histories, scratch: &mut Scratch, sums: &mut [f64]) -> Option<()>;

    /// Turns the means over all samples into the next state.
    fn finish(&self, layout: &Layout, _before: &[&[f64]], means: &mut [&mut [f64]]) {
        self.nuclei().iter().zip(means).for_each(|(nucleus, means)| layout.restore(nucleus, means));
    }

    /// A site's correlation as the result shows it.
    fn shown<'a>(&self, _layout: &Layout, site_state: &'a [f64]) -> Cow<'a, [f64]> {
        site_state.into()
    }

    /// Further correlations by their names in the record: for each species, the value between each grid point and
    /// time 0, in its turning frame. `shares` is each site's share of all spins. Their errors count towards
    /// `sampling.error`.
    fn signals(&self, _: &Layout, _state: &[&[f64]], _shares: &[f64]) -> Vec<(&'static str, Vec<Vec<Tensor>>)> {
        Vec::new()
    }

    /// Results without a time axis, by their names in the record.
    fn quantities(&self, _: &Layout, _state: &[&[f64]], _shares: &[f64]) -> Vec<(&'static str, Vec<f64>)> {
        Vec::new()
    }

    /// Numbers outside the correlation that must stop changing too, beyond their noise, before a run has converged.
    fn settling(&self, _layout: &Layout, _state: &[&[f64]]) -> Vec<f64> {
        Vec::new()
    }

    /// What the error bars of a result leave out, from the states of all replicas after `samples` in all.
    fn caveats(&self, _layout: &Layout, _replicas: &[Vec<&[f64]>], _samples: u64) -> Vec<String> {
        Vec::new()
    }
}
