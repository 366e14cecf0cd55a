//! Full diagonalisation, for spins of any size.

mod block;
mod space;
mod thermal;
mod traces;

use faer::{Mat, c64};
use nalgebra::Vector3;

use self::block::{Amplitude, Block};
use self::space::{Space, Term, level_count};
use self::traces::{Groups, Weights, all_nine, axial};
use super::schedule::Segment;
use super::symmetry::Symmetry;
use super::system::{Estimate, System};
use crate::geometry::Spins;
use crate::geometry::sites::Nucleus;
use crate::sums::{Cancel, abandonable};
use crate::tensor::Tensor;

/// The pieces that add up to g. With conserved S^z, each takes two of its values.
pub fn part_count(spins: &Spins) -> usize {
    Space::of(&spins.nuclei).top() / 2 + 1
}

/// The most bytes that one thread needs, from the number of dense matrices alive at once.
pub fn memory(nuclei: &[Nucleus], symmetry: &Symmetry, is_driven: bool) -> f64 {
    let with_spin = |states: Vec<f64>, levels: usize| {
        let reaching =
            |height: usize| states[(height + 1).saturating_sub(levels)..states.len().min(height + 1)].iter().sum();
        (0..states.len() + levels - 1).map(reaching).collect()
    };
    let states_by_height = nuclei.iter().map(level_count).fold(vec![1.0], with_spin);
    match symmetry.conserves_z {
        true => 8.0 * 7.0 * states_by_height.into_iter().fold(0.0, f64::max).powi(2),
        false => 16.0 * if is_driven { 16.0 } else { 12.0 } * states_by_height.iter().sum::<f64>().powi(2),
    }
}

/// One part of the result of one realisation.
pub fn estimate(system: &System, realisation: usize, part: usize, cancel: Cancel) -> Option<Estimate> {
    let (spins, symmetry) = (&system.realisations[realisation], system.symmetry(realisation));
    if part >= if symmetry.conserves_z && !system.is_thermal { part_count(spins) } else { 1 } {
        return Some(Estimate::default());
    }
    let probed = system.probed_sites(realisation);
    let members = |species, count| (0..count).filter(move |&site: &usize| spins.nuclei[site].species == species);
    let singles =
        (0..system.species).map(|species| (members(species, probed).map(|site| vec![site]).collect(), probed));
    let totals = (0..system.species).map(|species| (vec![members(species, spins.count()).collect()], spins.count()));
    let (curves, counts) = singles.chain(totals).take(system.curve_count()).unzip();
    let problem = Problem {
        spins: spins.clone(),
        space: Space::of(&spins.nuclei),
        symmetry,
        time: system.time.clone(),
        curves,
        counts,
    };
    let (field, is_driven) = (system.surroundings.field, system.surroundings.is_driven);
    if system.is_thermal {
        return abandonable(cancel, move || problem.in_equilibrium(field));
    }
    let segments = system.segments.clone();
    abandonable(cancel, move || {
        let terms = problem.terms(symmetry.remaining_field(), &[]);
        problem.at_infinite_temperature(match () {
            () if is_driven => problem.driven(&segments),
            () if symmetry.conserves_z => problem.conserving(&terms, part),
            () if terms.iter().all(Term::is_real) => problem.general::<f64>(&terms),
            () => problem.general::<c64>(&terms),
        })
    })
}

struct Problem {
    spins: Spins,
    space: Space,
    symmetry: Symmetry,
    time: Vec<f64>,
    curves: Vec<Groups>,
    /// The number of spins by which each curve is divided.
    counts: Vec<usize>,
}

impl Problem {
    /// H in a `field` on all spins, and under the `drives` on each species.
    fn terms(&self, field: Vector3<f64>, drives: &[Vector3<f64>]) -> Vec<Term> {
        let own = |own: &Nucleus| {
            let drive = drives.get(own.species).copied().unwrap_or_default();
            (field + drive + own.shift[0] * Vector3::z(), own.quadrupole[0])
        };
        self.space.terms(&self.spins.pairs, &Vec::from_iter(self.spins.nuclei.iter().map(own)))
    }

    fn zeros(&self) -> Vec<Vec<Tensor>> {
        vec![vec![Tensor::zeros(); self.time.len()]; self.curves.len()]
    }

    fn at_infinite_temperature(&self, traces: Vec<Vec<Tensor>>) -> Estimate {
        let curve = |(traces, count): (Vec<Tensor>, &usize)| {
            let states = (count * self.space.dimension()) as f64;
            traces
                .iter()
                .zip(&self.time)
                .map(|(trace, &time)| self.symmetry.complete(&(trace / states), time))
                .collect()
        };
        Estimate { curves: traces.into_iter().zip(&self.counts).map(curve).collect(), ..Estimate::default() }
    }

