//! `spindmft export`.

use crate::support::Scratch;

pub const HEISENBERG: &str = "[model]\nkind = 'heisenberg'\n[time]\nmax = 6\n[sampling]\nsamples = 20_000\n";
pub const ISING_WITH_UNITS: &str = "[model]\nkind = 'ising'\ncoupling = '1e5 rad/s'\nfield = '80 kHz'\n[time]\nmax = '120 us'\n[sampling]\nsamples = 20_000\n";
/// The pulse refocuses the noise and the field, and leaves 4g^{xx} = exp(−t²/8).
pub const ECHO_SWEEP: &str = "[model]\nkind = 'ising'\nfield = 1\nnoise_variance = [0, 0, 1]\n\
                              [sampling]\nsamples = 20_000\n[[pulse]]\nat = '50%'\naxis = 'x'\nangle = '180 deg'\n\
                              [sweep]\n'time.max' = [1, 2, 3, 4]\n";

/// A scratch folder with the finished run `a`.
pub fn with_run(config: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("a.toml", config);
    scratch.run("run a.toml --out a").exits(0);
    scratch
}

pub struct Csv {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Csv {
    pub fn of(scratch: &Scratch, line: &str) -> Self {
        let text = scratch.run(line).exits(0).stdout;
        let mut lines = text.lines().map(|line| line.split(','));
        let names = lines.next().unwrap().map(String::from).collect();
        Self { names, rows: lines.map(|cells| cells.map(|cell| cell.parse().unwrap()).collect()).collect() }
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.names.iter().position(|known| known == name).unwrap();
        self.rows.iter().map(|row| row[index]).collect()
    }

    /// Within five standard errors, and a `slack` for the time step, of a function of the first column.
    #[track_caller]
    pub fn follows(&self, name: &str, slack: f64, expected: impl Fn(f64) -> f64) {
        for ((row, value), error) in self.rows.iter().zip(self.column(name)).zip(self.column(&format!("{name}_error")))
        {
            assert!((value - expected(row[0])).abs() < 5.0 * error + slack, "{name}({}) = {value} ± {error}", row[0]);
        }
    }

