//! One block of field histories, as a local problem takes them.

use super::amplitudes::{Address, Amplitudes};
use super::choice::Basis;
use super::circles::{Circles, FinishWindow, Synthesizer, circles_at_once};
use super::lanes::{LANES, Lanes};
use super::periodic;
use super::request::Channel;
use crate::model::timeline::Timeline;
use crate::simd::{self, AlignedRows};

/// Consecutive samples of one stream.
#[derive(Debug, Clone, Copy)]
pub struct Block {
    pub address: Address,
    pub samples: usize,
    /// Whether the leading modes use Sobol points.
    pub is_evenly_spread: bool,
}

/// One independent history in each sample.
pub struct Source<'a> {
    pub basis: &'a Basis,
    pub channel: &'a Channel,
    /// Scales the effects of its modes, when those of several sources compete for the Sobol points.
    pub importance: f64,
}

/// What one thread keeps from block to block.
#[derive(Default)]
pub struct Buffers {
    amplitudes: AlignedRows,
    field: AlignedRows,
    synthesizer: Synthesizer,
    cycles: periodic::Synthesizer,
}

/// Up to [`LANES`] samples.
pub struct Group<'a> {
    /// For each source and each axis, a history as [`Timeline::pad`] lays it out. It is the caller's to change.
    pub field: &'a mut [Lanes],
    /// The later lanes hold finite values that must not count.
    pub used_lanes: usize,
}

pub struct Histories<'a> {
    sources: &'a [Source<'a>],
    timeline: &'a Timeline,
    buffers: &'a mut Buffers,
    amplitudes: Amplitudes,
    /// The rows of the amplitudes that are drawn lane by lane, the most important first.
    ranking: Vec<usize>,
    samples: usize,
    drawn: usize,
}

/// The effects of the modes whose amplitudes are drawn lane by lane.
fn effects(basis: &Basis) -> &[f64] {
    match basis {
        Basis::Dense(basis) => &basis.effects,
        Basis::Matsubara(basis) => &basis.effects,
        Basis::Fourier(basis) => &basis.effects,
        // The static noise, z first.
        Basis::Periodic(_) => &[2.0, 1.0, 3.0],
    }
}

impl<'a> Histories<'a> {
    pub fn new(sources: &'a [Source<'a>], timeline: &'a Timeline, block: Block, buffers: &'a mut Buffers) -> Self {
        let scaled = |source: &'a Source| effects(source.basis).iter().map(|effect| effect * source.importance);
        let effects: Vec<f64> = sources.iter().flat_map(scaled).collect();
        let mut ranking = Vec::from_iter(0..effects.len());
        ranking.sort_by(|&a, &b| effects[b].total_cmp(&effects[a]));
        let amplitudes = Amplitudes::new(block.address, if block.is_evenly_spread { ranking.len() } else { 0 });
        Self { sources, timeline, buffers, amplitudes, ranking, samples: block.samples, drawn: 0 }
    }

    /// The samples of the whole block.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The modes of the first source.
    pub fn basis(&self) -> &'a Basis {
        self.sources[0].basis
    }

    /// The next samples over the window, until the block is used up. Every sampler offers these.
    pub fn next_group(&mut self) -> Option<Group<'_>> {
        let used_lanes = self.samples.checked_sub(self.drawn).filter(|&left| left > 0)?.min(LANES);
        self.drawn += LANES;
        let Buffers { amplitudes, field, synthesizer, cycles } = &mut *self.buffers;
        let (amplitudes, length) = (amplitudes.rows(self.ranking.len()), 3 * self.timeline.padded_length());
        self.amplitudes.draw_lanes(&self.ranking, amplitudes);
        // In imaginary time the local problem chooses the distribution, and so takes the standard normal amplitudes.
        if let [Source { basis: Basis::Matsubara(_), .. }] = self.sources {
            return Some(Group { field: amplitudes, used_lanes });
        }
        let (mut amplitudes, all) = (&*amplitudes, field.rows(length * self.sources.len()));
        for (source, field) in self.sources.iter().zip(all.chunks_mut(length)) {
            let own = amplitudes.split_off(..effects(source.basis).len()).expect("there is a row for each effect");
            match source.basis {
                Basis::Dense(basis) => basis.synthesize(own, field),
                Basis::Matsubara(_) => unreachable!("a spin in imaginary time has one source"),
                Basis::Periodic(basis) => {
                    cycles.draw(basis, self.timeline, source.channel, own, &mut self.amplitudes, field)
                }
                Basis::Fourier(basis) => {
                    for first_lane in (0..LANES).step_by(circles_at_once()) {
                        let circles = synthesizer.draw(basis, own, first_lane, false, &mut self.amplitudes);
                        Circles { field: circles, used_lanes }.copy_window(first_lane, field);
                    }
                    let frame = source.channel.frame.map(|species| self.timeline.frame(species));
                    simd::dispatch(FinishWindow { window: field, frame });
                }
            }
        }
        Some(Group { field: all, used_lanes })
    }

    /// The next samples of the first source. `None` at the end of the block, and from a sampler without circles.
    pub fn next_circles(&mut self, is_sharpened: bool) -> Option<Circles<'_>> {
        let (Basis::Fourier(basis), true) = (self.sources[0].basis, self.drawn < self.samples) else { return None };
        let (leading, first_lane) = (self.buffers.amplitudes.rows(self.ranking.len()), self.drawn % LANES);
        if first_lane == 0 {
            self.amplitudes.draw_lanes(&self.ranking, leading);
        }
        let used_lanes = (self.samples - self.drawn).min(circles_at_once());
        self.drawn += circles_at_once();
        let field = self.buffers.synthesizer.draw(basis, leading, first_lane, is_sharpened, &mut self.amplitudes);
        Some(Circles { field, used_lanes })
    }

    /// The length of the window × the rms of the first source's mean field, if that has circles.
    pub fn decay_times(&self) -> f64 {
        if let Basis::Fourier(basis) = self.sources[0].basis { basis.decay_times } else { 0.0 }
    }
}
