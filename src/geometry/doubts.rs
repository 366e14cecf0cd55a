//! What the couplings say about the theory: warnings, caveats, and the one case that a run refuses.

use super::census::Census;
use super::coordination::Spread;
use super::grouping::Grouping;
use super::sample::Geometry;
use crate::config::Config;
use crate::config::geometry::Kind;
use crate::config::interaction::Interaction;
use crate::tensor::Tensor;

/// Below this z′ the mean field is far from Gaussian: a chain has 2, a honeycomb lattice 3.
const SMALLEST_Z_PRIME: f64 = 3.0;
/// The cluster that a warning advises. It holds the dominant neighbours, and their closest partners.
const ADVISED_CLUSTER: usize = 6;
/// A uniform run is refused if it makes a typical spin decay this many times too fast.
const MOST_TOO_FAST: f64 = 10.0;
const FEWEST_FILLINGS: usize = 8;

pub fn warnings(config: &Config, geometry: &Geometry, census: &Census, grouping: &Grouping) -> Vec<String> {
    let few_neighbours = few_neighbours(config, geometry, census);
    let has_total = config.cluster.is_some_and(|cluster| cluster.size > 1 && cluster.total);
    let is_decay_expected = (geometry.structure.is_some() || few_neighbours.is_some()) && config.thermal.is_none();
    let not_the_decay = (is_decay_expected && !has_total && has_like_partners(grouping)).then(|| {
        "the result is the autocorrelation of single spins, not the free-induction decay, which also holds \
         correlations between different spins; a [cluster] gives that as the total signal"
            .into()
    });
    let isotopes = &geometry.config.isotopes;
    let is_absent =
        |&species: &usize| geometry.config.site_resolved && census.of_species(Some(species)).next().is_none();
    let absent = (0..isotopes.len()).find(is_absent);
    let absent =
        absent.map(|species| format!("the dilution leaves no {}; raise geometry.size", isotopes[species].name));
    let noise = config.model.noise_variance;
    let borrows_noise = grouping.tensors.iter().any(|own| own.species > 0 && own.noise_variance == noise);
    let shared_noise = (borrows_noise && noise[2] > 0.0).then(|| {
        format!(
            "all species feel the model.noise_variance of {}, whatever their own γ; a [[nucleus]] table gives one its own",
            isotopes[0].name
        )
    });
    [few_neighbours, unequal_spins(geometry, census), absent, shared_noise, not_the_decay]
        .into_iter()
        .flatten()
        .collect()
}

/// Unlike spins are never correlated, so without like partners the autocorrelation is the whole signal.
fn has_like_partners(grouping: &Grouping) -> bool {
    grouping.rows.iter().zip(&grouping.tensors).any(|(row, own)| {
        let mut partners = row.chunks(row.len() / grouping.rows.len()).zip(&grouping.tensors);
        partners.any(|(weights, other)| own.precesses_like(other) && weights.iter().any(|weight| *weight != 0.0))
    })
}

/// A uniform run averages over the spins, so there a few poor ones do not matter.
fn few_neighbours(config: &Config, geometry: &Geometry, census: &Census) -> Option<String> {
    let coupled = census.spins.iter().map(|seen| seen.felt).filter(|felt| felt.coupling > 0.0);
    // A cluster of n spins holds up to n − 1 dominant neighbours.
    let held = config.cluster.map_or(0, |cluster| cluster.size - 1) as f64;
    let is_poor = |z_prime: &f64| (held + 1e-6..SMALLEST_Z_PRIME - 1e-6).contains(z_prime);
    let (poor, count) = (Vec::from_iter(coupled.map(|felt| felt.z_prime).filter(is_poor)), census.spins.len());
    let lowest = poor.iter().copied().reduce(f64::min)?;
    let which = if poor.len() == count { "all".into() } else { format!("{} of {count}", poor.len()) };
    let size =
        if census.is_finite { ADVISED_CLUSTER.min(count / geometry.config.realisations) } else { ADVISED_CLUSTER };
    let cure = match geometry.nuclei.kinds.iter().all(|own| own.spin == 0.5) && config.thermal.is_none() {
        true => format!("solve them together with [cluster] size = {size}"),
        false => "compare with `spindmft exact`".into(),
    };
    (geometry.config.site_resolved || 10 * poor.len() >= count).then(|| {
        format!(
            "the effective coordination number z′ is below {SMALLEST_Z_PRIME} for {which} spins, down to {lowest:.2}; \
             a site dominated by one neighbour, or two, is outside the theory of single spins; {cure}"
        )
    })
}

