//! Restarted GMRES, preconditioned from the right so that it minimises the true residual.

mod basis;
mod ilu;

use std::sync::Arc;

use super::dispatch::per_scalar;
use super::residual::{self, Residual};
use super::vector::{add_scaled, norm};
use super::{Factors, Method, Report, SolveError, Solver, SparseMatrix, memory};
use crate::Scalar;
use basis::Basis;
use ilu::Ilu;

/// A restart that leaves more than this share of the residual has stalled.
const STALLED: f64 = 0.97;
/// The shifts of the incomplete factorisation, tried in turn when the iteration stalls.
const SHIFTS: [f64; 4] = [0.0, 0.1, 0.4, 1.5];

/// Solves by restarted GMRES with an incomplete block LU factorisation, ordered downwind where there is a flow.
///
/// It needs a second copy of the matrix and one vector per iteration between restarts: far less than the factors of a
/// problem in 3D. Unlike [`Direct`](super::Direct), it does not notice a singular matrix whose load is compatible.
///
/// ```
/// use windward::prelude::*;
///
/// let space = Space::new(&Mesh::unit_square(4)?, Lagrange::<1>)?;
/// let (_, report) = (mass() - source(1.0)).solve_with(&space, Gmres::new().tolerance(1e-8).restart(100))?;
/// assert!(report.residual() < 1e-8);
/// # Ok::<(), windward::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Gmres {
    tolerance: f64,
    restart: usize,
    max_iterations: usize,
}

impl Default for Gmres {
    fn default() -> Self {
        Self { tolerance: 1e-10, restart: 40, max_iterations: 5000 }
    }
}

impl Gmres {
    /// GMRES with the default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The relative residual to reach, between 0 and 1; by default 1e-10. The iteration also ends at rounding level.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The iterations between restarts; by default 40. More of them converge more surely and take more memory.
    pub fn restart(self, restart: usize) -> Self {
        Self { restart, ..self }
    }

    /// The iterations after which a solve fails with [`SolveError::Stalled`]; by default 5000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    fn validate(&self) -> Result<(), SolveError> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            Err(SolveError::option(format!("the tolerance {} of GMRES is not between 0 and 1", self.tolerance)))
        } else if self.restart == 0 {
            Err(SolveError::option("GMRES cannot restart after 0 iterations"))
        } else {
            Ok(())
        }
    }
}

impl Solver for Gmres {
    fn factor<S: Scalar>(&self, matrix: Arc<SparseMatrix<S>>) -> Result<Box<dyn Factors<S>>, SolveError> {
        self.validate()?;
        let options = self.clone();
        per_scalar!(S, |options: Gmres, matrix: Arc<SparseMatrix<S>>| -> Result<Box<dyn Factors<S>>, SolveError> {
            Ok(Box::new(GmresFactors {
                options,
                ilu: Ilu::new(&matrix, SHIFTS[0]),
                shift: 0,
                basis: Basis::new(),
                matrix,
            }))
        })
    }

    fn accepted_residual(&self) -> f64 {
        self.tolerance
    }
}

struct GmresFactors<S> {
    options: Gmres,
    matrix: Arc<SparseMatrix<S>>,
    ilu: Ilu<S>,
    /// An index into `SHIFTS`.
    shift: usize,
    basis: Basis<S>,
}

