//! The shapes within a cycle, and the spectrum of their amplitudes.

use faer::{Mat, MatRef, Side};
use serde::{Deserialize, Serialize};

use super::circle::Circle;
use super::head::Head;
use super::spectrum::Spectrum;
use crate::field::request::{Fidelity, Request};
use crate::model::symmetry::AxisGroup;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PeriodicBasis {
    pub(super) groups: Vec<GroupModes>,
    /// The padded history of the mean, if there is one.
    pub(super) mean: Vec<f32>,
    pub fidelity: Fidelity,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct GroupModes {
    pub group: AxisGroup,
    /// Shape by shape, the values at one cycle's nodes on each axis in turn.
    pub shapes: Vec<f32>,
    pub spectrum: Spectrum,
    pub head: Head,
}

impl PeriodicBasis {
    pub fn new(request: &Request) -> Self {
        let mut fidelity = Fidelity::default();
        let groups =
            request.symmetry.axis_groups().into_iter().map(|group| GroupModes::new(request, group, &mut fidelity));
        Self { groups: groups.collect(), mean: request.mean_history(), fidelity }
    }
}

impl GroupModes {
    fn new(request: &Request, group: AxisGroup, fidelity: &mut Fidelity) -> Self {
        let Request { moments, pairs, tolerance, .. } = *request;
        let first = request.timeline.cycle_nodes().expect("the periodic sampler is chosen for a cycle");
        let (length, axes) = (first.len(), group.axes.len());
        // The covariance between two runs of nodes, each given by its start and its length.
        let between = |(start, rows): (usize, usize), (origin, columns): (usize, usize)| {
            Mat::from_fn(axes * rows, axes * columns, |row, column| {
                let (p, a) = (start + row % rows, group.axes.start + row / rows);
                let (q, b) = (origin + column % columns, group.axes.start + column / columns);
                if p >= q { moments[pairs.index(p, q)][(a, b)] } else { moments[pairs.index(q, p)][(b, a)] }
            })
        };
        let cycle = |index: usize| (first.start + index * length, length);
        let within = between(cycle(0), cycle(0));
        let variance: f64 = within.diagonal().column_vector().sum();
        let (shapes, dropped) = leading_eigenvectors(within.as_ref(), tolerance * variance);

        let lag = |index| shapes.transpose() * between(cycle(index), cycle(0)) * &shapes;
        let lags: Vec<Mat<f64>> = (0..(pairs.count - first.start) / length).map(lag).collect();
        let (spectrum, misfit) = Spectrum::new(&Circle::closing(&lags), &lags, tolerance * variance);
        let with_head = |index| shapes.transpose() * between(cycle(index), (0, first.start));
        let head = Head::new(&between((0, first.start), (0, first.start)), with_head, &lags, tolerance * variance);

        let share = group.copies as f64 / length as f64;
        fidelity.modes += spectrum.mode_count() * group.copies;
        fidelity.variance += variance * share;
        fidelity.clipped += misfit * share;
        fidelity.dropped += dropped * share;
        let shapes = shapes.col_iter().flat_map(|shape| shape.iter().map(|&value| value as f32)).collect();
        Self { group, shapes, spectrum, head }
    }
}

/// Unit vectors in falling order of their eigenvalues, and the sum of those left out.
///
/// That is at most `allowed` plus the size of the negative ones, which like them are sampling noise.
fn leading_eigenvectors(matrix: MatRef<f64>, allowed: f64) -> (Mat<f64>, f64) {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).expect("a finite symmetric matrix has eigenvalues");
    let (size, mut sum) = (matrix.nrows(), 0.0);
    let is_left_out = |index: &usize| {
        sum += eigen.S()[*index];
        sum <= allowed
    };
    let left_out = (0..size).take_while(is_left_out).count();
    let dropped = (0..left_out).map(|index| eigen.S()[index].max(0.0)).sum();
    (Mat::from_fn(size, size - left_out, |row, shape| eigen.U()[(row, size - 1 - shape)]), dropped)
}
