//! A field as a sum over the eigenmodes of its covariance matrix.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use nalgebra::{Matrix3, Vector3};

use super::eigen::{self, Covariance};
use super::{Fidelity, LANES, Lanes};
use crate::model::symmetry::{AxisGroup, Symmetry};
use crate::model::timeline::Timeline;

/// The second moments ⟨W^a W^b⟩ of the mean field, in the laboratory frame.
#[derive(Clone, Copy)]
pub enum Moments<'a> {
    /// w(t_l), which is the same for any two times l steps apart.
    ByLag(&'a [Matrix3<f64>]),
    /// w between the nodes p ≥ q, at [`pair_index`].
    ByPair(&'a [Matrix3<f64>]),
}

pub const fn pair_index(later: usize, earlier: usize) -> usize {
    later * (later + 1) / 2 + earlier
}

/// The modes of the field Uᵀ W δt/2, the static noise among them.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct DenseBasis {
    groups: Vec<GroupModes>,
    /// The rows of the amplitudes, in falling order of their effect on the spin.
    pub ranking: Vec<usize>,
    pub fidelity: Fidelity,
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
struct GroupModes {
    group: AxisGroup,
    count: usize,
    /// Mode by mode, and axis by axis, a padded history.
    histories: Vec<f32>,
}

impl DenseBasis {
    pub fn new(
        moments: Moments,
        noise_variance: [f64; 3],
        symmetry: Symmetry,
        timeline: &Timeline,
        tolerance: f64,
    ) -> Self {
        let nodes = timeline.nodes.len();
        let mut fidelity = Fidelity::default();
        let (mut groups, mut effects) = (Vec::new(), Vec::new());
        for group in symmetry.axis_groups() {
            let found = match moments {
                Moments::ByLag(lags) => eigen::modes(&Toeplitz::new(lags, &group), tolerance),
                Moments::ByPair(pairs) => eigen::modes(&full_matrix(pairs, nodes), tolerance),
            };
            let per_point = group.copies as f64 / nodes as f64;
            fidelity.variance += found.trace * per_point;
            fidelity.clipped += found.clipped * per_point;
            fidelity.dropped += found.dropped * per_point;

            let noise_mode = |axis: usize| {
                let level =
                    |row: usize| if group.axes.start + row / nodes == axis { noise_variance[axis].sqrt() } else { 0.0 };
                (noise_variance[axis] > 0.0).then(|| (0..nodes * group.axes.len()).map(level).collect::<Vec<_>>())
            };
            let eigenmodes = found.factor.col_iter().map(|mode| mode.iter().copied().collect());
            let (mut histories, mut group_effects) = (Vec::new(), Vec::new());
            for mut mode in group.axes.clone().filter_map(noise_mode).chain(eigenmodes) {
                into_turning_frame(&mut mode, &group, timeline);
                group_effects.push(mode.chunks(nodes).map(mean_square_angle).sum::<f64>());
                mode.chunks(nodes).for_each(|values| timeline.pad(values, &mut histories));
            }
            effects.extend(group_effects.repeat(group.copies));
            groups.push(GroupModes { group, count: group_effects.len(), histories });
        }
        let mut ranking = Vec::from_iter(0..effects.len());
        ranking.sort_by(|&a, &b| effects[b].total_cmp(&effects[a]));
        fidelity.modes = ranking.len();
        Self { groups, ranking, fidelity }
    }

    /// Sums the modes. `field` takes one padded history for each axis in turn.
    pub fn synthesize(&self, mut amplitudes: &[Lanes], field: &mut [Lanes]) {
        let length = field.len() / 3;
        for GroupModes { group, count, histories } in &self.groups {
            let rows = group.axes.len() * length;
            for axis in group.first_axes() {
                let own = amplitudes.split_off(..*count).expect("there is an amplitude for each mode");
                matmul(
                    MatMut::from_column_major_slice_mut(field[axis * length..][..rows].as_flattened_mut(), LANES, rows),
                    Accum::Replace,
                    MatRef::from_column_major_slice(own.as_flattened(), LANES, *count),
                    MatRef::from_row_major_slice(histories, *count, rows),
                    1.0,
                    Par::Seq,
                );
            }
        }
    }
}

/// W → Uᵀ W δt/2. The symmetry makes sure that U mixes only the axes of one group.
fn into_turning_frame(mode: &mut [f64], group: &AxisGroup, timeline: &Timeline) {
    let nodes = timeline.nodes.len();
    if group.axes.len() > 1 {
        for (index, node) in timeline.nodes.iter().enumerate() {
            let field = Vector3::from_fn(|axis, _| mode.get(axis * nodes + index).copied().unwrap_or(0.0));
            let turned = node.frame.tr_mul(&field);
            group.axes.clone().for_each(|axis| mode[axis * nodes + index] = turned[axis]);
        }
    }
    let half_step = timeline.step() / 2.0;
    mode.iter_mut().for_each(|value| *value *= half_step);
}

/// A mode's effect: the square of the angle that it has turned, summed over time.
fn mean_square_angle(values: &[f64]) -> f64 {
    let mut angle = 0.0;
    let turn = |value: &f64| {
        angle += value;
        angle * angle
    };
    values.iter().map(turn).sum()
}

/// The covariance of a stationary field, axis by axis. No matrix is stored.
struct Toeplitz {
    points: usize,
    axes: usize,
    /// For each pair of axes, w^{ab} from the most negative lag to the most positive.
    lags: Vec<Vec<f64>>,
}

impl Toeplitz {
    fn new(lags: &[Matrix3<f64>], group: &AxisGroup) -> Self {
        // w^{ab}(−t) = w^{ba}(t).
        let series = |a, b| lags[1..].iter().rev().map(|w| w[(b, a)]).chain(lags.iter().map(|w| w[(a, b)])).collect();
        let pairs = group.axes.clone().flat_map(|a| group.axes.clone().map(move |b| (a, b)));
        Self { points: lags.len(), axes: group.axes.len(), lags: pairs.map(|(a, b)| series(a, b)).collect() }
    }
}

impl Covariance for Toeplitz {
    fn size(&self) -> usize {
        self.axes * self.points
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        let points = self.points;
        self.lags[row / points * self.axes + column / points][points - 1 + row % points - column % points]
    }

    fn times(&self, vectors: MatRef<f64>) -> Mat<f64> {
        let points = self.points;
        let mut product = Mat::zeros(self.size(), vectors.ncols());
        for b in 0..self.axes {
            // With its columns reversed, a Toeplitz matrix is overlapping views of one series.
            let reversed = vectors.subrows(b * points, points).reverse_rows().to_owned();
            for a in 0..self.axes {
                let hankel =
                    MatRef::from_column_major_slice_with_stride(&self.lags[a * self.axes + b], points, points, 1);
                matmul(product.subrows_mut(a * points, points), Accum::Add, hankel, &reversed, 1.0, Par::Seq);
            }
        }
        product
    }
}

fn full_matrix(pairs: &[Matrix3<f64>], nodes: usize) -> Mat<f64> {
    let mut matrix = Mat::zeros(3 * nodes, 3 * nodes);
    for later in 0..nodes {
        for earlier in 0..=later {
            for (index, &moment) in pairs[pair_index(later, earlier)].iter().enumerate() {
                let (row, column) = (index % 3 * nodes + later, index / 3 * nodes + earlier);
                (matrix[(row, column)], matrix[(column, row)]) = (moment, moment);
            }
        }
    }
    matrix
}

impl Covariance for Mat<f64> {
    fn size(&self) -> usize {
        self.nrows()
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self[(row, column)]
    }

    fn times(&self, vectors: MatRef<f64>) -> Mat<f64> {
        self * vectors
    }
}