impl<S: Scalar> Factors<S> for GmresFactors<S> {
    fn solve(&mut self, load: &[S], x: &mut [S]) -> Result<Report, SolveError> {
        let (matrix, options) = (&*self.matrix.clone(), self.options.clone());
        residual::check_sizes(matrix, load, x)?;
        let mut residual = Residual::of(matrix, load, x);
        if residual.norm.is_nan() || residual.norm >= residual.load {
            x.fill(S::zero());
            residual = Residual::of(matrix, load, x);
        }
        if !residual.norm.is_finite() {
            return Err(residual::not_finite(matrix, load, x).unwrap_or(SolveError::NotFinite { what: "load" }));
        }
        let (mut iterations, mut candidate, mut work) = (0, memory::zeroed(x.len()), memory::zeroed(x.len()));
        while residual.relative() > options.tolerance && iterations < options.max_iterations {
            residual::subtract_product(matrix, load, x, &mut work);
            let most = options.restart.min(options.max_iterations - iterations);
            iterations += self.correction(&mut work, &mut candidate, options.tolerance * residual.load, most);
            add_scaled(&mut candidate, S::one(), x);
            let next = Residual::of(matrix, load, &candidate);
            let progressed = next.norm < STALLED * residual.norm;
            if next.norm < residual.norm {
                x.copy_from_slice(&candidate);
                residual = next;
            }
            if !progressed {
                if residual.is_rounding() || self.shift + 1 == SHIFTS.len() || iterations == options.max_iterations {
                    break;
                }
                self.shift += 1;
                self.ilu = Ilu::new(matrix, SHIFTS[self.shift]);
            }
        }
        match residual.accept(matrix, load, x, options.tolerance) {
            Ok(residual) => Ok(Report::of(Method::Gmres, residual).with_iterations(iterations)),
            Err(SolveError::Inaccurate { residual }) => Err(SolveError::Stalled { residual, iterations }),
            Err(error) => Err(error),
        }
    }

    fn renew(&mut self, matrix: Arc<SparseMatrix<S>>) -> Result<bool, SolveError> {
        if matrix.size() != self.matrix.size() {
            return Ok(false);
        }
        (self.ilu, self.shift, self.matrix) = (Ilu::new(&matrix, SHIFTS[0]), 0, matrix);
        Ok(true)
    }
}

impl<S: Scalar> GmresFactors<S> {
    /// One cycle from the residual in `work`, until it is down to `target`. Returns the number of iterations.
    fn correction(&mut self, work: &mut [S], correction: &mut [S], target: f64, most: usize) -> usize {
        let mut length = norm(work);
        let mut problem = LeastSquares::new(length);
        let mut iterations = 0;
        self.basis.clear();
        while iterations < most && problem.residual() > 0.9 * target && length > 0.0 {
            iterations += 1;
            self.ilu.solve(self.basis.push(work, length), correction);
            self.matrix.multiply(correction, work);
            let column;
            (column, length) = self.basis.orthogonalize(work);
            problem.push(column, length);
        }
        work.fill(S::zero());
        self.basis.add_combination(&problem.solve(), work);
        self.ilu.solve(work, correction);
        iterations
    }
}

/// The Hessenberg least-squares problem, kept triangular by Givens rotations.
struct LeastSquares<S> {
    columns: Vec<Vec<S>>,
    /// Cosine and sine.
    rotations: Vec<(S, f64)>,
    load: Vec<S>,
}

impl<S: Scalar> LeastSquares<S> {
    fn new(residual: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), load: vec![S::from(residual)] }
    }

    fn residual(&self) -> f64 {
        self.load[self.columns.len()].modulus()
    }

    /// Appends a column with its subdiagonal entry, unless it adds nothing.
    fn push(&mut self, mut column: Vec<S>, below: f64) {
        for (k, &(cosine, sine)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[k], column[k + 1]);
            (column[k], column[k + 1]) = (cosine.conj() * upper + lower * sine, cosine * lower - upper * sine);
        }
        let last = self.columns.len();
        let length = column[last].modulus().hypot(below);
        if length == 0.0 {
            return;
        }
        let (cosine, sine) = (column[last] / length, below / length);
        column[last] = S::from(length);
        self.load.push(-self.load[last] * sine);
        self.load[last] *= cosine.conj();
        self.rotations.push((cosine, sine));
        self.columns.push(column);
    }

    fn solve(mut self) -> Vec<S> {
        self.load.pop();
        for (k, column) in self.columns.iter().enumerate().rev() {
            let weight = self.load[k] / column[k].re();
            self.load[k] = weight;
            add_scaled(&mut self.load[..k], -weight, column);
        }
        self.load
    }
}
