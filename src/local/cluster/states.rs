//! Random states, which stand in for the trace.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::wide::{Amplitude, WIDTH, Wide};

/// `count` amplitudes of equal size and with one of four phases. They have length 1, or 0 in the unused lanes.
pub fn random_state(random: &mut ChaCha8Rng, count: usize, used_lanes: usize) -> impl Iterator<Item = Amplitude> {
    let size = (0.5 / count as f32).sqrt();
    let sizes: [f32; WIDTH] = std::array::from_fn(|lane| if lane < used_lanes { size } else { 0.0 });
    let signed = move |signs: u32| {
        Wide(std::array::from_fn(|lane| f32::from_bits(sizes[lane].to_bits() | (signs >> lane) << 31)))
    };
    (0..count).map(move |_| {
        let signs = random.next_u32();
        Amplitude { re: signed(signs), im: signed(signs >> WIDTH) }
    })
}
