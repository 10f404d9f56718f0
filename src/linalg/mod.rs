//! Sparse matrices and solvers. Nothing here knows of finite elements.

mod matrix;
pub(crate) mod memory;

pub(crate) use matrix::Pattern;
pub use matrix::SparseMatrix;
