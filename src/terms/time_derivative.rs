use crate::form::{Coefficient, Constant, Form, Integrand, IntoCoefficient, Role, Setup, bilinear};
use crate::{CellPoint, Jet, Result, Scalar, Term, Unknown};

/// See [`time_derivative`].
#[derive(Clone, Copy, Debug)]
pub struct TimeDerivative<C = Constant<f64>>(C);

/// (∂ₜu, v). Streamline diffusion wraps it like any other term, and a steady solve takes it as zero.
///
/// ```
/// use windward::prelude::*;
///
/// let space = Space::new(&Mesh::unit_square(2)?, Lagrange::<1>)?;
/// let one = space.interpolate(1.0)?;
/// let capacity = time_derivative().coefficient(3.0).time_part().evaluate(&one, &one)?;
/// assert!((capacity - 3.0).abs() < 1e-13);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn time_derivative() -> Term<TimeDerivative> {
    Term::new(TimeDerivative(1.0.into_coefficient()))
}

impl Term<TimeDerivative> {
    /// (ρ ∂ₜu, v), with a real or complex ρ.
    pub fn coefficient<M, C: IntoCoefficient<M>>(self, density: C) -> Term<TimeDerivative<C::Coefficient>> {
        Term::new(TimeDerivative(density.into_coefficient()))
    }
}

impl<const D: usize, U: Unknown, C: Coefficient<D, Value: Scalar>> Form<D, U> for TimeDerivative<C> {
    type Scalar = C::Value;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        setup.coefficient(&mut self.0, &[Role::TimeDerivative])
    }

    #[inline(always)]
    fn cell(&self, p: CellPoint<D>) -> impl Integrand<Jet<D, U>> {
        let density = self.0.at(p);
        let integrand = bilinear(move |rate: &Jet<D, U>, v| density * rate.value().inner(v.value()));
        integrand.derivatives::<0, 0>().of_time_derivative()
    }
}
