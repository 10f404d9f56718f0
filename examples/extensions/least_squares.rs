//! A new combinator: Galerkin least squares, after Hughes, Franca and Hulbert.

use windward::prelude::*;

use crate::problem::{WIND, density, exact};

// ANCHOR: definition
/// Adds Σ_K (Lu − f, τ Lv)_K to a form with the strong form Lu − f, where τ is a number times the cell's diameter.
#[derive(Clone)]
pub struct LeastSquares(pub f64);

impl<const D: usize> Combinator<D> for LeastSquares {
    fn cell(&self, p: CellPoint<D>, weak: impl Integrand<Jet<D>>) -> impl Integrand<Jet<D>> {
        let (strong, tau) = (weak.strong_form(), self.0 * p.diameter());
        weak.plus(strong.tested_with::<2>(move |v| tau * strong.applied_to(v)))
    }
}
// ANCHOR_END: definition

fn solve(epsilon: f64, space: &Space<2>) -> Result<Field<2>> {
    // ANCHOR: use
    let equation = diffusion(epsilon) + advection(WIND) + reaction(1.0) - source(density(epsilon)) + dirichlet(0.0);
    equation.wrapped_in(LeastSquares(0.1)).solve(space)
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

/// The wind tests the source too, so the load changes with it although f does not.
#[test]
fn it_is_consistent_under_a_wind_that_depends_on_time() -> Result<()> {
    let space = Space::new(&Mesh::unit_square(2)?, Lagrange::<2>)?;
    let u = space.interpolate(|x: Point<2>| x.x)?;
    let equation = time_derivative() + advection(|x: Point<2>, t: f64| [x.y, t]) - source(|x: Point<2>| x.y);
    let scheme = equation.wrapped_in(LeastSquares(0.5)) + dirichlet(&u);
    assert!(Euler.march(&scheme, u.clone(), [0.0, 0.5, 1.0]).finish()?.l2_error(&u)? < 1e-13);
    Ok(())
}
