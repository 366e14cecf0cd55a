//! What a result or a checkpoint holds.

use std::collections::BTreeMap;

use super::document::Document;
use crate::geometry::sites::Sites;
use crate::tensor::{Tensor, rows};

/// The `method` of a result of the self-consistent solver; exact results carry their own.
pub const SPINDMFT: &str = "spindmft";

/// The signal (1/N) Σ_ij ⟨S_i^a(t) S_j^b(0)⟩ of like spins, whose xx is the free-induction decay.
pub const TOTAL: &str = "total";
/// The part of g that the central transition of a half-integer spin carries.
pub const CENTRAL: &str = "central";

/// A result: the spin autocorrelation g^{ab}(t) = ⟨S^a(t) S^b(0)⟩ with its standard errors.
#[derive(Debug, Clone)]
pub struct Record {
    /// The resolved config, as TOML.
    pub(crate) config: String,
    pub(crate) method: String,
    pub(crate) converged: bool,
    /// Whether times are in seconds and frequencies in rad/s.
    pub(crate) has_units: bool,
    /// γB, the rate at which the Larmor rotating frame turns about z.
    pub(crate) larmor_frequency: f64,
    /// Evenly spaced, from 0.
    pub(crate) time: Vec<f64>,
    pub(crate) g: Vec<Tensor>,
    pub(crate) g_errors: Vec<Tensor>,
    pub(crate) batches: Option<Batches>,
    pub(crate) history: Vec<Iteration>,
    pub(crate) sites: Option<Sites>,
    pub(crate) two_time: Option<TwoTime>,
    /// The start and end of each pulse.
    pub(crate) pulses: Vec<[f64; 2]>,
    /// The period of the pulses or of the rotor, if they repeat.
    pub(crate) cycle: Option<f64>,
    /// Whether `time` is the imaginary time τ, from 0 to β.
    pub(crate) is_thermal: bool,
    /// Further correlations on the same times, by their group in the file, such as [`TOTAL`].
    pub(crate) signals: BTreeMap<String, Signal>,
    /// Results without a time axis, such as the magnetisation, by their name in the file.
    pub(crate) quantities: BTreeMap<String, Quantity>,
    /// What the error bars leave out in this result, a sentence for each cause.
    pub(crate) caveats: Vec<String>,
    /// What only the method that wrote it reads, such as the state to resume from, and the provenance.
    pub(crate) extra: Document,
}

/// A correlation other than the autocorrelation. Its fields mean what they mean in a [`Record`].
#[derive(Debug, Clone, Default)]
pub struct Signal {
    pub g: Vec<Tensor>,
    pub g_errors: Vec<Tensor>,
    pub batches: Option<Batches>,
    pub sites: Option<Sites>,
}

/// One number, or one for each of x, y and z.
#[derive(Debug, Clone, PartialEq)]
pub struct Quantity {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
}

/// Independent estimates of g, of equal weight, whose scatter gives the errors.
///
/// One batch at one site is g(t_l) = `frame[l]` · Σ_c `components[site, batch, l, c]` `basis[c]`.
#[derive(Debug, Clone)]
pub struct Batches {
    pub count: usize,
    pub basis: Vec<Tensor>,
    pub frame: Vec<Tensor>,
    pub components: Vec<f64>,
}

/// One line of the iteration's history.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Iteration {
    pub samples: u64,
    pub ranks: u64,
    pub threads: u64,
    pub seconds: f64,
    /// ΔI, the time average of |g − g_before|, for the component and site where it is largest.
    pub change: f64,
    /// The largest standard error in g.
    pub error: f64,
    /// The number of modes in one field history. It and the two weights are the largest over the sites.
    pub modes: f64,
    /// The negative eigenvalues set to zero, as a share of the field's variance.
    pub clipped_weight: f64,
    /// The small positive eigenvalues left out, as a share of the field's variance.
    pub dropped_weight: f64,
    /// The seconds spent in each of the [`PHASES`].
    pub phases: [f64; 5],
    /// The seconds that writing the latest checkpoint took, mostly while the ranks sampled.
    pub writing: f64,
    /// The pieces that ranks can share: blocks of samples, and eigenbases.
    pub blocks: f64,
    pub bases: f64,
    /// What rank 0 has to broadcast, and what the ranks have to add up.
    pub broadcast_bytes: f64,
    pub summed_bytes: f64,
}

pub const PHASES: [&str; 5] = ["eigenbasis", "broadcast", "sampling", "allreduce", "io"];

/// ⟨S^a(t_l) S^b(t_m)⟩ and its standard errors, at index l × n + m.
#[derive(Debug, Clone)]
pub struct TwoTime {
    pub g: Vec<Tensor>,
    pub errors: Vec<Tensor>,
}

impl Record {
    /// A start for building a record. It is not `Default`, since an empty one is no result.
    pub(crate) fn empty() -> Self {
        Self {
            config: String::new(),
            method: String::new(),
            converged: false,
            has_units: false,
            larmor_frequency: 0.0,
            time: Vec::new(),
            g: Vec::new(),
            g_errors: Vec::new(),
            batches: None,
            history: Vec::new(),
            sites: None,
            two_time: None,
            pulses: Vec::new(),
            cycle: None,
            is_thermal: false,
            signals: BTreeMap::new(),
            quantities: BTreeMap::new(),
            caveats: Vec::new(),
            extra: Document::default(),
        }
    }

    /// The times t_l, in seconds if the config has units.
    #[must_use]
    pub fn times(&self) -> &[f64] {
        &self.time
    }

    /// `g()[l][a][b]` = ⟨S^a(t_l) S^b(0)⟩, with x, y, z as 0, 1, 2. It starts at δ_ab/4.
    #[must_use]
    pub fn g(&self) -> Vec<[[f64; 3]; 3]> {
        self.g.iter().map(rows).collect()
    }

    /// The standard error of each entry of [`Record::g`].
    #[must_use]
    pub fn g_errors(&self) -> Vec<[[f64; 3]; 3]> {
        self.g_errors.iter().map(rows).collect()
    }

    /// Whether the iteration met its stopping rule.
    #[must_use]
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The number of finished iterations.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.history.len()
    }

    /// The resolved config that gave this result, as TOML.
    #[must_use]
    pub fn config_toml(&self) -> &str {
        &self.config
    }

    /// The config's values by dotted key, such as `model.field`.
    pub(crate) fn settings(&self) -> Vec<(String, toml::Value)> {
        crate::config::source::flatten(&self.config.parse().unwrap_or_default())
    }
}
