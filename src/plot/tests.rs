//! Export, fit and plot together, on made-up results of every kind.

use super::{Format, Kind, Plot};
use crate::analysis::choices::{Correlation, Timing};
use crate::analysis::export::Export;
use crate::analysis::fixtures::{gaussian, record};
use crate::analysis::form::Form;
use crate::analysis::inputs::Inputs;
use crate::analysis::report::Fitting;
use crate::analysis::runs::Run;
use crate::analysis::spectrometer::Spectrometer;
use crate::analysis::view::View;
use crate::error::Result;
use crate::record::curve::{Selection, average};
use crate::record::{Batches, CENTRAL, Quantity, Record, Signal, Sites, TOTAL};
use crate::tensor::Tensor;

fn inputs(records: impl IntoIterator<Item = Record>) -> Inputs {
    let run = |(index, record)| Run::new(format!("point-{index}").into(), record);
    Inputs { groups: vec![records.into_iter().enumerate().map(run).collect()], tables: Vec::new() }
}

fn width(inputs: &Inputs, view: &View, component: &str) -> Result<f64> {
    let component = component.parse().ok();
    let fitting = Fitting { form: Form::Gaussian, component, columns: vec![], windows: vec![], view: view.clone() };
    Ok(fitting.report(inputs)?.rows[0].fit.estimate.values[0])
}

fn svg(plot: &Plot, inputs: &Inputs) -> String {
    String::from_utf8(plot.render(inputs, Format::Svg).unwrap()).unwrap()
}

#[track_caller]
fn refuses<T>(outcome: Result<T>, words: &str) {
    assert!(outcome.is_err_and(|error| error.to_string().contains(words)), "{words}");
}

/// Gaussians of a proton and of a spin 5/2, each with its height at 0 and its width.
fn two_species(time: &[f64], shapes: [[f64; 2]; 2]) -> Signal {
    let values = |[height, sigma]: [f64; 2]| time.iter().map(move |&t| height * gaussian(sigma)(t));
    let components = shapes.into_iter().flat_map(values).collect();
    let batches =
        Batches { count: 1, basis: vec![Tensor::identity()], frame: vec![Tensor::identity(); time.len()], components };
    let sites = Sites { multiplicity: vec![1.0; 2], species: vec!["1H".into(), "27Al".into()], ..Sites::default() };
    let curve = average(time, &batches, Some(&sites));
    Signal { g: curve.g, g_errors: curve.errors, batches: Some(batches), sites: Some(sites) }
}

#[test]
fn each_signal_of_each_species_is_fitted_from_its_own_start() {
    let mut result = record(8.0, 40, 0.0, gaussian(1.0));
    let Signal { g, batches, sites, .. } = two_species(&result.time, [[0.25, 1.0], [35.0 / 12.0, 2.0]]);
    (result.g, result.batches, result.sites) = (g, batches, sites);
    let view = |correlation, name: &str| View {
        correlation,
        selections: vec![Selection::Species(name.into())],
        ..View::default()
    };
    refuses(width(&inputs([result.clone()]), &view(Correlation::Total, "1H"), "xx"), "[cluster]");
    result.signals.insert(TOTAL.into(), two_species(&result.time, [[0.25, 0.7], [35.0 / 12.0, 1.4]]));
    result.signals.insert(CENTRAL.into(), two_species(&result.time, [[0.0, 1.0], [0.75, 1.7]]));
    let inputs = inputs([result]);
    for (correlation, name, expected) in [
        (Correlation::Single, "1H", 1.0),
        (Correlation::Single, "27Al", 2.0),
        (Correlation::Total, "1H", 0.7),
        (Correlation::Total, "27Al", 1.4),
        (Correlation::Central, "27Al", 1.7),
    ] {
        assert!((width(&inputs, &view(correlation, name), "xx").unwrap() - expected).abs() < 1e-5);
    }
    let central = view(Correlation::Central, "27Al");
    refuses(width(&inputs, &central, "zz"), "across the field");
    refuses(width(&inputs, &view(Correlation::Central, "1H"), "xx"), "no central signal");
    let table =
        Export { view: View { normalise: true, ..central.clone() }, ..Export::default() }.table(&inputs).unwrap();
    assert_eq!(table.header[..6].join(" "), "t g_xx g_xy g_yx g_yy g_xx_error");
    assert_eq!(table.to_json()["g_xx"][0], 1.0);
    assert!(svg(&Plot { view: central, ..Plot::default() }, &inputs).contains("central transition, ²⁷Al"));
}

