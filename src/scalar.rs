//! The two number types that a problem can have.

use std::fmt::{Debug, Display};
use std::iter::Sum;
use std::ops::{Div, Mul, Neg};

use num_complex::Complex64;
use num_traits::NumAssign;

mod sealed {
    /// Its supertrait serves the kernels, and is no promise to users.
    pub trait Sealed: bytemuck::Pod {}
    impl Sealed for f64 {}
    impl Sealed for num_complex::Complex64 {}
}

/// `f64` or [`Complex64`]. It is sealed.
pub trait Scalar:
    sealed::Sealed
    + Copy
    + NumAssign
    + Neg<Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + From<f64>
    + Sum
    + Default
    + Debug
    + Display
    + Send
    + Sync
    + 'static
{
    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;

    /// The scalar of an expression that mixes this type with `T`: complex if either is.
    type With<T: Scalar>: Scalar;

    /// Builds a number from its parts. `f64` keeps only the real one.
    fn from_parts(re: f64, im: f64) -> Self;

    /// The real part.
    fn re(self) -> f64;

    /// The imaginary part.
    fn im(self) -> f64;

    /// The complex conjugate.
    #[inline(always)]
    fn conj(self) -> Self {
        Self::from_parts(self.re(), -self.im())
    }

    /// The absolute value.
    #[inline(always)]
    fn modulus(self) -> f64 {
        if Self::IS_COMPLEX { self.re().hypot(self.im()) } else { self.re().abs() }
    }

    /// The square of the absolute value.
    #[inline(always)]
    fn modulus_squared(self) -> f64 {
        if Self::IS_COMPLEX { self.re() * self.re() + self.im() * self.im() } else { self.re() * self.re() }
    }

    /// Whether neither part is NaN or infinite.
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }

    /// The same number as a `T`. A cast to `f64` keeps only the real part.
    #[inline(always)]
    fn cast<T: Scalar>(self) -> T {
        T::from_parts(self.re(), self.im())
    }

    /// The product with a number of either type.
    #[inline(always)]
    fn times<T: Scalar>(self, other: T) -> Promoted<Self, T> {
        match (Self::IS_COMPLEX, T::IS_COMPLEX) {
            (_, false) => (self * other.re()).cast(),
            (false, true) => (other * self.re()).cast(),
            (true, true) => (self * other.cast::<Self>()).cast(),
        }
    }
}

/// The scalar of an expression that mixes `A` and `B`: complex if either is.
pub type Promoted<A, B> = <A as Scalar>::With<B>;

impl Scalar for f64 {
    const IS_COMPLEX: bool = false;
    type With<T: Scalar> = T;

    #[inline(always)]
    fn from_parts(re: f64, _: f64) -> Self {
        re
    }
    #[inline(always)]
    fn re(self) -> f64 {
        self
    }
    #[inline(always)]
    fn im(self) -> f64 {
        0.0
    }
}

impl Scalar for Complex64 {
    const IS_COMPLEX: bool = true;
    type With<T: Scalar> = Complex64;

    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }
    #[inline(always)]
    fn re(self) -> f64 {
        self.re
    }
    #[inline(always)]
    fn im(self) -> f64 {
        self.im
    }
}
