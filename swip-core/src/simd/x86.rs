//! AVX2 and AVX-512, through pulp's safe wrappers. The two give the same bits.

use std::arch::x86_64::{__m128, __m128i, __m256d, __m512d, _MM_HINT_T0};

use bytemuck::cast;
use pulp::x86::{V3, V4};

use super::{Isa, LANES, Lanes};

impl Isa for V4 {
    #[inline(always)]
    fn splat(self, value: f64) -> Lanes {
        cast(self.avx512f._mm512_set1_pd(value))
    }

    #[inline(always)]
    fn mul(self, a: Lanes, b: Lanes) -> Lanes {
        cast(self.avx512f._mm512_mul_pd(cast(a), cast(b)))
    }

    #[inline(always)]
    fn mul_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        cast(self.avx512f._mm512_fmadd_pd(cast(a), cast(b), cast(c)))
    }

    #[inline(always)]
    fn widen_f32(self, values: [f32; LANES]) -> Lanes {
        cast(self.avx512f._mm512_cvtps_pd(cast(values)))
    }

    #[inline(always)]
    fn widen_i16(self, values: [i16; LANES]) -> Lanes {
        let wide = self.avx512f._mm512_cvtepi16_epi64(cast(values));
        cast(self.avx512dq._mm512_cvtepi64_pd(wide))
    }

    #[inline(always)]
    fn sums(self, rows: &[Lanes; LANES]) -> Lanes {
        let [a, b, c, d, e, f, g, h] = *rows;
        let low = fold_quarters(self, fold_pairs(self, a, b), fold_pairs(self, c, d));
        let high = fold_quarters(self, fold_pairs(self, e, f), fold_pairs(self, g, h));
        cast(fold_quarters(self, low, high))
    }

    #[inline(always)]
    fn prefetch(self, address: *const i8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address);
    }
}

/// Adds neighbouring lanes, and interleaves the sums of `a` and `b`.
#[inline(always)]
fn fold_pairs(V4 { avx512f, .. }: V4, a: Lanes, b: Lanes) -> __m512d {
    let even = avx512f._mm512_unpacklo_pd(cast(a), cast(b));
    let odd = avx512f._mm512_unpackhi_pd(cast(a), cast(b));
    avx512f._mm512_add_pd(even, odd)
}

/// Adds neighbouring 128-bit quarters; the sums of `a` come before those of `b`.
#[inline(always)]
fn fold_quarters(V4 { avx512f, .. }: V4, a: __m512d, b: __m512d) -> __m512d {
    let even = avx512f._mm512_shuffle_f64x2::<0b10_00_10_00>(a, b);
    let odd = avx512f._mm512_shuffle_f64x2::<0b11_01_11_01>(a, b);
    avx512f._mm512_add_pd(even, odd)
}

#[inline(always)]
fn halves(lanes: Lanes) -> [__m256d; 2] {
    cast(lanes)
}

impl Isa for V3 {
    #[inline(always)]
    fn splat(self, value: f64) -> Lanes {
        cast([self.avx._mm256_set1_pd(value); 2])
    }

    #[inline(always)]
    fn mul(self, a: Lanes, b: Lanes) -> Lanes {
        let (a, b) = (halves(a), halves(b));
        cast([
            self.avx._mm256_mul_pd(a[0], b[0]),
            self.avx._mm256_mul_pd(a[1], b[1]),
        ])
    }

    #[inline(always)]
    fn mul_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        let (a, b, c) = (halves(a), halves(b), halves(c));
        cast([
            self.fma._mm256_fmadd_pd(a[0], b[0], c[0]),
            self.fma._mm256_fmadd_pd(a[1], b[1], c[1]),
        ])
    }

    #[inline(always)]
    fn widen_f32(self, values: [f32; LANES]) -> Lanes {
        let [low, high]: [__m128; 2] = cast(values);
        cast([
            self.avx._mm256_cvtps_pd(low),
            self.avx._mm256_cvtps_pd(high),
        ])
    }

    #[inline(always)]
    fn widen_i16(self, values: [i16; LANES]) -> Lanes {
        let [low, high]: [__m128i; 2] = cast(self.avx2._mm256_cvtepi16_epi32(cast(values)));
        cast([
            self.avx._mm256_cvtepi32_pd(low),
            self.avx._mm256_cvtepi32_pd(high),
        ])
    }

    #[inline(always)]
    fn sums(self, rows: &[Lanes; LANES]) -> Lanes {
        let [a, b, c, d, e, f, g, h] = *rows;
        cast([four_sums(self, [a, b, c, d]), four_sums(self, [e, f, g, h])])
    }

    #[inline(always)]
    fn prefetch(self, address: *const i8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address);
    }
}

#[inline(always)]
fn four_sums(V3 { avx, .. }: V3, [a, b, c, d]: [Lanes; 4]) -> __m256d {
    let mut sums = [avx._mm256_setzero_pd(); 2];
    for (half, sum) in sums.iter_mut().enumerate() {
        let ab = avx._mm256_hadd_pd(halves(a)[half], halves(b)[half]);
        let cd = avx._mm256_hadd_pd(halves(c)[half], halves(d)[half]);
        *sum = avx._mm256_add_pd(
            avx._mm256_permute2f128_pd::<0x20>(ab, cd),
            avx._mm256_permute2f128_pd::<0x31>(ab, cd),
        );
    }
    avx._mm256_add_pd(sums[0], sums[1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Portable;

    /// Small whole numbers, so that every result is exact.
    fn check(isa: impl Isa) {
        let rows: [Lanes; LANES] =
            std::array::from_fn(|row| Lanes::from_fn(|lane| (row * row * 10 + lane) as f64));
        let [a, b, c, ..] = rows;
        let shorts = [-32767, -2, -1, 0, 1, 2, 3, 32767];

        assert_eq!(isa.splat(2.5).0, [2.5; LANES]);
        assert_eq!(isa.mul(a, b), Lanes::from_fn(|i| a[i] * b[i]));
        assert_eq!(isa.mul_add(a, b, c), Lanes::from_fn(|i| a[i] * b[i] + c[i]));
        assert_eq!(
            isa.sums(&rows),
            Lanes::from_fn(|row| (80 * row * row + 28) as f64)
        );
        assert_eq!(isa.widen_i16(shorts).0, shorts.map(f64::from));
        assert_eq!(
            isa.widen_f32(shorts.map(f32::from)).0,
            shorts.map(f64::from)
        );
    }

    #[test]
    fn every_instruction_set_does_the_same_arithmetic() {
        check(Portable);
        V3::try_new().into_iter().for_each(check);
        V4::try_new().into_iter().for_each(check);
    }
}
