//! Clusters of spins, and the total signal.

use crate::curves::{X, Z, agree, follows, solve};
use crate::support::Scratch;

const FLUORITE: &str = include_str!("../../configs/fluorite.cif");
const CRYSTAL: &str = "model.kind='dipolar-rwa'; geometry={kind='structure', file='f.cif', isotopes=['19F'], ";
const MOLECULE: &str = "model.kind='dipolar-rwa'; geometry={kind='structure', file='m.xyz', ";

/// 4g and its errors, nine entries for each time.
struct Signal {
    time: Vec<f64>,
    g: Vec<f64>,
    errors: Vec<f64>,
}

impl Signal {
    /// `group` is "", "total/" or "sites/".
    fn of(scratch: &Scratch, run: &str, group: &str) -> Self {
        let file = hdf5::File::open(scratch.path(run).join("result.h5")).unwrap();
        let read = |name: &str| file.dataset(name).unwrap().read_raw::<f64>().unwrap();
        let scaled = |name: &str| read(&format!("{group}{name}")).iter().map(|value| 4.0 * value).collect();
        Self { time: read("time"), g: scaled("g"), errors: scaled("g_errors") }
    }

    fn xx(&self) -> Vec<f64> {
        self.g.iter().step_by(9).copied().collect()
    }

    #[track_caller]
    fn equals(&self, other: &Self, slack: f64) {
        assert_eq!(self.g.len(), other.g.len());
        for (index, (one, other_value)) in self.g.iter().zip(&other.g).enumerate() {
            let error = self.errors[index].hypot(other.errors[index]);
            assert!(error < 0.025, "the error {error} is too large to test anything");
            let place = (index / 9, index % 9);
            assert!(
                (one - other_value).abs() <= 5.0 * error + slack,
                "{place:?}: {one} against {other_value} ± {error}"
            );
        }
    }

    #[track_caller]
    fn follows(&self, slack: f64, expected: impl Fn(f64) -> f64) {
        for ((&time, value), error) in self.time.iter().zip(self.xx()).zip(self.errors.iter().step_by(9)) {
            assert!(*error < 0.02, "the error {error} is too large to test anything");
            let expected = expected(time);
            assert!((value - expected).abs() <= 5.0 * error + slack, "at {time}: {value} ± {error}, not {expected}");
        }
    }
}

fn with(config: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("f.cif", FLUORITE);
    scratch.write("c.toml", config.replace(';', "\n"));
    scratch
}

/// The coupling of two protons 2 Å apart, without its angular factor.
fn protons() -> f64 {
    1e-7 * 1.054_571_817e-34 * 2.675_221_87e8_f64.powi(2) / 8e-30
}

#[test]
fn size_one_is_the_single_site() {
    for config in [
        "model={kind='dipolar', tilt='40 deg', field=1, noise_variance=0.3}; geometry.kind='triangular'",
        "model={kind='xxz', anisotropy=2}; geometry={kind='random-plane', size=6, site_resolved=true}",
        "model={kind='dipolar-rwa', noise_variance=1}; geometry.kind='square'; pulse={at=1, axis='x', angle='120 deg'}",
        "model.kind='dipolar-rwa'; geometry.kind='cubic'; spinning={rate=3, axis=[1,1,1]}",
    ] {
        let config = format!("{config}; time={{max=2, steps=24}}; sampling.samples=8192");
        agree(&solve(&format!("{config}; cluster={{size=1, total=false}}")), &solve(&config), 1e-4);
    }
}

