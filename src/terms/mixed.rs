//! Terms that couple a vector u with a scalar p, tested by v and q: velocity and pressure, or flux and potential.
//!
//! They take the pair in that order; [`Term::on_fields`] fits them to any other tuple.

use crate::form::{Coefficient, Form, Integrand, IntoCoefficient, Role, Setup, bilinear};
use crate::{CellPoint, Jet, Result, Term, Value, Vector};

type Pair<const D: usize> = Jet<D, (Vector<D>, f64)>;

/// See [`pressure_gradient`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PressureGradient;

/// See [`divergence`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Divergence;

/// See [`flux_advection`].
#[derive(Clone, Copy, Debug)]
pub struct FluxAdvection<B>(B);

/// −(p, div v), on a pair of a vector u and a scalar p. Its strong form is ∇p, and its flux −pn.
///
/// Poisson's equation in mixed form, u + ∇p = 0 and div u = f, with p = 0 on the boundary:
///
/// ```
/// use windward::prelude::*;
///
/// let space = Space::new(&Mesh::unit_interval(4)?, (RaviartThomas::<0>, Discontinuous::<0>))?;
/// let scheme = mass().on_field::<0>() + pressure_gradient() + divergence() - source(2.0).on_field::<1>();
/// assert!(scheme.solve(&space)?.field::<0>().l2_error(|x: Point<1>| [2.0 * x.x - 1.0])? < 1e-13);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn pressure_gradient() -> Term<PressureGradient> {
    Term::new(PressureGradient)
}

/// (div u, q), on a pair of a vector u and a scalar p.
///
/// ```
/// use windward::prelude::*;
///
/// let space = Space::new(&Mesh::unit_square(2)?, (VectorOf(CrouzeixRaviart), Discontinuous::<0>))?;
/// let w = space.interpolate(|x: Point<2>| ([x.x, x.y], 1.0))?;
/// assert!((divergence().evaluate(&w, &w)? - 2.0).abs() < 1e-13);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn divergence() -> Term<Divergence> {
    Term::new(Divergence)
}

/// (b·u, q), on a pair of a vector u and a scalar p: advection of p in a mixed method where u stands for ∇p.
///
/// ```
/// use windward::prelude::*;
///
/// let space = Space::new(&Mesh::unit_square(2)?, (RaviartThomas::<1>, Lagrange::<1>))?;
/// let w = space.interpolate(([1.0, 2.0], 1.0))?;
/// assert!((flux_advection([3.0, 1.0]).evaluate(&w, &w)? - 5.0).abs() < 1e-12);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn flux_advection<M, B: IntoCoefficient<M>>(wind: B) -> Term<FluxAdvection<B::Coefficient>> {
    Term::new(FluxAdvection(wind.into_coefficient()))
}

impl<const D: usize> Form<D, (Vector<D>, f64)> for PressureGradient {
    type Scalar = f64;

    #[inline(always)]
    fn cell(&self, _: CellPoint<D>) -> impl Integrand<Pair<D>> {
        let weak = bilinear(|u: &Pair<D>, v| -u.value().1 * v.field::<0>().divergence()).only::<0, 1>();
        weak.with_strong_form(|| bilinear(|u: &Pair<D>, v| u.field::<1>().along(v.value().0)).only::<1, 0>())
    }
}

impl<const D: usize> Form<D, (Vector<D>, f64)> for Divergence {
    type Scalar = f64;

    #[inline(always)]
    fn cell(&self, _: CellPoint<D>) -> impl Integrand<Pair<D>> {
        bilinear(|u: &Pair<D>, v| u.field::<0>().divergence() * v.value().1).only::<1, 0>()
    }
}

impl<const D: usize, B: Coefficient<D, Value = Vector<D>>> Form<D, (Vector<D>, f64)> for FluxAdvection<B> {
    type Scalar = f64;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        setup.coefficient(&mut self.0, &[Role::Operator])
    }

    #[inline(always)]
    fn cell(&self, p: CellPoint<D>) -> impl Integrand<Pair<D>> {
        let wind = self.0.at(p);
        bilinear(move |u: &Pair<D>, v| wind.inner(u.value().0) * v.value().1).derivatives::<0, 0>()
    }
}