    /// Within five standard errors, and a `slack`, of another table on the same times.
    #[track_caller]
    fn agrees_with(&self, other: &Self, slack: f64) {
        assert_eq!(self.rows.len(), other.rows.len());
        for (a, b) in self.rows.iter().zip(&other.rows) {
            for column in 1..10 {
                let allowed = 5.0 * a[column + 9].hypot(b[column + 9]) + slack;
                assert!((a[column] - b[column]).abs() < allowed, "{} at {}", self.names[column], a[0]);
            }
        }
    }
}

#[test]
fn csv_and_json_hold_the_bits_of_the_result() {
    let scratch = with_run(&HEISENBERG.replace("[time]", "field = 2\n[time]"));
    let (csv, record) = (Csv::of(&scratch, "export a"), scratch.record("a"));
    assert_eq!(csv.names[..11].join(","), "t,g_xx,g_xy,g_xz,g_yx,g_yy,g_yz,g_zx,g_zy,g_zz,g_xx_error");
    assert_eq!(csv.column("t"), record.times());
    for ((row, g), errors) in csv.rows.iter().zip(record.g()).zip(record.g_errors()) {
        assert_eq!((&row[1..10], &row[10..]), (g.as_flattened(), errors.as_flattened()));
    }
    let json: serde_json::Value = serde_json::from_str(&scratch.run("export a --json").exits(0).stdout).unwrap();
    let column = json["g_xy"].as_array().unwrap().iter().zip(csv.column("g_xy"));
    assert_eq!(column.filter(|(a, b)| (a.as_f64().unwrap() - b).abs() < 1e-15).count(), csv.rows.len());
}

#[test]
fn the_rotating_frame_of_heisenberg_in_a_field_is_the_zero_field_curve() {
    let scratch = with_run(HEISENBERG);
    scratch.run("run a.toml --out b --set model.field=5 --set sampling.seed=2").exits(0);
    Csv::of(&scratch, "export b --frame rotating --steps 77")
        .agrees_with(&Csv::of(&scratch, "export a --steps 77"), 2e-5);
}

#[test]
fn the_rotating_frame_of_dipoles_in_a_strong_field_is_the_rwa_curve() {
    let scratch = with_run("[model]\nkind = 'dipolar'\nfield = 50\n[time]\nmax = 3\n[sampling]\nsamples = 20_000\n");
    scratch.run("run a.toml --out b --set model.kind=dipolar-rwa --set model.field=0").exits(0);
    // The RWA neglects terms of order J/B, which shift g by up to 2e-3.
    Csv::of(&scratch, "export a --frame rotating --steps 60")
        .agrees_with(&Csv::of(&scratch, "export b --steps 60"), 2e-3);
}

#[test]
fn units_reach_the_curve_and_its_spectrum() {
    let scratch = with_run(ISING_WITH_UNITS);
    let (larmor, sigma) = (std::f64::consts::TAU * 8e4, 2e-5);
    let curve = Csv::of(&scratch, "export a --steps 301");
    assert_eq!(curve.names[0], "t_s");
    curve.follows("g_xy", 2e-5, |t| -(larmor * t).sin() * (-0.5 * (t / sigma).powi(2)).exp() / 4.0);

    let spectrum = Csv::of(&scratch, "export a --spectrum xx");
    let height = sigma * std::f64::consts::TAU.sqrt() / 16.0;
    spectrum.follows("real", 1e-3 * height, |omega| height * (-0.5 * ((omega - larmor) * sigma).powi(2)).exp());
    let peak = spectrum.rows.iter().max_by(|a, b| a[2].total_cmp(&b[2])).unwrap();
    assert!(spectrum.names[1] == "frequency_hz" && (peak[1] - 8e4).abs() < 1e3);
}

#[test]
fn a_sweep_over_the_delay_is_one_echo_decay() {
    let scratch = with_run(ECHO_SWEEP);
    let decay = Csv::of(&scratch, "export a");
    assert_eq!(decay.column("t"), [1.0, 2.0, 3.0, 4.0]);
    decay.follows("g_xx", 2e-5, |t| (-t * t / 8.0).exp() / 4.0);
    // Between the grid points, and on both sides of the pulse at t = 2.
    Csv::of(&scratch, "export a/point-0003 --steps 201").follows("g_yx", 2e-5, |t| {
        let phase = if t < 2.0 { t } else { t - 4.0 };
        phase.sin() * (-t * t / 8.0 - phase * phase / 2.0).exp() / 4.0
    });
    scratch.run("export a --steps 10").refuses("echo times alone");
    scratch.run("export a/point-0000 a/point-0001").refuses("export writes one curve");
}

#[test]
fn damaged_and_foreign_files_are_refused_by_every_command() {
    let scratch = with_run(HEISENBERG);
    let mut bytes = std::fs::read(scratch.path("a/result.h5")).unwrap();
    scratch.write("cut.h5", &bytes[..bytes.len() / 2]);
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    scratch.write("flipped.h5", bytes);
    hdf5::File::create(scratch.path("foreign.h5")).unwrap().close().unwrap();
    for command in ["export", "fit --form gaussian --component zz", "plot --out a.svg"] {
        for (file, cause) in [
            ("cut.h5", "is damaged"),
            ("flipped.h5", "is damaged"),
            ("foreign.h5", "is not a spindmft file"),
            ("a.toml", "is not a spindmft file"),
            ("absent", "cannot be read"),
            ("a --site 1", "site_resolved"),
            ("a --echo", "no echo decay"),
        ] {
            scratch.run(&format!("{command} {file}")).refuses(cause);
        }
    }
}

#[test]
fn the_sites_average_to_the_whole() {
    let scratch = Scratch::new();
    scratch.write("j.csv", "0,1,0\n1,0,0.3\n0,0.3,0\n");
    scratch
        .write("a.toml", format!("{HEISENBERG}[geometry]\nkind = 'couplings'\nfile = 'j.csv'\nsite_resolved = true\n"));
    scratch.run("run a.toml --out a").exits(0);
    let at_the_middle = |flags: &str| Csv::of(&scratch, &format!("export a --steps 14 {flags}")).column("g_zz")[7];
    let sites = [0, 1, 2].map(|site| at_the_middle(&format!("--site {site}")));
    assert!((sites.iter().sum::<f64>() / 3.0 - at_the_middle("")).abs() < 1e-12);
    assert!(sites[2] > sites[0] + 0.05, "the weakly coupled spin decays slowly: {sites:?}");
    assert!(scratch.run("fit a --site 0,2 --form gaussian --component zz").exits(0).stdout.contains("\nsite 2 "));
    scratch.run("export a --site 3").refuses("no site 3");
    scratch.run("export a --species 19F").refuses("no species 19F");
}
