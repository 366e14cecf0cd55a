//! Deterministic random streams. Each is addressed by what it is for, never by who draws from it.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// Keeps the streams of different parts of the program apart. The numbers are part of every result.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Amplitudes = 1,
    Scrambling = 2,
    Probes = 3,
    Geometry = 4,
    States = 5,
}

/// The stream with the given address, such as (iteration, replica, block).
pub fn stream(seed: u64, purpose: Purpose, address: [u64; 3]) -> ChaCha8Rng {
    let key = [seed, purpose as u64, address[0], address[1]].map(u64::to_le_bytes);
    let mut generator = ChaCha8Rng::from_seed(key.as_flattened().try_into().expect("four words are 32 bytes"));
    generator.set_stream(address[2]);
    generator
}
