//! A new term: the continuous interior penalty of Douglas and Dupont, as Burman and Hansbo use it for convection.

use windward::prelude::*;

use crate::problem::{WIND, density, exact};

// ANCHOR: definition
/// γ h² |β·n| [∂ₙu][∂ₙv] on interior faces.
pub fn gradient_jump<M, B: IntoCoefficient<M>>(wind: B, gamma: f64) -> Term<GradientJump<B::Coefficient>> {
    Term::new(GradientJump(wind.into_coefficient(), gamma))
}

#[derive(Clone)]
pub struct GradientJump<B>(B, f64);

impl<const D: usize, B: Coefficient<D, Value = Vector<D>>> Form<D> for GradientJump<B> {
    type Scalar = f64;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        setup.coefficient(&mut self.0, &[Role::Operator])
    }

    fn face(&self, p: FacePoint<D>) -> impl Integrand<Traces<D>> {
        let n = p.normal();
        let weight = self.1 * p.diameter().powi(2) * self.0.on_face(p).dot(&n).abs();
        bilinear(move |u: &Traces<D>, v| weight * u.jump().along(n) * v.jump().along(n))
    }
}
// ANCHOR_END: definition

pub fn errors(sizes: &[usize]) -> Result<ConvergenceTable> {
    let mut table = ConvergenceTable::new("h", ["Galerkin", "with the penalty"]);
    for &n in sizes {
        // ANCHOR: use
        let space = Space::new(&Mesh::unit_square(n)?, Lagrange::<2>)?;
        let galerkin = advection(WIND) + upwind_jump(WIND) + reaction(1.0) - source(density(0.0));
        let solutions = [galerkin.solve(&space)?, (galerkin + gradient_jump(WIND, 0.01)).solve(&space)?];
        // ANCHOR_END: use
        table.push(1.0 / n as f64, [solutions[0].l2_error(exact)?, solutions[1].l2_error(exact)?])?;
    }
    Ok(table)
}

/// The theory gives order k + ½ in L², where Galerkin's method has k.
#[test]
fn the_penalty_gains_half_an_order() -> Result<()> {
    let table = errors(&[16, 32])?;
    assert!(table.orders("with the penalty")?[0] > 2.5 && table.orders("Galerkin")?[0] < 2.5, "{table}");
    Ok(())
}
