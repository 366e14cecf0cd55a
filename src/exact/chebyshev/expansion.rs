//! Evolution under a constant H: ψ(t) = Σ_n (−i)^n (2 − δ_n0) J_n(at) φ_n, with φ_n = T_n((H − b)/a) ψ(0).
//!
//! The phase e^{−ibt} drops out of every expectation value. A real H and a real ψ(0) keep all φ_n real.

use faer::{Mat, c64};
use nalgebra::Vector3;

use super::bounds::Bounds;
use super::operator::{Operator, Step};
use super::overlaps::{Collector, Overlaps};
use super::state::{State, TILE};
use crate::exact::bessel;
use crate::sums::{Cancel, proceed};

/// The overlaps cost the square of an expansion's length, so a·t is limited to these reaches.
const REAL_REACH: f64 = 100.0;
const COMPLEX_REACH: f64 = 40.0;
/// For when the planes of a longer expansion would need many passes.
const SHORT_REACH: f64 = 16.0;
/// The most planes in one expansion, at the smallest tolerance.
pub const MOST_PLANES: usize = 192;
const TIMES_AT_ONCE: usize = 128;

pub struct Evolution<'a> {
    pub operator: &'a Operator,
    pub bounds: Bounds,
    /// Whether S^x and S^y are wanted besides S^z.
    pub is_transverse: bool,
    /// A bit for each spin in the total, if that is wanted.
    pub summed: Option<usize>,
    /// The truncation error allowed in a stretch of time, per unit of time.
    pub tolerance_rate: f64,
    pub archive: &'a mut Vec<f32>,
    /// The planes that the archive may hold.
    pub capacity: usize,
    pub cancel: Cancel<'a>,
}