/// For spins that a run treats as one site.
fn unequal_spins(geometry: &Geometry, census: &Census) -> Option<String> {
    let kinds = if geometry.config.site_resolved { 0 } else { geometry.nuclei.kinds.len() };
    let spread = |kind: usize| {
        let members = census.spins.iter().filter(move |seen| geometry.kind(&seen.spin) == kind);
        Spread::of(members.map(|seen| seen.felt.coupling))
    };
    let Spread { mean, deviation, .. } = (0..kinds).map(spread).find(|one| one.deviation > 0.25 * one.mean)?;
    let too_fast = too_fast(geometry, census).filter(|(_, factor)| *factor > 1.5);
    let effect =
        too_fast.map(|(name, factor)| format!(", so a typical {name} decays about {factor:.1} times too fast"));
    Some(format!(
        "J₂ varies by {:.0} % between spins that this run treats as one{}; set geometry.site_resolved = true",
        100.0 * deviation / mean,
        effect.unwrap_or_default()
    ))
}

/// The species whose J₂, averaged over all fillings, most exceeds that of its median spin, and the factor.
fn too_fast<'a>(geometry: &'a Geometry, census: &Census) -> Option<(&'a str, f64)> {
    let factor = |species: usize| {
        let mut couplings = Vec::from_iter(census.of_species(Some(species)).map(|seen| seen.felt.coupling));
        couplings.sort_by(f64::total_cmp);
        let median = couplings.get(couplings.len() / 2).filter(|median| **median > 0.0)?;
        Some((&*geometry.config.isotopes[species].name, census.averaged_coupling(Some(species))? / median))
    };
    (0..geometry.config.isotopes.len()).filter_map(factor).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Why no run should use this geometry.
pub fn refusal(geometry: &Geometry, census: &Census) -> Option<String> {
    let (name, factor) = too_fast(geometry, census).filter(|(_, factor)| *factor > MOST_TOO_FAST)?;
    Some(format!(
        "the spins are too dilute for a uniform run: rare close pairs rule the mean of ΣJ², so {name} would decay \
         about {factor:.0} times too fast, and as a Gaussian where it starts as an exponential; set \
         geometry.site_resolved = true, with a loose sampling.error, and a smaller geometry.size if that is too slow"
    ))
}

/// What the errors leave out of a random sample.
pub fn filling_caveat(geometry: &Geometry) -> Option<String> {
    let config = geometry.config;
    // A uniform run of a structure uses the exact average, and a plane without angles is scaled to its coupling.
    let is_directed = !matches!(geometry.model.interaction, Interaction::Tensor(_));
    let caveat = match (config.site_resolved, &config.kind) {
        (true, _) if config.realisations == 1 => {
            "the errors leave out the scatter between random fillings; several geometry.realisations cover it"
        }
        (true, _) if config.realisations < FEWEST_FILLINGS => {
            "the errors come from the scatter of few random fillings, and are rough; raise geometry.realisations to 8"
        }
        (false, Kind::RandomPlane { .. }) if is_directed => {
            "the errors leave out the scatter between random fillings; geometry.site_resolved with several \
             geometry.realisations covers it"
        }
        _ => return None,
    };
    geometry.is_random_filling().then(|| caveat.into())
}

/// For a sample that turns while its couplings have no direction.
pub fn fixed_couplings(config: &Config) -> Option<String> {
    let Interaction::Tensor(tensor) = &config.model.interaction else { return None };
    let is_isotropic = *tensor == Tensor::identity() * tensor.m33 || config.model.coupling == 0.0;
    ((config.powder.is_some() || config.spinning.is_some()) && !is_isotropic).then(|| {
        "only the nuclei's tensors turn with the sample, and this model's couplings stay as given; dipolar ones need \
         model.kind = \"dipolar-rwa\" and positions"
            .into()
    })
}
