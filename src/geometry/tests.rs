use std::f64::consts::PI;
use std::path::Path;

use nalgebra::{Matrix3, SMatrix};
use proptest::prelude::*;

use super::moment_map::MomentMap;
use super::network::Network;
use super::*;
use crate::config::Config;
use crate::config::source::Source;

type Map = SMatrix<f64, 9, 9>;

/// From the insides of two inline tables. Paths are relative to `configs/`.
fn config(model: &str, geometry: &str) -> Config {
    let time = if geometry.contains("file") || geometry.contains("r_min") { "'1 ms'" } else { "1" };
    let text = format!("model = {{ {model} }}\ngeometry = {{ {geometry} }}\ntime.max = {time}");
    Source::from_text(&text, &Path::new(env!("CARGO_MANIFEST_DIR")).join("configs")).unwrap().single().unwrap()
}

/// The map from site k's correlation to the moments at site i.
fn map(network: &Network, i: usize, k: usize) -> Map {
    network.terms.iter().map(|term| term.map.0 * term.weights[i * network.site_count + k]).sum()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() < share, "{found} is not {expected}");
}

#[test]
fn sums_match_known_lattice_sums() {
    let typical = |kind: &str| {
        survey(&config("kind = 'ising'", &format!("kind = '{kind}', range = 'dipolar'"))).unwrap().all.typical
    };
    // 2ζ(s) for the chain, and 4ζ(s/2)β(s/2) for the square lattice, at s = 3, 6 and 12.
    for (kind, [third, sixth, twelfth]) in [
        ("chain", [2.404_113_806_3_f64, 2.034_686_124, 2.000_492_173_1]),
        ("square", [9.033_621_683_1, 4.658_913_615_6, 4.064_021_927_7]),
    ] {
        assert_close(typical(kind).z, third * third / sixth, 1e-7);
        assert_close(typical(kind).z_prime, sixth * sixth / twelfth, 1e-8);
    }
    assert_close(typical("cubic").z_prime, 8.401_923_974_8_f64.powi(2) / 6.202_149_045, 1e-6);
}

#[test]
fn sixfold_lattices_and_the_continuum_give_the_map_of_the_uniform_ensemble() {
    for kind in ["dipolar", "dipolar-rwa"] {
        for geometry in ["triangular", "honeycomb", "random-plane"] {
            let model = format!("kind = '{kind}', tilt = '40 deg', coupling = 1.5");
            let config = config(&model, &format!("kind = '{geometry}'"));
            let found = map(&environment(&config).unwrap().crystallites.remove(0).network, 0, 0);
            assert!((found - map(&Network::uniform(&config.model), 0, 0)).amax() < 1e-10, "{kind} {geometry}");
        }
    }
}

#[test]
fn a_minimum_distance_alone_gives_the_coupling_of_the_paper() {
    let found = survey(&config("kind = 'dipolar'", "kind = 'random-plane', r_min = '5 nm'")).unwrap().all.typical;
    // μ₀γ²ħ/4π is 2π × 52.041 MHz nm³ for two electrons.
    assert_close(found.coupling, (PI / 2.0).sqrt() * 2.0 * PI * 52.041e6 / 125.0, 1e-5);
    assert_close(found.z, 8.0 * PI, 1e-12);
    assert_close(found.z_prime, 1.25 * PI, 1e-12);
}

#[test]
fn a_tilt_leans_the_field_towards_a_chain() {
    let bond = |tilt: &str| {
        let config = config(&format!("kind = 'dipolar-rwa', tilt = '{tilt}'"), "kind = 'chain', range = 'nearest'");
        infinite_lattice(&config).unwrap().bonds[0][0].tensor.m33 * 2.0_f64.sqrt()
    };
    assert_close(bond("0 deg"), 1.0, 1e-12);
    assert_close(bond("90 deg"), -2.0, 1e-12);
}

