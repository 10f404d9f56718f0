//! The vector arithmetic of the two scalar types.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use num_complex::Complex64;
use pulp::Simd;

use crate::Scalar;

/// A scalar that faer and pulp can compute with.
pub(in crate::linalg) trait Number: Scalar + faer::traits::ComplexField<Real = f64> {
    /// How many of them fill the widest vector. Kernels may run this far over the end of their data.
    const CHUNK: usize = 64 / size_of::<Self>();

    type Vector<V: Simd>: Pod;

    fn splat<V: Simd>(simd: V, value: Self) -> Self::Vector<V>;

    fn plus<V: Simd>(simd: V, a: Self::Vector<V>, b: Self::Vector<V>) -> Self::Vector<V>;

    fn product<V: Simd>(simd: V, a: Self::Vector<V>, b: Self::Vector<V>) -> Self::Vector<V>;

    /// a b + c. It is cheapest when `a` is the factor that several calls share.
    fn product_plus<V: Simd>(simd: V, a: Self::Vector<V>, b: Self::Vector<V>, c: Self::Vector<V>) -> Self::Vector<V>;

    fn conjugates<V: Simd>(simd: V, vector: Self::Vector<V>) -> Self::Vector<V>;

    fn total<V: Simd>(simd: V, vector: Self::Vector<V>) -> Self;

    #[inline(always)]
    fn lanes<V: Simd>() -> usize {
        size_of::<Self::Vector<V>>() / size_of::<Self>()
    }

    #[inline(always)]
    fn load<V: Simd>(values: &[Self], at: usize) -> Self::Vector<V> {
        bytemuck::pod_read_unaligned(cast_slice(&values[at..at + Self::lanes::<V>()]))
    }

    #[inline(always)]
    fn store<V: Simd>(values: &mut [Self], at: usize, vector: Self::Vector<V>) {
        cast_slice_mut(&mut values[at..at + Self::lanes::<V>()]).copy_from_slice(bytemuck::bytes_of(&vector));
    }

    /// The larger of the parts' absolute values: a cheap stand-in for the modulus.
    #[inline(always)]
    fn magnitude(self) -> f64 {
        let (re, im) = (Scalar::re(self).abs(), Scalar::im(self).abs());
        if Self::IS_COMPLEX && im > re { im } else { re }
    }
}

impl Number for f64 {
    type Vector<V: Simd> = V::f64s;

    #[inline(always)]
    fn splat<V: Simd>(simd: V, value: Self) -> V::f64s {
        simd.splat_f64s(value)
    }
    #[inline(always)]
    fn plus<V: Simd>(simd: V, a: V::f64s, b: V::f64s) -> V::f64s {
        simd.add_f64s(a, b)
    }
    #[inline(always)]
    fn product<V: Simd>(simd: V, a: V::f64s, b: V::f64s) -> V::f64s {
        simd.mul_f64s(a, b)
    }
    #[inline(always)]
    fn product_plus<V: Simd>(simd: V, a: V::f64s, b: V::f64s, c: V::f64s) -> V::f64s {
        simd.mul_add_e_f64s(a, b, c)
    }
    #[inline(always)]
    fn conjugates<V: Simd>(_: V, vector: V::f64s) -> V::f64s {
        vector
    }
    #[inline(always)]
    fn total<V: Simd>(simd: V, vector: V::f64s) -> Self {
        simd.reduce_sum_f64s(vector)
    }
}

impl Number for Complex64 {
    type Vector<V: Simd> = V::c64s;

    #[inline(always)]
    fn splat<V: Simd>(simd: V, value: Self) -> V::c64s {
        simd.splat_c64s(value)
    }
    #[inline(always)]
    fn plus<V: Simd>(simd: V, a: V::c64s, b: V::c64s) -> V::c64s {
        simd.add_c64s(a, b)
    }
    #[inline(always)]
    fn product<V: Simd>(simd: V, a: V::c64s, b: V::c64s) -> V::c64s {
        simd.mul_e_c64s(a, b)
    }
    #[inline(always)]
    fn product_plus<V: Simd>(simd: V, a: V::c64s, b: V::c64s, c: V::c64s) -> V::c64s {
        simd.mul_add_e_c64s(a, b, c)
    }
    #[inline(always)]
    fn conjugates<V: Simd>(simd: V, vector: V::c64s) -> V::c64s {
        simd.conj_c64s(vector)
    }
    #[inline(always)]
    fn total<V: Simd>(simd: V, vector: V::c64s) -> Self {
        simd.reduce_sum_c64s(vector)
    }
}

/// Asks for the `LINES` cache lines that lie `offset` bytes from `near`.
#[inline(always)]
pub(super) fn prefetch<S, const LINES: usize>(near: &[S], offset: isize) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..LINES as isize {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch is a hint that is valid for any address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(near.as_ptr().cast::<i8>().wrapping_offset(offset + 64 * line)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (near, offset);
}
