//! Run-time choice of the instruction set: AVX-512, AVX2, NEON or portable.
//!
//! Hot code is written as plain loops over lanes. Inlined into [`dispatch`], it is compiled once for each set.

/// Work to be compiled for each instruction set. `run`, and all it calls, must be `#[inline(always)]`.
pub trait Vectorised {
    fn run(self);
}

pub fn dispatch(work: impl Vectorised) {
    pulp::Arch::new().dispatch(Adapter(work));
}

struct Adapter<W>(W);

impl<W: Vectorised> pulp::WithSimd for Adapter<W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        self.0.run();
    }
}

pub fn instruction_set() -> &'static str {
    match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "portable",
    }
}

/// Σ_k `coefficients[k]` x^k.
#[inline(always)]
pub fn polynomial<const TERMS: usize>(coefficients: &[f32; TERMS], x: f32) -> f32 {
    let mut sum = coefficients[TERMS - 1];
    for index in (0..TERMS - 1).rev() {
        sum = sum.mul_add(x, coefficients[index]);
    }
    sum
}

/// Rows of floats that start on cache lines, where whole vectors load at twice the speed.
#[derive(Default)]
pub struct AlignedRows(Vec<f32>);

impl AlignedRows {
    /// The contents are whatever an earlier use left.
    pub fn rows<const WIDTH: usize>(&mut self, count: usize) -> &mut [[f32; WIDTH]] {
        const LINE: usize = 16;
        self.0.resize(self.0.len().max(count * WIDTH + LINE), 0.0);
        let start = self.0.as_ptr().align_offset(LINE * size_of::<f32>()).min(LINE);
        self.0[start..][..count * WIDTH].as_chunks_mut().0
    }
}
