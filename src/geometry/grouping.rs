//! Gathers the spins into the sites that a run solves.

use super::census::{Census, Seen, grouped};
use super::sample::Geometry;
use super::sites::Sites;
use super::tensors::Tensors;
use super::{equivalence, terms};

pub struct Grouping {
    /// `rows[i][k * terms + term]` is a weight on one spin at site i from all spins of site k.
    pub rows: Vec<Vec<f64>>,
    /// For each site.
    pub tensors: Vec<Tensors>,
    pub sites: Option<Sites>,
}

impl Grouping {
    /// Takes the weights out of a site-resolved `census`, so that they are not held twice.
    pub fn of(geometry: &Geometry, census: &mut Census) -> Self {
        match geometry.config.site_resolved {
            true => by_site(geometry, &mut census.spins),
            false => by_kind(geometry, census.averaged.as_deref().unwrap_or(&census.spins)),
        }
    }
}

/// The mean of rows, each with its share.
fn mean<'a>(rows: impl Iterator<Item = (&'a [f64], f64)> + Clone) -> Vec<f64> {
    let total: f64 = rows.clone().map(|(_, share)| share).sum();
    let mut mean = Vec::new();
    for (row, share) in rows {
        mean.resize(row.len(), 0.0);
        mean.iter_mut().zip(row).for_each(|(mean, weight)| *mean += weight * (share / total));
    }
    mean
}

fn species_names(geometry: &Geometry, tensors: &[Tensors]) -> Vec<String> {
    let name = |own: &Tensors| geometry.config.isotopes.get(own.species).map(|isotope| isotope.name.clone());
    tensors.iter().map(|own| name(own).unwrap_or_default()).collect()
}

fn by_kind(geometry: &Geometry, spins: &[Seen]) -> Grouping {
    let tensors = geometry.nuclei.kinds.clone();
    let members = |kind: usize| spins.iter().filter(move |seen| geometry.kind(&seen.spin) == kind);
    let row = |kind| mean(members(kind).map(|seen| (&seen.weights[..], seen.spin.occupancy)));
    let sites = (tensors.len() > 1).then(|| Sites {
        multiplicity: (0..tensors.len()).map(|kind| members(kind).map(|seen| seen.spin.occupancy).sum()).collect(),
        species: species_names(geometry, &tensors),
        ..Sites::default()
    });
    Grouping { rows: (0..tensors.len()).map(row).collect(), tensors, sites }
}

fn by_site(geometry: &Geometry, spins: &mut [Seen]) -> Grouping {
    let (count, terms) = (spins.len(), terms::maps(geometry.interaction).len());
    let mut rows: Vec<_> = spins.iter_mut().map(|seen| std::mem::take(&mut seen.weights)).collect();
    rows.iter_mut().for_each(|row| row.resize(count * terms, 0.0));
    // The scatter of the fillings enters the errors, so no site may belong to two.
    let has_fillings = geometry.is_random_filling() && geometry.config.realisations > 1;
    let filling = |seen: &Seen| if has_fillings { seen.realisation } else { 0 };
    let colour = |seen: &Seen| filling(seen) * geometry.nuclei.kinds.len() + geometry.kind(&seen.spin);
    let classes = equivalence::classes(&rows, terms, &Vec::from_iter(spins.iter().map(colour)));
    let mut of_spin = vec![0; count];
    for (site, class) in classes.iter().enumerate() {
        class.iter().for_each(|&spin| of_spin[spin] = site);
    }
    let row = |class: &Vec<usize>| {
        let mut members: Vec<_> = class.iter().map(|&spin| std::mem::take(&mut rows[spin])).collect();
        if classes.len() == count {
            return members.remove(0);
        }
        grouped(&mean(members.iter().map(|row| (&row[..], 1.0))), terms, of_spin.iter().copied(), classes.len())
    };
    let rows = classes.iter().map(row).collect();
    let firsts = || classes.iter().map(|class| &spins[class[0]]);
    let tensors = Vec::from_iter(firsts().map(|seen| geometry.nuclei.kinds[geometry.kind(&seen.spin)].clone()));
    let sites = Sites {
        multiplicity: classes.iter().map(|class| class.len() as f64).collect(),
        species: species_names(geometry, &tensors),
        of_spin,
        realisation: firsts().filter(|_| has_fillings).map(filling).collect(),
    };
    Grouping { rows, tensors, sites: Some(sites) }
}
