//! Kernels that know the number of levels when they are compiled, so that their loops unroll into the registers.

use crate::simd::{self, Simd, WithSimd};

/// `run`, and all it calls, must be `#[inline(always)]`.
pub trait Unrolled {
    fn run<S: Simd, const COUNT: usize>(self, simd: S);
}

pub fn dispatch(levels: usize, work: impl Unrolled) {
    simd::dispatch_wide(Adapter(levels, work));
}

struct Adapter<W>(usize, W);

impl<W: Unrolled> WithSimd for Adapter<W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(levels, work) = self;
        match levels {
            2 => work.run::<S, 2>(simd),
            3 => work.run::<S, 3>(simd),
            4 => work.run::<S, 4>(simd),
            5 => work.run::<S, 5>(simd),
            6 => work.run::<S, 6>(simd),
            7 => work.run::<S, 7>(simd),
            8 => work.run::<S, 8>(simd),
            9 => work.run::<S, 9>(simd),
            10 => work.run::<S, 10>(simd),
            _ => unreachable!("a spin is at most 9/2"),
        }
    }
}