#[test]
fn a_cluster_of_the_whole_system_is_exact() {
    let pulses = "pulse=[{at=0.5, axis='y', angle='90 deg'}, {at=1.5, axis='x', angle='180 deg'}]";
    for model in [
        "model={kind='xxz', anisotropy=-2, field=1}",
        "model={kind='dipolar', tilt='30 deg', field=0.7}",
        &format!("model.kind='dipolar-rwa'; {pulses}"),
    ] {
        let scratch = with(&format!(
            "{model}; geometry={{kind='random-plane', size=4, density=0.3}}; cluster.size=6; \
             time={{max=4, steps=16}}; sampling.samples=2048"
        ));
        let outcome = scratch.run("run c.toml --out run --threads 1").exits(0).says("clusters of 4");
        assert!(!outcome.stderr.contains("not the whole sample"));
        scratch.run("exact c.toml --method ed --out exact").exits(0);
        for group in ["", "total/"] {
            Signal::of(&scratch, "run", group).equals(&Signal::of(&scratch, "exact", group), 1e-3);
        }
    }
}

#[test]
fn a_dipolar_pair_beats() {
    let scratch =
        with(&format!("{MOLECULE} isotopes=['1H']}}; cluster.size=2; time.max='60 us'; sampling.samples=4096"));
    scratch.write("m.xyz", "2\n\nH 0 0 0\nH 0 0 2\n");
    scratch.run("run c.toml --out run").exits(0);
    let d = 2.0 * protons();
    Signal::of(&scratch, "run", "total/").follows(1e-4, |t| (0.75 * d * t).cos());
    Signal::of(&scratch, "run", "").follows(1e-4, |t| (d * t / 2.0).cos() * (d * t / 4.0).cos());
    follows(&scratch.record("run"), [Z, Z], 1e-4, |t| (d * t / 4.0).cos().powi(2));
}

#[test]
fn a_powder_of_pairs_gives_pakes_pattern() {
    let scratch = with(&format!(
        "{MOLECULE} isotopes=['1H']}}; cluster.size=2; powder.orientations=64; time={{max='40 us', steps=16}}; \
         sampling.samples=4096"
    ));
    scratch.write("m.xyz", "2\n\nH 0 0 0\nH 1.2 1.6 0\n");
    scratch.run("run c.toml --out run").exits(0);
    let line = |t: f64, height: f64| (0.75 * protons() * (1.0 - 3.0 * height * height) * t).cos();
    let pattern = |t| (0..400).map(|index| line(t, (f64::from(index) + 0.5) / 400.0)).sum::<f64>() / 400.0;
    Signal::of(&scratch, "run", "total/").follows(1e-3, pattern);
}

#[test]
fn a_spinning_pair_follows_its_mean_coupling() {
    let scratch = with(&format!(
        "{MOLECULE} isotopes=['1H']}}; cluster.size=2; spinning={{rate='20 kHz', axis=[1,0,1]}}; time.max='220 us'; \
         sampling.samples=512"
    ));
    scratch.write("m.xyz", "2\n\nH 0 0 0\nH 0 0 2\n");
    scratch.run("run c.toml --out run").exits(0);
    // cos θ = (1 + cos Ωt)/2, and the Hamiltonians at different times commute.
    let rate = std::f64::consts::TAU * 2e4;
    let phase = |t: f64| t / 8.0 + 1.5 * (rate * t).sin() / rate + 3.0 / 16.0 * (2.0 * rate * t).sin() / rate;
    Signal::of(&scratch, "run", "total/").follows(3e-3, |t| (0.75 * protons() * phase(t)).cos());
}

#[test]
fn a_pulse_on_the_other_species_undoes_the_echo() {
    let scratch = with(&format!(
        "{MOLECULE} isotopes=['13C', '1H'], abundance=[1, 1]}}; cluster.size=2; time={{max='200 us', steps=16}}; \
         sampling.samples=256; nucleus={{select='13C', shift='3 kHz'}}; \
         pulse={{at='100 us', axis='x', angle='180 deg', species='13C'}}"
    ));
    scratch.write("m.xyz", "2\n\nC 0 0 0\nH 0 0 2\n");
    let coupling = 2.0 * protons() * 0.251_450_20;
    for (flags, expected) in [("", 1.0), ("--set pulse.species=['13C','1H']", (coupling * 1e-4).cos())] {
        scratch.run(&format!("run c.toml --out run --fresh {flags}")).exits(0);
        let carbon = Signal::of(&scratch, "run", "sites/");
        assert!((carbon.xx()[16] - expected).abs() < 5.0 * carbon.errors[9 * 16] + 2e-3, "{:?}", carbon.xx());
    }
}

