//! Numbers of eight samples side by side. More would push a large cluster's states out of the cache.

use std::ops::{Add, Mul, Neg, Sub};

use crate::field::complex::Complexes;
use crate::simd::Real;

pub const WIDTH: usize = 8;

#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub struct Wide(pub [f32; WIDTH]);

impl Wide {
    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self([value; WIDTH])
    }

    /// `self` + a b.
    #[inline(always)]
    pub fn plus(mut self, a: Self, b: Self) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = a.0[lane].mul_add(b.0[lane], self.0[lane]);
        }
        self
    }

    /// `self` − a b.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        self.plus(-a, b)
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        f64::from(((a + e) + (c + g)) + ((b + f) + (d + h)))
    }
}

macro_rules! lane_by_lane {
    ($name:ident, $method:ident) => {
        impl $name for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..WIDTH {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    };
}
lane_by_lane!(Add, add);
lane_by_lane!(Sub, sub);
lane_by_lane!(Mul, mul);

impl Neg for Wide {
    type Output = Self;

    #[inline(always)]
    fn neg(mut self) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = -self.0[lane];
        }
        self
    }
}

impl Real for Wide {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        term.plus(self, factor)
    }

    #[inline(always)]
    fn constant(self, value: f32) -> Self {
        Self::splat(value)
    }
}

/// Bit m of its place in a state is 0 where member m points up.
pub type Amplitude = Complexes<Wide>;

impl Amplitude {
    #[inline(always)]
    pub fn all([re, im]: [f32; 2]) -> Self {
        Self { re: Wide::splat(re), im: Wide::splat(im) }
    }
}

/// The places below `length` at which all bits of `mask` are 0.
#[inline(always)]
pub fn places(length: usize, mask: usize) -> Places {
    Places { next: 0, length, mask }
}

pub struct Places {
    next: usize,
    length: usize,
    mask: usize,
}

impl Iterator for Places {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let place = self.next;
        self.next = ((place | self.mask) + 1) & !self.mask;
        if place < self.length { Some(place) } else { None }
    }
}
