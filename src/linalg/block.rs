//! Dense kernels on column-major blocks, specialised by block size and instruction set.

use super::dense::DenseLu;
use super::vector::magnitude;
use crate::Scalar;

/// The side of a block, known at compile time for the usual elements, and how the processor multiplies.
pub(super) trait Side: Copy {
    /// Whether a fused multiply-add is one instruction.
    const FUSED: bool;
    type Vector<T: Scalar>: AsMut<[T]>;
    type Square<T: Scalar>: AsMut<[T]>;

    fn get(self) -> usize;
    /// Room for one block of a vector.
    fn vector<T: Scalar>(self) -> Self::Vector<T>;
    /// Room for one block of a matrix.
    fn square<T: Scalar>(self) -> Self::Square<T>;

    /// Block `index` of a vector.
    #[inline(always)]
    fn part<T>(self, x: &[T], index: usize) -> &[T] {
        &x[index * self.get()..][..self.get()]
    }

    /// The block at `place` of a matrix's values.
    #[inline(always)]
    fn block<T>(self, values: &[T], place: usize) -> &[T] {
        let area = self.get() * self.get();
        &values[place * area..][..area]
    }

    /// `a x + y`, where `T` is complex if `S` is.
    #[inline(always)]
    fn mul_add<S: Scalar, T: Scalar>(a: S, x: T, y: T) -> T {
        let real = |a: f64, x: f64, y: f64| if Self::FUSED { a.mul_add(x, y) } else { a * x + y };
        let (re, im) = (real(a.re(), x.re(), y.re()), real(a.re(), x.im(), y.im()));
        if S::IS_COMPLEX {
            T::from_parts(real(-a.im(), x.im(), re), real(a.im(), x.re(), im))
        } else {
            T::from_parts(re, im)
        }
    }

    /// `y += A x`.
    #[inline(always)]
    fn add_product<S: Scalar, T: Scalar>(self, a: &[S], x: &[T], y: &mut [T]) {
        let n = self.get();
        let (x, y) = (&x[..n], &mut y[..n]);
        for j in 0..n {
            let column = self.part(a, j);
            for i in 0..n {
                y[i] = Self::mul_add(column[i], x[j], y[i]);
            }
        }
    }

    /// `C = A B`.
    #[inline(always)]
    fn product<S: Scalar>(self, a: &[S], b: &[S], c: &mut [S]) {
        let n = self.get();
        for j in 0..n {
            let column = &mut c[j * n..][..n];
            column.fill(S::zero());
            self.add_product(a, self.part(b, j), column);
        }
    }
}

/// Inverts blocks, with the room that this takes.
pub(super) struct Inverter<S: Scalar, B: Side> {
    side: B,
    inverse: B::Square<S>,
    multipliers: B::Vector<S>,
    keep: B::Vector<f64>,
}

impl<S: Scalar, B: Side> Inverter<S, B> {
    /// Pivots may be this much smaller than the largest entry before rows are exchanged.
    const SMALLEST_PIVOT: f64 = 1e-4;

    #[inline(always)]
    pub fn new(side: B) -> Self {
        Self { side, inverse: side.square(), multipliers: side.vector(), keep: side.vector() }
    }

    /// The inverse of `block`, unless it is singular or not finite.
    ///
    /// Upwinding makes diagonal blocks definite, so Gauss–Jordan elimination is first tried without exchanges.
    #[inline(always)]
    pub fn invert(&mut self, block: &[S]) -> Option<&[S]> {
        let n = self.side.get();
        let a = &mut self.inverse.as_mut()[..n * n];
        let (multipliers, keep) = (&mut self.multipliers.as_mut()[..n], &mut self.keep.as_mut()[..n]);
        a.copy_from_slice(block);
        keep.fill(0.0);
        for j in 0..n {
            for i in 0..n {
                let entry = magnitude(a[j * n + i]);
                keep[i] = if entry > keep[i] { entry } else { keep[i] };
            }
        }
        let least = Self::SMALLEST_PIVOT * keep.iter().fold(0.0, |a, &b| if b > a { b } else { a });
        let mut stable = true;
        for k in 0..n {
            stable &= magnitude(a[k * n + k]) > least;
            let reciprocal = S::one() / a[k * n + k];
            for i in 0..n {
                multipliers[i] = if i == k { reciprocal } else { a[k * n + i] * -reciprocal };
                keep[i] = if i == k { 0.0 } else { 1.0 };
            }
            for j in 0..n {
                let top = a[j * n + k];
                for i in 0..n {
                    a[j * n + i] = B::mul_add(multipliers[i], top, a[j * n + i] * keep[i]);
                }
            }
            a[k * n..][..n].copy_from_slice(multipliers);
        }
        if !stable {
            a.copy_from_slice(&DenseLu::inverse(n, block)?);
        }
        Some(a)
    }
}

