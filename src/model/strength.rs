//! How strong the mean field is.

use nalgebra::Vector3;

use crate::geometry::Crystallite;
use crate::geometry::network::Network;
use crate::geometry::sites::Nucleus;
use crate::tensor::Tensor;

/// w(t, t) of each row, averaged over the rotor. It follows from g(0) = S(S+1)/3 alone.
pub fn at_time_zero(network: &Network, nuclei: &[Nucleus]) -> Vec<Tensor> {
    let rows = network.terms.first().map_or(0, |term| term.weights.len() / network.site_count);
    let mut moments = vec![Tensor::zeros(); rows];
    for term in network.terms.iter().filter(|term| term.waves[0] == term.waves[1]) {
        let unit = term.map.apply(&Tensor::identity()) * if term.waves[0] == 0 { 1.0 } else { 0.5 };
        for (moments, weights) in moments.iter_mut().zip(term.weights.chunks(network.site_count)) {
            *moments +=
                unit * weights.iter().zip(nuclei).map(|(weight, nucleus)| weight * nucleus.variance()).sum::<f64>();
        }
    }
    moments
}

/// For each site and axis, the rms of the mean field and the noise across that axis.
pub fn transverse_fields(crystallite: &Crystallite) -> Vec<Vector3<f64>> {
    let of_site = |(moments, nucleus): (Tensor, &Nucleus)| {
        let variances = moments.diagonal() + Vector3::from(nucleus.noise_variance);
        variances.map(|along| (variances.sum() - along).max(0.0).sqrt())
    };
    at_time_zero(&crystallite.network, &crystallite.nuclei).into_iter().zip(&crystallite.nuclei).map(of_site).collect()
}

/// The fastest frequency of any quadrupolar satellite, 3ω(2S − 1).
pub fn satellite_rate(crystallites: &[Crystallite]) -> f64 {
    let rate = |nucleus: &Nucleus| {
        3.0 * (2.0 * nucleus.spin - 1.0) * nucleus.quadrupole.iter().map(|part| part.abs()).sum::<f64>()
    };
    crystallites.iter().flat_map(|crystallite| &crystallite.nuclei).map(rate).fold(0.0, f64::max)
}
