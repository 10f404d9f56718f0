//! The check that every answer passes, and iterative refinement.

use super::block::{Kernel, Side};
use super::product::CHUNK;
use super::vector::{add_scaled, is_finite, map_chunks, norm, worth_threads};
use super::{SolveError, SparseMatrix, memory};
use crate::Scalar;

/// The relative residual above which the answer of a solver that should be exact is rejected.
const ACCEPTED: f64 = 1e-10;
/// The relative residual above which not even rounding excuses an answer.
const WORTHLESS: f64 = 1e-4;
const MOST_REFINEMENTS: usize = 6;

pub(super) fn check_sizes<S: Scalar>(matrix: &SparseMatrix<S>, load: &[S], solution: &[S]) -> Result<(), SolveError> {
    SolveError::check_size(matrix.size(), load.len())?;
    SolveError::check_size(matrix.size(), solution.len())
}

/// The Euclidean norms that say how good an answer is.
#[derive(Clone, Copy)]
pub(super) struct Residual {
    /// Of b − Ax.
    pub norm: f64,
    /// Of b.
    pub load: f64,
    /// Of Dx, for the block diagonal D: a measure of the terms that cancel in Ax, which comes for free.
    diagonal: f64,
}

/// The squares of the norms of a [`Residual`], over some of the rows.
#[derive(Clone, Copy, Default)]
pub(super) struct Squares {
    pub residual: f64,
    pub load: f64,
    pub diagonal: f64,
}

impl std::ops::AddAssign for Squares {
    fn add_assign(&mut self, other: Self) {
        self.residual += other.residual;
        self.load += other.load;
        self.diagonal += other.diagonal;
    }
}

impl Residual {
    /// Measures the residual without storing it.
    pub fn of<S: Scalar>(matrix: &SparseMatrix<S>, load: &[S], x: &[S]) -> Self {
        let mut sums = vec![Squares::default(); matrix.pattern.rows.len().div_ceil(CHUNK)];
        map_chunks(&mut sums, 1, worth_threads(matrix.values.len()), &|chunk, sums| {
            sums[0] = SumSquares { matrix, first: chunk * CHUNK, load, x }.dispatch(matrix.pattern.block);
        });
        let mut squares = Squares::default();
        sums.into_iter().for_each(|sum| squares += sum);
        Self::from_squares(squares, matrix, load, x)
    }

    fn from_squares<S: Scalar>(squares: Squares, matrix: &SparseMatrix<S>, load: &[S], x: &[S]) -> Self {
        if (1e-240..1e240).contains(&squares.load) && squares.diagonal.is_finite() {
            return Self {
                norm: squares.residual.sqrt(),
                load: squares.load.sqrt(),
                diagonal: squares.diagonal.sqrt(),
            };
        }
        // The squares have left the range of `f64`.
        let mut difference = memory::zeroed(load.len());
        subtract_product(matrix, load, x, &mut difference);
        Self { norm: norm(&difference), load: norm(load), diagonal: 0.0 }
    }

    pub fn relative(&self) -> f64 {
        if self.norm == 0.0 { 0.0 } else { self.norm / self.load }
    }

    /// Whether more work could gain next to nothing.
    pub fn is_rounding(&self) -> bool {
        self.norm <= 1e-13 * self.load + 1e-14 * self.diagonal
    }

    /// The relative residual, if it is at most `accepted`, or no more than the rounding errors of the product Ax.
    pub fn accept<S: Scalar>(
        &self,
        matrix: &SparseMatrix<S>,
        load: &[S],
        x: &[S],
        accepted: f64,
    ) -> Result<f64, SolveError> {
        let residual = self.relative();
        let terms = || {
            let row = |row| matrix.entries(row).map(|(column, entry)| (entry * x[column]).modulus()).sum();
            norm::<f64>(&(0..matrix.size()).map(row).collect::<Vec<_>>())
        };
        if residual <= accepted || residual <= WORTHLESS && (self.is_rounding() || self.norm <= 1e-13 * terms()) {
            Ok(residual)
        } else {
            Err(not_finite(matrix, load, x).unwrap_or(SolveError::Inaccurate { residual }))
        }
    }
}

