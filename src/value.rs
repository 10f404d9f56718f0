//! What a function is at a point: a number, a vector, or a tuple of those.

use std::fmt::Debug;

use crate::{Scalar, Vector};

mod sealed {
    pub trait Sealed {}
}

/// A number, a [`Vector`], or a tuple of two or three of those, real or complex. It is sealed.
///
/// These methods let one term serve all such shapes. Code for one shape can use its operators instead.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a number, a vector or a tuple of those")]
pub trait Value: sealed::Sealed + Copy + Debug + Send + Sync + 'static {
    /// The type of the components.
    type Scalar: Scalar;
    /// The real value of the same shape.
    type Real: Unknown;
    /// How many numbers it holds.
    const COMPONENTS: usize;

    /// Builds a value from its components, counted through the fields of a tuple.
    fn from_components(component: impl FnMut(usize) -> Self::Scalar) -> Self;

    /// Component `k`, or zero if there is none.
    fn component(&self, k: usize) -> Self::Scalar;

    /// The sum.
    #[inline(always)]
    #[must_use]
    fn plus(self, other: Self) -> Self {
        Self::from_components(|k| self.component(k) + other.component(k))
    }

    /// The difference.
    #[inline(always)]
    #[must_use]
    fn minus(self, other: Self) -> Self {
        Self::from_components(|k| self.component(k) - other.component(k))
    }

    /// A real multiple.
    #[inline(always)]
    #[must_use]
    fn scaled(self, factor: f64) -> Self {
        Self::from_components(|k| self.component(k) * factor)
    }

    /// The sum of the products of the components with those of a real value.
    #[inline(always)]
    fn inner(self, other: Self::Real) -> Self::Scalar {
        sum(Self::COMPONENTS, |k| self.component(k) * other.component(k))
    }

    /// The sum of the squared moduli of the components.
    #[inline(always)]
    fn squared(self) -> f64 {
        sum(Self::COMPONENTS, |k| self.component(k).modulus_squared())
    }
}

/// The shape of a space's functions: a real [`Value`]. It is sealed.
pub trait Unknown: Value<Scalar = f64, Real = Self> {
    /// The value of this shape with components of type `S`.
    type Over<S: Scalar>: Value<Scalar = S, Real = Self>;
}

/// The value with every component equal to `number`.
#[inline(always)]
pub(crate) fn filled<V: Value>(number: f64) -> V {
    V::from_components(|_| number.into())
}

/// The value with a one in component `k`.
#[inline(always)]
pub(crate) fn unit<V: Value>(k: usize) -> V {
    V::from_components(|component| if component == k { 1.0 } else { 0.0 }.into())
}

/// The same components with another scalar type.
#[inline(always)]
pub(crate) fn cast<V: Value, W: Value<Real = V::Real>>(value: V) -> W {
    W::from_components(|k| value.component(k).cast())
}

/// The zero that the optimiser may drop from a sum. Adding +0 is not the identity, as it turns −0 into +0.
#[inline(always)]
pub(crate) fn nothing<S: Scalar>() -> S {
    S::from_parts(-0.0, -0.0)
}

#[inline(always)]
pub(crate) fn sum<S: Scalar>(count: usize, mut term: impl FnMut(usize) -> S) -> S {
    let mut total = nothing();
    for k in 0..count {
        total += term(k);
    }
    total
}

impl<S: Scalar> sealed::Sealed for S {}
impl<S: Scalar> Value for S {
    type Scalar = S;
    type Real = f64;
    const COMPONENTS: usize = 1;

    #[inline(always)]
    fn from_components(mut component: impl FnMut(usize) -> S) -> S {
        component(0)
    }

    #[inline(always)]
    fn component(&self, k: usize) -> S {
        if k == 0 { *self } else { S::zero() }
    }
}

impl Unknown for f64 {
    type Over<S: Scalar> = S;
}

impl<const D: usize, S: Scalar> sealed::Sealed for Vector<D, S> {}
impl<const D: usize, S: Scalar> Value for Vector<D, S> {
    type Scalar = S;
    type Real = Vector<D>;
    const COMPONENTS: usize = D;