#[test]
fn lattices_have_their_neighbours() {
    for (kind, size, count, neighbours) in [
        ("chain", "[10]", 10, 2),
        ("square", "[3, 3]", 9, 4),
        ("triangular", "[3, 7]", 21, 6),
        ("honeycomb", "[3, 2]", 12, 3),
        ("cubic", "[3, 3, 4]", 36, 6),
    ] {
        let config = config("kind = 'heisenberg', coupling = 2", &format!("kind = '{kind}', size = {size}"));
        let expected = Matrix3::identity() * 2.0 / (neighbours as f64).sqrt();
        let finite = spins(&config, 0).unwrap();
        assert_eq!((spin_count(&config), finite.pairs.len()), (Ok(count), count * neighbours / 2), "{kind}");
        assert!(finite.pairs.iter().all(|pair| pair.i < pair.j && (pair.tensor - expected).amax() < 1e-12));
        let infinite = infinite_lattice(&config).unwrap().bonds;
        for (site, bonds) in infinite.iter().enumerate() {
            assert_eq!(bonds.len(), neighbours);
            for bond in bonds {
                let is_reverse =
                    |other: &super::hamiltonian::Bond| other.basis == site && other.cell == bond.cell.map(|step| -step);
                assert!(infinite[bond.basis].iter().any(is_reverse) && (bond.tensor - expected).amax() < 1e-12);
            }
        }
    }
}

#[test]
fn equivalent_sites_are_solved_once() {
    let sites = |model: &str, geometry: &str| {
        environment(&config(model, &format!("{geometry}, site_resolved = true"))).unwrap().sites.unwrap().multiplicity
    };
    assert_eq!(sites("kind = 'dipolar', tilt = '20 deg'", "kind = 'honeycomb', size = [4, 6]"), [48.0]);
    assert_eq!(sites("kind = 'ising'", "kind = 'random-complete', size = 9, realisations = 2"), [18.0]);
    assert_eq!(sites("kind = 'ising'", "kind = 'random-plane', size = 20, realisations = 2"), [1.0; 40]);
}

#[test]
fn an_open_chain_splits_into_mirror_pairs() {
    let rows: Vec<Vec<f64>> = (0..41_usize).map(|i| (0..41).map(|k| f64::from(i.abs_diff(k) == 1)).collect()).collect();
    let pairs = (0..20).map(|i| vec![i, 40 - i]).chain([vec![20]]);
    assert_eq!(equivalence::classes(&rows, 1, &[0; 41]), pairs.collect::<Vec<_>>());
}

#[test]
fn unlike_spins_couple_through_z_alone() {
    let geometry =
        "kind = 'structure', file = 'silver-fluoride.xyz', isotopes = ['19F', '109Ag'], abundance = [1, 0.5]";
    let Environment { crystallites, sites, .. } = environment(&config("kind = 'dipolar-rwa'", geometry)).unwrap();
    let network = &crystallites[0].network;
    assert_eq!(sites.unwrap().multiplicity, [1.0, 0.5]);
    // Rock salt is a simple cubic lattice, whose Σ (1 − 3cos²θ)²/r⁶ along [001] is 13.3568.
    let unit = |a: f64, b: f64| (1.054_571_817e-41 * a * b / 2.47e-10_f64.powi(3)).powi(2);
    let (fluorine, silver) = (25.18148e7, 1.251_863_4e7);
    let (like, unlike) = (map(network, 0, 0), map(network, 1, 0));
    assert_close(like[(8, 8)] / unit(fluorine, fluorine) + unlike[(8, 8)] / unit(fluorine, silver), 13.3568, 1e-4);
    assert_close(like[(0, 0)], like[(8, 8)] / 4.0, 1e-12);
    assert_eq!(unlike.sum(), unlike[(8, 8)]);
    assert_close(map(network, 0, 1)[(8, 8)], unlike[(8, 8)] / 2.0, 1e-9);
}