/// The error for the first of the three that holds a NaN or an infinity.
pub(super) fn not_finite<S: Scalar>(matrix: &SparseMatrix<S>, load: &[S], x: &[S]) -> Option<SolveError> {
    let checks = [("matrix", matrix.is_finite()), ("load", is_finite(load)), ("solution", is_finite(x))];
    checks.into_iter().find(|(_, finite)| !finite).map(|(what, _)| SolveError::NotFinite { what })
}

/// `difference = load − A x`.
pub(super) fn subtract_product<S: Scalar>(matrix: &SparseMatrix<S>, load: &[S], x: &[S], difference: &mut [S]) {
    matrix.multiply(x, difference);
    difference.iter_mut().zip(load).for_each(|(difference, &load)| *difference = load - *difference);
}

/// Writes the solution for a load to its second argument, exactly but for rounding. It may have measured the
/// residual of every row on the way.
pub(super) type Inverse<'a, S> = dyn FnMut(&[S], &mut [S]) -> Result<Option<Squares>, SolveError> + 'a;

/// Solves, and refines for as long as the residual asks for it. Returns the relative residual and the steps.
pub(super) fn refine<S: Scalar>(
    matrix: &SparseMatrix<S>,
    load: &[S],
    x: &mut [S],
    inverse: &mut Inverse<S>,
) -> Result<(f64, usize), SolveError> {
    check_sizes(matrix, load, x)?;
    let mut residual = match inverse(load, x)? {
        Some(squares) => Residual::from_squares(squares, matrix, load, x),
        None => Residual::of(matrix, load, x),
    };
    let mut steps = 0;
    while !residual.is_rounding() && residual.norm.is_finite() && steps < MOST_REFINEMENTS {
        let (mut difference, mut correction) = (memory::zeroed(x.len()), memory::zeroed(x.len()));
        subtract_product(matrix, load, x, &mut difference);
        inverse(&difference, &mut correction)?;
        add_scaled(x, S::one(), &correction);
        steps += 1;
        let before = std::mem::replace(&mut residual, Residual::of(matrix, load, x));
        if residual.norm > before.norm / 4.0 {
            break;
        }
    }
    Ok((residual.accept(matrix, load, x, ACCEPTED)?, steps))
}

/// Measures one chunk of block rows.
struct SumSquares<'a, S> {
    matrix: &'a SparseMatrix<S>,
    first: usize,
    load: &'a [S],
    x: &'a [S],
}

impl<S: Scalar> Kernel for SumSquares<'_, S> {
    type Output = Squares;

    #[inline(always)]
    fn run<B: Side>(self, side: B) -> Squares {
        let n = side.get();
        let (pattern, values) = (&*self.matrix.pattern, &self.matrix.values[..]);
        let (mut sum, mut squares) = (side.vector::<S>(), [side.vector::<f64>(), side.vector(), side.vector()]);
        let (sum, [residuals, loads, diagonals]) = (sum.as_mut(), &mut squares);
        let (residuals, loads, diagonals) = (residuals.as_mut(), loads.as_mut(), diagonals.as_mut());
        for row in self.first..pattern.rows.len().min(self.first + CHUNK) {
            let (places, load) = (pattern.row(row), side.part(self.load, row));
            sum.fill(S::zero());
            side.add_product(side.block(values, places.start), side.part(self.x, row), sum);
            for i in 0..n {
                diagonals[i] += sum[i].modulus_squared();
                loads[i] += load[i].modulus_squared();
            }
            let others = places.start + 1..places.end;
            side.add_row(&values[others.start * n * n..others.end * n * n], &pattern.columns[others], self.x, sum);
            for i in 0..n {
                residuals[i] += (load[i] - sum[i]).modulus_squared();
            }
        }
        Squares { residual: residuals.iter().sum(), load: loads.iter().sum(), diagonal: diagonals.iter().sum() }
    }
}
