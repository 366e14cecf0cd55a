//! Where the spins are, and how strongly each pair is coupled.

use crate::config::Config;
use crate::error::Result;
use crate::model::network::Network;
use crate::store::record::Sites;

/// What a config's geometry means for spinDMFT.
pub struct Environment {
    pub network: Network,
    /// `Some` for a site-resolved run, and for several species.
    pub sites: Option<Sites>,
    /// Reasons to doubt the theory for this geometry.
    pub warnings: Vec<String>,
}

pub fn environment(config: &Config) -> Result<Environment> {
    Ok(Environment { network: Network::uniform(&config.model), sites: None, warnings: Vec::new() })
}
