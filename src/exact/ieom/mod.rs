//! Iterated equations of motion: S^a(t) = Σ_i h_i(t) A_i in a basis grown to loop order m, with dh/dt = M h.
//!
//! M is real and antisymmetric, so the Liouvillian −iM is Hermitian and no solution grows.

mod basis;

use nalgebra::Matrix3x2;

use self::basis::Basis;
use super::bessel;
use super::symmetry::Symmetry;
use crate::config::exact::HIGHEST_ORDER;
use crate::error::{Result, refuse};
use crate::geometry::InfiniteLattice;
use crate::machine::format_bytes;
use crate::sums::{Cancel, proceed};
use crate::tensor::Tensor;

/// Two orders agree while no component differs by more than a thousandth of g(0).
pub const AGREEMENT: f64 = 2.5e-4;
/// The automatic order stays below this many matrix elements, which take a few seconds.
const QUICK_ELEMENTS: f64 = 6e6;
/// An upper estimate, with the element's share of the products and their tables.
const BYTES_PER_ELEMENT: f64 = 250.0;
/// From this size on, the growth of the last order foretells that of the next ones.
const TELLING_ELEMENTS: f64 = 1e4;
const TOLERANCE: f64 = 1e-12;

pub struct Solution {
    /// The autocorrelation and the total signal.
    pub curves: [Vec<Tensor>; 2],
    pub order: usize,
    pub operators: usize,
    /// For each curve, the last time up to which this order agrees with the one before.
    pub agree_until: [f64; 2],
}

/// Solves at the given order, or at the highest that is quick. `None` if cancelled.
pub fn solve(
    lattice: &InfiniteLattice,
    symmetry: &Symmetry,
    order: Option<usize>,
    time: &[f64],
    memory: f64,
    cancel: Cancel,
) -> Result<Option<Solution>> {
    let seeds = || (0..lattice.bonds.len()).flat_map(|site| symmetry.axes().into_iter().map(move |axis| (site, axis)));
    let field = symmetry.remaining_field();
    let mut bases: Vec<_> = seeds().map(|(site, axis)| (axis, Basis::new(lattice, &field, site, axis))).collect();
    let evaluate = |bases: &[(usize, Basis)]| {
        let mut curves = [(); 2].map(|()| vec![Tensor::zeros(); time.len()]);
        for (axis, basis) in bases {
            let amplitudes = amplitudes(basis, time, cancel)?;
            for (column, curve) in curves.iter_mut().enumerate() {
                for (g, shares) in curve.iter_mut().zip(&amplitudes) {
                    (0..3).for_each(|b| g[(*axis, b)] += shares[(b, column)] / (4 * lattice.bonds.len()) as f64);
                }
            }
        }
        Some(curves.map(|curve| Vec::from_iter(curve.iter().zip(time).map(|(g, &time)| symmetry.complete(g, time)))))
    };
    let most = (memory / BYTES_PER_ELEMENT).min(4e9);
    let budget = if order.is_some() { most } else { most.min(4.0 * QUICK_ELEMENTS) };
    let Some(curves) = evaluate(&bases) else { return Ok(None) };
    let mut solution = Solution { curves, order: 0, operators: 0, agree_until: [0.0; 2] };
    let mut elements = bases.len() as f64;
    for next in 1..=order.unwrap_or(HIGHEST_ORDER as usize) {
        let share = budget as usize / bases.len();
        if bases.iter_mut().try_for_each(|(_, basis)| basis.grow(share, cancel)).is_none() {
            match order {
                _ if cancel() => return Ok(None),
                None if next > 1 => break,
                _ => return too_high(order.unwrap_or(1), next - 1, memory),
            }
        }
        let count = bases.iter().map(|(_, basis)| basis.elements.len()).sum::<usize>().max(1) as f64;
        let growth = count / std::mem::replace(&mut elements, count);
        let fitting = next.saturating_add(((most / count).ln() / growth.ln()) as usize);
        if let Some(order) = order.filter(|&order| count > TELLING_ELEMENTS && order > fitting) {
            return too_high(order, fitting, memory);
        }
        if order.is_some_and(|order| next + 1 < order) {
            continue;
        }
        let Some(curves) = evaluate(&bases) else { return Ok(None) };
        let agreeing = [0, 1].map(|curve| {
            let pairs = curves[curve].iter().zip(&solution.curves[curve]);
            pairs.take_while(|(new, old)| (*new - *old).amax() <= AGREEMENT).count()
        });
        let operators = bases.iter().map(|(_, basis)| basis.size).sum();
        solution =
            Solution { curves, order: next, operators, agree_until: agreeing.map(|count| time[count.max(1) - 1]) };
        if order.is_none() && (agreeing[0] == time.len() || count * growth > QUICK_ELEMENTS) {
            break;
        }
    }
    Ok(Some(solution))
}

fn too_high<T>(order: usize, fitting: usize, memory: f64) -> Result<T> {
    refuse!(
        "the basis of order {order} outgrows the memory of {}; about order {fitting} would fit: lower exact.order, or \
         leave it out",
        format_bytes(memory)
    )
}

/// The shares h_b(t) of the three components on the first site, and in a second column on all sites.
///
/// They come from e^{Mt} = Σ_n (2 − δ_n0) J_n(at) φ_n with φ_{n+1} = 2(M/a) φ_n + φ_{n−1}.
fn amplitudes(basis: &Basis, time: &[f64], cancel: Cancel) -> Option<Vec<Matrix3x2<f64>>> {
    // No eigenvalue is larger than the largest sum over a row.
    let mut other = vec![0.0; basis.size];
    for element in &basis.elements {
        other[element.from as usize] += element.value.abs();
        other[element.to as usize] += element.value.abs();
    }
    let radius = other.iter().copied().fold(1e-100, f64::max);
    other.fill(0.0);
    let mut current = other.clone();
    current[0] = 1.0;
    let mut moments = vec![Matrix3x2::zeros(); bessel::term_count(radius * time[time.len() - 1], TOLERANCE)];
    for (order, moment) in moments.iter_mut().enumerate() {
        proceed(cancel)?;
        for &(factor, number) in &basis.singles {
            moment[(factor % 4, 1)] += current[number];
            if factor < 4 {
                moment[(factor, 0)] = current[number];
            }
        }
        let scale = if order == 0 { 1.0 } else { 2.0 } / radius;
        for element in &basis.elements {
            let (from, to, value) = (element.from as usize, element.to as usize, scale * element.value);
            other[to] += value * current[from];
            other[from] -= value * current[to];
        }
        std::mem::swap(&mut current, &mut other);
    }
    let sum = |time: &f64| {
        proceed(cancel)?;
        Some(
            moments
                .iter()
                .zip(bessel::coefficients(radius * time, TOLERANCE))
                .map(|(moment, weight)| moment * weight)
                .sum(),
        )
    };
    time.iter().map(sum).collect()
}
