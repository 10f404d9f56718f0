//! Sparse matrices and solvers. Nothing here knows of finite elements.

mod automatic;
mod block;
mod combine;
mod convert;
mod dense;
mod direct;
pub(crate) mod dispatch;
mod downwind;
mod error;
mod factored;
mod flow;
mod gmres;
mod inverter;
pub(crate) mod lu;
mod matrix;
pub(crate) mod memory;
mod product;
mod report;
mod residual;
mod solver;
pub(crate) mod spectrum;
#[cfg(test)]
mod tests;
mod vector;

pub use automatic::Automatic;
pub use direct::Direct;
pub use downwind::Downwind;
pub use error::SolveError;
pub(crate) use factored::{AnySolver, Factored};
pub use gmres::Gmres;
pub use matrix::SparseMatrix;
pub(crate) use matrix::{Pattern, Positions};
pub use report::{Method, Report};
pub use solver::{Factors, Solver};