#[test]
fn a_spin_and_its_four_neighbours_follow_an_independent_solver() {
    let star = solve(
        "model.kind='heisenberg'; geometry.kind='square'; cluster.size=5; time={max=8, steps=40}; sampling.error=3e-4",
    );
    for (point, expected) in [(11, 0.078_14), (15, 0.035_421), (20, 0.022_638), (25, 0.022_951), (40, 0.007_131)] {
        let (g, error) = (star.g()[point][X][X], star.g_errors()[point][X][X]);
        assert!((g - expected).abs() < 4.0 * error + 2e-4, "at point {point}: {g} ± {error}, not {expected}");
    }
}

#[test]
fn fluorite_has_van_vlecks_moments_and_abragams_decay() {
    let scratch = with(&format!(
        "{CRYSTAL} field_direction=[1,0,0]}}; cluster.size=6; time={{max='32 us', steps=16}}; sampling.error=2e-3"
    ));
    let moments = |flags: &str| {
        let report = scratch.run(&format!("geometry c.toml --json {flags}")).exits(0).stdout;
        let report: serde_json::Value = serde_json::from_str(&report).unwrap();
        ["m2", "m4"].map(|name| report["van_vleck"][0][name].as_f64().unwrap())
    };
    // The lattice sums of Σd² in the three directions, and Van Vleck's ratios.
    for (direction, root, ratio) in [("1,0,0", 119_924.0, 2.12), ("1,1,0", 73_830.0, 2.30), ("1,1,1", 49_739.0, 2.37)] {
        let [m2, m4] = moments(&format!("--set geometry.field_direction=[{direction}]"));
        assert!((m2.sqrt() / (0.75 * root) - 1.0).abs() < 3e-4, "{direction}: M2 = {m2}");
        assert!((m4 / (m2 * m2) - ratio).abs() < 0.01, "{direction}: M4 = {m4}");
    }

    scratch.run("run c.toml --out run").exits(0).says("study cluster");
    let ([m2, m4], total) = (moments(""), Signal::of(&scratch, "run", "total/"));
    let (t, decay) = (total.time[1], total.xx());
    let curvature = 2.0 * (1.0 - decay[1] + m4 * t.powi(4) / 24.0) / (t * t);
    assert!((curvature / m2 - 1.0).abs() < 0.01, "{curvature} against {m2}");
    let b = (7.5 * (3.0 * m2 * m2 - m4)).powf(0.25);
    for (&t, value) in total.time.iter().zip(decay).skip(1) {
        let abragam = (-(m2 - b * b / 3.0) * t * t / 2.0).exp() * (b * t).sin() / (b * t);
        assert!((value - abragam).abs() < 0.04, "at {t}: {value} against {abragam}");
    }
    assert!(total.g.iter().skip(8).step_by(9).all(|zz| (zz - 1.0).abs() < 1e-12));
}

#[test]
fn larger_spins_sit_in_the_bath() {
    let config = format!(
        "{MOLECULE} isotopes=['1H', '2H'], abundance=[1, 1], site_resolved=true}}; \
         time={{max='60 us', steps=16}}; sampling.samples=4096"
    );
    for own in ["", "; nucleus={select='2H', cq='10 kHz'}"] {
        let scratch = with(&format!("{config}{own}"));
        scratch.write("m.xyz", "3\n\nH 0 0 0\nD 0 0 2\nD 0 1.5 2\n");
        scratch.run("run c.toml --out single").exits(0);
        scratch.run("run c.toml --out cluster --set cluster.size=3").exits(0).says("2H cannot be a member");
        Signal::of(&scratch, "cluster", "sites/").equals(&Signal::of(&scratch, "single", "sites/"), 1e-3);
    }
}

