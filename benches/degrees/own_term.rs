//! The symmetric interior penalty form, written with the public API as a user would.

use windward::prelude::*;

use crate::problems::{self, PENALTY, diffusivity};

#[derive(Clone)]
struct Sipg;

impl<const D: usize> Form<D> for Sipg {
    type Scalar = f64;

    #[inline(always)]
    fn cell(&self, p: CellPoint<D>) -> impl Integrand<Jet<D>> {
        let kappa = diffusivity(p.x());
        bilinear(move |u: &Jet<D>, v| kappa * u.along(v.gradient())).only::<1, 1>()
    }

    #[inline(always)]
    fn face(&self, p: FacePoint<D>) -> impl Integrand<Traces<D>> {
        let (kappa, sigma, n) = (diffusivity(p.x()), PENALTY / p.diameter(), p.normal());
        let penalty = bilinear(move |u: &Traces<D>, v| sigma * u.jump().value() * v.jump().value());
        let flux = move |u: &Traces<D>, v: &Traces<D>| kappa * u.mean().along(n) * v.jump().value();
        let fluxes = bilinear(flux).only::<1, 0>().plus(bilinear(move |u, v| flux(v, u)).only::<0, 1>());
        penalty.only::<0, 0>().minus(fluxes)
    }

    fn boundary(&self, p: FacePoint<D>) -> impl Integrand<Jet<D>> {
        let (kappa, sigma, n) = (diffusivity(p.x()), PENALTY / p.diameter(), p.normal());
        let penalty = bilinear(move |u: &Jet<D>, v| sigma * u.value() * v.value());
        let flux = move |u: &Jet<D>, v: &Jet<D>| kappa * u.along(n) * v.value();
        let fluxes = bilinear(flux).only::<1, 0>().plus(bilinear(move |u, v| flux(v, u)).only::<0, 1>());
        penalty.only::<0, 0>().minus(fluxes)
    }
}

pub fn sipg<const D: usize>() -> Term<impl Form<D, Scalar = f64>> {
    Term::new(Sipg)
}

/// The comparison is fair only if both forms give the same matrix.
pub fn check() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(3)?, Discontinuous::<2>)?;
    let u: Vec<_> = (0..space.size()).map(|k| (k as f64).sin()).collect();
    let (own, built_in) = (sipg().matrix(&space)?.apply(&u)?, problems::sipg().matrix(&space)?.apply(&u)?);
    assert!(own.iter().zip(built_in).all(|(a, b)| (a - b).abs() < 1e-10), "the two forms differ");
    Ok(())
}
