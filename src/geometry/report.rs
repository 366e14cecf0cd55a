//! What `spindmft geometry --json` prints.

use serde_json::{Value, json};

use super::clusters;
use super::survey::Survey;
use crate::config::Config;
use crate::config::numerics::REPLICAS;
use crate::error::Result;

/// One site of a run. The frequencies are means over a turn of the rotor, and `None` in a powder.
#[derive(serde::Serialize)]
pub struct Site<'a> {
    pub species: Option<&'a str>,
    pub labels: &'a [String],
    pub multiplicity: f64,
    pub spin: f64,
    pub shift: Option<f64>,
    /// ω in ω (3 S_z² − S(S+1)).
    pub quadrupole: Option<f64>,
}

impl Survey {
    pub fn site_count(&self) -> usize {
        self.environment.crystallites[0].network.site_count
    }

    pub fn orientations(&self) -> Option<usize> {
        Some(self.environment.crystallites.len() / REPLICAS).filter(|&count| count > 0)
    }

    /// Empty if there is nothing to tell: all are spins ½ without terms of their own.
    pub fn sites<'a>(&'a self, config: &'a Config) -> Vec<Site<'a>> {
        let nuclei = &self.environment.crystallites[0].nuclei;
        if nuclei.iter().all(|nucleus| nucleus.spin == 0.5 && nucleus.shift == [0.0; 5]) {
            return Vec::new();
        }
        let isotopes = config.geometry.as_ref().map_or(&[][..], |geometry| &geometry.isotopes);
        let site = |index: usize| Site {
            species: isotopes.get(nuclei[index].species).map(|isotope| &*isotope.name),
            labels: &self.labels[index],
            multiplicity: self
                .environment
                .sites
                .as_ref()
                .map_or(self.all.spins as f64, |sites| sites.multiplicity[index]),
            spin: nuclei[index].spin,
            shift: config.powder.is_none().then_some(nuclei[index].shift[0]),
            quadrupole: config.powder.is_none().then_some(nuclei[index].quadrupole[0]),
        };
        (0..nuclei.len()).map(site).collect()
    }

    /// What its user should hear.
    pub fn doubts(&self) -> impl Iterator<Item = &String> {
        self.refusal.iter().chain(&self.environment.warnings)
    }

    /// The chosen clusters, and Van Vleck's moments. A geometry that no cluster can use just has none.
    pub fn clusters(&self, config: &Config) -> Result<clusters::Report> {
        let report = clusters::report(config, &self.environment);
        if config.cluster.is_some() { report } else { Ok(report.unwrap_or_default()) }
    }

    pub fn to_json(&self, config: &Config) -> Result<Value> {
        let mut object = json!(self.all);
        object["sites"] = self.site_count().into();
        object["z_is_cut_off"] = self.z_is_cut_off.into();
        if let Some(secular) = &self.secular {
            object["secular"] = json!(secular);
        }
        for (name, summary) in &self.species {
            object["species"][name] = json!(summary);
        }
        if let Some(sites) = self.environment.sites.as_ref().filter(|sites| !sites.of_spin.is_empty()) {
            object["site_of_spin"] = json!(sites.of_spin);
        }
        if let Some(orientations) = self.orientations() {
            object["orientations"] = orientations.into();
        }
        let sites = self.sites(config);
        if !sites.is_empty() {
            object["nuclei"] = json!(sites);
        }
        let clusters = self.clusters(config)?;
        for (key, list) in [("clusters", json!(clusters.clusters)), ("van_vleck", json!(clusters.van_vleck))] {
            if list != json!([]) {
                object[key] = list;
            }
        }
        Ok(object)
    }
}
