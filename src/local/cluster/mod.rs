//! A few spins solved together, in the Gaussian fields of all others.
//!
//! H = Σ_{i<j} S_i·D_ij·S_j + Σ_i V_i(t)·S_i, with ⟨V_i(t) V_j(s)ᵀ⟩ = Σ_{k outside} D_ik g_k(t, s) D_jkᵀ. Each
//! site's g is taken at the centre of its own cluster. The total signal adds its correlations with other spins.

mod block;
mod build;
mod cost;
mod evolution;
mod fields;
mod gates;
mod many_origins;
mod one_origin;
mod problems;
mod solved;
mod sources;
mod splitting;
mod states;
#[cfg(test)]
mod tests;
mod total;
mod unit;
mod wide;

pub use self::problems::problems;
pub use self::solved::Clusters;
