//! What a geometry means for spinDMFT.

use super::network::Network;
use super::sites::{Nucleus, Sites};
use crate::tensor::Tensor;

pub struct Environment {
    /// One; or in a powder, one for each orientation of each replica, with the replica counting fastest.
    /// All have the same sites.
    pub crystallites: Vec<Crystallite>,
    /// `Some` for a site-resolved run, and for several species.
    pub sites: Option<Sites>,
    /// Reasons to doubt the theory for this geometry.
    pub warnings: Vec<String>,
    /// What the error bars will leave out. They are kept with the result.
    pub caveats: Vec<String>,
}

/// The sample in one orientation.
pub struct Crystallite {
    /// The rotation from the orientation that the config gives to this one.
    pub turn: Tensor,
    pub network: Network,
    /// One for each site.
    pub nuclei: Vec<Nucleus>,
}
