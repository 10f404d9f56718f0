//! A new combinator: Galerkin least squares, after Hughes, Franca and Hulbert.

use windward::prelude::*;

use crate::problem::{WIND, density, exact};

// ANCHOR: definition
/// Adds Σ_K (Lu − f, τ Lv)_K to a form with the strong form Lu − f, where τ is a number times the cell's diameter.
#[derive(Clone)]
pub struct LeastSquares<F>(pub F, pub f64);

impl<const D: usize, F: Form<D, Scalar = f64>> Form<D> for LeastSquares<F> {
    type Scalar = f64;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        self.0.prepare(setup)
    }

    fn cell(&self, p: CellPoint<D>) -> impl Integrand<Jet<D>> {
        let (weak, tau) = (self.0.cell(p), self.1 * p.diameter());
        let strong = weak.strong_form();
        weak.plus(strong.tested_with::<2, _>(move |v: &Jet<D>| tau * strong.applied_to(v)))
    }

    fn face(&self, p: FacePoint<D>) -> impl Integrand<Traces<D>> {
        self.0.face(p)
    }

    fn boundary(&self, p: FacePoint<D>) -> impl Integrand<Jet<D>> {
        self.0.boundary(p)
    }
}
// ANCHOR_END: definition

fn solve(epsilon: f64, space: &Space<2>) -> Result<Field<2>> {
    // ANCHOR: use
    let equation = diffusion(epsilon) + advection(WIND) + reaction(1.0) - source(density(epsilon)) + dirichlet(0.0);
    Term::new(LeastSquares(equation, 0.1)).solve(space)
    // ANCHOR_END: use
}

pub fn errors(sizes: &[usize]) -> Result<ConvergenceTable> {
    let mut table = ConvergenceTable::new("h", ["ε = 1e-8", "ε = 1e-3"]);
    for &n in sizes {
        let space = Space::new(&Mesh::unit_square(n)?, Lagrange::<2>)?;
        table.push(1.0 / n as f64, [solve(1e-8, &space)?.l2_error(exact)?, solve(1e-3, &space)?.l2_error(exact)?])?;
    }
    Ok(table)
}

/// The theory gives order k + ½ in L² while convection dominates.
#[test]
fn it_converges_at_half_an_order_above_the_degree() -> Result<()> {
    let table = errors(&[16, 32])?;
    assert!(table.orders("ε = 1e-8")?[0] > 2.5 && table.orders("ε = 1e-3")?[0] > 2.5, "{table}");
    Ok(())
}
