//! A linear system with its constraints eliminated.
//!
//! Elimination is linear in the matrix and the load, so on a distributed mesh each rank applies it to its own share.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::assembly::Constraints;
use crate::linalg::memory::zeroed;
use crate::linalg::{AnySolver, Factored, Report, SolveError, SparseMatrix};
use crate::mesh::MeshError;
use crate::ranks::{RankError, Ranks, Rows, SharedFactors};
use crate::space::Layout;
use crate::{Complex64, Error, Result, Scalar};

/// A factored matrix that takes and gives vectors of the full size.
pub(crate) struct System<S> {
    constraints: Arc<Constraints>,
    /// The unknowns that remain. `None` if all do.
    free: Option<Vec<u32>>,
    /// The entries that couple a free row to a fixed unknown: row among the free, place among the fixed, value.
    lifting: Vec<(u32, u32, S)>,
    factored: Backend<S>,
    border: Option<Border<S>>,
    ranks: Ranks,
}

enum Backend<S> {
    Local(Factored<S>),
    Distributed(Box<dyn SharedFactors>),
}

impl<S: Scalar> Backend<S> {
    fn new(solver: &AnySolver, matrix: SparseMatrix<S>, rows: Option<Rows>) -> Result<Self> {
        match rows.and_then(|rows| Some((rows.halo.ranks().0.as_ref()?, rows))) {
            Some((ranks, rows)) => Ok(Self::Distributed(ranks.factor(solver, real(matrix)?, rows)?)),
            None => Ok(Self::Local(Factored::new(solver, matrix)?)),
        }
    }

    fn renew(&mut self, matrix: SparseMatrix<S>) -> Result<Option<SparseMatrix<S>>> {
        match self {
            Self::Local(factored) => Ok(factored.renew(matrix)?),
            Self::Distributed(factors) => factors.renew(real(matrix)?).map(|()| None),
        }
    }

    fn solve(&mut self, load: &[S], solution: &mut [S]) -> Result<Report> {
        match self {
            Self::Local(factored) => Ok(factored.solve(load, solution)?),
            Self::Distributed(factors) => factors.solve(bytemuck::cast_slice(load), bytemuck::cast_slice_mut(solution)),
        }
    }
}

fn real<S: Scalar>(SparseMatrix { pattern, values }: SparseMatrix<S>) -> Result<SparseMatrix, MeshError> {
    match S::IS_COMPLEX {
        true => Err(MeshError::Distributed { what: "solving in complex numbers" }),
        false => Ok(SparseMatrix { pattern, values: bytemuck::cast_vec(values) }),
    }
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
    /// Beyond the unknowns if another rank has raised the entry.
    pub pinned: usize,
    pub strength: f64,
}

/// Writes Ã⁻¹ times its first argument to its second, which enters as zero.
type Solve<'a, S, E = SolveError> = dyn FnMut(&[S], &mut [S]) -> Result<(), E> + 'a;

/// A matrix on its way to be factored.
struct Reduced<S> {
    matrix: SparseMatrix<S>,
    lifting: Vec<(u32, u32, S)>,
    means: Vec<Mean>,
    /// The full matrix, if `matrix` is a part of it.
    full: Option<SparseMatrix<S>>,
}

impl<S: Scalar> System<S> {
    /// The matrix has equally many consecutive rows for each unknown of `layout`.
    pub fn new(
        solver: &AnySolver,
        layout: &Layout,
        matrix: SparseMatrix<S>,
        constraints: Arc<Constraints>,
    ) -> Result<Self> {
        let (ranks, unknowns) = (layout.mesh.ranks().clone(), matrix.size());
        let free = free_unknowns(&constraints, unknowns);
        let Reduced { matrix, lifting, means, full } = reduce(matrix, &constraints, free.as_deref(), &ranks)?;
        drop(full);
        let rows = layout.halo()?.map(|halo| Rows { halo, unknowns, free: free.as_deref() });
        let mut factored = Backend::new(solver, matrix, rows)?;
        Ok(Self { border: Border::around(&mut factored, means, &ranks)?, constraints, free, lifting, factored, ranks })
    }

