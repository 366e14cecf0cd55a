//! Gives each place its own terms, and sorts the places into kinds whose terms are the same.

use super::frame::{Frame, field_dyads};
use super::principal::traceless;
use super::structure::{Origin, Structure};
use super::tensors::{Given, Tensors};
use crate::config::Config;
use crate::config::isotopes::Isotope;
use crate::config::nucleus::{NucleusConfig, Select};
use crate::error::{Result, refuse};
use crate::tensor::Tensor;

/// Terms count as equal within this share of their tensor.
const TOLERANCE: f64 = 1e-6;
/// Euler angles rounded to a tenth of a degree keep a site's symmetry within this share.
const SYMMETRY_TOLERANCE: f64 = 5e-3;

pub struct Nuclei {
    /// Species by species, in the laboratory's axes.
    pub kinds: Vec<Tensors>,
    pub kind_of_place: Vec<usize>,
    pub warnings: Vec<String>,
}

/// A place of the unit cell. A geometry that is no structure has one, without a description.
#[derive(Clone, Copy)]
struct Holder<'a> {
    species: usize,
    isotope: Option<&'a Isotope>,
    place: Option<&'a Origin>,
}

impl Holder<'_> {
    fn is_selected(&self, table: &NucleusConfig) -> bool {
        match &table.select {
            Select::All => true,
            Select::Species(species) => *species == self.species,
            Select::Label(label) => self.place.is_some_and(|place| place.label.eq_ignore_ascii_case(label)),
        }
    }

    fn name(&self) -> String {
        match (self.isotope, self.place) {
            (Some(isotope), Some(place)) => format!("{} on site {}", isotope.name, place.label),
            (Some(isotope), None) => isotope.name.clone(),
            (None, _) => "the spin".into(),
        }
    }
}

impl Nuclei {
    pub fn of(config: &Config, structure: Option<&Structure>, frame: &Frame) -> Result<Self> {
        let holders = holders(config, structure);
        let moment = |(index, table)| {
            check_table(config, table, &holders).map_err(|error| error.within(format!("nucleus.{index}")))
        };
        let moments = config.nuclei.iter().enumerate().map(moment).collect::<Result<Vec<_>>>()?;
        let (mut in_laboratory, mut asymmetric) = (Vec::new(), None);
        for holder in &holders {
            let own_moment = holder.isotope.map_or(1.0, |isotope| isotope.quadrupole_moment);
            let tables = config.nuclei.iter().zip(&moments).filter(|(table, _)| holder.is_selected(table));
            let name = holder.name();
            let given = Given {
                name: &name,
                species: holder.species,
                shielding: holder.place.and_then(|place| as_listed(place, place.shielding)),
                gradient: holder.place.and_then(|place| as_listed(place, place.gradient)),
                tables: tables.map(|(table, moment)| (table, own_moment / moment)).collect(),
            };
            let listed = Tensors::of(config, holder.isotope, &given)?;
            let keeps = |operation: &Tensor| are_equal(&listed, &listed.turned(operation), SYMMETRY_TOLERANCE, None);
            if asymmetric.is_none() && holder.place.is_some_and(|place| !place.symmetry.iter().all(keeps)) {
                asymmetric = Some(format!(
                    "a tensor of {} lacks the symmetry of that site, so its images are arbitrary; check the asymmetry \
                     and the Euler angles",
                    given.name
                ));
            }
            in_laboratory
                .push(listed.turned(&holder.place.map_or(frame.crystal, |place| frame.crystal * place.rotation)));
        }
        let has_shielding = holders.iter().any(|holder| holder.place.is_some_and(|place| place.shielding.is_some()));
        let unused = (has_shielding && config.model.tesla.is_none()).then(|| {
            "the file's shieldings are left out; they need model.field in tesla, and a reference in a [[nucleus]] table".into()
        });
        let dyads = config.powder.is_none().then(|| field_dyads(frame.rotor, &Tensor::identity()));
        let (kinds, kind_of_place) = sorted(&in_laboratory, dyads.as_ref());
        Ok(Self { kinds, kind_of_place, warnings: [asymmetric, unused].into_iter().flatten().collect() })
    }
}

