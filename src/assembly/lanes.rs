//! One number for each cell of a batch.

use std::ops::{Add, Div, Mul, Neg, Sub};

use bytemuck::cast;
use pulp::Simd;

/// How many cells are assembled side by side. It is the same for every instruction set, and so are the results.
pub(crate) const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

/// Applies an expression to each lane. Spelled out, as a loop would cost the optimiser dearly at each of its many uses.
macro_rules! each_lane {
    ($k:ident => $value:expr) => { each_lane!($k => $value; 0 1 2 3 4 5 6 7) };
    ($k:ident => $value:expr; $($lane:literal)*) => { Lanes([$({ const $k: usize = $lane; $value }),*]) };
}

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value, value, value, value, value, value, value, value])
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each_lane!(K => self.0[K].abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        each_lane!(K => self.0[K].sqrt())
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        each_lane!(K => if self.0[K] > other.0[K] { self.0[K] } else { other.0[K] })
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        let x = self.0;
        ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
    }

    /// `self + a · b`, fused where the processor can.
    #[inline(always)]
    pub fn add_product<S: Simd>(self, simd: S, a: &Self, b: &Self) -> Self {
        macro_rules! in_registers {
            ($count:literal: $($k:literal)*) => {{
                let (a, b, c): ([S::f64s; $count], [S::f64s; $count], [S::f64s; $count]) = (cast(a.0), cast(b.0), cast(self.0));
                Self(cast([$(simd.mul_add_e_f64s(a[$k], b[$k], c[$k])),*]))
            }};
        }
        if const { S::F64_LANES == 8 } {
            in_registers!(1: 0)
        } else if const { S::F64_LANES == 4 } {
            in_registers!(2: 0 1)
        } else if const { S::F64_LANES == 2 } {
            in_registers!(4: 0 1 2 3)
        } else {
            self + *a * *b
        }
    }
}

macro_rules! lanewise {
    ($($name:ident $method:ident $op:tt),*) => {$(
        impl $name for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_lane!(K => self.0[K] $op other.0[K])
            }
        }
    )*};
}
lanewise!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Neg for Lanes {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each_lane!(K => -self.0[K])
    }
}
