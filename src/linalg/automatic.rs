//! The solver that chooses a method from the matrix.

use std::sync::Arc;

use super::direct::DirectFactors;
use super::dispatch::per_scalar;
use super::lu::Analysis;
use super::{Downwind, Factors, Gmres, Report, SolveError, Solver, SparseMatrix, flow};
use crate::Scalar;

/// An LU factorisation of up to this many operations, some seconds' worth, is always tried first.
const CHEAP_OPERATIONS: f64 = 2e11;
/// Factors larger than this are the last resort.
const LARGE_BYTES: f64 = 6e9;
/// The time of a GMRES iteration per entry of the matrix, in operations of the factorisation's dense kernels.
const ITERATION_OPERATIONS: f64 = 150.0;
/// GMRES is tried first if this many iterations cost less than the factorisation.
const USUAL_ITERATIONS: f64 = 300.0;

/// Chooses a method from the matrix, and goes on to another if the first fails. This is the default.
///
/// It takes [`Downwind`] if the couplings go one way nearly everywhere, and otherwise [`Direct`](super::Direct), unless
/// the factors would be so large or slow, as on fine meshes in 3D, that [`Gmres`] is the better start. Only then
/// can a singular matrix with a compatible load go unnoticed, and give one of its solutions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Automatic;

impl Solver for Automatic {
    fn factor<S: Scalar>(&self, matrix: Arc<SparseMatrix<S>>) -> Result<Box<dyn Factors<S>>, SolveError> {
        per_scalar!(S, |matrix: Arc<SparseMatrix<S>>| -> Result<Box<dyn Factors<S>>, SolveError> {
            if flow::is_one_way(&matrix) {
                let factors = Downwind.factor(matrix.clone())?;
                Ok(Box::new(Chosen { matrix, factors, choice: Choice::Downwind }))
            } else {
                two_way_factors(matrix)
            }
        })
    }
}

/// The factors for a matrix that sweeps do not solve.
pub(super) fn two_way_factors<S: Scalar>(matrix: Arc<SparseMatrix<S>>) -> Result<Box<dyn Factors<S>>, SolveError> {
    Ok(Box::new(Chosen::two_way(matrix)?))
}

enum Choice {
    Downwind,
    Direct,
    Gmres,
}

struct Chosen<S> {
    matrix: Arc<SparseMatrix<S>>,
    factors: Box<dyn Factors<S>>,
    choice: Choice,
}

impl<S: Scalar> Chosen<S> {
    fn two_way(matrix: Arc<SparseMatrix<S>>) -> Result<Self, SolveError> {
        let analysis = Analysis::new(&matrix);
        let entries = matrix.pattern.block_count() * matrix.pattern.block.pow(2);
        let iterations = analysis.predicted_operations() / (ITERATION_OPERATIONS * entries as f64);
        let mut gmres = Gmres::new();
        if (analysis.predicted_bytes::<S>() as f64) < LARGE_BYTES {
            if analysis.predicted_operations() > CHEAP_OPERATIONS && iterations > USUAL_ITERATIONS {
                gmres = gmres.max_iterations(iterations as usize);
            } else {
                match DirectFactors::new(&analysis, matrix.clone()) {
                    Err(SolveError::OutOfMemory) => {}
                    factors => return Ok(Self { matrix, factors: Box::new(factors?), choice: Choice::Direct }),
                }
            }
        }
        drop(analysis);
        Ok(Self { factors: gmres.factor(matrix.clone())?, matrix, choice: Choice::Gmres })
    }
}

impl<S: Scalar> Factors<S> for Chosen<S> {
    fn solve(&mut self, load: &[S], solution: &mut [S]) -> Result<Report, SolveError> {
        match (self.factors.solve(load, solution), &self.choice) {
            (Err(SolveError::Inaccurate { .. }), Choice::Downwind) => {
                *self = Self::two_way(self.matrix.clone())?;
                solution.fill(S::zero());
            }
            (Err(stalled @ SolveError::Stalled { .. }), Choice::Gmres) => {
                self.factors = match DirectFactors::new(&Analysis::new(&self.matrix), self.matrix.clone()) {
                    Err(SolveError::OutOfMemory) => return Err(stalled),
                    factors => Box::new(factors?),
                };
                self.choice = Choice::Direct;
            }
            (result, _) => return result,
        }
        self.solve(load, solution)
    }

    fn renew(&mut self, matrix: Arc<SparseMatrix<S>>) -> Result<bool, SolveError> {
        if matches!(self.choice, Choice::Downwind) || matrix.size() != self.matrix.size() || flow::is_one_way(&matrix) {
            return Ok(false);
        }
        self.matrix = matrix.clone();
        self.factors.renew(matrix)
    }
}
