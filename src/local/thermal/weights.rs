//! Sums a block of samples, drawn so that their weights Tr U stay alike.
//!
//! Under those weights an amplitude has the variance 1 + β² w_n g_n, and the static one along z has a mean. The
//! samples are drawn with just these moments, from the last iteration.

use super::state::{EXTRAS, Site};
use super::traces::Traces;
use crate::field::LANES;
use crate::field::amplitudes::{Address, Amplitudes};
use crate::field::choice::Basis;
use crate::field::histories::{Group, Histories};
use crate::field::matsubara::{Proposal, Sampler, Spectrum};
use crate::local::seam::Task;
use crate::simd::{self, MOST_LANES};
use crate::sums::proceed;
use crate::tensor::Tensor;

/// The unit of the weights lies this far above those of a few trial samples, in its log. A sample that passes
/// it would outweigh ten thousand others.
const HEADROOM: f64 = 9.0;

/// The `steady` field along z, the magnetisation, and the spectrum of the connected correlation.
pub fn parameters(site: &Site, steady: f64) -> Vec<f64> {
    let Spectrum { along, across } = Spectrum::of(&site.connected);
    let modes = along.into_iter().zip(across).flat_map(|(along, [re, im])| [along, re, im]);
    [steady, site.measured].into_iter().chain(modes).collect()
}

fn proposal(field: &Spectrum, beta: f64, magnetisation: f64, modes: &[[f64; 3]]) -> Proposal {
    let variances = |((along, across), spin): ((&f64, &[f64; 2]), &[f64; 3])| {
        let products = [along * spin[0], (across[0] * spin[1] - across[1] * spin[2]) / 4.0];
        products.map(|product| 1.0 + beta * beta * product.max(0.0))
    };
    Proposal {
        variances: field.along.iter().zip(&field.across).zip(modes).map(variances).collect(),
        mean: -beta * field.along[0].sqrt() * magnetisation,
    }
}

/// Writes the weighted sums of g, and of the [`EXTRAS`].
pub fn sum(task: &Task, histories: &mut Histories, sums: &mut [f64]) -> Option<()> {
    let (Basis::Matsubara(basis), [steady, magnetisation, modes @ ..]) = (histories.basis(), task.parameters) else {
        unreachable!("a thermal problem has the Matsubara sampler and these parameters")
    };
    let (layout, slices) = (task.layout, task.layout.timeline.steps());
    let proposal = proposal(&basis.spectrum, layout.timeline.times[slices], *magnetisation, modes.as_chunks().0);
    let (mut sampler, mut traces) = (Sampler::new(basis, &proposal, *steady), Traces::new(slices));

    // All blocks of a stream try the same samples, and so agree on the unit. No iteration has the number 0.
    let mut trial = vec![[0.0; LANES]; basis.effects.len()];
    Amplitudes::new(Address { iteration: 0, first_sample: 0, ..task.address }, 0).draw(&mut trial);
    let log_weight = |first: usize| {
        sampler.draw(&trial, first);
        traces.propagate(&mut sampler)
    };
    let log_unit = (0..MOST_LANES).step_by(simd::width()).map(log_weight).fold(f64::NEG_INFINITY, f64::max) + HEADROOM;

    while let Some(Group { field, used_lanes }) = histories.next_group() {
        for first in (0..used_lanes).step_by(simd::width()) {
            sampler.draw(field, first);
            traces.propagate(&mut sampler);
            traces.add(used_lanes - first, log_unit);
        }
        proceed(task.cancel)?;
    }

    // The cut at τ and that at β − τ estimate the same numbers, with S⁺ and S⁻ exchanged.
    let (weight, spin) = (traces.weight, traces.magnetisation / (2 * slices) as f64);
    let totals = traces.correlations();
    let (correlation, extras) = sums.split_at_mut(layout.length());
    for (point, sums) in correlation.chunks_mut(layout.estimate.component_count()).enumerate() {
        let (xx, xy, zz) = if point % slices == 0 {
            (weight / 4.0, if point == 0 { spin / 2.0 } else { -spin / 2.0 }, weight / 4.0)
        } else {
            let (own, mirrored) = (totals[point], totals[slices - point]);
            let (forward, backward) = (own[0] + mirrored[1], own[1] + mirrored[0]);
            ((forward + backward) / 8.0, (forward - backward) / 8.0, (weight - own[2] - mirrored[2]) / 4.0)
        };
        layout.estimate.project(&Tensor::new(xx, xy, 0.0, -xy, xx, 0.0, 0.0, 0.0, zz), sums);
    }
    let all: [f64; EXTRAS] = [spin, weight, traces.squared_weight];
    extras.copy_from_slice(&all);
    Some(())
}
