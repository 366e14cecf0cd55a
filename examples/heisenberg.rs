//! Solves the isotropic Heisenberg model, and prints its autocorrelation.

use spindmft::{Config, Error, solve};

fn main() -> Result<(), Error> {
    let config = Config::from_toml(
        r#"
        model.kind = "heisenberg"
        time = { max = 10, steps = 40 }
        sampling.error = 1e-4
        "#,
    )?;
    let result = solve(&config)?;
    assert!(result.converged());

    let (g, errors) = (result.g(), result.g_errors());
    for (point, time) in result.times().iter().enumerate().step_by(4) {
        println!("g_zz({time:2}) = {:8.5} ± {:.5}", g[point][2][2], errors[point][2][2]);
    }
    // The curve is close to a Gaussian of width 1.46/J.
    assert!((4.0 * g[6][2][2] - (-0.5 * (1.5_f64 / 1.46).powi(2)).exp()).abs() < 0.01);
    Ok(())
}