#[test]
fn a_rotor_gives_sidebands_and_its_echoes_give_the_centre_line() {
    // The phase sin(Ωt) gives the nth sideband the weight J_n(1).
    let (rate, mut result) = (5.0, record(30.0, 997, 0.0, gaussian(5.0)));
    for (g, time) in result.g.iter_mut().zip(&result.time) {
        *g = crate::tensor::about_z((rate * time).sin() + 0.5 * time) * *g;
    }
    result.cycle = Some(std::f64::consts::TAU / rate);
    let inputs = inputs([result]);
    let height = |timing, omega: f64| {
        let spectrum = Some(Spectrometer { quadrature: true, ..Spectrometer::default() });
        let export = Export { view: View { timing, ..View::default() }, spectrum, ..Export::default() };
        let table = export.table(&inputs).unwrap().to_json();
        let row = table["omega"].as_array().unwrap().partition_point(|own| own.as_f64().unwrap() < omega - 0.013);
        table["real"][row].as_f64().unwrap() / (1.25 * std::f64::consts::FRAC_PI_2.sqrt())
    };
    for (timing, omega, expected) in [
        (Timing::Whole, 0.5, 0.7652),
        (Timing::Whole, 5.5, 0.4401),
        (Timing::Whole, -4.5, -0.4401),
        (Timing::Stroboscopic, 0.5, 1.0),
    ] {
        assert!((height(timing, omega) - expected).abs() < 5e-3, "{omega}: {}", height(timing, omega));
    }
}

#[test]
fn thermal_results_have_no_real_time_and_a_sweep_gives_its_quantities() {
    let at = |beta: f64| {
        let mut result = record(beta, 16, 0.0, |tau| (tau - beta / 2.0).cosh() / (beta / 2.0).cosh());
        let magnetisation = Quantity { values: vec![0.0, 0.0, -beta / 4.0], errors: vec![0.0, 0.0, 0.01] };
        result.quantities.insert("magnetisation".into(), magnetisation);
        result.quantities.insert("energy".into(), Quantity { values: vec![-beta], errors: vec![0.5] });
        let (config, caveats) = (format!("[thermal]\nbeta = {beta:?}\n"), vec!["The errors leave out this.".into()]);
        Record { is_thermal: true, larmor_frequency: 3.0, config, caveats, ..result }
    };
    let (one, sweep) = (inputs([at(1.0)]), inputs([1.0, 2.0].map(at)));
    refuses(width(&one, &View::default(), "zz"), "imaginary time");
    refuses(Plot { kind: Some(Kind::Spectrum), ..Plot::default() }.render(&one, Format::Svg), "imaginary time");
    let fine = Export { steps: Some(100), ..Export::default() }.table(&one).unwrap().to_json();
    assert!(
        (fine["g_xx"][1].as_f64().unwrap() - 0.49_f64.cosh() / 0.5_f64.cosh() / 4.0).abs() < 1e-9
            && fine["tau"][1] == 0.01
    );
    assert!(svg(&Plot::default(), &one).contains("imaginary time τ"));

    let csv = Export::default().table(&sweep).unwrap().to_csv();
    assert!(
        csv.starts_with("thermal.beta,magnetisation_x,") && csv.ends_with("\n2,0,0,0,0,-0.5,0.01,-2,0.5\n"),
        "{csv}"
    );
    let picture = svg(&Plot::default(), &sweep);
    assert!(picture.contains("magnetisation along z") && picture.contains("\"energy\"") && picture.contains("\"β\""));
    assert_eq!(picture.matches("The errors leave out this.").count(), 1);
}
