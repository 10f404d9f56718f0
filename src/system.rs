//! A linear system with its constraints eliminated.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::assembly::Constraints;
use crate::linalg::memory::zeroed;
use crate::linalg::{AnySolver, Factored, Report, SolveError, SparseMatrix};
use crate::{Complex64, Error, Result, Scalar};

/// A factored matrix that takes and gives vectors of the full size.
pub(crate) struct System<S> {
    constraints: Arc<Constraints>,
    /// The unknowns that remain. `None` if all do.
    free: Option<Vec<u32>>,
    /// The entries that couple a free row to a fixed unknown: row among the free, place among the fixed, value.
    lifting: Vec<(u32, u32, S)>,
    factored: Factored<S>,
    border: Option<Border<S>>,
}

/// Zero means, without their dense rows.
///
/// The matrix A is made regular by adding s to a diagonal entry k for each mean. With that Ã, the bordered system
/// A x + c λ = b, cᵀx = 0 reads x = Ã⁻¹(b − c λ + s eₖ μ), with μ = xₖ. That leaves two equations for λ and μ.
pub(crate) struct Border<S> {
    means: Vec<Mean>,
    /// −Ã⁻¹c and Ã⁻¹ s eₖ for each mean.
    responses: Vec<Vec<S>>,
    inverse: DMatrix<Complex64>,
}

/// A zero mean, and the diagonal entry that was raised in its place.
#[derive(Clone)]
pub(crate) struct Mean {
    /// On the free unknowns.
    pub weights: Vec<f64>,
    pub pinned: usize,
    pub strength: f64,
}

/// Writes Ã⁻¹ times its first argument to its second, which enters as zero.
type Solve<'a, S> = dyn FnMut(&[S], &mut [S]) -> Result<(), SolveError> + 'a;

/// A matrix on its way to be factored.
struct Reduced<S> {
    matrix: SparseMatrix<S>,
    lifting: Vec<(u32, u32, S)>,
    means: Vec<Mean>,
    /// The full matrix, if `matrix` is a part of it.
    full: Option<SparseMatrix<S>>,
}

impl<S: Scalar> System<S> {
    pub fn new(solver: &AnySolver, matrix: SparseMatrix<S>, constraints: Arc<Constraints>) -> Result<Self> {
        let free = free_unknowns(&constraints, matrix.size());
        let Reduced { matrix, lifting, means, full } = reduce(matrix, &constraints, free.as_deref())?;
        drop(full);
        let mut factored = Factored::new(solver, matrix)?;
        Ok(Self { border: Border::around(&mut factored, means)?, constraints, free, lifting, factored })
    }

    /// Goes over to another matrix with the same constraints. Hands back a full matrix whose memory can be used again.
    pub fn renew(&mut self, matrix: SparseMatrix<S>) -> Result<Option<SparseMatrix<S>>> {
        let Reduced { matrix, lifting, means, full } = reduce(matrix, &self.constraints, self.free.as_deref())?;
        let old = self.factored.renew(matrix)?;
        (self.lifting, self.border) = (lifting, Border::around(&mut self.factored, means)?);
        Ok(full.or(old))
    }

    /// Solves with `values` for the fixed unknowns. `solution` enters as a first guess.
    pub fn solve(&mut self, load: &[S], values: &[S], solution: &mut [S]) -> Result<Report> {
        let fixed = || self.constraints.fixed.iter().map(|&unknown| unknown as usize).zip(values);
        let offsets: Vec<S> =
            self.constraints.means.iter().map(|mean| fixed().map(|(k, &value)| value * mean[k]).sum()).collect();
        let mut solve_free = |load: &[S], solution: &mut [S]| {
            let report = self.factored.solve(load, solution)?;
            if let Some(border) = &self.border {
                border.correct(&offsets, solution);
            }
            Ok(report)
        };
        let Some(free) = &self.free else { return solve_free(load, solution) };
        let (mut load, mut part) = (restrict(load, free), restrict(solution, free));
        for &(row, place, entry) in &self.lifting {
            load[row as usize] -= entry * values[place as usize];
        }
        let report = solve_free(&load, &mut part)?;
        free.iter().zip(part).for_each(|(&unknown, value)| solution[unknown as usize] = value);
        fixed().for_each(|(unknown, &value)| solution[unknown] = value);
        Ok(report)
    }
}

/// The unknowns that are not fixed. `None` if that is all.
pub(crate) fn free_unknowns(constraints: &Constraints, size: usize) -> Option<Vec<u32>> {
    let is_free = |unknown: &u32| constraints.fixed.binary_search(unknown).is_err();
    (!constraints.fixed.is_empty()).then(|| (0..size as u32).filter(is_free).collect())
}

fn restrict<T: Copy>(full: &[T], free: &[u32]) -> Vec<T> {
    free.iter().map(|&unknown| full[unknown as usize]).collect()
}

