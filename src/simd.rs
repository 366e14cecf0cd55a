//! Run-time choice of the instruction set: AVX-512, AVX2, NEON or portable.
//!
//! Hot code is written as plain loops over lanes. Inlined into [`dispatch`], it is compiled once for each set.
//! Kernels that must keep their values in registers name the vectors instead, as [`Wide`], under [`dispatch_wide`].

use std::ops::{Add, Mul, Neg, Sub};

pub use pulp::{Simd, WithSimd};

/// Work to be compiled for each instruction set. `run`, and all it calls, must be `#[inline(always)]`.
pub trait Vectorised {
    fn run(self);
}

pub fn dispatch(work: impl Vectorised) {
    pulp::Arch::new().dispatch(Adapter(work));
}

/// As with [`Vectorised`], `with_simd` and all it calls must be `#[inline(always)]`.
pub fn dispatch_wide<W: WithSimd>(work: W) -> W::Output {
    pulp::Arch::new().dispatch(work)
}

pub const MOST_LANES: usize = 16;

/// The floats in one vector.
pub fn width() -> usize {
    struct Width;
    impl WithSimd for Width {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }
    dispatch_wide(Width)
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

/// A local array that starts on a cache line. The compiler alone aligns the stack to only 16 bytes.
#[repr(align(64))]
pub struct Aligned<T>(pub T);

/// Rows of floats that start on cache lines, where whole vectors load at twice the speed.
#[derive(Default)]
pub struct AlignedRows(Vec<f32>);

impl AlignedRows {
    /// The contents are whatever an earlier use left.
    pub fn rows<const WIDTH: usize>(&mut self, count: usize) -> &mut [[f32; WIDTH]] {
        self.floats(count * WIDTH).as_chunks_mut().0
    }

    #[inline]
    pub fn floats(&mut self, count: usize) -> &mut [f32] {
        const LINE: usize = 16;
        self.0.resize(self.0.len().max(count + LINE), 0.0);
        let start = self.0.as_ptr().align_offset(LINE * size_of::<f32>()).min(LINE);
        &mut self.0[start..][..count]
    }
}

/// Floats as rows of `COUNT` vectors.
#[inline(always)]
pub fn rows<S: Simd, const COUNT: usize>(floats: &[f32]) -> &[[S::f32s; COUNT]] {
    S::as_simd_f32s(floats).0.as_chunks().0
}

#[inline(always)]
pub fn rows_mut<S: Simd, const COUNT: usize>(floats: &mut [f32]) -> &mut [[S::f32s; COUNT]] {
    S::as_mut_simd_f32s(floats).0.as_chunks_mut().0
}

/// The sum over lanes, in double precision.
pub fn total(lanes: &[f32]) -> f64 {
    lanes.iter().map(|&lane| f64::from(lane)).sum()
}

/// One float or a vector of them, so that a formula is written once for both.
pub trait Real: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self> {
    fn mul_add(self, factor: Self, term: Self) -> Self;

    /// A value of the same type.
    fn constant(self, value: f32) -> Self;
}

impl Real for f32 {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        f32::mul_add(self, factor, term)
    }

    #[inline(always)]
    fn constant(self, value: f32) -> Self {
        value
    }
}

/// One vector of floats, with the proof that the processor has its instructions.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd>(S, S::f32s);

// These loop by hand, since `array::map` need not be inlined.
impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(simd, simd.splat_f32s(value))
    }

    #[inline(always)]
    pub fn load(simd: S, vector: S::f32s) -> Self {
        Self(simd, vector)
    }

    /// Part of a row, from the lane `first` on.
    #[inline(always)]
    pub fn part_of(simd: S, row: &[f32], first: usize) -> Self {
        Self(simd, S::as_simd_f32s(&row[first..][..S::F32_LANES]).0[0])
    }

    /// 1 in the first `count` lanes, and 0 in the others.
    #[inline(always)]
    pub fn mask(simd: S, count: usize) -> Self {
        let mut ones = [0.0; MOST_LANES];
        ones[..count.min(S::F32_LANES)].fill(1.0);
        Self::part_of(simd, &ones, 0)
    }

    #[inline(always)]
    pub fn stored(self) -> S::f32s {
        self.1
    }

    /// Lanes that the processor lacks are 0.
    #[inline(always)]
    pub fn lanes(self) -> [f32; MOST_LANES] {
        let mut lanes = [0.0; MOST_LANES];
        S::as_mut_simd_f32s(&mut lanes).0[0] = self.1;
        lanes
    }

    #[inline(always)]
    pub fn add_to(self, sum: &mut S::f32s) {
        *sum = self.0.add_f32s(*sum, self.1);
    }

    #[inline(always)]
    pub fn splats<const COUNT: usize>(simd: S, values: [f32; COUNT]) -> [Self; COUNT] {
        let mut all = [Self::splat(simd, 0.0); COUNT];
        for index in 0..COUNT {
            all[index] = Self::splat(simd, values[index]);
        }
        all
    }

    #[inline(always)]
    pub fn each<const COUNT: usize>(simd: S, vectors: [S::f32s; COUNT]) -> [Self; COUNT] {
        let mut all = [Self(simd, vectors[0]); COUNT];
        for index in 1..COUNT {
            all[index].1 = vectors[index];
        }
        all
    }

    /// The inverse of [`Wide::each`].
    #[inline(always)]
    pub fn raw<const COUNT: usize>(all: [Self; COUNT]) -> [S::f32s; COUNT] {
        let mut vectors = [all[0].1; COUNT];
        for index in 1..COUNT {
            vectors[index] = all[index].1;
        }
        vectors
    }
}

impl<S: Simd> Real for Wide<S> {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(self.1, factor.1, term.1))
    }

    #[inline(always)]
    fn constant(self, value: f32) -> Self {
        Self::splat(self.0, value)
    }
}

impl<S: Simd> Neg for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.constant(-0.0) - self
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $name for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}

operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
