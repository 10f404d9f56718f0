//! Finite elements for convection-dominated problems.

pub mod io;
pub mod linalg;
pub mod mesh;
mod scalar;

pub use num_complex::Complex64;
pub use scalar::{Promoted, Scalar};
pub use {nalgebra, num_complex, sprs};

/// A position in `D` dimensions.
pub type Point<const D: usize> = nalgebra::Point<f64, D>;
/// A direction, velocity or gradient in `D` dimensions.
pub type Vector<const D: usize, S = f64> = nalgebra::SVector<S, D>;
/// A `D` × `D` matrix: a Jacobian, a Hessian or an anisotropic coefficient.
pub type Matrix<const D: usize, S = f64> = nalgebra::SMatrix<S, D, D>;
