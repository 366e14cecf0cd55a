//! What a geometry means at finite temperature, where the sum of the couplings matters beside that of their squares.

use super::sample::{Geometry, Layout, Sample};
use super::sums::Sums;
use crate::config::Config;
use crate::config::geometry::{Kind, Lattice};
use crate::config::thermal::{Signs, ThermalConfig};
use crate::error::{Result, refuse};

/// Spins whose J₁ scatters by more than this share of J₂ are too unequal for one site.
const LARGEST_SCATTER: f64 = 0.1;

pub struct Couplings {
    /// J₁ = Σ_j J_ij, averaged over the spins.
    pub sum: f64,
    pub signs: Signs,
}

pub fn couplings(config: &Config, thermal: &ThermalConfig, warnings: &mut Vec<String>) -> Result<Couplings> {
    let is_random_graph = config.geometry.as_ref().is_some_and(|geometry| geometry.kind == Kind::RandomComplete);
    let signs = thermal.signs.unwrap_or(if is_random_graph { Signs::Random } else { Signs::Uniform });
    if signs == Signs::Random && thermal.sublattices == 2 {
        refuse!("couplings of random sign have no sublattices; remove thermal.sublattices or thermal.signs");
    }
    let is_magnetised = config.model.field != 0.0 || thermal.order_seed > 0.0;
    let sum = match (config.model.coupling_sum, &config.geometry) {
        (Some(_), Some(_)) => refuse!("model.coupling_sum is not used, because the geometry sets it itself; remove it"),
        (None, None) if is_magnetised && signs == Signs::Uniform && config.model.coupling != 0.0 => refuse!(
            "model.coupling_sum is missing, and a magnetised sample needs it; add the sum of one spin's couplings, \
             which is positive for an antiferromagnet, or set thermal.signs = \"random\""
        ),
        (sum, None) => sum.unwrap_or(0.0),
        (None, Some(_)) if is_random_graph && signs == Signs::Uniform => {
            refuse!("the random-complete geometry has couplings of random sign; remove thermal.signs")
        }
        (None, Some(_)) if signs == Signs::Random => 0.0,
        (None, Some(_)) => of_geometry(&Geometry::of(config)?, thermal.sublattices, warnings)?,
    };
    Ok(Couplings { sum, signs })
}

fn of_geometry(geometry: &Geometry, sublattices: usize, warnings: &mut Vec<String>) -> Result<f64> {
    let mut all = Vec::new();
    for realisation in 0..geometry.config.realisations {
        let sample = geometry.sample(realisation)?;
        if matches!(&sample.layout, Layout::Crystal(cell) if cell.periods.len() == 3) && geometry.reach().is_none() {
            refuse!(
                "[thermal] needs the sum of the couplings, which diverges for this range in three dimensions; set \
                 geometry.range = \"nearest\", or give a geometry.size"
            );
        }
        if sublattices == 2 && !is_bipartite(geometry, &sample) {
            refuse!(
                "this geometry does not split into two sublattices that couple only to each other; remove \
                 thermal.sublattices"
            );
        }
        let sums = Sums::new(geometry, &sample);
        let of_spin = |spin: usize| match &sample.layout {
            Layout::Matrix(rows) => Ok([rows[spin].iter().sum(), rows[spin].iter().map(|one| one * one).sum()]),
            _ => sums.row(spin).map(|row| [row.bare[0], row.bare[1]]),
        };
        let rows = (0..sample.spins.len()).map(of_spin).collect::<Result<Vec<[f64; 2]>>>()?;
        let scale = geometry.scale(rows.iter().map(|row| row[1]).sum::<f64>() / rows.len() as f64);
        all.extend(rows.iter().map(|row| [row[0] * scale, row[1] * scale * scale]));
    }
    let mean = |value: &dyn Fn(&[f64; 2]) -> f64| all.iter().map(value).sum::<f64>() / all.len() as f64;
    let sum = mean(&|row| row[0]);
    if mean(&|row| (row[0] - sum).powi(2)) > LARGEST_SCATTER.powi(2) * mean(&|row| row[1]) {
        warnings.push(
            "the spins differ in the sum of their couplings, and [thermal] gives all of them the mean; if the signs \
             are mixed, set thermal.signs = \"random\""
                .into(),
        );
    }
    Ok(sum)
}

fn is_bipartite(geometry: &Geometry, sample: &Sample) -> bool {
    if matches!(sample.layout, Layout::Crystal(_) | Layout::Continuum(_)) {
        return geometry.reach().is_some() && geometry.config.kind != Kind::Lattice(Lattice::Triangular);
    }
    let (mut sides, mut fits) = (vec![None; sample.spins.len()], true);
    for start in 0..sides.len() {
        let mut waiting = Vec::from_iter(sides[start].is_none().then_some((start, true)));
        sides[start].get_or_insert(true);
        while let Some((spin, side)) = waiting.pop().filter(|_| fits) {
            geometry.for_partners(sample, spin, |partner, _| {
                waiting.extend(sides[partner].is_none().then_some((partner, !side)));
                fits &= *sides[partner].get_or_insert(!side) != side;
            });
        }
    }
    fits
}
