//! The solver that chooses a method from the matrix.

use std::sync::Arc;

use super::{Factors, SolveError, Solver, SparseMatrix};
use crate::Scalar;

/// Chooses a method from the matrix.
#[derive(Clone, Copy, Debug, Default)]
pub struct Automatic;

impl Solver for Automatic {
    fn factor<S: Scalar>(&self, _: Arc<SparseMatrix<S>>) -> Result<Box<dyn Factors<S>>, SolveError> {
        Err(SolveError::custom("there is no built-in method to choose yet"))
    }
}
