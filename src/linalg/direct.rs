//! The sparse LU as a solver: checked, refined, and with a safer factorisation behind it.

use std::sync::Arc;

use super::dispatch::per_scalar;
use super::lu::{Analysis, LuError, SINGULAR_BELOW, SparseLu, without_zeros};
use super::{Factors, Method, Report, SolveError, Solver, SparseMatrix, residual};
use crate::Scalar;

/// Solves by a sparse LU factorisation. It takes any regular matrix, saddle points included.
///
/// A matrix that is singular up to rounding is an error, even for a load that it could satisfy. The answer is refined
/// if its residual asks for it. The first guess is not used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Direct;

impl Solver for Direct {
    fn factor<S: Scalar>(&self, matrix: Arc<SparseMatrix<S>>) -> Result<Box<dyn Factors<S>>, SolveError> {
        per_scalar!(S, |matrix: Arc<SparseMatrix<S>>| -> Result<Box<dyn Factors<S>>, SolveError> {
            Ok(Box::new(DirectFactors::new(&Analysis::new(&matrix), matrix)?))
        })
    }
}

pub(super) struct DirectFactors<S> {
    matrix: Arc<SparseMatrix<S>>,
    lu: SparseLu<S>,
    is_fallback: bool,
}

impl<S: Scalar> DirectFactors<S> {
    pub fn new(analysis: &Analysis, matrix: Arc<SparseMatrix<S>>) -> Result<Self, SolveError> {
        let matrix = without_zeros(&matrix).map_or(matrix, Arc::new);
        let lu = SparseLu::with_analysis(analysis, &matrix).map_err(translated)?;
        let mut factors = Self { matrix, lu, is_fallback: false };
        factors.check_regular().map(|()| factors)
    }

    fn check_regular(&mut self) -> Result<(), SolveError> {
        if self.lu.reciprocal_condition() >= SINGULAR_BELOW {
            return Ok(());
        }
        let error = SolveError::Singular { unknown: Some(self.lu.weakest_row()) };
        if self.lu.is_unstable() { self.fall_back(error) } else { Err(error) }
    }

    /// Goes over to the safer factors. The `error` stands if there are none.
    fn fall_back(&mut self, error: SolveError) -> Result<(), SolveError> {
        (self.lu, self.is_fallback) = (SparseLu::fallback(&self.matrix).or(Err(error))?, true);
        self.check_regular()
    }
}

impl<S: Scalar> Factors<S> for DirectFactors<S> {
    fn solve(&mut self, load: &[S], solution: &mut [S]) -> Result<Report, SolveError> {
        let refined = residual::refine(&self.matrix, load, solution, &mut |load, x| {
            x.copy_from_slice(load);
            self.lu.solve_in_place(x);
            Ok(None)
        });
        match refined {
            Ok((residual, steps)) => Ok(Report::of(Method::Direct, residual).with_iterations(steps)),
            Err(error @ (SolveError::Inaccurate { .. } | SolveError::NotFinite { what: "solution" }))
                if !self.is_fallback =>
            {
                self.fall_back(error)?;
                self.solve(load, solution)
            }
            Err(error) => Err(error),
        }
    }

    fn renew(&mut self, matrix: Arc<SparseMatrix<S>>) -> Result<bool, SolveError> {
        (self.matrix, self.is_fallback) = (without_zeros(&matrix).map_or(matrix, Arc::new), false);
        self.lu.refactor(&self.matrix).map_err(translated)?;
        self.check_regular().map(|()| true)
    }
}

fn translated(error: LuError) -> SolveError {
    match error {
        LuError::Singular { row } => SolveError::Singular { unknown: Some(row) },
        LuError::NotFinite { .. } => SolveError::NotFinite { what: "matrix" },
        LuError::OutOfMemory { .. } => SolveError::OutOfMemory,
    }
}
