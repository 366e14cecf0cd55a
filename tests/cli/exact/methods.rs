//! The three methods against each other, another code and closed forms.

use super::common::{
    CHAIN, TILTED_TENSOR, assert_follows, assert_holds, diagonal, distance, line, numbers, scratch, solve,
};

/// g^{zz} of the Heisenberg model at t = 1, 2, … 10, from QuSpin 1.0.1.
const CHAIN_OF_10: [f64; 10] = [
    0.194236407753,
    0.0903157831426,
    0.0359556357583,
    0.040388866197,
    0.0501433876292,
    0.0404573111058,
    0.0284099279218,
    0.0271248203191,
    0.0289778205259,
    0.0263079375574,
];
const SQUARE_OF_9: [f64; 10] = [
    0.194473931404,
    0.0912780787561,
    0.0310707272859,
    0.0203096987958,
    0.021805887171,
    0.0219850375949,
    0.0277686834542,
    0.0381518261009,
    0.0414236381751,
    0.0337708858245,
];

#[test]
fn ed_and_chebyshev_match_quspin() {
    let scratch = scratch();
    for (geometry, reference) in
        [("geometry.size=10", CHAIN_OF_10), ("geometry.kind=square geometry.size=[3,3]", SQUARE_OF_9)]
    {
        let settings = format!("{geometry} time.steps=10 exact.states=256");
        let expected = |point: usize, _| {
            let g = if point == 0 { 0.25 } else { reference[point - 1] };
            diagonal(g, g, g)
        };
        assert_follows(&solve(&scratch, "chain", "ed", &settings), 1e-11, expected);
        assert_follows(&solve(&scratch, "chain", "chebyshev", &settings), 0.0, expected);
    }
}

#[test]
fn the_three_methods_agree_for_every_symmetry() {
    let scratch = scratch();
    for model in [
        "model.field=2",
        "model.kind=xxz model.anisotropy=-2 model.field=1.5",
        "model.kind=tensor model.tensor=[[1,0,0],[0,-0.5,0],[0,0,0.2]]",
        "model.kind=tensor model.tensor=[[1,0,0],[0,-0.5,0],[0,0,0.2]] model.field=1",
        &format!("{TILTED_TENSOR} model.field=-0.7"),
        "model.kind=dipolar model.tilt=40deg geometry.range=nearest model.field=1",
    ] {
        let settings = format!("{model} geometry.size=8 time.max=1.5 time.steps=6 exact.states=128 exact.order=6");
        let exact = solve(&scratch, "chain", "ed", &settings).g();
        assert_follows(&solve(&scratch, "chain", "chebyshev", &settings), 1e-7, |point, _| exact[point]);
        assert_follows(&solve(&scratch, "chain", "ieom", &settings), 1e-4, |point, _| exact[point]);
        let total = numbers(&scratch, "runs/chain-ed", "total/g");
        assert_holds(&scratch, "runs/chain-chebyshev", "total/g", 1e-7, &total);
        assert_holds(&scratch, "runs/chain-ieom", "total/g", 5e-4, &total);
    }
}

#[test]
fn the_total_signal_changes_no_bit_of_g() {
    let scratch = scratch();
    for method in ["ed", "chebyshev"] {
        let settings = "model.kind=xxz model.anisotropy=-2 geometry.size=8 exact.states=4";
        let with = solve(&scratch, "chain", method, settings).g();
        assert_eq!(with, solve(&scratch, "chain", method, &format!("{settings} exact.total=false")).g());
        assert!(
            !hdf5::File::open(scratch.path(&format!("runs/chain-{method}/result.h5"))).unwrap().link_exists("total")
        );
    }
}

#[test]
fn ieom_follows_a_long_chain_and_says_how_far() {
    let scratch = scratch();
    let long = solve(&scratch, "chain", "chebyshev", "geometry.size=17 time.max=3 time.steps=30");
    assert!(distance(&solve(&scratch, "chain", "ieom", "time.max=3 time.steps=30"), &long) < 1e-3);

    let outcome =
        scratch.run(&format!("{} --out low", line("chain", "ieom", "exact.order=3 time.max=3 time.steps=30")));
    let message = outcome.exits(0).says("warning: ").says("orders 2 and 3 agree").stderr;
    let until: f64 = message.split("t = ").nth(1).unwrap().split(';').next().unwrap().parse().unwrap();
    let (low, point) = (scratch.record("low"), (until * 10.0).round() as usize);
    assert!(until > 1.0 && (low.g()[point][2][2] - long.g()[point][2][2]).abs() < 1e-3);
    assert!(distance(&low, &long) > 1e-3);
}

