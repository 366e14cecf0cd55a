//! The fields of the nuclei that a structure holds but `geometry.isotopes` leaves out.

use std::collections::BTreeSet;

use super::cell::Vector;
use super::powder::on_hemisphere;
use super::sample::Geometry;
use super::structure::Structure;
use super::sums::Sums;
use super::terms;
use crate::config::Config;
use crate::config::interaction::Interaction;
use crate::config::isotopes::Isotope;

/// They draw a warning past this share of the variance of the field along z.
const LARGEST_SHARE: f64 = 0.03;
/// The spins of a species that are looked at.
const MOST_SPINS: usize = 16;
/// The fields are found from this abundance and scaled up, so that they take no atoms from the listed isotopes.
const TRACE: f64 = 1e-12;

/// `None` also where the file gives no positions for them, since a flaw in an atom without a spin is no fault.
pub fn warning(config: &Config, geometry: &Geometry) -> Option<String> {
    let (listed, structure) = (&geometry.config.isotopes, geometry.structure.as_ref()?);
    let shares = |element: &'static str| {
        let others = left_out(element, listed);
        let shares = shares(config, structure, lumped(element, &others)?)?;
        Some((others, shares))
    };
    let mut elements = BTreeSet::from_iter(structure.left_out());
    elements.extend(structure.origins.iter().map(|origin| origin.element));
    let elements = Vec::from_iter(elements.into_iter().filter_map(shares));
    let total = |species: usize| elements.iter().map(|(_, shares)| shares[species]).sum::<f64>();
    let species = (0..listed.len()).max_by(|&a, &b| total(a).total_cmp(&total(b)))?;
    if total(species) <= LARGEST_SHARE {
        return None;
    }
    let main = elements.iter().filter(|(_, shares)| shares[species] >= 0.05 * total(species));
    let names = main.flat_map(|(others, _)| {
        let all: f64 = others.iter().map(strength).sum();
        others.iter().filter(move |one| strength(one) > 0.05 * all).map(|one| &*one.name)
    });
    let effect = match total(species) {
        f64::INFINITY => "give all of".into(),
        share if share > 10.0 => format!("add {share:.0} times"),
        share => format!("add {:.0} % to", 100.0 * share),
    };
    Some(format!(
        "the structure also holds {}, which would {effect} the variance of the field on {}, ΣJ² S(S+1)/3; add the \
         missing spins to geometry.isotopes, unless the experiment decouples them",
        Vec::from_iter(names).join(", "),
        listed[species].name
    ))
}

/// The isotopes on those atoms of an element that the `listed` ones leave free.
fn left_out(element: &'static str, listed: &[Isotope]) -> Vec<Isotope> {
    let is_listed = |isotope: &Isotope| listed.iter().any(|other| other.name == isotope.name);
    if element == "D" {
        return Isotope::named("2H").into_iter().filter(|deuteron| !is_listed(deuteron)).collect();
    }
    let nuclei = listed.iter().filter(|isotope| isotope.element == element && !isotope.is_electron());
    let free = 1.0 - nuclei.map(|isotope| isotope.abundance).sum::<f64>();
    let naturally_free = 1.0 - Isotope::natural(element).filter(is_listed).map(|one| one.abundance).sum::<f64>();
    let scale = if naturally_free > 1e-6 { free.max(0.0) / naturally_free } else { 0.0 };
    let others = Isotope::natural(element).filter(|isotope| !is_listed(isotope));
    others.map(|isotope| Isotope { abundance: isotope.abundance * scale, ..isotope }).collect()
}

/// What an isotope adds to the variance of the field, up to a factor.
fn strength(isotope: &Isotope) -> f64 {
    isotope.abundance * isotope.gyromagnetic_ratio.powi(2) * isotope.spin * (isotope.spin + 1.0)
}

/// A spin ½ on each atom of the element, whose field has the same variance as that of the `others`.
fn lumped(element: &'static str, others: &[Isotope]) -> Option<Isotope> {
    let gyromagnetic_ratio = (others.iter().map(strength).sum::<f64>() / 0.75).sqrt();
    (gyromagnetic_ratio > 0.0).then(|| Isotope { gyromagnetic_ratio, ..Isotope::electron(Some(element)) })
}

/// For each listed species, the variance that `extra` adds, over that from the listed ones.
fn shares(config: &Config, structure: &Structure, extra: Isotope) -> Option<Vec<f64>> {
    let mut config = config.clone();
    config.nuclei.clear();
    config.model.tesla = None;
    let isotopes = &mut config.geometry.as_mut()?.isotopes;
    let listed = isotopes.len();
    isotopes.push(Isotope { abundance: TRACE, ..extra });
    let structure = structure.with_isotopes(isotopes).ok()?;
    let mut geometry = Geometry::with(&config, config.geometry.as_ref()?, Some(structure)).ok()?;
    geometry.interaction = &Interaction::Dipolar;
    let sample = geometry.structure.as_ref()?.average();
    let sums = Sums::new(&geometry, &sample);
    // Averaged over the field's direction, unless that is fixed.
    let axes = match config.powder.is_none() && config.spinning.is_none() {
        true => vec![Vector::z()],
        false => (0..12).map(|index| on_hemisphere(index, 12)).collect(),
    };
    let along = axes.iter().map(|axis| terms::along(&(axis * axis.transpose())));
    let contractions = Vec::from_iter(along.map(|along| terms::contraction(&along, &along)));
    let share = |species: usize| {
        let members = Vec::from_iter((0..sample.spins.len()).filter(|&i| sample.spins[i].species == species));
        let (mut own, mut added) = (0.0, 0.0);
        for &i in members.iter().step_by(members.len() / MOST_SPINS + 1) {
            for (weights, other) in sums.row(i).ok()?.weights.chunks(terms::DIPOLAR_TERMS).zip(&sample.spins) {
                let spin = geometry.config.isotopes[other.species].spin;
                let squares: f64 = contractions.iter().map(|one| terms::contract(one, weights)).sum();
                *if other.species < listed { &mut own } else { &mut added } += squares * spin * (spin + 1.0);
            }
        }
        Some(if added > 0.0 { added / TRACE / own } else { 0.0 })
    };
    (0..listed).map(share).collect()
}