#[test]
fn drawn_dilutions_scatter_about_the_exact_average() {
    let mean_square = |keys: &str| {
        let geometry = format!("kind = 'structure', file = 'fluorite.cif', isotopes = '19F', {keys}");
        survey(&config("kind = 'dipolar-rwa'", &geometry)).unwrap().all.typical.coupling.powi(2)
    };
    let exact = mean_square("abundance = '30 %'");
    assert_close(exact, 0.3 * mean_square("abundance = 1"), 1e-9);
    let drawn = |seed| mean_square(&format!("abundance = 0.3, size = [5, 5, 5], site_resolved = true, seed = {seed}"));
    let deviations: Vec<f64> = (0..16).map(|seed| drawn(seed) / exact - 1.0).collect();
    let mean = deviations.iter().sum::<f64>() / 16.0;
    let error = (deviations.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / (16.0 * 15.0)).sqrt();
    assert!(mean.abs() < 3.0 * error && error < 0.03, "{mean} ± {error}");
    assert_eq!(drawn(3), drawn(3));
}

#[test]
fn resolved_configs_read_back_the_same() {
    for (model, geometry) in [
        ("kind = 'dipolar'", "kind = 'rectangular', aspect = 2, size = [3, 4], field_direction = 'x'"),
        ("kind = 'ising'", "kind = 'random-complete', size = 5, seed = 7"),
        ("kind = 'dipolar', field = '2 G'", "kind = 'random-plane', r_min = '3 nm'"),
        ("kind = 'ising'", "kind = 'couplings', file = 'five-spins.csv', unit = '2 kHz'"),
        ("kind = 'dipolar-rwa'", "kind = 'structure', file = 'fluorite.cif', isotopes = 'f-19', abundance = '1.1 %'"),
    ] {
        let first = config(model, geometry);
        let second = Config::from_toml(&first.to_toml()).unwrap();
        assert_eq!(first.resolved, second.resolved);
        assert_eq!(format!("{:?}", first.geometry), format!("{:?}", second.geometry));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    #[test]
    fn the_network_holds_the_square_of_each_pair_tensor(
        kind in prop::sample::select(vec!["dipolar", "dipolar-rwa"]),
        field in [-1.0..1.0, -1.0..1.0, -1.0..1.0],
        seed in 0..1000,
    ) {
        let keys = format!("size = 7, site_resolved = true, realisations = 2, seed = {seed}, field_direction = {field:?}");
        let config = config(&format!("kind = '{kind}'"), &format!("kind = 'random-plane', {keys}"));
        let network = environment(&config).unwrap().crystallites.remove(0).network;
        prop_assert_eq!(network.site_count, 14);
        for Pair { i, j, tensor } in spins(&config, 1).unwrap().pairs {
            prop_assert!((map(&network, 7 + j, 7 + i) - MomentMap::of_tensor(&tensor).0).amax() < 1e-12);
            prop_assert_eq!(map(&network, i, 7 + j), Map::zeros());
        }
    }

    #[test]
    fn complete_graphs_give_each_spin_the_same_coupling(size in 2..24_usize, seed in 0..1000) {
        let config = config("kind = 'ising', coupling = 3", &format!("kind = 'random-complete', size = {size}, seed = {seed}"));
        let pairs = spins(&config, 0).unwrap().pairs;
        for spin in 0..size {
            let own = pairs.iter().filter(|pair| pair.i == spin || pair.j == spin);
            assert_close(own.map(|pair| pair.tensor.m33.powi(2)).sum(), 9.0, 1e-10);
        }
    }

    #[test]
    fn random_spins_keep_their_distance(count in 2..60_usize, seed in 0..1000_u64) {
        let mut random = crate::random::stream(seed, crate::random::Purpose::Geometry, [0; 3]);
        let cell = ensembles::random_plane(count, 0.6, &mut random).unwrap();
        for (index, position) in cell.positions.iter().enumerate() {
            prop_assert!(cell.positions[..index].iter().all(|other| cell.wrap(&(position - other)).norm() >= 1.0));
        }
    }

    #[test]
    fn the_field_is_turned_to_z(field in [-1.0..1.0, -1.0..1.0, -1.0..1.0]) {
        let field = cell::Vector::from(field);
        let turned = cell::z_along(&field) * field;
        prop_assert!((turned - cell::Vector::z() * field.norm()).amax() < 1e-14);
    }
}
