//! Which local problem feels the field, and which features do not go together.

use serde::{Deserialize, Serialize};

use super::cluster::{self, Clusters};
use super::large_spin::{self, LargeSpins};
use super::seam::Local;
use super::spin_half::{self, Rotating};
use super::thermal::{self, Thermal};
use crate::config::Config;
use crate::config::numerics::Method;
use crate::error::{Result, refuse};
use crate::geometry::Environment;
use crate::geometry::network::Network;
use crate::geometry::rotor::steady;

#[derive(Clone, Serialize, Deserialize)]
pub enum AnyLocal {
    Rotating(Rotating),
    LargeSpins(LargeSpins),
    Clusters(Clusters),
    Thermal(Thermal),
}

impl AnyLocal {
    pub fn get(&self) -> &dyn Local {
        match self {
            Self::Rotating(local) => local,
            Self::LargeSpins(local) => local,
            Self::Clusters(local) => local,
            Self::Thermal(local) => local,
        }
    }
}

/// For each crystallite its local problem, and the network of that problem's channels if they are not the sites.
/// A problem may add to the environment's warnings and caveats, and a thermal one may divide its sites.
pub fn choose(config: &Config, environment: &mut Environment) -> Result<Vec<(AnyLocal, Option<Network>)>> {
    let mut nuclei = environment.crystallites.iter().flat_map(|crystallite| &crystallite.nuclei);
    let has_quadrupoles = nuclei.any(|nucleus| nucleus.quadrupole != steady(0.0));
    refuse_pairs(config, has_quadrupoles)?;
    let on_sites = |local| (local, None);
    Ok(if config.thermal.is_some() {
        vec![on_sites(AnyLocal::Thermal(thermal::problem(config, environment)?))]
    } else if config.cluster.is_some() {
        let problems = cluster::problems(config, environment)?.into_iter();
        problems.map(|(local, network)| (AnyLocal::Clusters(local), Some(network))).collect()
    } else if has_quadrupoles {
        large_spin::problems(config, environment)?.into_iter().map(AnyLocal::LargeSpins).map(on_sites).collect()
    } else {
        spin_half::problems(environment).into_iter().map(AnyLocal::Rotating).map(on_sites).collect()
    })
}

fn refuse_pairs(config: &Config, has_quadrupoles: bool) -> Result<()> {
    let cluster = ("[cluster]", config.cluster.is_some());
    let thermal = ("[thermal]", config.thermal.is_some());
    let quadrupoles = ("a quadrupolar term", has_quadrupoles);
    let plain = ("sampling.method = \"plain\"", config.sampling.method == Method::Plain);
    let pairs = [
        (thermal, cluster),
        (thermal, quadrupoles),
        (thermal, ("[[pulse]]", !config.pulses.is_empty())),
        (thermal, ("[[drive]]", !config.drives.is_empty())),
        (thermal, ("[spinning]", config.spinning.is_some())),
        (thermal, ("[powder]", config.powder.is_some())),
        (thermal, plain),
        (cluster, plain),
        (quadrupoles, plain),
    ];
    match pairs.into_iter().find(|(one, other)| one.1 && other.1) {
        Some(((one, _), (other, _))) => refuse!("{one} does not work together with {other}; remove one of them"),
        None => Ok(()),
    }
}
