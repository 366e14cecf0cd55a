//! Real and complex numbers of a few samples, as values that stay in the vector registers.

use std::ops::{Add, Mul, Neg, Sub};

use nalgebra::Complex;

use super::lanes::Lanes;

/// The samples that are propagated together. Their matrices fit in the first cache.
pub const WIDTH: usize = 16;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Reals(pub [f32; WIDTH]);

#[derive(Clone, Copy)]
pub struct Complexes {
    pub re: Reals,
    pub im: Reals,
}

impl Reals {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    /// Part of a group's row, from the lane `first` on.
    #[inline(always)]
    pub fn part_of(row: &Lanes, first: usize) -> Self {
        Self(*row[first..].first_chunk().expect("the width divides the lanes"))
    }

    /// 1 in the first `count` lanes, and 0 in the others.
    pub fn mask(count: usize) -> Self {
        Self(std::array::from_fn(|lane| f32::from(lane < count)))
    }

    /// The largest of values that are not negative. Those order like their bits, and an integer maximum vectorises.
    #[inline(always)]
    pub fn largest(self) -> f32 {
        let mut largest = 0;
        for lane in 0..WIDTH {
            largest = largest.max(self.0[lane].to_bits());
        }
        f32::from_bits(largest)
    }

    #[inline(always)]
    pub fn all(value: f32) -> Self {
        Self([value; WIDTH])
    }

    /// Adds the product of two others.
    #[inline(always)]
    pub fn plus(mut self, a: Self, b: Self) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = a.0[lane].mul_add(b.0[lane], self.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn total(mut self) -> f64 {
        for lane in 0..4 {
            self.0[lane] = (self.0[lane] + self.0[lane + 8]) + (self.0[lane + 4] + self.0[lane + 12]);
        }
        f64::from((self.0[0] + self.0[2]) + (self.0[1] + self.0[3]))
    }
}

macro_rules! lane_by_lane {
    ($name:ident, $method:ident) => {
        impl $name for Reals {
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

impl Neg for Reals {
    type Output = Self;

    #[inline(always)]
    fn neg(mut self) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = -self.0[lane];
        }
        self
    }
}

impl Add for Complexes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complexes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Complexes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: (self.re * other.re).plus(-self.im, other.im), im: (self.re * other.im).plus(self.im, other.re) }
    }
}

impl Complexes {
    pub const ZERO: Self = Self { re: Reals::ZERO, im: Reals::ZERO };

    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    #[inline(always)]
    pub fn all(value: Complex<f64>) -> Self {
        Self { re: Reals::all(value.re as f32), im: Reals::all(value.im as f32) }
    }

    /// Adds a b.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self { re: self.re.plus(a.re, b.re).plus(-a.im, b.im), im: self.im.plus(a.re, b.im).plus(a.im, b.re) }
    }

    /// Subtracts a* b.
    #[inline(always)]
    pub fn minus_conjugate(self, a: Self, b: Self) -> Self {
        Self { re: self.re.plus(-a.re, b.re).plus(-a.im, b.im), im: self.im.plus(-a.re, b.im).plus(a.im, b.re) }
    }

    /// Adds a real multiple of another.
    #[inline(always)]
    pub fn plus_scaled(self, factor: Reals, other: Self) -> Self {
        Self { re: self.re.plus(factor, other.re), im: self.im.plus(factor, other.im) }
    }

    #[inline(always)]
    pub fn scaled(self, factor: Reals) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn total(self) -> Complex<f64> {
        Complex::new(self.re.total(), self.im.total())
    }
}