/// Used only where fused multiply-adds exist.
#[derive(Clone, Copy)]
struct Fixed<const N: usize>;

impl<const N: usize> Side for Fixed<N> {
    const FUSED: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
    type Vector<T: Scalar> = [T; N];
    type Square<T: Scalar> = Columns<T, N>;

    #[inline(always)]
    fn get(self) -> usize {
        N
    }
    #[inline(always)]
    fn vector<T: Scalar>(self) -> [T; N] {
        [T::zero(); N]
    }
    #[inline(always)]
    fn square<T: Scalar>(self) -> Columns<T, N> {
        Columns([[T::zero(); N]; N])
    }
}

struct Columns<T, const N: usize>([[T; N]; N]);

impl<T, const N: usize> AsMut<[T]> for Columns<T, N> {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [T] {
        self.0.as_flattened_mut()
    }
}

#[derive(Clone, Copy)]
struct General<const FUSED: bool>(usize);

impl<const FUSED: bool> Side for General<FUSED> {
    const FUSED: bool = FUSED;
    type Vector<T: Scalar> = Vec<T>;
    type Square<T: Scalar> = Vec<T>;

    #[inline(always)]
    fn get(self) -> usize {
        self.0
    }
    #[inline(always)]
    fn vector<T: Scalar>(self) -> Vec<T> {
        vec![T::zero(); self.0]
    }
    #[inline(always)]
    fn square<T: Scalar>(self) -> Vec<T> {
        vec![T::zero(); self.0 * self.0]
    }
}

/// A loop over blocks. Its `run`, and all that it calls, must be `#[inline(always)]` to get the wider instructions.
pub(super) trait Kernel: Sized {
    type Output;

    fn run<B: Side>(self, side: B) -> Self::Output;

    /// Runs the copy of the loop that suits the block size and this processor.
    fn dispatch(self, block: usize) -> Self::Output {
        #[cfg(target_arch = "x86_64")]
        let Some(simd) = pulp::x86::V3::try_new() else {
            return self.run(General::<false>(block));
        };
        #[cfg(not(target_arch = "x86_64"))]
        let simd = pulp::Scalar::new();
        match block {
            1 => vectorized(simd, self, Fixed::<1>),
            2 => vectorized(simd, self, Fixed::<2>),
            3 => vectorized(simd, self, Fixed::<3>),
            4 => vectorized(simd, self, Fixed::<4>),
            6 => vectorized(simd, self, Fixed::<6>),
            10 => vectorized(simd, self, Fixed::<10>),
            15 => vectorized(simd, self, Fixed::<15>),
            20 => vectorized(simd, self, Fixed::<20>),
            _ => vectorized(simd, self, General::<{ Fixed::<1>::FUSED }>(block)),
        }
    }

    /// Like [`Self::dispatch`], for a loop that has no blocks.
    fn dispatch_unsized(self) -> Self::Output {
        #[cfg(target_arch = "x86_64")]
        let Some(simd) = pulp::x86::V3::try_new() else {
            return self.run(General::<false>(1));
        };
        #[cfg(not(target_arch = "x86_64"))]
        let simd = pulp::Scalar::new();
        vectorized(simd, self, Fixed::<1>)
    }
}

fn vectorized<K: Kernel, B: Side>(simd: impl pulp::Simd, kernel: K, side: B) -> K::Output {
    struct Call<K, B>(K, B);
    impl<K: Kernel, B: Side> pulp::WithSimd for Call<K, B> {
        type Output = K::Output;
        #[inline(always)]
        fn with_simd<I: pulp::Simd>(self, _: I) -> K::Output {
            self.0.run(self.1)
        }
    }
    simd.vectorize(Call(kernel, side))
}
