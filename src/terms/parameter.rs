//! Values for a penalty or for δ that are rules and not numbers.

use crate::form::{Quantity, SealedQuantity};

/// Lets the term choose its parameter from the cell, the degree and the coefficients.
#[derive(Clone, Copy, Debug)]
pub struct Auto;

/// A penalty that is this number over the face's diameter.
#[derive(Clone, Copy, Debug)]
pub struct OverDiameter(pub f64);

impl SealedQuantity for Auto {}
impl Quantity for Auto {
    type Value = Self;
    const BLANK: Self = Self;

    fn value(self) -> Self {
        self
    }

    fn average(self, _: Self) -> Self {
        self
    }
}

impl SealedQuantity for OverDiameter {}
impl Quantity for OverDiameter {
    type Value = Self;
    const BLANK: Self = Self(0.0);

    fn value(self) -> Self {
        self
    }

    fn average(self, other: Self) -> Self {
        Self(self.0.average(other.0))
    }
}

/// A number or [`Auto`].
#[diagnostic::on_unimplemented(message = "δ is a real number or `Auto`, not `{Self}`")]
pub trait Delta: Copy {
    const IS_AUTO: bool = false;

    fn given(self) -> Option<f64>;
}

impl Delta for f64 {
    #[inline(always)]
    fn given(self) -> Option<f64> {
        Some(self)
    }
}

impl Delta for Auto {
    const IS_AUTO: bool = true;

    #[inline(always)]
    fn given(self) -> Option<f64> {
        None
    }
}

/// A number or [`OverDiameter`].
#[diagnostic::on_unimplemented(message = "this penalty is a real number or `OverDiameter`, not `{Self}`")]
pub trait Penalty: Copy {
    fn on(self, diameter: f64) -> f64;
}

impl Penalty for f64 {
    #[inline(always)]
    fn on(self, _: f64) -> f64 {
        self
    }
}

impl Penalty for OverDiameter {
    #[inline(always)]
    fn on(self, diameter: f64) -> f64 {
        self.0 / diameter
    }
}

/// A [`Penalty`] or [`Auto`].
#[diagnostic::on_unimplemented(message = "a penalty is a real number, `OverDiameter` or `Auto`, not `{Self}`")]
pub trait PenaltyOrAuto: Copy {
    fn given(self, diameter: f64) -> Option<f64>;
}

impl<P: Penalty> PenaltyOrAuto for P {
    #[inline(always)]
    fn given(self, diameter: f64) -> Option<f64> {
        Some(self.on(diameter))
    }
}

impl PenaltyOrAuto for Auto {
    #[inline(always)]
    fn given(self, _: f64) -> Option<f64> {
        None
    }
}