#[test]
fn error_bars_match_the_scatter_of_seeds() {
    let scratch = with(
        "model.kind='dipolar-rwa'; geometry.kind='square'; cluster.size=3; time={max=8, steps=16}; sampling.samples=512",
    );
    let runs = Vec::from_iter((1..=32).map(|seed| format!("seed-{seed}")));
    for (seed, run) in runs.iter().enumerate() {
        scratch.run(&format!("run c.toml --threads 1 --out {run} --set sampling.seed={seed}")).exits(0);
    }
    for group in ["", "total/"] {
        let signals = Vec::from_iter(runs.iter().map(|run| Signal::of(&scratch, run, group)));
        let (mut scatter, mut stated) = (0.0, 0.0);
        for index in (0..signals[0].g.len()).step_by(9) {
            let mean = signals.iter().map(|signal| signal.g[index]).sum::<f64>() / 32.0;
            scatter += signals.iter().map(|signal| (signal.g[index] - mean).powi(2)).sum::<f64>() / 31.0;
            stated += signals.iter().map(|signal| signal.errors[index].powi(2)).sum::<f64>() / 32.0;
        }
        let ratio = (scatter / stated).sqrt();
        println!("{group}g: scatter/error = {ratio}");
        assert!((ratio - 1.0).abs() < 0.25, "{group}g: {ratio}");
    }
}

#[test]
fn ranks_and_restarts_give_the_same_bits() {
    for rest in ["sampling.samples=2003", "sampling.samples=301; pulse={at=1, axis='x', angle='90 deg'}"] {
        let scratch = with(&format!(
            "model.kind='dipolar-rwa'; geometry={{kind='random-plane', size=5, site_resolved=true}}; cluster.size=3; \
             time={{max=2, steps=8}}; {rest}"
        ));
        scratch.run("run c.toml --out one --threads 1").exits(0);
        scratch.run_on(3, "run c.toml --out three --threads 2").exits(0);
        scratch.run_on(2, "run c.toml --out again --set iteration.max=1").exits(3);
        scratch.run("run c.toml --out again --threads 1 --max-wall 1ns").exits(75);
        scratch.run("run c.toml --out again").exits(0);
        for (run, group) in [("three", "sites/"), ("three", "total/"), ("again", "sites/"), ("again", "total/")] {
            let (one, other) = (Signal::of(&scratch, "one", group), Signal::of(&scratch, run, group));
            assert!(one.g == other.g && one.errors == other.errors, "{run}, {group}: {rest}");
        }
    }
}

#[test]
fn the_study_shows_the_curves_settle() {
    let scratch =
        with("model={kind='xxz', anisotropy=-2}; geometry={kind='chain', size=4}; time.max=4; sampling.samples=2048");
    let table = scratch.run("study cluster c.toml --sizes 1,4,5").exits(0).stdout;
    assert!(table.starts_with("size,difference,difference_error,total_difference,total_difference_error\n"), "{table}");
    let numbers = |line: &str| Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
    let rows = Vec::from_iter(table.lines().skip(1).map(numbers));
    assert!(rows[0][1] > 0.02 && rows[0][3] > 0.02 && rows[1][1] == 0.0 && rows[1][3] == 0.0, "{table}");
    scratch.run("study cluster c.toml --sizes 4").refuses("two or more");
}

#[test]
fn what_cannot_be_solved_is_refused_with_a_cure() {
    let scratch = with("model.kind='dipolar-rwa'; geometry.kind='cubic'; cluster.size=4; time.max=10");
    for (flags, words) in [
        ("--set geometry.kind=random-plane", "geometry.size = 200"),
        ("--set model.spin=1", "cannot be a member"),
        ("--set cluster.size=21", "cluster.size"),
        ("--set cluster.size=20 --set time.max=1e5", "cluster.size = "),
    ] {
        scratch.run(&format!("check c.toml {flags}")).refuses(words);
    }
}
