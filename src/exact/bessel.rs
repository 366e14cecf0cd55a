//! The coefficients of e^{−ixy} = Σ_n (−i)^n (2 − δ_n0) J_n(x) T_n(y), for y between −1 and 1.

/// The number of terms after which the rest of the series adds up to less than `tolerance`.
pub fn term_count(x: f64, tolerance: f64) -> usize {
    // Kapteyn's inequality: for n > x, J_n(x) ≤ (q e^s)^n, with s = √(1 − x²/n²) and q = (x/n)/(1 + s).
    // From one n to the next, this bound falls by a factor below q.
    let rest = |order: f64| {
        let root = (1.0 - (x / order).powi(2)).sqrt();
        let ratio = x / order / (1.0 + root);
        2.0 * libm::exp(order * (libm::log(ratio) + root)) / (1.0 - ratio)
    };
    (x as usize + 1..).find(|&order| rest(order as f64) < tolerance).expect("the bound falls to zero")
}

/// (2 − δ_n0) J_n(x), for the terms that `tolerance` needs.
pub fn coefficients(x: f64, tolerance: f64) -> Vec<f64> {
    let count = term_count(x, tolerance);
    let mut values = vec![0.0; count + 1];
    for order in [count, count - 1] {
        values[order] = libm::jn(order as i32, x);
    }
    // The recurrence is stable downwards.
    for order in (1..count).rev() {
        values[order - 1] = 2.0 * order as f64 / x * values[order] - values[order + 1];
    }
    values.truncate(count);
    values[1..].iter_mut().for_each(|value| *value *= 2.0);
    values
}
