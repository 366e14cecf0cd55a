//! A complex number in each lane, as values that stay in the vector registers.

use std::ops::{Add, Mul, Sub};

use crate::simd::{Real, Simd, Wide};

#[derive(Debug, Clone, Copy, Default)]
pub struct Complexes<R> {
    pub re: R,
    pub im: R,
}

/// In one of the processor's vectors.
pub type WideComplexes<S> = Complexes<Wide<S>>;

/// The same in memory: the real parts of all lanes, and their imaginary parts.
pub type Stored<S> = [<S as Simd>::f32s; 2];

impl<S: Simd> WideComplexes<S> {
    #[inline(always)]
    pub fn splat(simd: S, [re, im]: [f32; 2]) -> Self {
        Self { re: Wide::splat(simd, re), im: Wide::splat(simd, im) }
    }

    #[inline(always)]
    pub fn load(simd: S, [re, im]: Stored<S>) -> Self {
        Self { re: Wide::load(simd, re), im: Wide::load(simd, im) }
    }

    #[inline(always)]
    pub fn stored(self) -> Stored<S> {
        Wide::raw([self.re, self.im])
    }

    #[inline(always)]
    pub fn add_to(self, sum: &mut Stored<S>) {
        self.re.add_to(&mut sum[0]);
        self.im.add_to(&mut sum[1]);
    }
}

impl<R: Real> Complexes<R> {
    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    /// |this|².
    #[inline(always)]
    pub fn square(self) -> R {
        self.im.mul_add(self.im, self.re * self.re)
    }

    #[inline(always)]
    pub fn scaled(self, factor: R) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// Adds a real multiple of another.
    #[inline(always)]
    pub fn plus_scaled(self, factor: R, other: Self) -> Self {
        Self { re: factor.mul_add(other.re, self.re), im: factor.mul_add(other.im, self.im) }
    }

    /// Adds a b.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        self.plus_scaled(a.re, b).plus_scaled(a.im, b.times_i())
    }

    /// Adds a* b.
    #[inline(always)]
    pub fn plus_overlap(self, a: Self, b: Self) -> Self {
        self.plus_scaled(a.re, b).plus_scaled(a.im, Self { re: b.im, im: -b.re })
    }

    /// Subtracts a* b.
    #[inline(always)]
    pub fn minus_overlap(self, a: Self, b: Self) -> Self {
        self.plus_scaled(a.re, Self { re: -b.re, im: -b.im }).plus_scaled(a.im, b.times_i())
    }
}

impl<R: Real> Add for Complexes<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<R: Real> Sub for Complexes<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<R: Real> Mul for Complexes<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        other.scaled(self.re).plus_scaled(self.im, other.times_i())
    }
}
