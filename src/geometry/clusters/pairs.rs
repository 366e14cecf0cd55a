//! The clusters that give Σ_j g_j0, the part of the total signal that one spin passes to all others.

use std::collections::BTreeMap;

use super::graph::{Graph, Spot, TIE, signature};
use super::growth::{Measure, grow_from};

/// Paths lead on from this many spins.
const PATH_ENDS: usize = 48;
const LONGEST_PATH: usize = 3;
/// A partner with a lower score is far, unless the source has only a few.
const LEAST_SCORE: f64 = 1e-2;
const FEW_PARTNERS: usize = 32;
/// Above this z′ no close partner dominates.
const DENSE: f64 = 4.0;
/// Even the weakest pair has the noise of this score.
const LEAST_NOISE: f64 = 2e-3;

/// A cluster whose first member is the source.
pub struct PairCluster {
    pub members: Vec<Spot>,
    /// For each member, the number of spins that its correlation with the source stands for.
    pub weights: Vec<f64>,
    /// A measure of the noise in that weighted sum.
    pub noise: f64,
}

/// Partners of the source that are alike.
struct Class {
    spot: Spot,
    count: f64,
    score: f64,
    fingerprint: [f64; 4],
}

/// The first is `own`, the source's cluster. At most `most` classes of partners get a cluster grown round the pair.
///
/// One more pair stands for all the far ones. Its correlation goes with its strength, since no third spin takes part.
pub fn pair_clusters(graph: &Graph, own: &[Spot], size: usize, most: usize) -> (Vec<PairCluster>, Option<PairCluster>) {
    let source = own[0];
    let empty = |members: Vec<Spot>| PairCluster { weights: vec![0.0; members.len()], members, noise: 0.0 };
    let mut clusters = vec![empty(own.into())];
    let mut add = |members: Vec<Spot>, partner: Spot, weight: f64, score: f64| {
        let is_same = |known: &PairCluster| {
            known.members.len() == members.len() && members.iter().all(|member| known.members.contains(member))
        };
        let index = clusters.iter().position(is_same).unwrap_or(clusters.len());
        clusters.extend((index == clusters.len()).then(|| empty(members)));
        let cluster = &mut clusters[index];
        let member = cluster.members.iter().position(|&member| member == partner).expect("a seed is a member");
        cluster.weights[member] += weight;
        cluster.noise = cluster.noise.hypot(weight * libm::cbrt(score));
    };

    let is_like = |spot: Spot| graph.species(spot) == graph.species(source);
    let (partners, mut ranked) = (graph.partners(source), scores(graph, source));
    let has_many = partners.all().len() > FEW_PARTNERS;
    ranked.retain(|&(spot, _)| spot != source && is_like(spot));
    let (mut classes, mut covered) = (Vec::<Class>::new(), Vec::new());
    let unscored = own[1..].iter().filter(|&&spot| is_like(spot) && ranked.iter().all(|(known, _)| *known != spot));
    for (spot, score) in ranked.iter().copied().chain(unscored.map(|&spot| (spot, 0.0))) {
        if has_many && score < LEAST_SCORE && !own.contains(&spot) {
            continue;
        }
        let fingerprint = fingerprint(graph, source, spot);
        let is_same = |class: &Class| {
            (class.score - score).abs() <= TIE * score
                && graph.site(class.spot) == graph.site(spot)
                && class.fingerprint.iter().zip(fingerprint).all(|(a, b)| (a - b).abs() <= TIE * score)
        };
        match classes.iter().position(is_same) {
            Some(index) => classes[index].count += 1.0,
            None if classes.len() < most || own.contains(&spot) => {
                classes.push(Class { spot, count: 1.0, score: score.max(LEAST_NOISE), fingerprint });
            }
            None => continue,
        }
        covered.push(spot);
    }
    let coordination = partners.all().map(|partner| (partner.strength / partners.total()).powi(2)).sum::<f64>().recip();
    let measure = if has_many && coordination > DENSE { Measure::Links } else { Measure::Strength };
    for Class { spot, count, score, .. } in classes {
        add(grow_from(graph, &[source, spot], size, measure), spot, count, score);
    }

    let far = || partners.all().filter(|partner| is_like(partner.spot) && !covered.contains(&partner.spot));
    let far = far().max_by(|a, b| a.strength.total_cmp(&b.strength)).map(|first| {
        let weight = far().map(|partner| partner.strength).sum::<f64>() / first.strength;
        PairCluster { members: vec![source, first.spot], weights: vec![0.0, weight], noise: 0.0 }
    });
    (clusters, far)
}

/// The spins that one, two or three bonds lead to, the most likely first. Each bond is taken by its share of ΣJ².
fn scores(graph: &Graph, source: Spot) -> Vec<(Spot, f64)> {
    let ranked = |scores: BTreeMap<Spot, f64>| {
        let mut ranked = Vec::from_iter(scores);
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked
    };
    let (mut scores, mut ends) = (BTreeMap::new(), vec![(source, 1.0)]);
    for _ in 0..LONGEST_PATH {
        let mut next = BTreeMap::new();
        let least = ends.get(PATH_ENDS).map_or(0.0, |(_, chance)| chance * (1.0 - TIE));
        for &(end, chance) in ends.iter().take_while(|(_, chance)| *chance >= least) {
            let partners = graph.partners(end);
            for partner in partners.strongest().filter(|partner| partner.spot != source) {
                *next.entry(partner.spot).or_default() += chance * partner.strength / partners.total();
            }
        }
        next.iter().for_each(|(&spot, chance)| *scores.entry(spot).or_default() += chance);
        ends = ranked(next);
    }
    ranked(scores)
}

/// The pair's own bond, and sums over the triangles on it.
fn fingerprint(graph: &Graph, source: Spot, partner: Spot) -> [f64; 4] {
    let (near, far) = (graph.partners(source), graph.partners(partner));
    let size = near.total().sqrt();
    let mut sums = [near.find(partner).map_or(0.0, |bond| signature(bond.parts) / size), 0.0, 0.0, 0.0];
    for third in near.strongest() {
        let Some(across) = far.find(third.spot) else { continue };
        let [first, second] = [third, across].map(|bond| signature(bond.parts) / size);
        sums[1] += first * second;
        sums[2] += first * first * second;
        sums[3] += first * second * second;
    }
    sums
}
