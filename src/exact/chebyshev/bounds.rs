//! An interval that holds the spectrum, from Lanczos steps.

use faer::c64;
use nalgebra::DMatrix;

use super::operator::{Operator, Step};
use super::state::State;
use crate::random::{Purpose, stream};
use crate::sums::{Cancel, proceed};

const STEPS: usize = 16;
const MARGIN: f64 = 0.02;

/// The energies from `centre` − `radius` to `centre` + `radius`.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub centre: f64,
    pub radius: f64,
}

/// The extreme Ritz values, moved outwards by their residuals and a margin. The expansion checks them again.
pub fn lanczos(operator: &Operator, cancel: Cancel) -> Option<Bounds> {
    let mut current = State::random(operator.tiles(), 0, &mut stream(0, Purpose::States, [u64::MAX; 3]));
    if !operator.is_real() {
        current.make_complex();
    }
    let mut next = State::zero(operator.tiles(), current.0.len());
    let (mut diagonal, mut beside) = (Vec::new(), Vec::<f64>::new());
    // The vectors keep the lengths they come with; the factors of each step normalise them.
    let (mut length, mut earlier_length) = (current.overlap(&current).sqrt(), f64::INFINITY);
    while diagonal.len() < STEPS {
        proceed(cancel)?;
        operator.apply(Step { scale: 1.0 / length, shift: 0.0, keep: -length / earlier_length }, &current, &mut next);
        let energy = current.overlap(&next) / length;
        next.add(c64::from(-energy / length), &current);
        (earlier_length, length) = (length, next.overlap(&next).sqrt());
        std::mem::swap(&mut current, &mut next);
        diagonal.push(energy);
        beside.push(length);
        if length <= 1e-8 * beside[0] {
            break;
        }
    }
    let size = diagonal.len();
    let entry = |row: usize, column: usize| match row.abs_diff(column) {
        0 => diagonal[row],
        1 => beside[row.min(column)],
        _ => 0.0,
    };
    let ritz = DMatrix::from_fn(size, size, entry).symmetric_eigen();
    let residual = |index: usize| (length * ritz.eigenvectors[(size - 1, index)]).abs();
    let ((lowest, least), (highest, most)) = (ritz.eigenvalues.argmin(), ritz.eigenvalues.argmax());
    let (least, most) = (least - residual(lowest), most + residual(highest));
    Some(Bounds { centre: least.midpoint(most), radius: ((most - least) / 2.0 * (1.0 + MARGIN)).max(1e-100) })
}
