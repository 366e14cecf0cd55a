//! Spin diffusion: the golden rule W_ij = (d_ij²/2) S(S+1)/3 ∫₀^∞ Re[f_i f_j*] dt, and the random walk that follows.

mod overlaps;
mod pairs;
mod subject;
mod walk;

use serde::Serialize;

use self::overlaps::Line;
use self::pairs::Pair;
use self::walk::Walk;
use crate::error::{Result, refuse};
use crate::geometry::Geometry;
use crate::geometry::jumps::Jumps;
use crate::record::Record;
use crate::record::curve::mean_and_error;
use crate::tensor::{Tensor, rows};

/// Past this |f| at the end, its square changes the rates by about a per cent.
const LARGEST_REMAINDER: f64 = 0.1;
/// A line that falls below this within one step is not resolved.
const SMALLEST_FIRST_STEP: f64 = 0.6;
/// A pair in fluorite has up to 0.1, and an isolated one 0.3.
const LARGEST_RATE_OVER_WIDTH: f64 = 0.15;

/// The tensor and what follows from it are `None` for spins that do not repeat in space.
#[derive(Debug, Clone, Serialize)]
pub struct Diffusion {
    pub species: Option<String>,
    /// That of the tensor, such as `m^2/s`.
    pub unit: &'static str,
    /// D along the field.
    pub parallel: Option<f64>,
    pub parallel_error: Option<f64>,
    /// With z along the field.
    pub tensor: Option<[[f64; 3]; 3]>,
    pub tensor_errors: Option<[[f64; 3]; 3]>,
    /// The fastest first.
    pub rates: Vec<Pair>,
    pub warnings: Vec<String>,
}

impl Diffusion {
    pub fn of(record: &Record, species: Option<&str>) -> Result<Self> {
        let config = subject::config(record)?;
        let geometry = Geometry::of(&config)?;
        let species = subject::species(&geometry.config.isotopes, species)?;
        let length = geometry.config.metres().unwrap_or(1.0);
        let site_count = record.sites.as_ref().map_or(1, |sites| sites.multiplicity.len());
        let mut lines = Vec::from_iter((0..site_count).map(|_| None));
        let (mut first_spin, mut rates, mut fillings) = (0, Vec::new(), Vec::new());
        for realisation in 0..geometry.config.realisations {
            let jumps = Jumps::new(&geometry, realisation, species)?;
            let sites = read_lines(record, &geometry, &jumps, first_spin, &mut lines)?;
            if let Some(&member) = jumps.members.first() {
                let variance = geometry.nucleus(&jumps.sample.spins[member], &Tensor::identity()).variance();
                let walk = Walk { jumps: &jumps, sites, lines: &lines, variance };
                pairs::gather(&walk, first_spin, length, &mut rates);
                let per_spin = |tensor: Tensor| tensor * (length * length / walk.sites.len() as f64);
                let tensors = jumps.is_periodic().then(|| walk.tensors(walk.line(0).estimate_count()));
                fillings.extend(tensors.map(|tensors| Vec::from_iter(tensors.into_iter().map(per_spin))));
            }
            first_spin += jumps.sample.spins.len();
        }
        if lines.iter().all(Option::is_none) {
            refuse!("the dilution leaves no spin of this species; run again with a larger geometry.size");
        }
        let tensor = combined(&fillings);
        let mut warnings = doubts(&lines, &rates);
        warnings.extend(sample_doubts(record, &geometry));
        Ok(Self {
            species: geometry.config.isotopes.get(species).map(|isotope| isotope.name.clone()),
            unit: match (geometry.config.metres(), record.has_units) {
                (Some(_), _) => "m^2/s",
                (None, true) => "spacing^2/s",
                (None, false) => "spacing^2/time",
            },
            parallel: tensor.map(|(mean, _)| mean.m33),
            parallel_error: tensor.map(|(_, error)| error.m33),
            tensor: tensor.map(|(mean, _)| rows(&mean)),
            tensor_errors: tensor.map(|(_, error)| rows(&error)),
            rates,
            warnings,
        })
    }
}

