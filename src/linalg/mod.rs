//! Sparse matrices and solvers. Nothing here knows of finite elements.

mod automatic;
mod block;
mod combine;
mod convert;
pub(crate) mod dispatch;
mod error;
mod factored;
pub(crate) mod lu;
mod matrix;
pub(crate) mod memory;
mod product;
mod report;
mod residual;
mod solver;
pub(crate) mod spectrum;
mod vector;

pub use automatic::Automatic;
pub use error::SolveError;
pub(crate) use factored::{AnySolver, Factored};
pub use matrix::SparseMatrix;
pub(crate) use matrix::{Pattern, Positions};
pub use report::{Method, Report};
pub use solver::{Factors, Solver};
