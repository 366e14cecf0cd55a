//! How a round's blocks are divided among ranks that are not equally fast.

use std::ops::Range;

/// The weight of a rank of average speed.
const AVERAGE: u64 = 1 << 16;
/// Shorter work says little about a rank's speed.
const FEWEST_SECONDS: f64 = 0.02;
const FEWEST_BLOCKS: u64 = 8;

/// Every rank holds the same integers, and so finds the same slices.
pub struct Shares {
    weights: Vec<u64>,
}

impl Shares {
    pub fn equal(ranks: usize) -> Self {
        Self { weights: vec![AVERAGE; ranks] }
    }

    pub fn slice(&self, blocks: &Range<u64>, rank: usize) -> Range<u64> {
        let weight_before = |rank: usize| u128::from(self.weights[..rank].iter().sum::<u64>());
        let (count, total) = (u128::from(blocks.end - blocks.start), weight_before(self.weights.len()));
        let edge = |rank| blocks.start + (count * weight_before(rank)).div_ceil(total) as u64;
        edge(rank)..edge(rank + 1)
    }

    /// Blocks in a thousand seconds, or 0 if that is not known.
    pub fn speed(blocks: u64, seconds: f64) -> u64 {
        if blocks >= FEWEST_BLOCKS && seconds >= FEWEST_SECONDS { (1e3 * blocks as f64 / seconds) as u64 } else { 0 }
    }

    /// Moves halfway to the speeds of the last round, if all are known. No rank falls below a quarter of the average.
    pub fn learn(&mut self, speeds: &[u64]) {
        if !speeds.is_empty() && !speeds.contains(&0) {
            let mean = speeds.iter().sum::<u64>() / speeds.len() as u64;
            for (weight, speed) in self.weights.iter_mut().zip(speeds) {
                *weight = ((*weight + speed * AVERAGE / mean) / 2).max(AVERAGE / 4);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_tile_the_round_in_proportion_to_speed() {
        let mut shares = Shares::equal(3);
        let slices = |shares: &Shares, blocks: Range<u64>| [0, 1, 2].map(|rank| shares.slice(&blocks, rank));
        shares.learn(&[5, 0, 9]);
        assert_eq!(slices(&shares, 7..9), [7..8, 8..9, 9..9]);
        (0..20).for_each(|_| shares.learn(&[2000, 1000, 3000]));
        assert_eq!(slices(&shares, 1..602), [1..202, 202..302, 302..602]);
    }
}