/// A tensor of the file, turned back from this image to the site as listed.
fn as_listed(place: &Origin, tensor: Option<Tensor>) -> Option<Tensor> {
    tensor.map(|tensor| place.rotation.tr_mul(&tensor) * place.rotation)
}

fn holders<'a>(config: &'a Config, structure: Option<&'a Structure>) -> Vec<Holder<'a>> {
    let isotope = |species: usize| config.geometry.as_ref().and_then(|geometry| geometry.isotopes.get(species));
    let holder = |species, place| Holder { species, isotope: isotope(species), place };
    match structure {
        Some(structure) => structure
            .average()
            .spins
            .iter()
            .map(|spin| holder(spin.species, Some(&structure.origins[spin.place])))
            .collect(),
        None => vec![holder(0, None)],
    }
}

/// Refuses a table that cannot act. Gives the Q for which its `cq` is meant: that of the first isotope it selects.
fn check_table(config: &Config, table: &NucleusConfig, holders: &[Holder]) -> Result<f64> {
    let selected = || holders.iter().filter(|holder| holder.is_selected(table));
    if let (Select::Label(label), None) = (&table.select, selected().next()) {
        let mut choices = Vec::from_iter(holders.iter().filter_map(|holder| Some(&*holder.isotope?.name)));
        choices.extend(holders.iter().filter_map(|holder| Some(&*holder.place?.label)));
        let mut seen = std::collections::BTreeSet::new();
        let choices = Vec::from_iter(choices.into_iter().filter(|choice| seen.insert(*choice)).take(20));
        let cure = if choices.is_empty() {
            "remove it, to mean all spins".into()
        } else {
            format!("use one of {}", choices.join(", "))
        };
        refuse!("select = {:?} matches nothing; {cure}", String::from_iter(label.chars().take(40)));
    }
    if table.reference.is_some()
        && !selected().any(|holder| holder.place.is_some_and(|place| place.shielding.is_some()))
    {
        refuse!("reference is for the shieldings of a .magres file, and these spins have none; give shift");
    }
    let is_quadrupolar = |holder: &&Holder| holder.isotope.map_or(config.model.spin, |isotope| isotope.spin) >= 1.0;
    let first = selected().filter(is_quadrupolar).min_by_key(|holder| holder.species);
    if first.is_none() && (table.gradient.size.is_some_and(|size| size != 0.0) || table.gradient.has_shape()) {
        let name = selected().next().map(Holder::name).unwrap_or_default();
        refuse!("{name} has spin 1/2, and so no quadrupolar term; remove cq, eta and efg_euler");
    }
    Ok(first.and_then(|holder| holder.isotope).map_or(1.0, |isotope| isotope.quadrupole_moment))
}

/// The distinct terms, and which of them each place has.
fn sorted(places: &[Tensors], dyads: Option<&[Tensor; 5]>) -> (Vec<Tensors>, Vec<usize>) {
    let mut order = Vec::from_iter(0..places.len());
    order.sort_by_key(|&place| places[place].species);
    let (mut kinds, mut kind_of_place) = (Vec::<Tensors>::new(), vec![0; places.len()]);
    for place in order {
        let known = kinds.iter().position(|kind| are_equal(kind, &places[place], TOLERANCE, dyads));
        kind_of_place[place] = known.unwrap_or_else(|| {
            kinds.push(places[place].clone());
            kinds.len() - 1
        });
    }
    (kinds, kind_of_place)
}

/// In the field of these `dyads`; without them, in every orientation.
fn are_equal(a: &Tensors, b: &Tensors, tolerance: f64, dyads: Option<&[Tensor; 5]>) -> bool {
    let are_close = |a: &Tensor, b: &Tensor| {
        let (difference, allowed) = (a - b, tolerance * traceless(a).norm() + 1e-12 * a.m33.abs());
        match dyads {
            Some(dyads) => dyads.iter().all(|dyad| dyad.dot(&difference).abs() <= allowed),
            None => difference.amax() <= allowed,
        }
    };
    (a.species, a.noise_variance) == (b.species, b.noise_variance)
        && are_close(&a.shift, &b.shift)
        && are_close(&a.quadrupole, &b.quadrupole)
}
