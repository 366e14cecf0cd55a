//! Four numbers at a time. Products and sums are always fused, so every instruction set gives the same bits.

pub const LANES: usize = 4;

pub trait Lanes: Copy {
    type Register: Copy;

    fn load(self, entries: &[f64; LANES]) -> Self::Register;
    fn store(self, register: Self::Register) -> [f64; LANES];
    /// `sum` + `a` × `b`.
    fn add_product(self, sum: Self::Register, a: Self::Register, b: Self::Register) -> Self::Register;
    /// Lane l becomes lane l xor the lowest two `BITS`.
    fn exchange<const BITS: usize>(self, register: Self::Register) -> Self::Register;

    #[inline(always)]
    fn splat(self, value: f64) -> Self::Register {
        self.load(&[value; LANES])
    }
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Lanes for Portable {
    type Register = [f64; LANES];

    #[inline(always)]
    fn load(self, entries: &[f64; LANES]) -> Self::Register {
        *entries
    }

    #[inline(always)]
    fn store(self, register: Self::Register) -> [f64; LANES] {
        register
    }

    #[inline(always)]
    fn add_product(self, sum: Self::Register, a: Self::Register, b: Self::Register) -> Self::Register {
        std::array::from_fn(|lane| a[lane].mul_add(b[lane], sum[lane]))
    }

    #[inline(always)]
    fn exchange<const BITS: usize>(self, register: Self::Register) -> Self::Register {
        std::array::from_fn(|lane| register[lane ^ (BITS % LANES)])
    }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for pulp::x86::V3 {
    type Register = std::arch::x86_64::__m256d;

    #[inline(always)]
    fn load(self, entries: &[f64; LANES]) -> Self::Register {
        pulp::cast(*entries)
    }

    #[inline(always)]
    fn store(self, register: Self::Register) -> [f64; LANES] {
        pulp::cast(register)
    }

    #[inline(always)]
    fn add_product(self, sum: Self::Register, a: Self::Register, b: Self::Register) -> Self::Register {
        self.fma._mm256_fmadd_pd(a, b, sum)
    }

    #[inline(always)]
    fn exchange<const BITS: usize>(self, register: Self::Register) -> Self::Register {
        match BITS % LANES {
            0 => register,
            1 => self.avx._mm256_permute_pd::<0b0101>(register),
            2 => self.avx2._mm256_permute4x64_pd::<0b01_00_11_10>(register),
            _ => self.avx2._mm256_permute4x64_pd::<0b00_01_10_11>(register),
        }
    }
}
