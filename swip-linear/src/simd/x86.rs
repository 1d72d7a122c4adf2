//! AVX2 and AVX-512, through pulp's safe wrappers.

use std::arch::x86_64::{__m128, __m128i, __m256d, __m512d, _MM_HINT_T0};

use bytemuck::cast;

use super::{Isa, LANES, Lanes};

pub use pulp::x86::{V3, V4};

impl Isa for V4 {
    const SUMS: usize = 8;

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
    fn widen_i32(self, values: [i32; LANES]) -> Lanes {
        cast(self.avx512f._mm512_cvtepi32_pd(cast(values)))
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
    fn transpose(self, rows: [Lanes; LANES]) -> [Lanes; LANES] {
        let [a, b, c, d, e, f, g, h] = rows;
        let ([a, b], [c, d]) = (interleave(self, a, b), interleave(self, c, d));
        let ([e, f], [g, h]) = (interleave(self, e, f), interleave(self, g, h));
        let ([a, c], [b, d]) = (deal_quarters(self, a, c), deal_quarters(self, b, d));
        let ([e, g], [f, h]) = (deal_quarters(self, e, g), deal_quarters(self, f, h));
        let ([a, e], [b, f]) = (deal_quarters(self, a, e), deal_quarters(self, b, f));
        let ([c, g], [d, h]) = (deal_quarters(self, c, g), deal_quarters(self, d, h));
        cast([a, b, c, d, e, f, g, h])
    }

    #[inline(always)]
    fn prefetch(self, address: *const i8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address);
    }
}

/// The even lanes of `a` and `b` in turn, and the odd ones.
#[inline(always)]
fn interleave(V4 { avx512f, .. }: V4, a: Lanes, b: Lanes) -> [__m512d; 2] {
    [
        avx512f._mm512_unpacklo_pd(cast(a), cast(b)),
        avx512f._mm512_unpackhi_pd(cast(a), cast(b)),
    ]
}

/// The even 128-bit quarters of `a` and then of `b`, and the odd ones.
#[inline(always)]
fn deal_quarters(V4 { avx512f, .. }: V4, a: __m512d, b: __m512d) -> [__m512d; 2] {
    [
        avx512f._mm512_shuffle_f64x2::<0b10_00_10_00>(a, b),
        avx512f._mm512_shuffle_f64x2::<0b11_01_11_01>(a, b),
    ]
}

/// Adds neighbouring lanes, and interleaves the sums of `a` and `b`.
#[inline(always)]
fn fold_pairs(isa: V4, a: Lanes, b: Lanes) -> __m512d {
    let [even, odd] = interleave(isa, a, b);
    isa.avx512f._mm512_add_pd(even, odd)
}

/// Adds neighbouring quarters; the sums of `a` come before those of `b`.
#[inline(always)]
fn fold_quarters(isa: V4, a: __m512d, b: __m512d) -> __m512d {
    let [even, odd] = deal_quarters(isa, a, b);
    isa.avx512f._mm512_add_pd(even, odd)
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

    /// Half the lanes take all, since sixteen registers hold few whole sums.
    #[inline(always)]
    fn add_to_total(self, a: Lanes, b: Lanes, sum: Lanes) -> Lanes {
        let (a, b, [sum, rest]) = (halves(a), halves(b), halves(sum));
        let sum = self.fma._mm256_fmadd_pd(a[0], b[0], sum);
        cast([self.fma._mm256_fmadd_pd(a[1], b[1], sum), rest])
    }

    #[inline(always)]
    fn widen_i16(self, values: [i16; LANES]) -> Lanes {
        self.widen_i32(cast(self.avx2._mm256_cvtepi16_epi32(cast(values))))
    }

    #[inline(always)]
    fn widen_i32(self, values: [i32; LANES]) -> Lanes {
        let [low, high]: [__m128i; 2] = cast(values);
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
    fn transpose(self, rows: [Lanes; LANES]) -> [Lanes; LANES] {
        let rows: [[__m256d; 2]; LANES] = cast(rows);
        let mut columns = rows;
        for top in [0, 4] {
            for half in 0..2 {
                let quarter = [
                    rows[top][half],
                    rows[top + 1][half],
                    rows[top + 2][half],
                    rows[top + 3][half],
                ];
                for (i, column) in transpose_four(self, quarter).into_iter().enumerate() {
                    columns[4 * half + i][top / 4] = column;
                }
            }
        }
        cast(columns)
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

#[inline(always)]
fn transpose_four(V3 { avx, .. }: V3, [a, b, c, d]: [__m256d; 4]) -> [__m256d; 4] {
    let even = [avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d)];
    let odd = [avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d)];
    [
        avx._mm256_permute2f128_pd::<0x20>(even[0], even[1]),
        avx._mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
        avx._mm256_permute2f128_pd::<0x31>(even[0], even[1]),
        avx._mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
    ]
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
        assert_eq!(
            isa.transpose(rows),
            std::array::from_fn(|i| Lanes::from_fn(|j| rows[j][i]))
        );
        assert_eq!(isa.add_to_total(a, b, c).sum(), a.dot(b) + c.sum());
        assert_eq!(isa.widen_i16(shorts).0, shorts.map(f64::from));
        assert_eq!(
            isa.widen_i32(shorts.map(i32::from)).0,
            shorts.map(f64::from)
        );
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