    fn in_equilibrium(&self, field: f64) -> Estimate {
        let found = thermal::averages(&self.space, &self.terms(field * Vector3::z(), &[]), &self.curves, &self.time);
        let (count, beta) = (self.spins.count() as f64, self.time[self.time.len() - 1]);
        let (magnetisation, [across, along]) =
            (found.spin_z / count, found.integrals.map(|sum| sum / self.counts[0] as f64));
        let susceptibility = Vector3::new(across, across, along - beta * magnetisation * magnetisation);
        let curve = |(sums, &count): (&Vec<Tensor>, &usize)| sums.iter().map(|sum| sum / count as f64).collect();
        Estimate {
            curves: found.curves.iter().zip(&self.counts).map(curve).collect(),
            quantities: Tensor::from_columns(&[
                magnetisation * Vector3::z(),
                susceptibility,
                found.energy / count * Vector3::x(),
            ]),
        }
    }

    /// The traces within two blocks of S^z, and from each to the next. Without shifts, one is the other's mirror image.
    fn conserving(&self, terms: &[Term], part: usize) -> Vec<Vec<Tensor>> {
        let (top, is_mirrored) = (self.space.top(), self.symmetry.diagonal.is_some());
        let heights = if is_mirrored { top / 2 - part..=top / 2 - part } else { 2 * part..=top.min(2 * part + 1) };
        let copies = |sum_of_heights: usize| if is_mirrored && sum_of_heights != top { 2.0 } else { 1.0 };
        let mut sums = self.zeros();
        for height in heights {
            let lower = Block::new(&self.space, terms, Some(height));
            for (sums, groups) in sums.iter_mut().zip(&self.curves) {
                let along = Weights::along(&lower, groups).in_real_time(&lower, &lower, &self.time);
                sums.iter_mut().zip(along).for_each(|(sum, trace)| sum.m33 += copies(2 * height) * trace.re);
            }
            if !self.symmetry.axes().contains(&1) || if is_mirrored { 2 * height } else { height } == top {
                continue;
            }
            let (upper, share) = (Block::new(&self.space, terms, Some(height + 1)), copies(2 * height + 1) / 2.0);
            for (sums, groups) in sums.iter_mut().zip(&self.curves) {
                let across = Weights::across(&upper, &lower, groups).in_real_time(&upper, &lower, &self.time);
                sums.iter_mut().zip(across).for_each(|(sum, trace)| *sum += share * axial(trace.re, -trace.im, 0.0));
            }
        }
        sums
    }

    fn general<T: Amplitude>(&self, terms: &[Term]) -> Vec<Vec<Tensor>> {
        let all = Block::<T>::new(&self.space, terms, None);
        self.curves.iter().map(|groups| all_nine(&all, None, groups, &self.time)).collect()
    }

    /// Tr[U†(t) S^a U(t) S^b], in the eigenbasis of each segment in turn.
    fn driven(&self, segments: &[Segment]) -> Vec<Vec<Tensor>> {
        let (mut sums, dimension) = (self.zeros(), self.space.dimension());
        // U† up to the start of the segment.
        let mut back = Mat::<c64>::identity(dimension, dimension);
        for run in segments.chunk_by(|a, b| a.drives == b.drives) {
            let now = Block::new(&self.space, &self.terms(self.symmetry.remaining_field(), &run[0].drives), None);
            for segment in run {
                if segment.pulses.iter().any(|pulses| !pulses.is_empty()) {
                    back = &back * self.undoing(&segment.pulses);
                }
                let (states, energies) = (now.states.clone(), now.energies.clone());
                let origin = Block { space: &self.space, states, energies, vectors: back * &now.vectors };
                let times = Vec::from_iter(segment.points.clone().map(|point| self.time[point] - segment.start));
                for (sums, groups) in sums.iter_mut().zip(&self.curves).filter(|_| !times.is_empty()) {
                    sums[segment.points.clone()].copy_from_slice(&all_nine(&now, Some(&origin), groups, &times));
                }
                back = unwound(&origin.vectors, &now, segment.end - segment.start);
            }
        }
        sums
    }

    /// The inverse of the rotation by the `pulses` on each species.
    fn undoing(&self, pulses: &[Vec<(Vector3<f64>, f64)>]) -> Mat<c64> {
        let of_spin = |nucleus: &Nucleus| {
            let space = Space::of(&[*nucleus]);
            let unturned = Mat::<c64>::identity(space.dimension(), space.dimension());
            pulses[nucleus.species].iter().fold(unturned, |earlier, &(axis, angle)| {
                let generator = Block::new(&space, &space.terms(&[], &[(axis, 0.0)]), None);
                earlier * unwound(&generator.vectors, &generator, angle)
            })
        };
        self.spins.nuclei.iter().map(of_spin).fold(Mat::identity(1, 1), |lower, own| own.kron(&lower))
    }
}

/// `left` e^{iEt} V†, with the energies E and eigenvectors V of the `block`.
fn unwound(left: &Mat<c64>, block: &Block<c64>, time: f64) -> Mat<c64> {
    let phases = Vec::from_iter(block.energies.iter().map(|energy| c64::cis(energy * time)));
    Mat::from_fn(left.nrows(), left.ncols(), |row, column| left[(row, column)] * phases[column])
        * block.vectors.adjoint()
}
