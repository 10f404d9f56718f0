//! The check that every answer passes.

use super::vector::{is_finite, norm};
use super::{SolveError, SparseMatrix, memory};
use crate::Scalar;

pub(super) fn check_sizes<S: Scalar>(matrix: &SparseMatrix<S>, load: &[S], solution: &[S]) -> Result<(), SolveError> {
    SolveError::check_size(matrix.size(), load.len())?;
    SolveError::check_size(matrix.size(), solution.len())
}

/// The relative residual, if it is at most `accepted`.
pub(super) fn check<S: Scalar>(
    matrix: &SparseMatrix<S>,
    load: &[S],
    solution: &[S],
    accepted: f64,
) -> Result<f64, SolveError> {
    let mut difference = memory::zeroed(load.len());
    matrix.multiply(solution, &mut difference);
    difference.iter_mut().zip(load).for_each(|(r, &b)| *r = b - *r);
    let residual = norm(&difference) / norm(load).max(f64::MIN_POSITIVE);
    if residual <= accepted {
        Ok(residual)
    } else if !is_finite(load) {
        Err(SolveError::NotFinite { what: "load" })
    } else if !is_finite(solution) {
        Err(SolveError::NotFinite { what: "solution" })
    } else {
        Err(SolveError::Inaccurate { residual })
    }
}
