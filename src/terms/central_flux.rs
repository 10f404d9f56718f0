use super::boundary_data::{BoundaryData, Homogeneous, boundary_data_methods, mismatch};
use crate::form::{Coefficient, Form, Integrand, IntoCoefficient, Role, Setup, bilinear};
use crate::{FacePoint, Jet, Result, Term, Traces, Unknown, Value, Vector};

/// See [`central_flux`].
#[derive(Clone, Copy, Debug)]
pub struct CentralFlux<B, G = Homogeneous> {
    wind: B,
    data: G,
    is_continuous: bool,
}

/// −∫ (β·n) \[u\]·{v} on interior faces, and −½ ∫ (β·n) (u − g)·v on the boundary.
///
/// With it, [`advection`](super::advection) by a divergence-free wind is skew-symmetric:
///
/// ```
/// use windward::prelude::*;
///
/// let space = Space::new(&Mesh::unit_square(4)?, CrouzeixRaviart)?;
/// let (wind, v) = ([2.0, 1.0], space.interpolate(|x: Point<2>| (3.0 * x.x * x.y).exp())?);
/// assert!((advection(wind) + central_flux(wind)).evaluate(&v, &v)?.abs() < 1e-12);
/// # Ok::<(), windward::Error>(())
/// ```
pub fn central_flux<M, B: IntoCoefficient<M>>(wind: B) -> Term<CentralFlux<B::Coefficient>> {
    Term::new(CentralFlux { wind: wind.into_coefficient(), data: Homogeneous::default(), is_continuous: false })
}

boundary_data_methods!(CentralFlux<B> { wind, is_continuous }, dirichlet, dirichlet_on, "boundary value g");

impl<const D: usize, U: Unknown, B: Coefficient<D, Value = Vector<D>>, G: BoundaryData<D, U>> Form<D, U>
    for CentralFlux<B, G>
{
    type Scalar = G::Scalar;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        self.is_continuous = setup.is_continuous();
        setup.coefficient(&mut self.wind, &[Role::Operator, Role::Load])?;
        self.data.prepare(setup, true)
    }

    #[inline(always)]
    fn face(&self, p: FacePoint<D>) -> impl Integrand<Traces<D, U>> {
        let flow = if self.is_continuous { 0.0 } else { self.wind.on_face(p).inner(p.normal()) };
        let flux =
            bilinear(move |u: &Traces<D, U>, v| -flow * u.jump().value().inner(v.mean().value())).derivatives::<0, 0>();
        flux.with_strong_form(move || flux)
    }

    fn boundary(&self, p: FacePoint<D>) -> impl Integrand<Jet<D, U>> {
        let flux = mismatch(self.data.at(p)?).times(-0.5 * self.wind.on_face(p).inner(p.normal()));
        Some(flux.with_strong_form(move || flux))
    }
}