fn reduce<S: Scalar>(matrix: SparseMatrix<S>, constraints: &Constraints, free: Option<&[u32]>) -> Result<Reduced<S>> {
    let mut lifting = Vec::new();
    let (mut matrix, full) = match free {
        None => (matrix, None),
        Some(free) => {
            let mut places: Vec<u32> = zeroed(matrix.size());
            (1..).zip(&constraints.fixed).for_each(|(place, &unknown)| places[unknown as usize] = place);
            for (row, &unknown) in (0..).zip(free) {
                let range = matrix.pattern.row(unknown as usize);
                let entries = matrix.pattern.columns[range.clone()].iter().zip(&matrix.values[range]);
                lifting.extend(
                    entries.filter_map(|(&column, &value)| Some((row, places[column as usize].checked_sub(1)?, value))),
                );
            }
            (matrix.submatrix(free), Some(matrix))
        }
    };
    let means = pin_means(&mut matrix, constraints, free)?;
    Ok(Reduced { matrix, lifting, means, full })
}

/// Turns the matrix A of the free unknowns into the Ã of [`Border`].
pub(crate) fn pin_means<S: Scalar>(
    matrix: &mut SparseMatrix<S>,
    constraints: &Constraints,
    free: Option<&[u32]>,
) -> Result<Vec<Mean>> {
    let mut means = Vec::new();
    for mean in &constraints.means {
        let weights = free.map_or_else(|| mean.clone(), |free| restrict(mean, free));
        let heaviest =
            (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).filter(|&k| weights[k] > 0.0);
        let pinned =
            heaviest.ok_or(Error::Constraint { reason: "boundary values leave `zero_mean` no unknown to act on" })?;
        let strength = matrix.largest_in_row(pinned);
        matrix.add_to_diagonal(pinned, strength.into());
        means.push(Mean { weights, pinned, strength });
    }
    Ok(means)
}

impl Mean {
    /// cᵀx
    pub fn of<S: Scalar>(&self, x: &[S]) -> S {
        x.iter().zip(&self.weights).map(|(&x, &weight)| x * weight).sum()
    }
}

impl<S: Scalar> Border<S> {
    fn around(factored: &mut Factored<S>, means: Vec<Mean>) -> Result<Option<Self>, SolveError> {
        let mut solve = |load: &[S], response: &mut [S]| factored.solve(load, response).map(drop);
        (!means.is_empty()).then(|| Self::new(means, &mut solve)).transpose()
    }

    pub fn new(means: Vec<Mean>, solve: &mut Solve<S>) -> Result<Self, SolveError> {
        let mut responses = Vec::new();
        for Mean { weights, pinned, strength } in &means {
            let pin = (0..weights.len()).map(|k| if k == *pinned { *strength } else { 0.0 }.into()).collect();
            for load in [weights.iter().map(|&weight| (-weight).into()).collect::<Vec<S>>(), pin] {
                let mut response = zeroed(load.len());
                solve(&load, &mut response)?;
                responses.push(response);
            }
        }
        let mut border = Self { means, responses, inverse: DMatrix::zeros(0, 0) };
        let mut small = DMatrix::from_columns(&border.responses.iter().map(|x| border.observe(x)).collect::<Vec<_>>());
        (1..small.nrows()).step_by(2).for_each(|k| small[(k, k)] -= 1.0);
        border.inverse = invert(small).ok_or(SolveError::Singular { unknown: None })?;
        Ok(border)
    }

    /// cᵀx and xₖ for each mean.
    fn observe(&self, x: &[S]) -> DVector<Complex64> {
        let pair = |mean: &Mean| [mean.of(x), x[mean.pinned]];
        DVector::from_vec(self.means.iter().flat_map(pair).map(S::cast).collect())
    }

    /// Turns Ã⁻¹b into the solution, and returns the multipliers λ. `offsets` are what the fixed unknowns add to the means.
    pub fn correct(&self, offsets: &[S], x: &mut [S]) -> Vec<S> {
        let mut defects = self.observe(x);
        offsets.iter().enumerate().for_each(|(k, offset)| defects[2 * k] += offset.cast::<Complex64>());
        let rows = self.inverse.row_iter();
        let factors: Vec<S> =
            rows.map(|row| -row.iter().zip(&defects).map(|(a, b)| a * b).sum::<Complex64>().cast::<S>()).collect();
        for (&factor, response) in factors.iter().zip(&self.responses) {
            x.iter_mut().zip(response).for_each(|(x, &response)| *x += factor * response);
        }
        factors.into_iter().step_by(2).collect()
    }
}

#[inline(never)]
fn invert(matrix: DMatrix<Complex64>) -> Option<DMatrix<Complex64>> {
    matrix.full_piv_lu().try_inverse()
}
