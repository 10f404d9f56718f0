//! A solver written outside the crate.

use std::sync::Arc;

use windward::Scalar;
use windward::linalg::{Factors, Report, SolveError, Solver, SparseMatrix};

use crate::matrices::{assert_close, grid, solve, wave};

struct Jacobi {
    steps: usize,
}

struct JacobiFactors<S> {
    steps: usize,
    matrix: Arc<SparseMatrix<S>>,
    diagonal: Vec<S>,
}

impl Solver for Jacobi {
    fn factor<S: Scalar>(&self, matrix: Arc<SparseMatrix<S>>) -> Result<Box<dyn Factors<S>>, SolveError> {
        let diagonal: Vec<S> = matrix.to_csr().diag_iter().flatten().copied().collect();
        if diagonal.contains(&S::zero()) {
            return Err(SolveError::custom("Jacobi needs a diagonal"));
        }
        Ok(Box::new(JacobiFactors { steps: self.steps, matrix, diagonal }))
    }
}

impl<S: Scalar> Factors<S> for JacobiFactors<S> {
    fn solve(&mut self, load: &[S], solution: &mut [S]) -> Result<Report, SolveError> {
        for _ in 0..self.steps {
            for (row, product) in self.matrix.apply(solution)?.into_iter().enumerate() {
                solution[row] += (load[row] - product) / self.diagonal[row];
            }
        }
        Ok(Report::new("Jacobi").with_iterations(self.steps))
    }
}

#[test]
fn a_solver_of_ones_own_reports_and_fails_in_its_own_words() {
    let (matrix, exact) = (grid(5, 1.0, 1.0, 6.0, true), wave(25));
    let (solution, report) = solve(Jacobi { steps: 50 }, &matrix, &matrix.apply(&exact).unwrap()).unwrap();
    assert_close(&solution, &exact, 1e-13);
    assert_eq!(report.to_string(), "Jacobi, 50 iterations");
    let error = solve(Jacobi { steps: 1 }, &grid(5, 0.0, 0.0, 0.0, true), &exact).unwrap_err();
    assert_eq!(error.to_string(), "Jacobi needs a diagonal");
}