#[test]
fn ieom_has_the_bonds_of_the_honeycomb_lattice() {
    let settings = "model.kind=ising geometry.kind=honeycomb geometry.size=[2,2]";
    assert_follows(&solve(&scratch(), "chain", "ieom", settings), 1e-10, |_, time| {
        let across = (time / 12_f64.sqrt()).cos().powi(3) / 4.0;
        diagonal(across, across, 0.25)
    });
}

#[test]
fn ising_graphs_follow_their_closed_form_in_a_field() {
    let scratch = scratch();
    scratch.write("star.csv", "0,1,0.5\n1,0,0\n0.5,0,0\n");
    scratch.write(
        "star.toml",
        "model.kind='ising'\nmodel.field=3\ntime.max=5\n[geometry]\nkind='couplings'\nfile='star.csv'",
    );
    for method in ["ed", "chebyshev"] {
        assert_follows(&solve(&scratch, "star", method, ""), 1e-7, |_, time| {
            let (strong, weak) = ((time / 2.0).cos(), (time / 4.0).cos());
            let size = (strong * weak + strong + weak) / 12.0;
            let (sine, cosine) = (3.0 * time).sin_cos();
            [[size * cosine, -size * sine, 0.0], [size * sine, size * cosine, 0.0], [0.0, 0.0, 0.25]]
        });
    }
}

#[test]
fn static_noise_follows_its_closed_form() {
    let settings = "model.coupling=0 model.noise_variance=2 geometry.size=2 time.max=3 time.steps=6 exact.states=2000";
    assert_follows(&solve(&scratch(), "chain", "chebyshev", settings), 0.0, |_, time| {
        let g = (1.0 + 2.0 * (1.0 - 2.0 * time * time) * (-time * time).exp()) / 12.0;
        diagonal(g, g, g)
    });
}

#[test]
fn an_echo_refocuses_the_noise_and_not_the_coupling() {
    let settings = "model.kind=ising model.noise_variance=[0,0,4] geometry.size=6 time.max=2 time.steps=1 \
                    pulse.at=1 pulse.axis=x pulse.angle=180deg";
    assert_follows(&solve(&scratch(), "chain", "chebyshev", settings), 1e-7, |point, time| {
        let (across, sign) = ((time / 8_f64.sqrt()).cos().powi(2) / 4.0, [1.0, -1.0][point]);
        diagonal(across, sign * across, sign / 4.0)
    });
}

/// The Heisenberg couplings commute with rotations of all spins, so these only turn the undriven result.
#[test]
fn pulses_and_drives_turn_the_spins_in_order() {
    let scratch = scratch();
    let controls = "[[pulse]]\nat=0\naxis='y'\nangle='90 deg'\n[[pulse]]\nat=1\nphase='30 deg'\nangle='1 rad'\n\
                    [[pulse]]\nat=4\naxis='z'\nangle='2 rad'\n[[drive]]\naxis='x'\namplitude=3\nstart=1.3\nend=3.1\n";
    scratch.write("driven.toml", format!("{CHAIN}\n{controls}"));
    let settings = "geometry.size=8 time.max=4 time.steps=8 exact.states=128";
    let free = solve(&scratch, "chain", "ed", settings).g();
    let turn = |x: f64, y: f64, z: f64| nalgebra::Rotation3::new([x, y, z].into());
    assert_follows(&solve(&scratch, "driven", "chebyshev", settings), 1e-7, |point, time| {
        let from = |start: f64| f64::from(time >= start);
        let rotation = turn(0.0, 0.0, 2.0 * from(4.0))
            * turn(3.0 * (time.clamp(1.3, 3.1) - 1.3), 0.0, 0.0)
            * turn(0.75_f64.sqrt() * from(1.0), 0.5 * from(1.0), 0.0)
            * turn(0.0, std::f64::consts::FRAC_PI_2 * from(0.1), 0.0);
        (rotation.matrix().transpose() * free[point][2][2]).into()
    });
}
