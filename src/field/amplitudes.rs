//! The standard normal amplitudes of the modes, for one block of samples.

use rand::RngExt;

use super::lanes::{LANES, Lanes};
use super::normal::to_normals;
use super::sobol::{self, Scramble};
use crate::random::{Purpose, stream};
use crate::simd::{self, Aligned, Vectorised};

/// Where a block's samples stand among all samples of a run.
#[derive(Debug, Clone, Copy)]
pub struct Address {
    pub seed: u64,
    pub iteration: u64,
    /// One for each replica of each site.
    pub stream: u64,
    /// A multiple of the lane count, unless the block needs no more than one group of lanes.
    pub first_sample: u64,
}

pub struct Amplitudes {
    generator: Generator,
    scrambles: Vec<Scramble>,
    next_point: u32,
}

impl Amplitudes {
    /// The first `even_modes` amplitudes of each sample come from Sobol points, as far as those reach.
    pub fn new(address: Address, even_modes: usize) -> Self {
        let Address { seed, iteration, first_sample, .. } = address;
        // The sequence has 2³² points, so each further 2³² samples get a scramble of their own.
        let mut keys = stream(seed, Purpose::Scrambling, [iteration, address.stream, first_sample >> 32]);
        Self {
            generator: Generator(stream(seed, Purpose::Amplitudes, [iteration, address.stream, first_sample]).random()),
            scrambles: (0..even_modes.min(sobol::DIMENSIONS)).map(|_| keys.random()).collect(),
            next_point: first_sample as u32,
        }
    }

    /// Draws the next group of samples. `ranking` lists all the rows, the most important first.
    pub fn draw_lanes(&mut self, ranking: &[usize], rows: &mut [Lanes]) {
        simd::dispatch(DrawLanes { source: self, ranking, rows });
        self.next_point = self.next_point.wrapping_add(LANES as u32);
    }

    /// Draws independent amplitudes.
    pub fn draw(&mut self, rows: &mut [Lanes]) {
        simd::dispatch(Draw { generator: &mut self.generator, rows });
    }
}

struct DrawLanes<'a> {
    source: &'a mut Amplitudes,
    ranking: &'a [usize],
    rows: &'a mut [Lanes],
}

impl Vectorised for DrawLanes<'_> {
    #[inline(always)]
    fn run(self) {
        let (even, independent) = self.ranking.split_at(self.source.scrambles.len());
        let Aligned(bits) = &mut Aligned([0; LANES]);
        for (index, (dimension, keys)) in sobol::SEQUENCE.iter().zip(&self.source.scrambles).enumerate() {
            if index < sobol::NESTED_DIMENSIONS {
                dimension.scrambled(self.source.next_point, keys, bits);
            } else {
                dimension.shifted(self.source.next_point, keys, bits);
            }
            to_normals(bits, &mut self.rows[even[index]]);
        }
        for &row in independent {
            Draw { generator: &mut self.source.generator, rows: &mut self.rows[row..=row] }.run();
        }
    }
}

struct Draw<'a> {
    generator: &'a mut Generator,
    rows: &'a mut [Lanes],
}

impl Vectorised for Draw<'_> {
    #[inline(always)]
    fn run(self) {
        let Aligned(bits) = &mut Aligned([0; LANES]);
        for row in self.rows {
            self.generator.fill(bits);
            to_normals(bits, row);
        }
    }
}

/// One xoshiro128+ (Blackman and Vigna, ACM TOMS 47, 36) in each lane. Its weak lowest bits do not reach a deviate.
#[repr(align(64))]
struct Generator([Lanes<u32>; 4]);

impl Generator {
    #[inline(always)]
    fn fill(&mut self, bits: &mut Lanes<u32>) {
        let [first, second, third, fourth] = &mut self.0;
        for lane in 0..LANES {
            let (a, b) = (first[lane], second[lane]);
            let (c, d) = (third[lane] ^ a, fourth[lane] ^ b);
            bits[lane] = a.wrapping_add(fourth[lane]);
            (first[lane], second[lane], third[lane], fourth[lane]) = (a ^ d, b ^ c, c ^ b << 9, d.rotate_left(11));
        }
    }
}
