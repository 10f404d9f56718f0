use crate::form::{Coefficient, Form, Integrand, IntoCoefficient, Role, Setup, bilinear};
use crate::{CellPoint, Jet, Result, Term, Unknown, Vector};

/// See [`advection`].
#[derive(Clone, Copy, Debug)]
pub struct Advection<B>(B);

/// (β·∇u, v), cell by cell. Discontinuous elements also need [`upwind_jump`](super::upwind_jump) or
/// [`central_flux`](super::central_flux).
///
/// ```
/// use windward::prelude::*;
///
/// let space = Space::new(&Mesh::unit_square(4)?, Lagrange::<1>)?;
/// let (u, one) = (space.interpolate(|x: Point<2>| x.y)?, space.interpolate(1.0)?);
/// assert!((advection([1.0, 3.0]).evaluate(&u, &one)? - 3.0).abs() < 1e-13);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn advection<M, B: IntoCoefficient<M>>(wind: B) -> Term<Advection<B::Coefficient>> {
    Term::new(Advection(wind.into_coefficient()))
}

impl<const D: usize, U: Unknown, B: Coefficient<D, Value = Vector<D>>> Form<D, U> for Advection<B> {
    type Scalar = f64;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        setup.coefficient(&mut self.0, &[Role::Operator])
    }

    #[inline(always)]
    fn cell(&self, p: CellPoint<D>) -> impl Integrand<Jet<D, U>> {
        let wind = self.0.at(p);
        bilinear(move |u: &Jet<D, U>, v| u.along(wind).inner(v.value())).only::<1, 0>()
    }
}