/// Gives the site of each member, and fills in those of the `lines` that are missing.
fn read_lines(
    record: &Record,
    geometry: &Geometry,
    jumps: &Jumps,
    first_spin: usize,
    lines: &mut [Option<Line>],
) -> Result<Vec<usize>> {
    let of_spin = record.sites.as_ref().map_or(&[][..], |sites| &sites.of_spin);
    let site = |&member: &usize| {
        let spin = &jumps.sample.spins[member];
        let site = if geometry.config.site_resolved {
            of_spin.get(first_spin + member).copied()
        } else {
            Some(geometry.kind(spin))
        };
        let Some(site) = site.filter(|&site| site < lines.len()) else {
            refuse!("the geometry no longer gives the sites of this result; run again");
        };
        if lines[site].is_none() {
            lines[site] = Some(Line::of(record, site, geometry.nucleus(spin, &Tensor::identity()).shift[0])?);
        }
        Ok(site)
    };
    jumps.members.iter().map(site).collect()
}

/// The mean over the fillings, each of which holds a mean and then its batches. Their scatter includes the sampling's.
fn combined(fillings: &[Vec<Tensor>]) -> Option<(Tensor, Tensor)> {
    let over_fillings =
        |estimate: usize| fillings.iter().map(|own| own[estimate]).sum::<Tensor>() / fillings.len() as f64;
    let (_, sampling) = mean_and_error((1..fillings.first()?.len()).map(over_fillings));
    let scatter = (fillings.len() > 1).then(|| mean_and_error(fillings.iter().map(|own| own[0])).1);
    Some((over_fillings(0), scatter.map_or(sampling, |scatter| scatter.sup(&sampling))))
}

fn doubts(lines: &[Option<Line>], rates: &[Pair]) -> Vec<String> {
    let remainder = lines.iter().flatten().map(Line::remainder).fold(0.0, f64::max);
    let first_step = lines.iter().flatten().map(Line::first_step).fold(1.0, f64::min);
    let ratio = rates.iter().map(|pair| pair.rate_over_width).fold(0.0, f64::max);
    let cut_off = (remainder > LARGEST_REMAINDER).then(|| {
        format!(
            "the transverse signal has not decayed: {:.0} % of it is left at time.max, so the rates' integral is cut off; \
             run again with a longer time.max",
            100.0 * remainder
        )
    });
    let coarse = (first_step < SMALLEST_FIRST_STEP).then(|| {
        "a site's signal changes too much within one step for the rates' integral; run again with more time.steps"
            .into()
    });
    let coherent = (ratio > LARGEST_RATE_OVER_WIDTH).then(|| {
        format!(
            "the golden rule does not hold for the strongest pair, whose rate is {ratio:.2} of its line width: it \
             oscillates, and its rate is only an order of magnitude"
        )
    });
    [cut_off, coarse, coherent].into_iter().flatten().collect()
}

fn sample_doubts(record: &Record, geometry: &Geometry) -> Vec<String> {
    let is_random = geometry.is_random_filling();
    let has_noise = geometry.nuclei.kinds.iter().any(|kind| kind.noise_variance[2] > 0.0);
    let doubts = [
        (!record.converged, "the result has not converged"),
        (
            is_random && geometry.config.realisations == 1,
            "the errors leave out the scatter between random fillings; several geometry.realisations cover it",
        ),
        (
            is_random && !geometry.config.site_resolved,
            "all spins of a random sample share one line here; set geometry.site_resolved = true",
        ),
        (
            has_noise,
            "the rates are means over the static noise, so D is an upper bound: a real walk meets detuned pairs",
        ),
    ];
    doubts.into_iter().filter(|(applies, _)| *applies).map(|(_, doubt)| doubt.into()).collect()
}
