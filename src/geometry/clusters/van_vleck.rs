//! The second and fourth moments of the line of one species (Van Vleck, Phys. Rev. 74, 1168).
//!
//! With H = Σ_{i<j} A_ij S_i·S_j + B_ij S_i^z S_j^z, they are the squared norms of the first two time derivatives
//! of Σ S^x over that species. Shifts, noise and quadrupolar terms are left out.

use super::graph::{Graph, Partners, Spot};
use crate::geometry::rotor::steady;

/// A partner's A and B.
type Couplings = [f64; 2];

/// What the terms with S^x of the spin `p` add to Σ_i M₂ and Σ_i M₄ of a `species`.
///
/// Of the triples of spins, those count in which one of the `most` strongest partners of `p` takes part.
pub fn moments(graph: &Graph, p: Spot, species: usize, most: usize) -> [f64; 2] {
    let partners = graph.partners(p);
    let is_seen = |spot: Spot| f64::from(graph.species(spot) == species);
    let mut near = couplings(graph, p, &partners);
    let (mut second, mut fourth) = (0.0, 0.0);
    for &(q, [a, b]) in &near {
        let variance = graph.variance(q);
        second += is_seen(p) * b * b * variance;
        // What a larger spin's (S^z)² adds by not being constant.
        let excess = variance * (4.0 * variance - 1.0) / 5.0;
        fourth += is_seen(p) * excess * b * b * (b * b + 3.0 * a * b + 4.5 * a * a);
    }
    fourth += second * second;

    let mut order = near.clone();
    order.sort_by(|(_, [a, b]), (_, [c, d])| c.hypot(*d).total_cmp(&a.hypot(*b)));
    for &(q, [a_pq, b_pq]) in order.iter().take(most) {
        let further = couplings(graph, q, &graph.partners(q));
        let find = |list: &[(Spot, Couplings)], r| list.binary_search_by_key(&r, |entry| entry.0).ok();
        near.remove(find(&near, q).expect("each partner comes once"));
        let of_both = near.iter().map(|&(r, own)| (r, own, find(&further, r).map_or(0.0, |index| further[index].1[1])));
        let beyond = further.iter().filter(|(r, _)| *r != p && partners.find(*r).is_none());
        for (r, [a_pr, b_pr], b_qr) in of_both.chain(beyond.map(|&(r, [_, b])| (r, [0.0; 2], b))) {
            let [p_seen, q_seen, r_seen] = [p, q, r].map(is_seen);
            let across = b_qr * (q_seen * a_pq + r_seen * a_pr);
            let xzz = p_seen * (b_pq * (a_pr + b_pr) + b_pr * (a_pq + b_pq)) - across;
            let xyy = q_seen * a_pr * (b_qr - b_pq) + r_seen * a_pq * (b_qr - b_pr);
            fourth += (xzz * xzz + xyy * xyy) * graph.variance(q) * graph.variance(r) * graph.variance(p)
                / seen_variance(graph, [p, q, r], species);
        }
    }
    [second, fourth]
}

/// S(S+1)/3 of the species. If none of the three spins is of it, they add nothing.
fn seen_variance(graph: &Graph, spots: [Spot; 3], species: usize) -> f64 {
    spots.into_iter().find(|&spot| graph.species(spot) == species).map_or(1.0, |spot| graph.variance(spot))
}

/// In the order of the spots.
fn couplings(graph: &Graph, spot: Spot, partners: &Partners) -> Vec<(Spot, Couplings)> {
    let couplings = partners.all().map(|partner| {
        let tensor =
            graph.forms.tensor([spot, partner.spot].map(|spot| graph.species(spot)), partner.parts, &steady(1.0));
        (partner.spot, [tensor.m11, tensor.m33 - tensor.m11])
    });
    couplings.collect()
}
