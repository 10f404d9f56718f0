//! The sum of the ranks' matrices in PETSc, and the check of its answers.

use super::Petsc;
use super::numbering::Numbering;
use super::petsc::{End, Handle, Outcome, Shape};
use super::session::Session;
use super::solver::Plan;
use crate::linalg::{Method, Report, SolveError, Solver, SparseMatrix};
use crate::ranks::{Rows, SharedFactors};
use crate::{Error, Result};

/// By how much the true residual may miss the tolerance, which some options put on the preconditioned one.
const LEEWAY: f64 = 100.0;
/// GMRES runs only where BiCGStab has failed, and a short restart would stall there too.
const RESTART: i32 = 100;
/// The relative residual of a [`probe`] that shows a matrix to be singular.
const SINGULAR_ABOVE: f64 = 1e-4;

pub(super) struct PetscFactors {
    solver: Petsc,
    numbering: Numbering,
    block: usize,
    /// `None` if the constraints leave no unknown on any rank.
    ready: Option<(Handle, Plan)>,
}

impl PetscFactors {
    pub fn new(solver: Petsc, matrix: SparseMatrix, rows: Rows) -> Result<Self> {
        let (numbering, block) = (Numbering::new(&matrix, rows)?, matrix.pattern.block);
        let mut factors = Self { solver, numbering, block, ready: None };
        factors.renew(matrix).map(|()| factors)
    }

    fn has_zero_diagonal(&self, matrix: &SparseMatrix) -> Result<bool> {
        let entry = |index: usize| matrix.entries(index).nth(index % self.block).map_or(0.0, |(_, value)| value.abs());
        let mut diagonal: Vec<_> = (0..matrix.size()).map(entry).collect();
        self.numbering.halo.accumulate(&mut diagonal)?;
        let has_zero = self.numbering.own_entries(self.block).any(|index| diagonal[index] == 0.0);
        Ok(self.numbering.halo.ranks().any("choose a solver", has_zero)?)
    }

    fn hand_over(&self, matrix: &SparseMatrix, plan: &Plan) -> Result<Handle> {
        let (Numbering { numbers, halo, .. }, pattern, block) = (&self.numbering, &*matrix.pattern, self.block);
        let values =
            |row: usize| &matrix.values[pattern.row(row).start * block * block..pattern.row(row).end * block * block];
        // Most rows of other ranks are only there as columns.
        let contributes = |row: usize| halo.is_owned()[row] || values(row).iter().any(|&value| value != 0.0);
        let rows: Vec<_> = (0..numbers.len() as u32).filter(|&row| contributes(row as usize)).collect();
        let counts = self.numbering.count_blocks(pattern, &rows)?;
        let limit = i32::MAX as usize;
        if counts.iter().flatten().map(|&count| count as usize).sum::<usize>() * block * block > limit {
            return Err(Error::TooLarge { what: "matrix entries on one rank", limit });
        }
        let shape = Shape { block, keeps_blocks: plan.keeps_blocks && block > 1, counts };
        let numbered = rows.iter().map(|&row| row as usize).map(|row| {
            (
                numbers[row],
                pattern.columns_of(row).iter().map(|&column| numbers[column as usize]).collect(),
                values(row),
            )
        });
        Session::current()?.in_petsc("assemble a matrix", || Handle::assemble(&shape, &plan.options, numbered))
    }
}

fn judge(outcome: Outcome, accepted: f64) -> Result<Report, SolveError> {
    let Outcome { end, methods: [method, preconditioner], iterations, load_norm, residual_norm, goal } = outcome;
    let residual = if residual_norm == 0.0 { 0.0 } else { residual_norm / load_norm };
    match end {
        _ if !load_norm.is_finite() => Err(SolveError::NotFinite { what: "load" }),
        End::OutOfMemory => Err(SolveError::custom(
            "PETSc's factors have outgrown their room: the system is singular, or needs more ranks or a higher \
                 -mat_mumps_icntl_14",
        )),
        End::PreconditionerFailed if preconditioner == "lu" => Err(SolveError::Singular { unknown: None }),
        End::PreconditionerFailed => Err(SolveError::custom(format!(
            "PETSc's preconditioner {preconditioner} broke down; the system may be singular, or need `Direct`"
        ))),
        End::Diverged => Err(SolveError::Stalled { residual, iterations }),
        End::NotFinite => Err(SolveError::NotFinite { what: "solution" }),
        End::Converged if residual <= accepted || residual_norm <= LEEWAY * goal => {
            let name = format!("PETSc's {method} with {preconditioner}");
            Ok(Report::of(Method::Custom(name.into()), residual).with_iterations(iterations))
        }
        End::Converged => Err(SolveError::Inaccurate { residual }),
    }
}

/// A load that no singular matrix satisfies, as MUMPS takes a pivot of rounding errors without a word.
fn probe(matrix: &SparseMatrix) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(0);
    (0..matrix.size()).map(|row| matrix.largest_in_row(row) * random.f64()).collect()
}

impl SharedFactors for PetscFactors {
    fn renew(&mut self, matrix: SparseMatrix) -> Result<()> {
        self.ready = None;
        if self.numbering.total() == 0 {
            return Ok(());
        }
        let plan = self.solver.plan(self.has_zero_diagonal(&matrix)?)?;
        let handle = self.hand_over(&matrix, &plan)?;
        let probe = plan.is_mumps.then(|| probe(&matrix));
        // The preconditioner takes the place of our copy.
        drop(matrix);
        Session::current()?.in_petsc("build a preconditioner", || handle.set_up(&plan.options))?;
        self.ready = Some((handle, plan));
        let Some(probe) = probe else { return Ok(()) };
        match self.solve(&probe, &mut vec![0.0; probe.len()]) {
            Err(Error::Solve(SolveError::Inaccurate { residual })) if residual < SINGULAR_ABOVE => Ok(()),
            Err(Error::Solve(SolveError::Inaccurate { .. })) => Err(SolveError::Singular { unknown: None }.into()),
            result => result.map(drop),
        }
    }

    fn solve(&mut self, load: &[f64], solution: &mut [f64]) -> Result<Report> {
        let Some((handle, plan)) = &mut self.ready else { return Ok(Report::of(Method::Direct, 0.0)) };
        let (halo, own_entries) = (&self.numbering.halo, || self.numbering.own_entries(self.block));
        let mut load = load.to_vec();
        halo.accumulate(&mut load)?;
        let load: Vec<_> = own_entries().map(|index| load[index]).collect();
        let session = Session::current()?;
        let (own, report) = loop {
            let mut own: Vec<_> = own_entries().map(|index| solution[index]).collect();
            let outcome = session.in_petsc("solve", || handle.solve(&plan.options, &load, &mut own))?;
            match judge(outcome, self.solver.accepted_residual()) {
                Err(_) if std::mem::take(&mut plan.may_switch) => {
                    session.in_petsc("switch to GMRES", || handle.switch_to_gmres(RESTART))?;
                }
                report => break (own, report?),
            }
        };
        own_entries().zip(own).for_each(|(index, value)| solution[index] = value);
        halo.update(solution)?;
        Ok(report)
    }
}
