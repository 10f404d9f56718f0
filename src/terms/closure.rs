//! One-off terms, from a closure that returns the integrand at a point.

use crate::form::{Form, Integrand};
use crate::{CellPoint, FacePoint, Jet, Term, Traces, Unknown};

/// See [`cell_term`].
#[derive(Clone, Copy, Debug)]
pub struct CellTerm<F>(F);

/// See [`face_term`].
#[derive(Clone, Copy, Debug)]
pub struct FaceTerm<F>(F);

/// See [`boundary_term`].
#[derive(Clone, Copy, Debug)]
pub struct BoundaryTerm<F>(F);

/// A real term over the cells. The closure does what [`Form::cell`] does; a complex factor can multiply the term.
///
/// ```
/// use windward::prelude::*;
///
/// let along_x = cell_term(|p: CellPoint<2>| {
///     let kappa = 1.0 + p.x().y;
///     bilinear(move |u: &Jet<2>, v| kappa * u.partial(0) * v.partial(0))
/// });
/// let u = Space::new(&Mesh::unit_square(2)?, Lagrange::<1>)?.interpolate(|x: Point<2>| x.x)?;
/// assert!((along_x.evaluate(&u, &u)? - 1.5).abs() < 1e-13);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn cell_term<const D: usize, I, F: Fn(CellPoint<D>) -> I>(integrand: F) -> Term<CellTerm<F>> {
    Term::new(CellTerm(integrand))
}

/// A real term over the interior faces. The closure does what [`Form::face`] does.
///
/// ```
/// use windward::prelude::*;
///
/// let kinks = face_term(|p: FacePoint<1>| {
///     let n = p.normal();
///     bilinear(move |u: &Traces<1>, v| u.jump().along(n) * v.jump().along(n))
/// });
/// let u = Space::new(&Mesh::unit_interval(2)?, Lagrange::<1>)?.interpolate(|x: Point<1>| (x.x - 0.5).abs())?;
/// assert!((kinks.evaluate(&u, &u)? - 4.0).abs() < 1e-13);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn face_term<const D: usize, I, F: Fn(FacePoint<D>) -> I>(integrand: F) -> Term<FaceTerm<F>> {
    Term::new(FaceTerm(integrand))
}

/// A real term over the boundary, or [`on`](Term::on) named parts of it. The closure does what [`Form::boundary`] does.
///
/// ```
/// use windward::prelude::*;
///
/// let outflow = boundary_term(|p: FacePoint<2>| {
///     let n = p.normal();
///     linear(move |v: &Jet<2, Vector<2>>| v.value().dot(&n))
/// });
/// let v = Space::new(&Mesh::unit_square(2)?, RaviartThomas::<0>)?.interpolate(|x: Point<2>| x.coords)?;
/// assert!((outflow.evaluate(&v, &v)? - 2.0).abs() < 1e-13);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn boundary_term<const D: usize, I, F: Fn(FacePoint<D>) -> I>(integrand: F) -> Term<BoundaryTerm<F>> {
    Term::new(BoundaryTerm(integrand))
}

macro_rules! closure_form {
    ($term:ident, $method:ident, $point:ident, $argument:ident) => {
        impl<const D: usize, U: Unknown, I, F> Form<D, U> for $term<F>
        where
            I: Integrand<$argument<D, U>>,
            F: Fn($point<D>) -> I + Clone + Send + Sync,
        {
            type Scalar = f64;

            #[inline(always)]
            fn $method(&self, p: $point<D>) -> impl Integrand<$argument<D, U>> {
                self.0(p)
            }
        }
    };
}
closure_form!(CellTerm, cell, CellPoint, Jet);
closure_form!(FaceTerm, face, FacePoint, Traces);
closure_form!(BoundaryTerm, boundary, FacePoint, Jet);