    /// Goes over to another matrix with the same constraints. Hands back a full matrix whose memory can be used again.
    pub fn renew(&mut self, matrix: SparseMatrix<S>) -> Result<Option<SparseMatrix<S>>> {
        let Reduced { matrix, lifting, means, full } =
            reduce(matrix, &self.constraints, self.free.as_deref(), &self.ranks)?;
        let old = self.factored.renew(matrix)?;
        (self.lifting, self.border) = (lifting, Border::around(&mut self.factored, means, &self.ranks)?);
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
                let mut defects = border.defects(&offsets, solution);
                self.ranks.sum("take a mean", defects.as_mut_slice())?;
                border.remove(&defects, solution);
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

fn reduce<S: Scalar>(
    matrix: SparseMatrix<S>,
    constraints: &Constraints,
    free: Option<&[u32]>,
    ranks: &Ranks,
) -> Result<Reduced<S>> {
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
    let means = pin_means_on(ranks, &mut matrix, constraints, free)?;
    Ok(Reduced { matrix, lifting, means, full })
}

/// Turns the matrix A of the free unknowns into the Ã of [`Border`].
pub(crate) fn pin_means<S: Scalar>(
    matrix: &mut SparseMatrix<S>,
    constraints: &Constraints,
    free: Option<&[u32]>,
) -> Result<Vec<Mean>> {
    pin_means_on(&Ranks::default(), matrix, constraints, free)
}

fn pin_means_on<S: Scalar>(
    ranks: &Ranks,
    matrix: &mut SparseMatrix<S>,
    constraints: &Constraints,
    free: Option<&[u32]>,
) -> Result<Vec<Mean>> {
    let mut means = Vec::new();
    for mean in &constraints.means {
        let weights = free.map_or_else(|| mean.clone(), |free| restrict(mean, free));
        let heaviest =
            (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).filter(|&k| weights[k] > 0.0);
        let Some(rank) = heaviest_rank(ranks, heaviest.map(|k| weights[k]))? else {
            return Err(Error::Constraint { reason: "boundary values leave `zero_mean` no unknown to act on" });
        };
        let (pinned, strength) = heaviest.filter(|_| rank == ranks.rank()).map_or((usize::MAX, 0.0), |pinned| {
            let strength = matrix.largest_in_row(pinned);
            matrix.add_to_diagonal(pinned, strength.into());
            (pinned, strength)
        });
        means.push(Mean { weights, pinned, strength });
    }
    Ok(means)
}

fn heaviest_rank(ranks: &Ranks, weight: Option<f64>) -> Result<Option<usize>, RankError> {
    let weights = ranks.gather("pin a mean", &[weight.unwrap_or(0.0)])?;
    Ok((0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).filter(|&rank| weights[rank] > 0.0))
}

impl Mean {
    /// cᵀx
    pub fn of<S: Scalar>(&self, x: &[S]) -> S {
        x.iter().zip(&self.weights).map(|(&x, &weight)| x * weight).sum()
    }
}

impl<S: Scalar> Border<S> {
    fn around(factored: &mut Backend<S>, means: Vec<Mean>, ranks: &Ranks) -> Result<Option<Self>> {
        if means.is_empty() {
            return Ok(None);
        }
        let (border, mut observed) = Self::respond(means, &mut |load, x| factored.solve(load, x).map(drop))?;
        ranks.sum("take a mean", observed.as_mut_slice())?;
        Ok(Some(border.closed(observed)?))
    }

    pub fn new(means: Vec<Mean>, solve: &mut Solve<S>) -> Result<Self, SolveError> {
        let (border, observed) = Self::respond(means, solve)?;
        border.closed(observed)
    }

    /// The border without its inverse, and what is observed of each response.
    fn respond<E>(means: Vec<Mean>, solve: &mut Solve<S, E>) -> Result<(Self, DMatrix<Complex64>), E> {
        let mut responses = Vec::new();
        for Mean { weights, pinned, strength } in &means {
            let pin = (0..weights.len()).map(|k| if k == *pinned { *strength } else { 0.0 }.into()).collect();
            for load in [weights.iter().map(|&weight| (-weight).into()).collect::<Vec<S>>(), pin] {
                let mut response = zeroed(load.len());
                solve(&load, &mut response)?;
                responses.push(response);
            }
        }
        let border = Self { means, responses, inverse: DMatrix::zeros(0, 0) };
        let observed = DMatrix::from_columns(&border.responses.iter().map(|x| border.observe(x)).collect::<Vec<_>>());
        Ok((border, observed))
    }

    fn closed(self, mut observed: DMatrix<Complex64>) -> Result<Self, SolveError> {
        (1..observed.nrows()).step_by(2).for_each(|k| observed[(k, k)] -= 1.0);
        Ok(Self { inverse: invert(observed).ok_or(SolveError::Singular { unknown: None })?, ..self })
    }

    /// cᵀx and xₖ for each mean.
    fn observe(&self, x: &[S]) -> DVector<Complex64> {
        let pair = |mean: &Mean| [mean.of(x), x.get(mean.pinned).copied().unwrap_or_default()];
        DVector::from_vec(self.means.iter().flat_map(pair).map(S::cast).collect())
    }

    /// Turns Ã⁻¹b into the solution, and returns the multipliers λ. `offsets` are what the fixed unknowns add to the means.
    pub fn correct(&self, offsets: &[S], x: &mut [S]) -> Vec<S> {
        self.remove(&self.defects(offsets, x), x)
    }

    fn defects(&self, offsets: &[S], x: &[S]) -> DVector<Complex64> {
        let mut defects = self.observe(x);
        offsets.iter().enumerate().for_each(|(k, offset)| defects[2 * k] += offset.cast::<Complex64>());
        defects
    }

    fn remove(&self, defects: &DVector<Complex64>, x: &mut [S]) -> Vec<S> {
        let rows = self.inverse.row_iter();
        let factors: Vec<S> =
            rows.map(|row| -row.iter().zip(defects).map(|(a, b)| a * b).sum::<Complex64>().cast::<S>()).collect();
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