    #[inline(always)]
    fn from_components(component: impl FnMut(usize) -> S) -> Self {
        Self::from_array_storage(nalgebra::ArrayStorage([array(S::zero(), component)]))
    }

    #[inline(always)]
    fn component(&self, k: usize) -> S {
        if k < D { self.data.0[0][k] } else { S::zero() }
    }
}

impl<const D: usize> Unknown for Vector<D> {
    type Over<S: Scalar> = Vector<D, S>;
}

/// `std::array::from_fn`, which is not reliably inlined, for kernels that must be.
#[inline(always)]
pub(crate) fn array<T: Copy, const N: usize>(blank: T, mut entry: impl FnMut(usize) -> T) -> [T; N] {
    let mut entries = [blank; N];
    for k in 0..N {
        entries[k] = entry(k);
    }
    entries
}

impl<A: Value, B: Value> sealed::Sealed for (A, B) {}
impl<A: Value, B: Value<Scalar = A::Scalar>> Value for (A, B) {
    type Scalar = A::Scalar;
    type Real = (A::Real, B::Real);
    const COMPONENTS: usize = A::COMPONENTS + B::COMPONENTS;

    #[inline(always)]
    #[allow(clippy::redundant_closure, reason = "a call through `&mut` is not reliably inlined")]
    fn from_components(mut component: impl FnMut(usize) -> A::Scalar) -> Self {
        (A::from_components(|k| component(k)), B::from_components(|k| component(A::COMPONENTS + k)))
    }

    #[inline(always)]
    fn component(&self, k: usize) -> A::Scalar {
        if k < A::COMPONENTS { self.0.component(k) } else { self.1.component(k - A::COMPONENTS) }
    }
}

impl<A: Unknown, B: Unknown> Unknown for (A, B) {
    type Over<S: Scalar> = (A::Over<S>, B::Over<S>);
}

impl<A: Value, B: Value, C: Value> sealed::Sealed for (A, B, C) {}
impl<A: Value, B: Value<Scalar = A::Scalar>, C: Value<Scalar = A::Scalar>> Value for (A, B, C) {
    type Scalar = A::Scalar;
    type Real = (A::Real, B::Real, C::Real);
    const COMPONENTS: usize = A::COMPONENTS + B::COMPONENTS + C::COMPONENTS;

    #[inline(always)]
    fn from_components(component: impl FnMut(usize) -> A::Scalar) -> Self {
        let (a, (b, c)) = Value::from_components(component);
        (a, b, c)
    }

    #[inline(always)]
    fn component(&self, k: usize) -> A::Scalar {
        (self.0, (self.1, self.2)).component(k)
    }
}

impl<A: Unknown, B: Unknown, C: Unknown> Unknown for (A, B, C) {
    type Over<S: Scalar> = (A::Over<S>, B::Over<S>, C::Over<S>);
}

/// A tuple that has a field number `I`. It is sealed.
#[diagnostic::on_unimplemented(
    message = "the unknown `{Self}` has no field number {I}",
    note = "fields are those of a space made from a tuple of elements"
)]
pub trait HasField<const I: usize>: Value {
    /// That field's value.
    type Field: Value<Scalar = Self::Scalar>;
    /// Where its components start.
    const OFFSET: usize;

    /// Takes the field out of the tuple.
    #[inline(always)]
    fn field(&self) -> Self::Field {
        Value::from_components(|k| self.component(Self::OFFSET + k))
    }
}

macro_rules! has_field {
    ($index:literal: $field:ident after [$($before:ident)*] in (A, $($rest:ident),*)) => {
        impl<A: Value, $($rest: Value<Scalar = A::Scalar>),*> HasField<$index> for (A, $($rest),*) {
            type Field = $field;
            const OFFSET: usize = 0 $(+ $before::COMPONENTS)*;
        }
    };
}
has_field!(0: A after [] in (A, B));
has_field!(1: B after [A] in (A, B));
has_field!(0: A after [] in (A, B, C));
has_field!(1: B after [A] in (A, B, C));
has_field!(2: C after [A B] in (A, B, C));
