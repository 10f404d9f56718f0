//! Steady problems: solving a form, its matrix and load, and its value on given fields.

use std::sync::Arc;

use crate::assembly::Scheme;
use crate::form::{Form, Role};
use crate::linalg::memory::zeroed;
use crate::linalg::{AnySolver, Report, Solver, SparseMatrix};
use crate::space::FieldOver;
use crate::system::System;
use crate::{Complex64, Error, Field, Promoted, Result, Scalar, Space, Term, Unknown, Value};

/// The time of a steady problem, which nothing may read.
pub(crate) const NO_TIME: f64 = f64::NAN;

impl<'a> Scheme<'a> {
    /// Binds a form whose parts in `roles` must not depend on time.
    pub(crate) fn steady<const D: usize, U: Unknown>(
        form: &(impl Form<D, U> + 'a),
        space: &Space<D, U>,
        roles: &[Role],
    ) -> Result<Self> {
        let scheme = Self::new(form, space)?;
        match roles.iter().find(|&&role| scheme.varies(role)) {
            Some(Role::Load) => Err(Error::NeedsTime { what: "the load" }),
            Some(Role::Constraint) => Err(Error::NeedsTime { what: "a boundary value" }),
            Some(_) => Err(Error::NeedsTime { what: "the operator" }),
            None => Ok(scheme),
        }
    }

    fn solve<S: Scalar>(&self, solver: &AnySolver) -> Result<(Vec<S>, Report)> {
        // Two plain functions, so that the solvers are compiled in this crate and not in each program.
        #[inline(never)]
        fn real(scheme: &Scheme, solver: &AnySolver) -> Result<(Vec<f64>, Report)> {
            solve(scheme, solver)
        }
        #[inline(never)]
        fn complex(scheme: &Scheme, solver: &AnySolver) -> Result<(Vec<Complex64>, Report)> {
            solve(scheme, solver)
        }
        match S::IS_COMPLEX {
            true => complex(self, solver).map(|(u, report)| (bytemuck::cast_vec(u), report)),
            false => real(self, solver).map(|(u, report)| (bytemuck::cast_vec(u), report)),
        }
    }
}

fn solve<S: Scalar>(scheme: &Scheme, solver: &AnySolver) -> Result<(Vec<S>, Report)> {
    let (constraints, values) = scheme.constraints(NO_TIME)?;
    let (matrix, load) = (scheme.matrix(Role::Operator, NO_TIME, None)?, scheme.load(NO_TIME)?);
    let mut solution = zeroed(load.len());
    let report = System::new(solver, matrix, Arc::new(constraints))?.solve(&load, &values, &mut solution)?;
    Ok((solution, report))
}

const STEADY: &[Role] = &[Role::Operator, Role::Load, Role::Constraint];

impl<F> Term<F> {
    /// Finds the u in `space` for which the form vanishes. A time derivative counts as zero.
    ///
    /// The solver is [`Automatic`](crate::linalg::Automatic), and the residual is checked.
    pub fn solve<const D: usize, U: Unknown>(&self, space: &Space<D, U>) -> Result<FieldOver<D, U, F::Scalar>>
    where
        F: Form<D, U>,
    {
        let (solution, _) = Scheme::steady(self, space, STEADY)?.solve(&AnySolver::default())?;
        Ok(Field::new(space, solution))
    }

    /// Like [`solve`](Self::solve), with a chosen solver, and says what that did.
    ///
    /// ```
    /// use windward::linalg::Method;
    /// use windward::prelude::*;
    ///
    /// let space = Space::new(&Mesh::unit_square(8)?, Discontinuous::<1>)?;
    /// let scheme = advection([1.0, 0.3]) + upwind_jump([1.0, 0.3]).inflow(1.0);
    /// let (_, report) = scheme.solve_with(&space, Automatic)?;
    /// assert_eq!(*report.method(), Method::Downwind);
    /// # Ok::<(), windward::Error>(())
    /// ```
    #[allow(clippy::type_complexity)]
    pub fn solve_with<const D: usize, U: Unknown>(
        &self,
        space: &Space<D, U>,
        solver: impl Solver + 'static,
    ) -> Result<(FieldOver<D, U, F::Scalar>, Report)>
    where
        F: Form<D, U>,
    {
        let (solution, report) = Scheme::steady(self, space, STEADY)?.solve(&AnySolver::new(solver))?;
        Ok((Field::new(space, solution), report))
    }

    /// The matrix of a(u, v), with a row for each test function and no constraint applied.
    pub fn matrix<const D: usize, U: Unknown>(&self, space: &Space<D, U>) -> Result<SparseMatrix<F::Scalar>>
    where
        F: Form<D, U>,
    {
        Scheme::steady(self, space, &[Role::Operator])?.matrix(Role::Operator, NO_TIME, None)
    }

    /// Like [`matrix`](Self::matrix), but in the memory of an earlier one, which is quicker.
    pub fn matrix_reusing<const D: usize, U: Unknown>(
        &self,
        space: &Space<D, U>,
        old: SparseMatrix<F::Scalar>,
    ) -> Result<SparseMatrix<F::Scalar>>
    where
        F: Form<D, U>,
    {
        Scheme::steady(self, space, &[Role::Operator])?.matrix(Role::Operator, NO_TIME, Some(old))
    }

    /// The right-hand side that goes with [`matrix`](Self::matrix): sources and weakly imposed boundary data.
    pub fn load<const D: usize, U: Unknown>(&self, space: &Space<D, U>) -> Result<Vec<F::Scalar>>
    where
        F: Form<D, U>,
    {
        Scheme::steady(self, space, &[Role::Load])?.load(NO_TIME)
    }

    /// The value of the form on two fields of one space: a(u, v) less the load, conjugate in v.
    ///
    /// For a solution u this vanishes unless v touches a strong boundary condition, and then gives the force or flux
    /// there, more accurately than a boundary integral would.
    pub fn evaluate<const D: usize, V: Value>(
        &self,
        u: &Field<D, V>,
        v: &Field<D, V>,
    ) -> Result<Promoted<F::Scalar, V::Scalar>>
    where
        F: Form<D, V::Real>,
    {
        let scheme = Scheme::steady(self, u.space(), &[Role::Operator, Role::Load])?;
        let complex = |coefficients: &[V::Scalar]| coefficients.iter().map(|c| c.cast()).collect::<Vec<_>>();
        Ok(evaluate(&scheme, &complex(u.coefficients()), &complex(v.coefficients_on(u.space())?))?.cast())
    }
}

#[inline(never)]
fn evaluate(scheme: &Scheme, u: &[Complex64], v: &[Complex64]) -> Result<Complex64> {
    let mut residual = zeroed(u.len());
    match scheme.is_complex {
        true => scheme.matrix::<Complex64>(Role::Operator, NO_TIME, None)?.multiply(u, &mut residual),
        false => scheme.matrix::<f64>(Role::Operator, NO_TIME, None)?.multiply(u, &mut residual),
    }
    scheme.add_load(NO_TIME, -1.0, &mut residual)?;
    Ok(residual.iter().zip(v).map(|(residual, v)| residual * v.conj()).sum())
}