impl Evolution<'_> {
    /// ⟨S⟩ of the highest spin, and of the summed ones, at the sorted `times`. The squared norm is dimension/2.
    ///
    /// It leaves the state at `duration` in `state` if it `continues`.
    pub fn run(
        &mut self,
        state: &mut State,
        duration: f64,
        times: &[f64],
        continues: bool,
    ) -> Option<Vec<[Vector3<f64>; 2]>> {
        if !self.operator.is_real() {
            state.make_complex();
        }
        let (mut spins, mut now) = (Vec::new(), 0.0);
        loop {
            let left = duration - now;
            let pieces = (self.bounds.radius * left / self.reach(state, left)).ceil().max(1.0);
            let (span, is_last) = (left / pieces, pieces == 1.0);
            let due = times[spins.len()..].iter().take_while(|&&time| is_last || time <= now + span);
            let due: Vec<f64> = due.map(|time| (time - now).clamp(0.0, span)).collect();
            match self.expand(state, span, &due, continues || !is_last)? {
                Some(found) => spins.extend(found),
                None => {
                    self.bounds.radius *= 1.2;
                    continue;
                }
            }
            if is_last {
                return Some(spins);
            }
            now += span;
        }
    }

    fn reach(&self, state: &State, time_left: f64) -> f64 {
        if state.0.len() == 1 && self.bounds.radius * time_left <= REAL_REACH {
            REAL_REACH
        } else if self.capacity >= 128 {
            COMPLEX_REACH
        } else {
            SHORT_REACH
        }
    }

    /// One expansion. The inner `None` says that the bounds proved too narrow, and leaves the state as it was.
    fn expand(
        &mut self,
        state: &mut State,
        span: f64,
        times: &[f64],
        continues: bool,
    ) -> Option<Option<Vec<[Vector3<f64>; 2]>>> {
        let Bounds { centre, radius } = self.bounds;
        let tolerance = (self.tolerance_rate * span).max(1e-17);
        let weights = bessel::coefficients(radius * span, tolerance);
        let (tiles, parts) = (state.tiles(), state.0.len());
        let count = weights.len() * parts;
        let mut collector = (!times.is_empty())
            .then(|| Collector::new(self.archive, tiles * TILE, count, self.is_transverse, self.summed, self.capacity));
        let mut evolved = continues.then(|| State::zero(tiles, 2));
        let (mut current, mut other) = (state.clone(), State::zero(tiles, parts));
        let (mut orders, mut is_first_pass) = (Vec::from_iter(0..weights.len()), true);
        while !orders.is_empty() {
            for (place, &order) in orders.iter().enumerate() {
                proceed(self.cancel)?;
                // A later pass starts with the two vectors that the one before ended with.
                if place > usize::from(!is_first_pass) {
                    let scale = if place == 1 { 1.0 } else { 2.0 } / radius;
                    self.operator.apply(Step { scale, shift: centre, keep: -1.0 }, &current, &mut other);
                }
                if place > 0 {
                    std::mem::swap(&mut current, &mut other);
                }
                if let Some(collector) = &mut collector {
                    (0..parts).for_each(|part| collector.take(order * parts + part, &current.0[part]));
                }
                if let Some(evolved) = evolved.as_mut().filter(|_| is_first_pass) {
                    evolved.add(power_of_minus_i(order) * weights[order], &current);
                }
            }
            // |T_n| ≤ 1 holds between the bounds, and fails fast outside them.
            if std::mem::take(&mut is_first_pass) && current.overlap(&current) > 1.001 * state.overlap(state) {
                return Some(None);
            }
            // The recurrence runs backwards as well, so the passes go to and fro over the orders that are left.
            orders.drain(..collector.as_mut().map_or(weights.len(), |collector| collector.end_pass() / parts));
            orders.reverse();
        }
        let mut spins = Vec::new();
        if let Some(Collector { overlaps, total, .. }) = collector {
            for times in times.chunks(TIMES_AT_ONCE) {
                proceed(self.cancel)?;
                let weights: Vec<_> = times.iter().map(|time| bessel::coefficients(radius * time, tolerance)).collect();
                let find = |overlaps| expectations(overlaps, &weights, parts, (tiles * TILE / 2) as f64);
                let sums = total.as_ref().map_or_else(|| vec![Vector3::zeros(); times.len()], |(_, total)| find(total));
                spins.extend(find(&overlaps).into_iter().zip(sums).map(<[_; 2]>::from));
            }
        }
        if let Some(evolved) = evolved {
            *state = evolved;
        }
        Some(Some(spins))
    }
}

fn power_of_minus_i(power: usize) -> c64 {
    [c64::ONE, -c64::I, -c64::ONE, c64::I][power % 4]
}

/// ⟨S^x⟩ + i⟨S^y⟩ = ⟨ψ|S^+|ψ⟩ and ⟨S^z⟩, for each set of `weights` of the Chebyshev vectors.
fn expectations(overlaps: &Overlaps, weights: &[Vec<f64>], parts: usize, norm: f64) -> Vec<Vector3<f64>> {
    let count = overlaps.down.nrows();
    // Two columns for each time: the shares of each plane in Re ψ and in Im ψ.
    let shares = Mat::from_fn(count, 2 * weights.len(), |plane, column| {
        let (order, part) = (plane / parts, plane % parts);
        let share = power_of_minus_i(order + 3 * part) * weights[column / 2].get(order).unwrap_or(&0.0);
        [share.re, share.im][column % 2]
    });
    let down = &overlaps.down * &shares;
    let raised = overlaps.raising.as_ref().map(|raising| raising * &shares);
    let form = |product: &Mat<f64>, left: usize, right: usize| shares.col(left).transpose() * product.col(right) / norm;
    let spin = |(re, im)| {
        let (x, y) = raised.as_ref().map_or((0.0, 0.0), |raised| {
            (form(raised, re, re) + form(raised, im, im), form(raised, re, im) - form(raised, im, re))
        });
        Vector3::new(x, y, overlaps.offset - form(&down, re, re) - form(&down, im, im))
    };
    (0..weights.len()).map(|time| (2 * time, 2 * time + 1)).map(spin).collect()
}
