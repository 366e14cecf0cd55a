//! State vectors, with their real and imaginary parts apart.

use faer::c64;
use nalgebra::Vector3;
use rand::Rng;

/// The spins within a tile. Its amplitudes fill half the registers of AVX2.
pub const TILE_SPINS: usize = 5;
pub const TILE: usize = 1 << TILE_SPINS;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct Tile(pub [f64; TILE]);

/// A real vector with one entry for each basis state.
pub type Plane = Vec<Tile>;

/// The real part, and the imaginary part unless it vanishes. States are not normalised.
#[derive(Clone)]
pub struct State(pub Vec<Plane>);

impl State {
    pub fn zero(tiles: usize, planes: usize) -> Self {
        Self((0..planes).map(|_| vec![Tile::default(); tiles]).collect())
    }

    /// Amplitudes ±1 from tile `first` on, and none before it.
    pub fn random(tiles: usize, first: usize, random: &mut impl Rng) -> Self {
        let mut state = Self::zero(tiles, 1);
        for tile in &mut state.0[0][first..] {
            let signs = random.next_u32();
            tile.0 = std::array::from_fn(|index| f64::from(signs >> index & 1) * 2.0 - 1.0);
        }
        state
    }

    pub fn tiles(&self) -> usize {
        self.0[0].len()
    }

    pub fn make_complex(&mut self) {
        let tiles = self.tiles();
        self.0.resize_with(2, || vec![Tile::default(); tiles]);
    }

    /// Re ⟨self|other⟩.
    pub fn overlap(&self, other: &Self) -> f64 {
        let mut sums = [0.0; TILE];
        for (left, right) in self.0.iter().zip(&other.0).flat_map(|(left, right)| left.iter().zip(right)) {
            (0..TILE).for_each(|index| sums[index] += left.0[index] * right.0[index]);
        }
        sums.iter().sum()
    }

    /// Adds `factor` × `other`.
    pub fn add(&mut self, factor: c64, other: &Self) {
        let shares = [[factor.re, -factor.im], [factor.im, factor.re]];
        for (target, shares) in self.0.iter_mut().zip(shares) {
            for (source, share) in other.0.iter().zip(shares).filter(|(_, share)| *share != 0.0) {
                for (target, source) in target.iter_mut().zip(source) {
                    (0..TILE).for_each(|index| target.0[index] += share * source.0[index]);
                }
            }
        }
    }

    /// Applies exp(−i `angle` `axis`·S) to the `spins`, which has a bit for each.
    pub fn rotate(&mut self, axis: &Vector3<f64>, angle: f64, spins: usize) {
        self.make_complex();
        let (sine, cosine) = libm::sincos(angle / 2.0);
        let (stay, rise) = (c64::new(cosine, -sine * axis.z), c64::new(-sine * axis.y, -sine * axis.x));
        let dimension = self.tiles() * TILE;
        let [real, imaginary] = &mut self.0[..] else { unreachable!("the state is complex") };
        for bit in (0..dimension.ilog2()).map(|spin| 1 << spin).filter(|bit| spins & bit != 0) {
            for lower in (0..dimension / 2).map(|pair| pair + (pair & !(bit - 1))) {
                let places = [lower, lower | bit].map(|row| (row / TILE, row % TILE));
                let [down, up] = places.map(|(tile, index)| c64::new(real[tile].0[index], imaginary[tile].0[index]));
                let turned = [stay.conj() * down - rise.conj() * up, stay * up + rise * down];
                for ((tile, index), value) in places.into_iter().zip(turned) {
                    (real[tile].0[index], imaginary[tile].0[index]) = (value.re, value.im);
                }
            }
        }
    }
}
