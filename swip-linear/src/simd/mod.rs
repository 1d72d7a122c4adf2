//! Vectors of eight numbers, with the instruction set chosen at run time.

mod lanes;
mod transpose;
#[cfg(all(target_arch = "x86_64", not(swip_portable)))]
pub mod x86;

pub use lanes::{LANES, Lanes};
pub use transpose::{gather, scatter};

/// The operations of the hot kernels. The defaults are portable; x86 overrides them.
pub trait Isa: Copy {
    /// How many sums a kernel can keep in registers beside its operands.
    const SUMS: usize = 4;

    #[inline(always)]
    fn splat(self, value: f64) -> Lanes {
        Lanes::splat(value)
    }

    #[inline(always)]
    fn mul(self, a: Lanes, b: Lanes) -> Lanes {
        a * b
    }

    /// `a·b + c`.
    #[inline(always)]
    fn mul_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        a * b + c
    }

    #[inline(always)]
    fn widen_f32(self, values: [f32; LANES]) -> Lanes {
        Lanes(values.map(f64::from))
    }

    /// Adds the products to any lanes of `sum`, whose total is all that counts.
    #[inline(always)]
    fn add_to_total(self, a: Lanes, b: Lanes, sum: Lanes) -> Lanes {
        self.mul_add(a, b, sum)
    }

    #[inline(always)]
    fn widen_i32(self, values: [i32; LANES]) -> Lanes {
        Lanes(values.map(f64::from))
    }

    #[inline(always)]
    fn widen_i16(self, values: [i16; LANES]) -> Lanes {
        Lanes(values.map(f64::from))
    }

    /// Lane `i` of the result is the sum of `rows[i]`.
    #[inline(always)]
    fn sums(self, rows: &[Lanes; LANES]) -> Lanes {
        Lanes(rows.map(Lanes::sum))
    }

    #[inline(always)]
    fn transpose(self, rows: [Lanes; LANES]) -> [Lanes; LANES] {
        let mut columns = [Lanes::ZERO; LANES];
        for (i, row) in rows.iter().enumerate() {
            for (j, column) in columns.iter_mut().enumerate() {
                column[i] = row[j];
            }
        }
        columns
    }

    /// `Σ a[i]·b[i]`, over all lanes.
    #[inline(always)]
    fn dot(self, a: &[Lanes], b: &[Lanes]) -> f64 {
        self.sum_products(a, b, |a| a).sum()
    }

    /// `Σ widen(a[i])·b[i]`, in four sums, since one would wait for itself.
    #[inline(always)]
    fn sum_products<T: Copy>(self, a: &[T], b: &[Lanes], widen: impl Fn(T) -> Lanes) -> Lanes {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
        let mut sums = [self.splat(0.0); 4];
        for (a, b) in a.iter().zip(b) {
            for k in 0..4 {
                sums[k] = self.mul_add(widen(a[k]), b[k], sums[k]);
            }
        }
        let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sum = self.mul_add(widen(a), b, sum);
        }
        sum
    }

    /// Hints that `address` will be read soon. It need not be valid.
    #[inline(always)]
    fn prefetch(self, _address: *const i8) {}

    /// Prefetches as many bytes as `item` has, `distance` bytes away from it.
    #[inline(always)]
    fn prefetch_near<T: ?Sized>(self, item: &T, distance: isize) {
        let start = std::ptr::from_ref(item)
            .cast::<i8>()
            .wrapping_offset(distance);
        for line in 0..size_of_val(item).div_ceil(size_of::<Lanes>()) {
            self.prefetch(start.wrapping_add(line * size_of::<Lanes>()));
        }
    }
}

/// What the compiler makes of plain arrays: SSE2 on x86, NEON on Arm.
#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {}

/// Makes a closure `FnOnce` only. Any other kind is called through a shim that may not be inlined.
#[cfg(all(target_arch = "x86_64", not(swip_portable)))]
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// Evaluates the body with the best [`Isa`] of this processor.
///
/// Only code that is inlined into the body gets that instruction set, so kernels are
/// `#[inline(always)]` and use plain loops.
#[cfg(all(target_arch = "x86_64", not(swip_portable)))]
#[macro_export]
macro_rules! vectorised {
    (|$isa:ident| $body:expr) => {
        'dispatch: {
            if let Some($isa) = $crate::simd::x86::V4::try_new() {
                break 'dispatch $isa.vectorize($crate::simd::once(
                    #[inline(always)]
                    || $body,
                ));
            }
            if let Some($isa) = $crate::simd::x86::V3::try_new() {
                break 'dispatch $isa.vectorize($crate::simd::once(
                    #[inline(always)]
                    || $body,
                ));
            }
            let $isa = $crate::simd::Portable;
            $body
        }
    };
}

#[cfg(not(all(target_arch = "x86_64", not(swip_portable))))]
#[macro_export]
macro_rules! vectorised {
    (|$isa:ident| $body:expr) => {{
        let $isa = $crate::simd::Portable;
        $body
    }};
}
pub use crate::vectorised;
