//! The keys `geometry.isotopes` and `geometry.abundance`.

use super::isotopes::Isotope;
use super::section::{self, Section, one_or_many};
use super::units;
use crate::error::{Result, refuse};

const MOST_SPECIES: usize = 16;

/// Also notes the first one's γ in the section's context. Spins with an `r_min` are electrons unless named.
pub fn read_isotopes(section: &mut Section, is_structure: bool, has_r_min: bool) -> Result<Vec<Isotope>> {
    let isotopes = section.read("isotopes", |value| {
        let names = one_or_many(value);
        if names.len() != 1 && !is_structure {
            return Err("name one isotope; only a structure takes several".into());
        }
        if !(1..=MOST_SPECIES).contains(&names.len()) {
            return Err(format!("name 1 to {MOST_SPECIES} isotopes, as in [\"19F\"]"));
        }
        let mut isotopes: Vec<Isotope> = Vec::new();
        for name in names {
            let isotope = Isotope::named(name.as_str().ok_or("write names in quotes, as in [\"19F\"]")?)?;
            if isotopes.iter().any(|earlier| earlier.name == isotope.name) {
                return Err(format!("{} is there twice; remove one", isotope.name));
            }
            isotopes.push(isotope);
        }
        let names: Vec<_> = isotopes.iter().map(|isotope| isotope.name.clone()).collect();
        Ok((isotopes, names.into()))
    })?;
    let mut isotopes = match isotopes {
        Some(isotopes) => isotopes,
        None if is_structure => return Err(section.missing("isotopes", "[\"19F\"]")),
        None if has_r_min => {
            section.resolve("isotopes", vec!["e"]);
            vec![Isotope::electron(None)]
        }
        None => Vec::new(),
    };
    section.context.gyromagnetic_ratio.set(isotopes.first().map(|isotope| isotope.gyromagnetic_ratio));
    if is_structure {
        read_abundances(section, &mut isotopes)?;
    }
    Ok(isotopes)
}

fn read_abundances(section: &mut Section, isotopes: &mut [Isotope]) -> Result<()> {
    section.read("abundance", |value| {
        if one_or_many(value).len() != isotopes.len() {
            return Err(format!("give one abundance for each of the {} isotopes", isotopes.len()));
        }
        for (isotope, entry) in isotopes.iter_mut().zip(one_or_many(value)) {
            let share = match entry.as_str().map(|text| units::split_number(text.trim())).transpose()? {
                Some((number, "%")) => number / 100.0,
                Some((number, "ppm")) => number / 1e6,
                _ => section::number(entry)?,
            };
            if !(1e-9..=1.0).contains(&share) {
                return Err("an abundance lies between 1e-9 and 1; write 0.011, \"1.1 %\" or \"20 ppm\"".into());
            }
            // Fifteen digits make "1.1 %" and 0.011 the same number.
            isotope.abundance = format!("{share:.14e}").parse().unwrap_or(share);
        }
        Ok(((), value.clone()))
    })?;
    // Whether deuterons compete with protons depends on the file, which may list them as D.
    refuse_overfilled(&Vec::from_iter(isotopes.iter().filter(|isotope| isotope.name != "2H").cloned()))?;
    section.resolve("abundance", isotopes.iter().map(|isotope| isotope.abundance).collect::<Vec<_>>());
    Ok(())
}

pub fn refuse_overfilled(isotopes: &[Isotope]) -> Result<()> {
    for isotope in isotopes.iter() {
        let same_element = isotopes.iter().filter(|other| other.element == isotope.element);
        if same_element.map(|other| other.abundance).sum::<f64>() > 1.0 + 1e-9 {
            refuse!("the spins on {} add up to more than one for each atom; lower geometry.abundance", isotope.element);
        }
    }
    Ok(())
}
